"""The command line. It only parses, calls the library and prints."""

from panelplan.cli.app import main

__all__ = ["main"]
