"""Which entries in a sheet's column of files mean a given file."""

import os
import re
from collections.abc import Iterable
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import Any

_SUFFIXES = re.compile(r"(\.(fcs|lmd|csv|tsv|txt|xls[xm]?|ods|h5ad|h5mu|h5|gz|bz2|xz))+$", re.IGNORECASE)


def has_file_suffix(entry: str) -> bool:
    """Whether an entry ends as the name of a file of cells does."""
    return _SUFFIXES.search(entry) is not None


def entries_for(file: str | Path, entries: Iterable[str], sheet: Any = None) -> set[str]:
    """The entries that mean ``file``. Case, suffix and the kind of slash do not matter.

    An entry means every file whose path ends as it does, so ``day1/tube.fcs`` is not ``day2/tube.fcs``. Failing
    that, the sheet may have been written where the folders had other names: the one entry that agrees furthest is
    taken, unless it leads to another file, from here or from the folder of ``sheet``.
    """
    own = _parts(os.path.abspath(file))
    depths = {entry: sum(takewhile(bool, map(eq, _parts(entry), own))) for entry in entries if entry}
    if whole := {entry for entry, depth in depths.items() if 0 < depth == len(_parts(entry))}:
        return whole
    deepest = max(depths.values(), default=0)
    nearest = {entry for entry, depth in depths.items() if 0 < depth == deepest}
    if len({_parts(entry) for entry in nearest}) > 1:
        return set()
    return {entry for entry in nearest if (path := existing(entry, sheet)) is None or _same(path, file)}


def existing(entry: str, sheet: Any = None) -> Path | None:
    """The file that an entry leads to: from the sheet's folder, else from the current one."""
    folders = [Path(sheet).parent] if isinstance(sheet, str | os.PathLike) else []
    written = os.path.expanduser(entry.replace("\\", "/"))
    return next((folder / written for folder in (*folders, Path()) if os.path.exists(folder / written)), None)


def _same(first: str | Path, second: str | Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


def _parts(path: str) -> tuple[str, ...]:
    """The name without its suffix, then the folders from the nearest outward."""
    parts = re.split(r"[/\\]", _SUFFIXES.sub("", path).casefold())
    return tuple(part for part in reversed(parts) if part not in ("", ".", ".."))
