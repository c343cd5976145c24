"""``python -m panelplan``."""

from panelplan.cli import main

if __name__ == "__main__":
    main()
