"""What a file holds, and how panelplan reads it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from panelplan.model.base import Tabular, frame
from panelplan.model.inputs.transform import Transform
from panelplan.names.affixes import metal_mass

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Channel:
    """One column of a file.

    Attributes
    ----------
    name, label
        $PnN or the column's header, and $PnS or what a names sheet says.
    marker, reason
        The marker that it gives the pilot, or None and why it is left out.
    kind
        "antibody", or what else it is: "time", "length", "gaussian", "scatter", "dna", "viability", "bead",
        "barcode", "background", "empty", "isotype", "annotation", "instrument", "text", "constant", "duplicate".
    median
        Of the values as stored; only in an `Inspection`.
    """

    name: str
    label: str = ""
    marker: str | None = None
    reason: str | None = None
    kind: str = "antibody"
    median: float | None = None

    @property
    def mass(self) -> int | None:
        """Of the isotope that its name, or else its label, speaks of."""
        return metal_mass(self.name) or metal_mass(self.label)


@dataclass(frozen=True, repr=False)
class Inspection(Tabular):
    """A file's channels and the choices made in reading it. ``events`` is None for a covariance table."""

    name: str
    format: str
    events: int | None
    technology: str
    transform: Transform
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def markers(self) -> tuple[str, ...]:
        """The markers that a pilot read from the file would hold."""
        return tuple(channel.marker for channel in self.channels if channel.marker is not None)

    def headline(self) -> str:
        if self.events is None:
            return f"{self.name}: a covariance of {len(self.markers)} markers"
        return (
            f"{self.name}: {self.events:,} events, {len(self.markers)} markers among "
            f"{len(self.channels)} channels, transform {self.transform}"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each channel."""
        return frame([asdict(channel) for channel in self.channels], [field.name for field in fields(Channel)])

    def to_dict(self) -> dict[str, Any]:
        """The object that ``inspect --json`` prints."""
        return {
            "file": self.name,
            "format": self.format,
            "events": self.events,
            "technology": self.technology,
            "transform": self.transform.kind,
            "cofactor": self.transform.cofactor if self.transform.kind == "arcsinh" else None,
            "markers": list(self.markers),
            "channels": [asdict(channel) for channel in self.channels],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
