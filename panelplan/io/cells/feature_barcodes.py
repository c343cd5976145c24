"""CITE-seq counts as Cell Ranger and its kin write them: a feature-barcode h5 file, or a Matrix Market folder."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from panelplan.errors import InputError
from panelplan.io.cells.hdf5 import check_part, check_shape, open_hdf5
from panelplan.io.cells.stored import BLOCK_VALUES, MAX_CHANNELS, Block, StoredCells, block_rows, check_width, finite
from panelplan.io.tables.text import damaged, decode, open_bytes, read_text
from panelplan.model.base import Floats
from panelplan.names.affixes import strip_affixes
from panelplan.names.clones import names_protein

ANTIBODY_TYPES = ("antibody capture", "adt", "protein", "prot", "antibody", "protein expression")
# An mtx file may list its entries in any order, so its antibodies are held in memory, at four bytes a value.
MAX_MTX_VALUES = 100_000_000
MAX_MTX_ENTRIES = 2_000_000_000

_BANNER = b"%%matrixmarket"
_LONGEST_LINE = 1 << 10  # the format's own limit
_LONGEST_HEADER = 1 << 20
_ENTRY_BYTES = 80  # more than two indices and a number of full precision take
_PIECE_BYTES = 1 << 22
_FEATURE_FILE = re.compile(r"(.*?)[._-]?(?:features|genes)\.(?:tsv|txt)(?:\.(?:gz|bz2|xz))?", re.IGNORECASE)
_MATRIX_ENDING = re.compile(r"[._-]?(?:matrix)?(?:\.mtx)?(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)


def is_matrix_market(path: str | Path) -> bool:
    """Whether a file begins as a Matrix Market file does, or is named as one."""
    with open_bytes(path) as stream:
        return _BANNER in stream.read(32).lower() or ".mtx" in Path(path).suffixes[-2:]


def is_feature_barcode_h5(path: str | Path) -> bool:
    """Whether an HDF5 file holds a matrix of Cell Ranger, of any version."""
    with open_hdf5(path) as file:
        return "obs" not in file and any(f"{key}/barcodes" in file and f"{key}/indptr" in file for key in file)


def open_h5(path: str | Path) -> StoredCells:
    """The antibody counts of a feature-barcode h5 file, streamed by cell."""
    name = str(path)
    with open_hdf5(path) as file:
        if "matrix/features" not in file:
            raise _no_antibodies(name)
        matrix = check_part(name, file["matrix"], whole=False)
        features, cells = map(int, matrix["shape"][:2])
        check_shape(name, cells, features)
        parts = (check_part(name, matrix["features"][key])[:] for key in ("id", "name", "feature_type"))
        rows = [[decode(text) for text in row] for row in zip(*parts, strict=True)]
        if len(rows) != features or matrix["indptr"].shape != (cells + 1,):
            raise damaged(name, "its shape does not fit its features and barcodes")
    wanted = _antibodies(name, rows)

    def blocks() -> Iterator[Block]:
        with open_hdf5(path) as file:
            yield from _h5_blocks(name, file["matrix"], cells, _places(wanted, features))

    return _stored(name, "10x HDF5", rows, wanted, blocks)


def _h5_blocks(name: str, matrix: Any, cells: int, places: np.ndarray) -> Iterator[Block]:
    """The matrix is stored cell after cell; ``indptr`` says where each cell's entries begin."""
    width = int(places.max()) + 1
    for first in range(0, cells, block_rows(width)):
        starts = matrix["indptr"][first : first + block_rows(width) + 1].astype(np.int64)
        lengths = np.diff(starts)
        if starts[0] < 0 or lengths.min() < 0 or lengths.max() > len(places) or starts[-1] > len(matrix["data"]):
            raise damaged(name, "its index of cells does not fit its counts")
        values = np.zeros((len(lengths), width))
        for start in range(starts[0], starts[-1], BLOCK_VALUES):
            stop = min(start + BLOCK_VALUES, starts[-1])
            feature = matrix["indices"][start:stop]
            if feature.min() < 0 or feature.max() >= len(places):
                raise damaged(name, "it has counts for features that it does not list")
            kept = np.flatnonzero(places[feature] >= 0)
            cell = np.searchsorted(starts, start + kept, side="right") - 1
            np.add.at(values, (cell, places[feature[kept]]), matrix["data"][start:stop][kept])
        yield Block(finite(values))


def open_mtx(path: str | Path) -> StoredCells:
    """The antibody counts of a Matrix Market file, named by the list of features beside it."""
    name = str(path)
    with open_bytes(path) as stream:
        shape = _mtx_header(stream, name)[:2]
    listing = _feature_file(Path(path))
    rows = _feature_rows(read_text(listing))
    if len(rows) not in shape:
        raise InputError(
            f"{name} is a Matrix Market file of {shape[0]:,} by {shape[1]:,}, but {listing.name} lists {len(rows):,} "
            "features; put the matrix beside its own list, which has no header."
        )
    feature_axis = shape.index(len(rows))
    cells, wanted = shape[1 - feature_axis], _antibodies(name, rows)
    check_shape(name, cells, len(rows))
    if cells * len(wanted) > MAX_MTX_VALUES:
        raise InputError(
            f"{name} has {cells:,} barcodes by {len(wanted):,} antibodies, past the limit of {MAX_MTX_VALUES:,} values "
            "for Matrix Market; give the filtered matrix, or its h5 file."
        )

    def blocks() -> Iterator[Block]:
        places, values = _places(wanted, len(rows)), np.zeros((cells, len(wanted)), np.float32)
        for entries in _mtx_entries(name):
            place = places[entries[:, feature_axis].astype(np.intp) - 1]
            kept = entries[place >= 0]
            np.add.at(values, (kept[:, 1 - feature_axis].astype(np.intp) - 1, place[place >= 0]), kept[:, 2])
        step = block_rows(len(wanted))
        return (Block(finite(values[first : first + step])) for first in range(0, cells, step))

    return _stored(name, "Matrix Market", rows, wanted, blocks)


def _mtx_header(stream: IO[bytes], name: str) -> tuple[int, ...]:
    """The rows, columns and entries that the file promises. The stream is left at the first entry."""
    banner = stream.readline(_LONGEST_LINE).lower().split()
    if banner[1:3] != [b"matrix", b"coordinate"] or banner[3:] not in ([b"integer", b"general"], [b"real", b"general"]):
        raise InputError(f"{name} is no sparse Matrix Market file of counts; give Cell Ranger's matrix, or a CSV.")
    for _ in range(_LONGEST_HEADER // _LONGEST_LINE):
        line = stream.readline(_LONGEST_LINE)
        if sizes := re.fullmatch(rb"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", line):
            rows, columns, entries = map(int, sizes.groups())
            if entries > min(rows * columns, MAX_MTX_ENTRIES):
                raise InputError(
                    f"{name} promises {entries:,} entries, past its own shape or the limit of {MAX_MTX_ENTRIES:,}; "
                    "give the filtered matrix, or its h5 file."
                )
            return rows, columns, entries
    raise damaged(name, "no line gives its size")


def _mtx_entries(name: str) -> Iterator[Floats]:
    """(n, 3) pieces of row, column and value, checked against the header. scipy's reader would hold every gene."""
    with open_bytes(name) as stream:
        *shape, promised = _mtx_header(stream, name)
        count = size = 0
        while piece := stream.read(_PIECE_BYTES) + stream.readline(_LONGEST_LINE):
            size += len(piece)
            try:
                entries = np.loadtxt(io.BytesIO(b"1 1 0\n" + piece), comments="%", ndmin=2)[1:]  # never empty
            except ValueError:
                raise damaged(name, "a line is not a row, a column and a count") from None
            count += len(entries)
            if count > promised or size > _ENTRY_BYTES * count + _LONGEST_HEADER:
                raise damaged(name, f"it holds more than its {promised:,} entries")
            if not ((entries[:, :2] >= 1) & (entries[:, :2] <= shape)).all():
                raise damaged(name, "an entry lies outside the matrix")
            yield entries
    if count < promised:
        raise damaged(name, f"it holds {count:,} of its {promised:,} entries")


def _feature_file(matrix: Path) -> Path:
    """``features.tsv.gz`` or its like, with the matrix's own prefix, as GEO adds one for each sample."""
    prefix = _MATRIX_ENDING.sub("", matrix.name, count=1)
    for path in sorted(matrix.parent.iterdir()):
        if (found := _FEATURE_FILE.fullmatch(path.name)) and found[1] == prefix:
            return path
    raise InputError(
        f"{matrix} is a Matrix Market file, which names no markers; put its "
        f"{prefix}{'_' if prefix else ''}features.tsv.gz in the same folder."
    )


def _feature_rows(text: str) -> list[list[str]]:
    """The id, name and type of each feature, or as many of these as the list has; a spreadsheet may have saved it."""
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    separator = next((mark for mark in "\t;," if all(mark in line for line in lines)), "\t")
    return [[cell.strip(' "') for cell in line.rstrip(f" {separator}").split(separator)] for line in lines]


def _antibodies(name: str, rows: Sequence[Sequence[str]]) -> list[int]:
    """The antibodies among features of id, name and type. A short list without types holds nothing else."""
    if any(len(row) >= 3 for row in rows):
        wanted = [i for i, row in enumerate(rows) if row[2:] and row[2].casefold() in ANTIBODY_TYPES]
    else:
        genes = len(rows) > MAX_CHANNELS or all(row[0].startswith("ENS") for row in rows)
        wanted = [] if genes else list(range(len(rows)))
    if not wanted:
        raise _no_antibodies(name)
    check_width(name, len(wanted))
    return wanted


def _places(wanted: Sequence[int], features: int) -> np.ndarray:
    """For each feature its column among the antibodies, or -1."""
    places = np.full(features, -1)
    places[wanted] = np.arange(len(wanted))
    return places


def _stored(
    name: str, kind: str, rows: Sequence[Sequence[str]], wanted: Sequence[int], blocks: Callable[[], Iterator[Block]]
) -> StoredCells:
    """A feature goes by its name; by its id where the name repeats, as PTPRC does for CD45RA and CD45RO."""
    pairs = [(rows[i][0], rows[i][:2][-1]) for i in wanted]
    repeats = Counter(title for _, title in pairs)

    def chosen(key: str, title: str) -> str:
        unclear = repeats[title] > 1 or not names_protein(strip_affixes(title))
        return key if not title or (unclear and names_protein(strip_affixes(key))) else title

    names = tuple(chosen(*pair) for pair in pairs)
    notes = (f"Only the {len(wanted)} antibodies among {len(rows):,} features are read.",) * (len(wanted) < len(rows))
    untyped = ("The list of features gives no types, so all are taken for antibodies.",) * (len(rows[wanted[0]]) < 3)
    labels = ("",) * len(names)
    return StoredCells(name, kind, names, labels, blocks, only_antibodies=True, notes=notes, warnings=untyped)


def _no_antibodies(name: str) -> InputError:
    return InputError(f"{name} has no feature of the type 'Antibody Capture'; give the matrix of antibody counts.")
