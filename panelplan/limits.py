"""Sizes past which panelplan refuses at once. They lie well above real use."""

MAX_MARKERS = 1_000
MAX_PANELS = 64
MAX_FILES = 500
