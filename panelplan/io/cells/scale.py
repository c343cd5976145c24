"""Telling mass from fluorescence from counts, and raw values from transformed ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from panelplan.errors import InputError
from panelplan.io.cells.options import ReadOptions
from panelplan.io.cells.stored import StoredCells
from panelplan.model.base import Floats
from panelplan.model.inputs.transform import Transform
from panelplan.model.results.inspection import Channel
from panelplan.names.affixes import has_dye

_TRANSFORMED_TOP = 12.0  # arcsinh(x/5) of 400,000
_RAW_TOP = 50.0
_SMALL_SCALE = 10_000.0  # four-decade log amplifiers, and instruments that report 0 to 1,000
_SPECTRAL = re.compile(
    r"aurora|northern ?lights|\bNL-?[123]000|id ?7000|fp ?7000|sa ?3800|sp ?6800|facs ?discover|xenith|opteon|mosaic",
    re.IGNORECASE,
)
_SPECTRAL_NEGATIVES = -3000.0  # unstained cells that reach this far below zero would be cut in two by a cofactor of 150
_DISPLAY_TOPS = (300, 4096)  # display scales have 1,024 or 4,096 channels, and bright cells lie well up them
_DISPLAY_FLOOR = 0.12  # and dim cells lie above this share of the bright ones, where raw values lie near zero
_WORDS = {"mass": "mass cytometry", "fluorescence": "fluorescence", "counts": "sequencing", "unknown": ""}


@dataclass(frozen=True)
class Scale:
    """The technology, whether the values look untransformed, the transform to apply, and why."""

    technology: str
    raw: bool
    transform: Transform
    note: str
    warnings: tuple[str, ...] = ()


def choose_scale(stored: StoredCells, channels: Sequence[Channel], sample: Floats, options: ReadOptions) -> Scale:
    """Judge by the channels' names and a sample of linear values; $CYT, which can be wrong, sets no technology."""
    used = [j for j, c in enumerate(channels) if c.marker and c.kind == "antibody" and np.isfinite(sample[:, j]).any()]
    used = used or [j for j, c in enumerate(channels) if c.marker and np.isfinite(sample[:, j]).any()]
    technology = _technology(channels)
    if not used:
        return Scale(technology, False, Transform(), "No channel is taken as a marker.")
    values = sample[:, used]
    bottom, middle, top = np.nanquantile(values, [0.005, 0.5, 0.995], axis=0)
    whole = not (np.abs(values - np.rint(values)) > 0).any()
    tailed = bool(np.median((top - middle) - 2 * (middle - bottom)) > 0)
    counted = whole and bottom.min() >= 0
    reach = np.nanmax(values, axis=0) if stored.format == "FCS" else top
    raw, sure = _is_raw(stored, technology, reach, whole=whole, tailed=tailed)
    if counted and not stored.only_antibodies and _on_display_scale(values, top, technology):
        raw, sure = False, False
    if stored.remembered is not None and stored.format == "FCS":  # an h5ad file keeps its notes through any change
        raw = stored.remembered.kind != "none"
    if technology == "unknown" and raw:
        negative = bottom.min() < -20 or np.median(top) > 20_000
        technology = "counts" if counted and stored.format != "FCS" else "fluorescence" if negative else "mass"
        sure = sure and (technology == "counts" or tailed)
    cofactor = _cofactor(stored, technology, used, bottom)
    chosen = Transform("none" if not raw else "log1p" if technology == "counts" else "arcsinh", cofactor)
    looks = f"like raw {_WORDS[technology]} values" if raw else "already transformed"
    cause = f"the values look {looks}"
    if stored.remembered is not None and raw == (stored.remembered.kind != "none"):
        chosen, sure, cause = stored.remembered, True, "the file, written by panelplan, says so"
        technology = "counts" if chosen.kind in ("log1p", "clr") else technology
    asked = "arcsinh" if options.transform == "auto" and options.cofactor else options.transform
    transform = Transform(chosen.kind if asked == "auto" else asked, options.cofactor or chosen.cofactor)
    warnings = []
    if asked != "auto":
        note = f"Transform: {transform}, as asked."
        if sure and raw != (asked != "none"):
            warnings.append(f"The values look {looks}, yet the transform asked for is {transform}.")
    else:
        note = f"Transform: {transform}, since {cause}."
        if not sure:
            warnings.append(f"The scale is not clear: the values look {looks}. --transform and --cofactor settle it.")
        elif not raw and top.max() > 2 * _RAW_TOP:
            name = channels[used[int(top.argmax())]].marker
            warnings.append(f"{name} looks raw where the other markers look transformed; --exclude it if it is none.")
    return Scale(technology, raw, transform, note, tuple(warnings))


def check_domain(transform: Transform, low: Floats, markers: Sequence[str], name: str) -> None:
    """Refuse a logarithm of values that have none; ``low`` is the least value of each marker."""
    if transform.kind in ("log1p", "clr") and len(low) and low.min() <= -1:
        raise InputError(
            f"{name}: {markers[int(low.argmin())]} goes down to {low.min():g}, where {transform} is undefined; "
            "use --transform arcsinh or none."
        )


def _technology(channels: Sequence[Channel]) -> str:
    metals = sum(bool(c.mass) for c in channels)
    dyes = sum(has_dye(c.name) or has_dye(c.label) for c in channels)
    kinds = {channel.kind for channel in channels}
    if max(metals, dyes) > sum(bool(c.marker) for c in channels) / 4:
        return "mass" if metals > dyes else "fluorescence"
    return "mass" if "length" in kinds else "fluorescence" if "scatter" in kinds else "unknown"


def _is_raw(stored: StoredCells, technology: str, top: Floats, *, whole: bool, tailed: bool) -> tuple[bool, bool]:
    """Whether values are untransformed, and whether that is clear. ``top`` is near each marker's largest.

    Transformed values are small. Raw ones are large or whole, and have a long upper tail; large values without
    one are usually on a display scale, such as FlowJo's channel numbers.
    """
    high = float(np.quantile(top, 0.75))
    if (whole and stored.format == "FCS") or (_reports_small_values(stored) and top.max() > _TRANSFORMED_TOP):
        return True, True
    if whole:
        display = not tailed and (technology == "fluorescence" or np.median(top) > 300) and top.max() <= 4096
        return not display, not display
    if high <= _TRANSFORMED_TOP:
        return False, True
    if high < _RAW_TOP:
        return technology == "mass", False
    if technology == "unknown" and stored.format != "FCS" and not tailed and high < 1000:
        return False, False
    return True, True


def _on_display_scale(values: Floats, top: Floats, technology: str) -> bool:
    """Whether whole numbers are channel numbers of a plot's axis, as FlowJo exports them, in whatever format."""
    ceiling = _DISPLAY_TOPS[1] if technology == "fluorescence" else 1024
    if np.median(top) <= _DISPLAY_TOPS[0] or np.nanmax(values) > ceiling:
        return False
    return bool(np.median(np.nanquantile(values, 0.1, axis=0) / np.maximum(top, 1)) > _DISPLAY_FLOOR)


def _cofactor(stored: StoredCells, technology: str, used: list[int], bottom: Floats) -> float:
    if technology != "fluorescence":
        return 5.0
    if _SPECTRAL.search(stored.instrument) or np.median(bottom) < _SPECTRAL_NEGATIVES:
        return 6000.0
    if stored.calibration is None:
        return 150.0
    compact = stored.calibration.decades[used].any() or _reports_small_values(stored)
    return 5.0 if compact and np.median(stored.calibration.full_scale[used]) <= _SMALL_SCALE else 150.0


def _reports_small_values(stored: StoredCells) -> bool:
    return stored.instrument.startswith("MACSQuant")
