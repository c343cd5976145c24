"""AnnData and MuData, as an object or as an h5ad or h5mu file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from panelplan.errors import InputError
from panelplan.io.cells.feature_barcodes import ANTIBODY_TYPES
from panelplan.io.cells.hdf5 import check_part, check_shape, open_hdf5
from panelplan.io.cells.remembered import remembered_transform
from panelplan.io.cells.stored import MAX_CHANNELS, Block, StoredCells, block_rows, check_width, finite
from panelplan.io.cells.table_files import is_text
from panelplan.io.tables.grid import cell_text, source_name
from panelplan.names.affixes import looks_like_channel

_FEATURE_COLUMNS = ("feature_types", "feature_type", "modality")
_PROTEIN_MODALITIES = (*ANTIBODY_TYPES, "adts", "proteins", "cite", "citeseq", "abseq")
_PROTEIN_TABLES = ("protein_expression", "protein_counts", "protein", "adt", "ADT")
_WIDEST_BLOCKS = 16  # a block of all features, before its antibodies are picked, may be this many times the usual size


def is_anndata(source: Any) -> bool:
    """Whether an object is an AnnData or a MuData, without importing their packages."""
    return all(hasattr(source, part) for part in ("obs", "var", "obsm"))


def open_anndata(source: Any, layer: str | None) -> StoredCells:
    """The values in ``X``, or in a layer or ``obsm`` table, followed by the columns of ``obs``.

    Where genes and antibodies lie side by side, or in two modalities, only the antibodies are read.
    """
    name = source_name(source)
    with _parts(source) as whole:
        modality, layer = _modality(whole, layer, name)
        parts = whole.modality(modality)
        obs, var = parts.table("obs"), parts.table("var")
        if modality is not None:
            obs = _with_shared_columns(obs, whole.table("obs"), modality)
        place = _place(parts, layer, name)
        matrix = parts.matrix(*place)
        if place[0] == "obsm":
            if not isinstance(matrix, pd.DataFrame):
                raise InputError(f"{name}: obsm[{place[1]!r}] has no column names; store it as a DataFrame.")
            var = pd.DataFrame(index=matrix.columns)
        if matrix is None or tuple(matrix.shape) != (len(obs), len(var)) or not len(var):
            raise InputError(f"{name} has no values for its cells in {place[-1]}; choose others with --layer.")
        ours = parts.written_by_us() if place == ("X",) else {}
    check_shape(name, len(obs), len(var))
    typed = _antibodies(var)
    columns = typed if len(typed) else np.arange(len(var))
    check_width(name, len(columns))
    names, labels = _names(var.iloc[columns])
    text = frozenset(len(columns) + k for k in range(obs.shape[1]) if is_text(obs.iloc[:, k]))

    def blocks() -> Iterator[Block]:
        with _parts(source) as whole:
            matrix = whole.modality(modality).matrix(*place)
            step = block_rows(max(min(len(var), MAX_CHANNELS), len(var) // _WIDEST_BLOCKS) + obs.shape[1])
            for first in range(0, len(obs), step):
                rows = slice(first, first + step)
                part = (matrix.iloc[rows].to_numpy() if place[0] == "obsm" else matrix[rows])[:, columns]
                yield _block(part.toarray() if hasattr(part, "toarray") else part, obs.iloc[rows], text)

    notes = [] if modality is None else [f"The modality {modality!r} is read."]
    if len(place) > 1:
        notes.append(f"The values are those of {place[0]}[{place[1]!r}].")
    if len(columns) < len(var):
        notes.append(f"Only the {len(columns)} antibodies among {len(var):,} features are read.")
    return StoredCells(
        name,
        "AnnData" if modality is None else "MuData",
        (*names, *map(cell_text, obs.columns)),
        (*labels, *[""] * obs.shape[1]),
        blocks,
        text,
        annotations=frozenset(range(len(columns), len(columns) + obs.shape[1])),
        notes=tuple(notes),
        only_antibodies=bool(len(typed)) or modality is not None or place[-1] in _PROTEIN_TABLES,
        remembered=remembered_transform(str(ours.get("scale", "")), str(ours.get("transform", ""))),
    )


class _InMemory:
    """The parts of an AnnData or MuData object."""

    def __init__(self, data: Any, name: str) -> None:
        self.data, self.name = data, name

    def modality(self, key: str | None) -> "_InMemory":
        return self if key is None else _InMemory(self.data.mod[key], self.name)

    def table(self, part: str) -> pd.DataFrame:
        return getattr(self.data, part)

    def keys(self, part: str) -> list[str]:
        """Newer versions of anndata list ``X`` among the layers, under the key None."""
        return [key for key in getattr(self.data, part, None) or () if isinstance(key, str)]

    def matrix(self, part: str, key: str | None = None) -> Any:
        return self.data.X if key is None else getattr(self.data, part)[key]

    def written_by_us(self) -> dict[str, Any]:
        """What `merge` noted of a file. An object may have been transformed since, so its notes do not count."""
        return {}


class _OnDisk(_InMemory):
    """The parts of an h5ad or h5mu file. Matrices stay on disk, but for sparse ones that are stored by column."""

    def modality(self, key: str | None) -> "_OnDisk":
        return self if key is None else _OnDisk(self.data["mod"][key], self.name)

    def table(self, part: str) -> pd.DataFrame:
        return pd.DataFrame(self._whole(self.data[part]))

    def keys(self, part: str) -> list[str]:
        return list(self.data.get(part, ()))

    def matrix(self, part: str, key: str | None = None) -> Any:
        from anndata.io import sparse_dataset

        element = self.data.get(part if key is None else f"{part}/{key}")
        if element is None:
            return None
        check_part(self.name, element, whole=False)
        encoding = element.attrs.get("encoding-type")
        if hasattr(element, "shape"):
            return element
        if encoding == "csr_matrix":
            check_part(self.name, element["indptr"])
            return sparse_dataset(element)
        return self._whole(element).tocsr() if encoding == "csc_matrix" else self._whole(element)

    def written_by_us(self) -> dict[str, Any]:
        return self._whole(self.data["uns/panelplan"]) if "uns/panelplan" in self.data else {}

    def _whole(self, element: Any) -> Any:
        from anndata.io import read_elem

        return read_elem(check_part(self.name, element))


@contextmanager
def _parts(source: Any) -> Iterator[_InMemory]:
    if not isinstance(source, str | Path):
        yield _InMemory(source, source_name(source))
        return
    with open_hdf5(source) as file:
        if "obs" not in file or "var" not in file:
            raise InputError(
                f"{source} is an HDF5 file, but not h5ad, h5mu or a feature-barcode matrix of Cell Ranger; "
                "save its antibody counts as one of those, or as CSV."
            )
        try:
            import anndata  # noqa: F401
        except ImportError:
            raise InputError(f"Reading {source} needs anndata; install panelplan with its 'anndata' extra.") from None
        yield _OnDisk(file, str(source))


def _modality(whole: _InMemory, layer: str | None, name: str) -> tuple[str | None, str | None]:
    """The modality of a MuData that holds the antibodies, and the layer in it; ``--layer`` may name both."""
    held = whole.keys("mod")
    if not held:
        return None, layer
    asked, _, inner = (layer or "").partition("/")
    if asked in held:
        return asked, inner or None

    def holds_antibodies(key: str) -> bool:
        var = whole.modality(key).table("var")
        named = len(var) <= MAX_CHANNELS and 2 * sum(looks_like_channel(str(text)) for text in var.index) > len(var)
        return bool(len(_antibodies(var))) or (named and key.casefold() not in ("rna", "gex"))

    found = [key for key in held if key.casefold() in _PROTEIN_MODALITIES] or list(filter(holds_antibodies, held))
    if len(found) != 1:
        raise InputError(f"{name} has the modalities {', '.join(held)}; name that of the antibodies with --layer.")
    return found[0], layer


def _with_shared_columns(obs: pd.DataFrame, shared: pd.DataFrame, modality: str) -> pd.DataFrame:
    """A modality's annotations, and those that the MuData keeps for all modalities."""
    if not shared.index.is_unique:
        return obs
    new = [column for column in shared.columns if str(column).removeprefix(f"{modality}:") not in obs.columns]
    return obs.assign(**{str(column): shared[column].reindex(obs.index).array for column in new})


def _place(parts: _InMemory, layer: str | None, name: str) -> tuple[str, ...]:
    held = {key: part for part in ("obsm", "layers") for key in parts.keys(part)}
    if layer is None:
        found = [key for key in _PROTEIN_TABLES if held.get(key) == "obsm"]
        return ("obsm", found[0]) if found else ("X",)
    if layer != "X" and layer not in held:
        raise InputError(f"{name} has no layer {layer!r}; --layer takes {', '.join(['X', *held])}.")
    return ("X",) if layer == "X" else (held[layer], layer)


def _antibodies(var: pd.DataFrame) -> np.ndarray:
    """The positions of the features whose type says that they are antibodies."""
    for column in var.columns.intersection(_FEATURE_COLUMNS):
        if (wanted := var[column].astype(str).str.casefold().isin(ANTIBODY_TYPES)).any():
            return np.flatnonzero(wanted)
    return np.arange(0)


def _names(var: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Channels and labels, as readfcs and pytometry store them."""
    index = [cell_text(name) for name in var.index]
    channels, markers = (
        [cell_text(value) for value in var[column]] if column in var else None for column in ("channel", "marker")
    )
    names = [channel or name for channel, name in zip(channels or index, index, strict=True)]
    labels = [marker or name for marker, name in zip(markers or index, index, strict=True)]
    return names, ["" if label == name else label for name, label in zip(names, labels, strict=True)]


def _block(measured: Any, obs: pd.DataFrame, text: frozenset[int]) -> Block:
    values = np.full((len(obs), measured.shape[1] + obs.shape[1]), np.nan)
    values[:, : measured.shape[1]] = measured
    texts = {}
    for j, (_, column) in enumerate(obs.items(), measured.shape[1]):
        if j in text:
            texts[j] = column.astype(str).to_numpy(object)
        else:
            values[:, j] = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return Block(finite(values), texts)
