"""FCS 2.0 to 3.2: finding the events in the file, and streaming them."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from panelplan.errors import InputError
from panelplan.io.cells.fcs_keywords import Keywords, read_keywords
from panelplan.io.cells.fcs_scaling import read_calibration, with_spillover
from panelplan.io.cells.remembered import SCALE_KEYWORD, TRANSFORM_KEYWORD, remembered_transform
from panelplan.io.cells.stored import Block, StoredCells, block_rows, check_width, finite
from panelplan.io.tables.text import damaged, open_bytes
from panelplan.model.base import Floats

_CHECKSUM_BYTES = 8
_FLOAT_BYTES = {"F": 4, "D": 8}
# The values of FCS 3.2's $PnTYPE that are no stain, and those of $PnFEATURE that measure a stain's amount.
_TYPE_KINDS = {
    "forward scatter": "scatter",
    "side scatter": "scatter",
    "time": "time",
    "electronic volume": "instrument",
    "index": "annotation",
    "classification": "annotation",
}
_PULSE_FEATURES = ("", "area", "height", "width")


@dataclass(frozen=True)
class _Field:
    """One channel's place in an event. Of an integer only the lowest ``bits`` count."""

    type: str
    size: int
    bits: int


@dataclass(frozen=True)
class _Data:
    """The DATA segment."""

    path: str
    start: int
    events: int
    order: str
    fields: tuple[_Field, ...]

    def blocks(self, rows: int | None = None) -> Iterator[Block]:
        width, step = sum(field.size for field in self.fields), rows or block_rows(len(self.fields))
        with open_bytes(self.path) as stream:
            stream.seek(self.start)
            for first in range(0, self.events, step):
                wanted = min(step, self.events - first) * width
                if len(data := stream.read(wanted)) < wanted:
                    raise damaged(self.path, "it became shorter while it was being read")
                yield Block(self._decoded(np.frombuffer(data, np.uint8).reshape(-1, width)))

    def _decoded(self, events: NDArray[np.uint8]) -> Floats:
        if len(set(self.fields)) == 1 and self.fields[0].type in _FLOAT_BYTES:
            return finite(events.view(f"{self.order}f{self.fields[0].size}"))
        parts = np.split(events, np.cumsum([field.size for field in self.fields])[:-1], axis=1)
        return finite(np.column_stack([self._column(*pair) for pair in zip(parts, self.fields, strict=True)]))

    def _column(self, data: NDArray[np.uint8], field: _Field) -> NDArray[Any]:
        padded = np.zeros((len(data), field.size if field.type in _FLOAT_BYTES else 8), np.uint8)
        padded[:, : field.size] = data if self.order == "<" else data[:, ::-1]
        if field.type in _FLOAT_BYTES:
            return padded.view(f"<f{field.size}")[:, 0]
        return padded.view("<u8")[:, 0] & np.uint64((1 << field.bits) - 1)


def open_fcs(path: str | Path) -> StoredCells:
    """The first data set of an FCS or LMD file. Nothing is allocated on the word of its header."""
    name = str(path)
    with open_bytes(path) as stream:
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        keywords = read_keywords(stream, name, size)
    if keywords.get("mode").upper() not in ("", "L"):
        raise InputError(f"{name} holds histograms, not single events; export it in list mode.")
    channels = int(keywords.number("par"))
    check_width(name, channels)
    if channels < 1:
        raise damaged(name, "it has no channels")
    fields = tuple(_field(keywords, j + 1) for j in range(channels))
    start, events, notes = _locate(keywords, sum(field.size for field in fields), size)
    data = _Data(name, start, events, _byte_order(keywords), fields)
    names = tuple(keywords.get(f"p{j + 1}n") or f"P{j + 1}" for j in range(channels))
    labels = tuple(_label(keywords, j + 1) for j in range(channels))
    calibration = read_calibration(keywords, names, next(data.blocks(rows=500)).values)
    calibration, warning = with_spillover(calibration, keywords, names)
    if 0 < keywords.number("nextdata", 0) < size:
        notes.append("The file holds more than one data set; the first is read.")
    return StoredCells(
        name,
        "FCS",
        names,
        labels,
        data.blocks,
        calibration=calibration,
        instrument=keywords.get("cyt"),
        notes=tuple(notes),
        warnings=(warning,) if warning else (),
        declared={j: kind for j in range(channels) if (kind := _declared_kind(keywords, j + 1))},
        remembered=remembered_transform(keywords.get(SCALE_KEYWORD.lower()), keywords.get(TRANSFORM_KEYWORD.lower())),
    )


def _label(keywords: Keywords, channel: int) -> str:
    """What the channel measures: $PnANALYTE where FCS 3.2 gives it, else $PnS."""
    analyte = keywords.get(f"p{channel}analyte")
    return keywords.get(f"p{channel}s") if analyte.lower() in ("", "n/a", "na", "none", "unknown") else analyte


def _declared_kind(keywords: Keywords, channel: int) -> str | None:
    derived = keywords.get(f"p{channel}feature").lower() not in _PULSE_FEATURES
    return _TYPE_KINDS.get(keywords.get(f"p{channel}type").lower().replace("_", " "), "instrument" if derived else None)


def _field(keywords: Keywords, channel: int) -> _Field:
    kind = (keywords.get(f"p{channel}datatype") or keywords.get("datatype")).upper()
    if kind in _FLOAT_BYTES:
        return _Field(kind, _FLOAT_BYTES[kind], 0)
    if kind != "I":
        raise InputError(f"{keywords.name} has $DATATYPE {kind!r}; export it with integer or floating-point data.")
    bits = int(keywords.number(f"p{channel}b"))
    if bits not in range(8, 65, 8):
        raise InputError(f"{keywords.name} packs its values in {bits} bits; export it again as FCS 3.1.")
    top = int(keywords.number(f"p{channel}r", 0))
    return _Field(kind, bits // 8, min((top - 1).bit_length(), bits) if top > 1 else bits)


def _byte_order(keywords: Keywords) -> str:
    order = keywords.get("byteord").replace(" ", "").split(",")
    if order[0].isdigit() and order in (sorted(order), sorted(order, reverse=True)):
        return "<" if order[0] == "1" else ">"
    raise InputError(f"{keywords.name} has $BYTEORD {keywords.get('byteord')!r}; export it again as FCS 3.1.")


def _locate(keywords: Keywords, width: int, size: int) -> tuple[int, int, list[str]]:
    """The first byte and the number of events, and a note if HEADER and TEXT disagree.

    Either may be wrong, and a wrong start shifts every value without an error. So the start is the one that best
    fits the layout: the events must lie within the file and clear of TEXT, end where an offset says, and leave
    no gap at either side.
    """
    in_text = (int(keywords.number("begindata", 0)), int(keywords.number("enddata", 0)))
    claims = {segment: span for segment, span in (("TEXT", in_text), ("HEADER", keywords.data)) if span[0] > 0}
    stated = int(keywords.number("tot", -1))
    if stated == 0:
        raise InputError(f"{keywords.name} holds no events; check the acquisition or the gate that it came from.")
    if not claims:
        raise damaged(keywords.name, "it does not say where its events lie")
    counts = {start: stated if stated > 0 else (end - start + 2) // width for start, end in reversed(claims.values())}
    text_first, text_last = keywords.text
    following = [size, size - _CHECKSUM_BYTES, text_first]
    following += [int(keywords.number(key, 0)) for key in ("nextdata", "beginanalysis", "beginstext")]
    fits = {}
    for start, events in counts.items():
        stop = start + events * width
        if events > 0 and stop <= size and (start >= text_last or stop <= text_first):
            closes = min(abs(stop - 1 - end) for _, end in claims.values()) <= 1
            fits[start] = (closes, (start == text_last + 1) + (stop in following), start > text_last)
    if not fits:
        start, events = next(iter(counts.items()))
        promise = f"{events:,} events, in bytes {start:,} to {start + events * width:,}"
        raise damaged(keywords.name, f"its header promises {promise}, but the file has {size:,} bytes")
    best = [start for start in fits if fits[start] == max(fits.values())]
    if len(best) > 1 and (best[0] - best[1]) % width:
        raise damaged(keywords.name, f"its events begin at byte {best[0]:,} or {best[1]:,}, and nothing tells which")
    start = best[0]
    if start < max(end for _, end in claims.values()) < start + (counts[start] - 1) * width:
        raise damaged(keywords.name, f"its header promises {counts[start]:,} events, but its DATA segment is shorter")
    chosen = next(segment for segment, span in claims.items() if span[0] == start)
    notes = [f"HEADER and TEXT disagree on where the events begin; {chosen} fits the file's layout and is used."]
    return start, counts[start], notes if len(counts) > 1 else []
