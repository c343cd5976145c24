"""Small tables: sheets with named columns, and matrices with names on both axes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from panelplan.errors import InputError
from panelplan.io.grid import HEAD_ROWS, Grid, Row, find_layout, is_filled, label_column, numeric_share, read_grids
from panelplan.io.numbers import is_missing, parse_number

__all__ = ["grid_matrix", "header_key", "match_sheet", "parse_number", "read_matrix", "read_sheet"]

Columns = Mapping[str, Sequence[str]]

MARKER_HEADERS = (
    *("antigen", "antigen name", "target", "marker name", "markers", "antibody", "protein", "specificity"),
    *("antibody name", "antigens", "targets", "antibodies", "proteins", "epitope"),
)
TAG_HEADERS = (
    *("metal tag", "metal", "metal name", "isotope", "fcs colname", "channel", "fluorochrome", "tags"),
    *("fluorophore", "fluor", "dye", "conjugate", "mass", "label", "detector"),
)
_BLANKS = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "-", "–", "—")


def header_key(text: str) -> str:
    """A header without case, punctuation or spaces."""
    return re.sub(r"[\W_]", "", text).casefold()


def read_sheet(source: Any, columns: Columns, required: Sequence[str] = ()) -> pd.DataFrame:
    """Read the wanted columns of a sheet, as text.

    Parameters
    ----------
    source
        A text table in any usual encoding and separator, maybe compressed; a workbook, of which the first
        worksheet that fits is read; or a DataFrame.
    columns
        For each wanted column, its other names, best first. Case and punctuation do not matter.
    required
        The columns that must be present.

    Returns
    -------
    pandas.DataFrame
        The columns that were found, under their wanted names. Blank and NA cells are empty text. The index
        holds the row numbers in the file, from 1.
    """
    grids = read_grids(source)
    for grid in grids:
        if (sheet := match_sheet(grid, columns, required)) is not None:
            return sheet
    rows = grids[0].filled()[:HEAD_ROWS]
    header = max(rows, key=lambda row: (len(_positions(row, columns)), sum(map(bool, row))), default=[])
    lacking = next(name for name in (*required, *columns) if name not in _positions(header, columns))
    raise InputError(
        f"{grids[0].name} has no column {lacking!r} (its header reads: {', '.join(header[:12])[:200]}). "
        f"Call one column {' or '.join(map(repr, (lacking, *columns[lacking][:3])))}."
    )


def match_sheet(grid: Grid, columns: Columns, required: Sequence[str] = ()) -> pd.DataFrame | None:
    """As `read_sheet` for one grid; None if no row is a header with the required columns."""
    found = [(i, _positions(row, columns)) for i, row in enumerate(grid.rows[:HEAD_ROWS])]
    found = [(i, positions) for i, positions in found if positions and set(required) <= set(positions)]
    if not found:
        return None
    at, positions = max(found, key=lambda candidate: len(candidate[1]))
    header = grid.rows[at]
    body = {i + 1: row for i, row in enumerate(grid.rows) if i > at and is_filled(row) and row != header}
    if body and all(len(row) == len(header) + 1 and row[0].isdigit() for row in body.values()):
        shifted = any(row[-1] for row in body.values())
        body = {line: row[shifted:] for line, row in body.items()}
    cells = [[row[j] if j < len(row) else "" for j in positions.values()] for row in body.values()]
    sheet = pd.DataFrame(cells, columns=list(positions), index=list(body), dtype=object)
    sheet = sheet.mask(sheet.isin(_BLANKS), "")
    return sheet[(sheet != "").any(axis=1)]


def read_matrix(source: Any) -> pd.DataFrame:
    """A table of numbers with names in its header and in one column. Blank cells are NaN."""
    return grid_matrix(read_grids(source)[0])


def grid_matrix(grid: Grid) -> pd.DataFrame:
    """As `read_matrix` for one grid. Without a column of names, the rows of a square take the header's."""
    layout = find_layout(grid)
    width = len(layout.header)
    body = [row for row in grid.rows[layout.first_row :] if is_filled(row) and row != layout.header]
    if long := next((row for row in body if any(row[width:])), None):
        raise InputError(f"{grid.name}: row {long[0]!r} has more cells than the header; check its separators.")
    body = [(row + [""] * width)[:width] for row in body]
    named = label_column(layout.header, body)
    if named is not None:
        body = [row for row in body if row[named] in set(layout.header) - {""} or _holds_number(row)]
    used = [j for j in range(width) if j != named and (layout.header[j] or any(row[j] for row in body))]
    numbers = [j for j in used if numeric_share(row[j] for row in body[:50]) > 0]
    if named is not None and len(numbers) == len(body) + 1 and not layout.header[numbers[0]]:
        numbers = numbers[1:]
    if named is None and len(numbers) != len(body):
        named, numbers = (numbers or [0])[0], numbers[1:]
    if not numbers or not body:
        raise InputError(f"{grid.name} holds no numbers; give a table with names on both axes.")
    columns = [layout.header[j] for j in numbers]
    labels = columns if named is None else [row[named] for row in body]
    values = np.full((len(body), len(numbers)), np.nan)
    for i, row in enumerate(body):
        for k, j in enumerate(numbers):
            if (number := parse_number(row[j], layout.decimal)) is not None:
                values[i, k] = number
            elif not is_missing(row[j]):
                raise InputError(
                    f"{grid.name}: row {labels[i]!r}, column {columns[k]!r} holds {row[j]!r}; put a number there."
                )
    return pd.DataFrame(values, index=labels, columns=columns)


def _holds_number(row: Row) -> bool:
    return any(parse_number(cell) is not None for cell in row)


def _positions(header: Row, columns: Columns) -> dict[str, int]:
    """Where each wanted column is. A unit in brackets, as in ``Price (USD)``, does not matter."""
    keys = [header_key(re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]$", "", cell)) for cell in header[:500]]
    exact = [header_key(cell) for cell in header[:500]]
    positions: dict[str, int] = {}
    wishes = [(name, name) for name in columns] + [(name, alias) for name in columns for alias in columns[name]]
    for name, alias in wishes:
        for spelled in (exact, keys):
            free = [j for j, key in enumerate(spelled) if key == header_key(alias) and j not in positions.values()]
            if free and name not in positions and header[free[0]]:
                positions[name] = free[0]
    return {name: positions[name] for name in columns if name in positions}
