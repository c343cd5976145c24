"""From what the user names to files, and from a file to the reader for its format."""

import glob
import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from panelplan.errors import InputError
from panelplan.io.cells.anndata_files import is_anndata, open_anndata
from panelplan.io.cells.fcs import open_fcs
from panelplan.io.cells.feature_barcodes import is_feature_barcode_h5, is_matrix_market, open_h5, open_mtx
from panelplan.io.cells.hdf5 import is_h5mu
from panelplan.io.cells.own_output import without_results, without_swept_up
from panelplan.io.cells.stored import StoredCells
from panelplan.io.cells.table_files import open_frame, open_table
from panelplan.io.tables.doubts import warn_of_sheet
from panelplan.io.tables.grid import Grid, find_layout, main_grid, numeric_share, read_grids, read_head, source_name
from panelplan.io.tables.matrices import check_size, is_square_table
from panelplan.io.tables.text import SHEET_SUFFIXES, file_format, has_suffix
from panelplan.limits import MAX_FILES, MAX_MARKERS

_SUFFIXES = ((".fcs", ".lmd"), (".h5ad",), (".h5mu",), (".h5",), (".mtx",), SHEET_SUFFIXES)
_FILTERED_FOLDERS = ("filtered_feature_bc_matrix", "sample_filtered_feature_bc_matrix")


def list_files(sources: Any) -> list[Any]:
    """One source or several as a list, with each folder or pattern (``*.fcs``) replaced by its files of cells.

    A folder gives its FCS files; if it has none its h5ad, h5mu, 10x h5 or mtx files, in that order; else its
    tables of numbers. What panelplan itself wrote there is left out.
    """
    single = isinstance(sources, str | os.PathLike | pd.DataFrame) or is_anndata(sources)
    listed: list[Any] = []
    for source in [sources] if single or not isinstance(sources, Iterable) else sources:
        if isinstance(source, str | os.PathLike):
            for path in _matches(Path(source).expanduser()):
                listed += _folder(path) if os.path.isdir(path) else [path]
        else:
            listed.append(source)
        if len(listed) > MAX_FILES:
            raise InputError(f"There are more than {MAX_FILES} files, which is the limit; give fewer.")
    paths = [os.path.realpath(source) for source in listed if isinstance(source, Path)]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"{twice[0]} is given twice; name each file once.")
    if not listed:
        raise InputError("No file is given; name an FCS file, a table or a folder.")
    return without_swept_up(listed)


def open_file(source: Any, layer: str | None = None) -> StoredCells | Grid:
    """Open one file, DataFrame or AnnData, by what it holds. A covariance table comes back as its grid."""
    name = source_name(source)
    if isinstance(source, pd.DataFrame):
        small = 0 < len(source) <= source.shape[1] + 1 <= 2 * MAX_MARKERS
        grid = read_grids(source)[0] if small else None
        return grid if grid and is_square_table(grid) else open_frame(source, name)
    if is_anndata(source):
        return open_anndata(source, layer)
    if not isinstance(source, str | Path):
        raise InputError(f"Cells cannot be read from {name}; give a file name, a DataFrame or an AnnData.")
    kind = file_format(source)
    if kind == "fcs":
        return open_fcs(source)
    if kind == "hdf5" or is_h5mu(source):
        return open_h5(source) if is_feature_barcode_h5(source) else open_anndata(source, layer)
    if is_matrix_market(source):
        return open_mtx(source)
    head = _head(source)
    if is_square_table(head):
        check_size(name, len(find_layout(head).header) - 2)
        for warning in head.warnings:
            warn_of_sheet(warning)
        return read_grids(source)[0] if head.separator else head
    return open_table(head)


def _head(path: str | Path) -> Grid:
    """The start of a text table, or the worksheet with the most cells."""
    if file_format(path) == "text":
        return read_head(path)
    return main_grid(path)


def _matches(path: Path) -> list[Path]:
    """The path, or what it matches as a pattern, which the shells of Windows leave for the program to expand."""
    if os.path.lexists(path) or not re.search(r"[*?]", str(path)):
        return [path]
    found = [Path(name) for name in islice(glob.iglob(str(path).replace("[", "[[]")), MAX_FILES + 1)]
    if not found:
        raise InputError(f"No file matches {path}; check the pattern and the folder.")
    return sorted(found, key=_natural_order)


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).casefold())


def _folder(folder: Path) -> list[Path]:
    try:
        files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}); check the folder.") from None
    files = without_results(folder, files)
    files.sort(key=_natural_order)
    for suffixes in _SUFFIXES:
        found = [path for path in files if has_suffix(path.name, suffixes)]
        if suffixes in ((".h5",), (".mtx",)):
            found = _cell_matrices(folder, found, suffixes[0])
        if suffixes is SHEET_SUFFIXES and len(found) <= MAX_FILES:
            found = [path for path in found if _holds_numbers(path)]
        if found:
            return found
    raise InputError(
        f"{folder} holds no FCS file, h5ad, h5mu, 10x matrix or table of cells; name the files themselves."
    )


def _cell_matrices(folder: Path, files: list[Path], suffix: str) -> list[Path]:
    """Cell Ranger's matrices of cells: the filtered ones, which lie beside raw ones or in a folder of their own."""
    if suffix == ".h5":
        files = [path for path in files if is_feature_barcode_h5(path)]
    elif not files:
        files = [path for name in _FILTERED_FOLDERS for path in (folder / name).glob("matrix.mtx*")]
    filtered = {path.name for path in files if "filtered" in path.name}
    return [path for path in files if "raw" not in path.name or path.name.replace("raw", "filtered") not in filtered]


def _holds_numbers(path: Path) -> bool:
    """False for the notes, sample lists and panel sheets that lie beside tables of cells."""
    head = _head(path)
    if len(head.filled()) < 2:
        return False
    rows = [row for row in head.rows[find_layout(head).first_row :] if any(row)][:50]
    return numeric_share(cell for row in rows for cell in row[:200]) > 0.5
