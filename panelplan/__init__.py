"""Plan cytometry panels when there are more markers than tags."""

__version__ = "0.1.0"
