"""Opening a user's file: compressed or not, in whatever encoding it was saved."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from panelplan.errors import InputError
from panelplan.io.opened import note_input
from panelplan.io.tables.doubts import warn_of_sheet

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
MAX_TEXT_CHARACTERS = 64_000_000
MAX_LINE_BYTES = 16_000_000
_PROBE_BYTES = 1 << 16
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are no UTF-8 are read in the Western Windows code page, which includes Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("panelplan-windows", _as_windows_text)


def decode(data: bytes) -> str:
    """UTF-8, with any other bytes taken as Windows-1252."""
    return data.decode("utf-8", "panelplan-windows")


def has_suffix(name: str, suffixes: tuple[str, ...]) -> bool:
    """Whether a name ends in one of ``suffixes``, in any case and maybe packed."""
    return re.sub(r"\.(gz|bz2|xz)$", "", name.lower()).endswith(suffixes)


def is_sheet_name(text: str) -> bool:
    """Whether a text that could also be a list of names ends as a sheet's file does."""
    return has_suffix(text, SHEET_SUFFIXES) or text.lower().endswith(".gz")


def damaged(name: str | Path, cause: str) -> InputError:
    """The error for a file whose contents break its own format."""
    return InputError(f"{name} is cut off or damaged: {cause}. Copy or export it again.")


@contextmanager
def open_bytes(path: str | Path) -> Iterator[IO[bytes]]:
    """The file's contents, unpacked if gzip, bzip2 or xz. Failures to read, in the block too, name the file."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; give a file.")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is a pipe or a device, which cannot be read twice; save it as a file.")
    note_input(path)
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(open(path, "rb"))
            start = stream.peek(8)
            for magic, unpack in _UNPACKERS.items():
                if start.startswith(magic):
                    stream = stack.enter_context(unpack(stream))
            if not stream.peek(1):
                raise InputError(f"{path} is empty; export or copy it again.")
            yield stream
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder.") from None
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is cut off or damaged ({error}); copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror or error}); check the file.") from None


def file_format(path: str | Path) -> str:
    """What the file holds, by its first bytes: "fcs", "hdf5", "text", or "xlsx" for any kind of workbook."""
    with open_bytes(path) as stream:
        start = stream.read(8)
    if start.startswith((b"FCS1.", b"FCS2.", b"FCS3.", b"FCS4.")) or Path(path).suffix.lower() in (".fcs", ".lmd"):
        return "fcs"
    if start.startswith(b"\x89HDF") or Path(path).suffix.lower() == ".h5ad":
        return "hdf5"
    return "xlsx" if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


class _ShortLines(io.RawIOBase):
    """Passes bytes on, and refuses a line past ``longest`` before it has filled the memory."""

    def __init__(self, stream: IO[bytes], path: str | Path, longest: int) -> None:
        self._stream, self._path, self._longest, self._line = stream, path, longest, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(min(len(buffer), _PROBE_BYTES))
        end = max(data.rfind(b"\n"), data.rfind(b"\r"))
        self._line = self._line + len(data) if end < 0 else len(data) - end
        if self._line > self._longest:
            raise InputError(
                f"{self._path} has a line of over {self._longest // 10**6} MB, which is the limit; "
                "it is damaged or is no table. Export it again."
            )
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_text(path: str | Path, longest_line: int = MAX_LINE_BYTES) -> Iterator[IO[str]]:
    """The file as text, with every kind of line end read as a newline."""
    with open_bytes(path) as stream:
        encoding = _encoding(stream.read(_PROBE_BYTES), path)
        stream.seek(0)
        errors = "panelplan-windows" if encoding == "utf-8-sig" else "replace"
        guarded = io.BufferedReader(_ShortLines(stream, path, longest_line), _PROBE_BYTES)
        yield io.TextIOWrapper(guarded, encoding=encoding, errors=errors)


def read_text(path: str | Path) -> str:
    """All of a text file, in any usual encoding. A missing or empty file is an `InputError`."""
    with open_text(path, 4 * MAX_TEXT_CHARACTERS) as stream:
        text = stream.read(MAX_TEXT_CHARACTERS + 1)
    if len(text) > MAX_TEXT_CHARACTERS:
        raise InputError(f"{path} is over {MAX_TEXT_CHARACTERS // 10**6} MB, too large for its use; check it.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path} is empty; export or copy it again.")
    return text


def _encoding(start: bytes, path: str | Path) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if start.rstrip(b"\0").count(0) > max(len(start) / 1000, 2):
        raise InputError(f"{path} is not text, nor a format that panelplan reads; give FCS, CSV, xlsx or h5ad.")
    if doubt := _code_page_doubt(start, path):
        warn_of_sheet(doubt)
    return "utf-8-sig"


def code_page_doubt(path: str | Path) -> str:
    """The warning that reading this text file gives about its encoding, if any."""
    with open_bytes(path) as stream:
        start = stream.read(_PROBE_BYTES)
    return "" if b"\0" in start.rstrip(b"\0") else _code_page_doubt(start, path)


def _code_page_doubt(start: bytes, path: str | Path) -> str:
    """Nothing marks which legacy code page a file is in, so show the user a word that rests on the guess."""
    try:
        codecs.utf_8_decode(start, "strict", False)
    except UnicodeDecodeError as error:
        word = re.split(rb"[\s,;]", start[error.start : error.start + 20])[0]
        return (
            f"{path} is not UTF-8 and was read as Windows-1252, which gives {decode(word)!r}. "
            "If such letters look wrong, save the file as UTF-8."
        )
    return ""
