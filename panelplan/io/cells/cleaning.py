"""``--clean``: beads, debris, doublets and dead cells in raw mass cytometry data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from panelplan.model.base import Floats, Mask
from panelplan.model.results.inspection import Channel
from panelplan.names.channel_kinds import named_marker

FAULTS = ("beads", "debris", "doublets", "dead cells")

_BEAD_MASSES = (140, 151, 153, 165, 175)
_BEAD_COUNTS = 50.0
_DEAD_COUNTS = 20.0
_PULSE_DEVIATIONS = 4.0
_NORMAL_MAD = 1.4826


@dataclass(frozen=True)
class Gate:
    """Events are a ``fault`` if all of ``columns`` lie above ``high``, or all below ``low``."""

    fault: str
    columns: tuple[int, ...]
    low: float = -np.inf
    high: float = np.inf

    def catches(self, values: Floats) -> Mask:
        """Which events of (n, channels) raw values."""
        part = values[:, self.columns]
        return (part.min(axis=1) > self.high) | (part.max(axis=1) < self.low)


def fit_gates(channels: Sequence[Channel], sample: Floats) -> list[Gate]:
    """Gates in the order of `FAULTS`, each set on the sampled events that pass those before it."""
    gates = _bead_gates(channels)
    for kind, fit in (
        ("dna", _dna_gates),
        ("length", _pulse_gates),
        ("gaussian", _pulse_gates),
        ("viability", _dead_gates),
    ):
        cells = sample[first_fault(gates, sample) < 0]
        for j in _stained(channels, kind):
            if np.isfinite(cells[:, j]).any():
                gates += fit(j, cells[np.isfinite(cells[:, j]), j])
    return sorted(gates, key=lambda gate: FAULTS.index(gate.fault))


def first_fault(gates: Sequence[Gate], values: Floats) -> np.ndarray:
    """For each event, the position in `FAULTS` of the first gate that catches it; -1 for a good cell."""
    faults = np.full(len(values), -1)
    for gate in reversed(gates):
        faults[gate.catches(values)] = FAULTS.index(gate.fault)
    return faults


def ungated_signs(channels: Sequence[Channel], sample: Floats) -> list[str]:
    """What in a sample of raw events shows that they were never gated."""
    shares = {"beads": (first_fault(_bead_gates(channels), sample) >= 0, 0.001)}
    for j in _stained(channels, "dna")[:1]:
        shares["debris without DNA"] = (sample[:, j] < 0.02 * np.median(np.nan_to_num(sample[:, j])), 0.02)
    for j in _stained(channels, "viability")[:1]:
        bar = max(100, 30 * np.median(np.nan_to_num(sample[:, j])))
        shares["dead cells"] = (sample[:, j] > bar, 0.03)
    return [f"{caught.mean():.1%} {what}" for what, (caught, least) in shares.items() if caught.mean() > least]


def _stained(channels: Sequence[Channel], kind: str) -> list[int]:
    """The channels of a kind; those that say so if any do, rather than those that only have the usual mass."""
    found = [j for j, channel in enumerate(channels) if channel.kind == kind]
    return [j for j in found if named_marker(channels[j].name, channels[j].label)] or found


def _bead_gates(channels: Sequence[Channel]) -> list[Gate]:
    """A bead is bright in all of its metals at once, which no cell is."""
    masses = [channel.mass for channel in channels]
    metals = [j for j, mass in enumerate(masses) if mass in _BEAD_MASSES and channels[j].kind != "constant"]
    free = [j for j, channel in enumerate(channels) if channel.kind == "bead" and masses[j] in (None, *_BEAD_MASSES)]
    if not free and not (len(metals) >= 4 and 140 in masses):
        return []
    return [Gate("beads", tuple(sorted({*metals, *free})), high=_BEAD_COUNTS)]


def _dna_gates(j: int, values: Floats) -> list[Gate]:
    """Under half the usual DNA is debris and over 1.6 times a doublet; the limits widen where staining varies."""
    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
    if middle <= 1:
        return []
    spread = upper / max(lower, middle / 2)
    low, high = min(middle / 2, max(lower, middle / 2) / spread), max(1.6 * middle, upper * spread**0.5)
    return [Gate("debris", (j,), low=low), Gate("doublets", (j,), high=high)]


def _pulse_gates(j: int, values: Floats) -> list[Gate]:
    """A pulse of unusual length or shape comes from two ion clouds, or from a fragment."""
    middle = np.median(values)
    reach = _PULSE_DEVIATIONS * _NORMAL_MAD * np.median(np.abs(values - middle))
    return [Gate("debris", (j,), low=middle - reach), Gate("doublets", (j,), high=middle + reach)] if reach else []


def _dead_gates(j: int, values: Floats) -> list[Gate]:
    """Dead cells lie far above the live ones, whose spread is read from the lower half of the events."""
    lower, middle = np.arcsinh(np.quantile(values, [0.16, 0.5]) / 5)
    return [Gate("dead cells", (j,), high=max(_DEAD_COUNTS, 5 * np.sinh(middle + 3 * (middle - lower))))]
