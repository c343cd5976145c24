"""Writing results: whole or not at all, and with users' text kept as text."""

from __future__ import annotations

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from panelplan.errors import OutputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape_text(text: str) -> str:
    """Guard text that a spreadsheet would run as a formula, by a leading apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_text(text: str) -> str:
    """Undo `escape_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table without its index. Text is escaped, in headers too; numbers never are."""

    def guard(value: Any) -> Any:
        return escape_text(value) if isinstance(value, str) else value

    safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.astype(object).map(guard))
    safe.rename(columns=guard).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def json_text(record: Any) -> str:
    """Strict JSON: numpy values become plain ones, and NaN or infinity becomes null."""
    plain = json.loads(json.dumps(record, default=lambda value: value.tolist()), parse_constant=lambda _: None)
    return json.dumps(plain, indent=1, ensure_ascii=False) + "\n"


def write_text(text: str, path: Path) -> None:
    """Replace one file atomically."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OutputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


@contextmanager
def result_folder(out: str | Path, *, force: bool = False) -> Iterator[Path]:
    """Yield an empty folder whose contents appear in ``out`` only if the block succeeds."""
    out = Path(out)
    if out.exists() and any(out.iterdir()) and not force:
        raise OutputError(f"{out} already holds files; choose another --out, or add --force.")
    out.parent.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=f".{out.name}.", suffix=".partial", dir=out.parent))
    try:
        yield stage
        shutil.copytree(stage, out, dirs_exist_ok=True)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
