"""A `Lab`, and a problem's tags, from the options that a user gives."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from panelplan.errors import InputError
from panelplan.io.sheets.inventory import read_inventory
from panelplan.io.sheets.markers import MarkerSheet, read_marker_sheet
from panelplan.io.sheets.reagents import read_catalogue, read_spill_matrix
from panelplan.io.sheets.spectra import read_spectra
from panelplan.io.tables.text import is_sheet_name
from panelplan.model.inputs.lab import Lab


def read_lab(
    *,
    catalogue: Any = None,
    spillover: Any = None,
    spreading: Any = None,
    reserve: Sequence[str] = (),
    inventory: Any = None,
    custom: bool = True,
    custom_price: float | None = None,
    money: float | None = None,
    pin_tags: Mapping[str, str] | None = None,
    marker_sheet: Any = None,
    panel_stains: Mapping[str, Sequence[str]] | None = None,
    samples: int = 1,
    spectra: Any = None,
) -> Lab:
    """Describe a lab. Each sheet is a text file, a workbook or a DataFrame; the other options are those of `Lab`.

    Parameters
    ----------
    catalogue
        The lab's tags, best first: ``tag``, and maybe ``sensitivity`` and the spillover model's columns.
    spillover, spreading
        A matrix of either kind, with a row for each source tag.
    inventory
        What is owned or on sale: ``marker, tag``, and maybe ``price, in stock, clone, vendor, catalogue number,
        lot, volume, stain, brightness``.
    marker_sheet
        ``marker``, with ``brightness`` (dim, medium, bright) or ``stain`` or both. It overrules the inventory.
    spectra
        Emission signatures: a row for each dye and a column for each detector.
    """
    if spillover is not None and spreading is not None:
        raise InputError("Both a spillover and a spreading matrix are given; choose one.")
    matrix = spillover if spreading is None else spreading
    conjugates, stocked = ((), MarkerSheet()) if inventory is None else read_inventory(inventory)
    notes = MarkerSheet() if marker_sheet is None else read_marker_sheet(marker_sheet, needs=("brightness", "stain"))
    return Lab(
        catalogue=() if catalogue is None else read_catalogue(catalogue),
        spillover=None if matrix is None else read_spill_matrix(matrix, spreading=spreading is not None),
        reserve=reserve,
        conjugates=conjugates,
        custom=custom,
        custom_price=custom_price,
        money=money,
        pin_tags=pin_tags or {},
        brightness=stocked.brightness | notes.brightness,
        stains=stocked.stains | notes.stains,
        panel_stains=panel_stains or {},
        samples=samples,
        spectra=None if spectra is None else read_spectra(spectra),
    )


def read_tags(given: str | int | Path) -> int | tuple[str, ...]:
    """What ``--tags`` takes: a number, a sheet or list of tags in a file, or names parted by commas."""
    text = str(given).strip()
    if not isinstance(given, Path) and re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    if isinstance(given, Path) or os.path.isfile(text) or is_sheet_name(text) or re.match(r"[.~]*/", text):
        return tuple(tag.name for tag in read_catalogue(text))
    names = tuple(name.strip() for name in text.split(",") if name.strip())
    if len(names) < 2:
        raise InputError(
            f"Cannot use {text!r} for the tags; give a whole number, a file, or several names parted by commas."
        )
    return names
