"""The HEADER and TEXT segments of an FCS file.

flowio checks this reading in the tests, but cannot do it: it refuses files whose DATA offsets are wrong, takes a
vendor's P1G for $P1G and an empty value for an escaped delimiter, and decodes all or nothing as UTF-8.
"""

import math
import re
from collections.abc import Container
from dataclasses import dataclass
from typing import IO

from panelplan.errors import InputError
from panelplan.io.tables.text import damaged, decode

HEADER_BYTES = 58
_CHANNEL_KEYWORD = re.compile(r"p\d+[a-z]+")


@dataclass(frozen=True)
class Keywords:
    """The keywords of a file's first data set, in lower case and without ``$``, and where its segments lie.

    ``text`` and ``data`` are the first and last byte of those segments, as the HEADER gives them.
    """

    name: str
    values: dict[str, str]
    text: tuple[int, int]
    data: tuple[int, int]

    def get(self, key: str) -> str:
        """A keyword's trimmed value; empty if absent."""
        return self.values.get(key, "").strip(" \t\r\n\0")

    def number(self, key: str, default: float | None = None) -> float:
        """A numeric keyword. Without a default, it is an error for it to be absent or no number."""
        try:
            if math.isfinite(number := float(self.get(key).replace(",", "."))):
                return number
        except ValueError:
            pass
        if default is None:
            raise damaged(self.name, f"${key.upper()} is {repr(self.get(key)[:40]) if self.get(key) else 'absent'}")
        return default


def read_keywords(stream: IO[bytes], name: str, size: int) -> Keywords:
    """Read the keywords, those of a supplemental TEXT segment included."""
    header = stream.read(HEADER_BYTES)
    if not header.startswith(b"FCS"):
        raise InputError(f"{name} is not an FCS file: it does not begin with 'FCS'. Export it again.")
    fields = [header[at : at + 8].strip(b" \0") for at in range(10, 42, 8)]
    first, last, *data = (int(field) if field.isdigit() else 0 for field in fields)
    if not 42 <= first < last < size:
        raise damaged(name, f"its keywords should lie in bytes {first:,} to {last:,}, and it has {size:,}")
    stream.seek(first)
    segment = stream.read(last - first + 1)
    keywords = Keywords(name, _split(segment), (first, last), (data[0], data[1]))
    start, end = (int(keywords.number(key, 0)) for key in ("beginstext", "endstext"))
    if HEADER_BYTES <= start < end < size and (start > last or end <= first):
        stream.seek(start)
        if stream.read(1) == segment[:1]:
            more = _split(segment[:1] + stream.read(min(end - start, 1 << 24)))
            keywords.values.update(more | keywords.values)
    return keywords


def _split(segment: bytes) -> dict[str, str]:
    """A doubled delimiter is an empty value after a keyword, and the delimiter itself within a value."""
    delimiter = segment[:1]
    parts = segment[1:].split(delimiter)
    keywords, at = {}, 0
    while at + 1 < len(parts):
        key, value = parts[at], [parts[at + 1]]
        at += 2
        while value[0] and at + 1 < len(parts) and not parts[at]:
            value.append(parts[at + 1])
            at += 2
        keywords[decode(key).strip().lower()] = decode(delimiter.join(value))
    return {key.lstrip("$"): value for key, value in keywords.items() if not _is_vendors(key, keywords)}


def _is_vendors(key: str, keys: Container[str]) -> bool:
    """Whether a keyword without a dollar sign could be taken for a standard one, which has it."""
    return f"${key}" in keys or bool(_CHANNEL_KEYWORD.fullmatch(key))
