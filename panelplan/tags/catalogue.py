"""The tags that a lab can use, and what is known of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from panelplan.errors import ProblemError
from panelplan.model.inputs.lab import RESERVATIONS, Lab, Tag, reservation
from panelplan.model.inputs.pilot import Pilot
from panelplan.names.tags import distinct_tags, is_slot, parse_metal, tag_key, tag_mass
from panelplan.shipped import DATA, read_records
from panelplan.tags.dyes import known_dye, pilot_dyes

STANDARD = "standard"


@dataclass(frozen=True)
class Channel:
    """A `Tag` with every figure filled in, and its mass and element if it is a metal."""

    name: str
    mass: int | None = None
    element: str = ""
    sensitivity: float = 1.0
    isotopes: tuple[int, ...] = ()
    above: float = 0.0
    below: float = 0.0
    other: float = 0.0
    neighbour: float = 0.0
    oxide: float = 0.0
    chemistry: str = STANDARD
    channel: str = ""

    @property
    def column(self) -> str:
        """The channel as the lab spells it, or else the name that the instrument's file will probably give it."""
        written = parse_metal(self.name)
        if self.channel or self.name.endswith(("Di", "Dd")):
            return self.channel or self.name
        return f"{written[1] or self.element}{self.mass}Di" if written else self.name


@cache
def metals() -> tuple[Channel, ...]:
    """The built-in catalogue, most suitable first."""
    return tuple(_metal(row) for row in read_records(DATA / "metals.csv"))


def _metal(row: dict[str, str]) -> Channel:
    mass, element = parse_metal(row["tag"]) or (None, "")
    isotopes = tuple(map(int, row["isotopes"].split()))
    shares: dict[str, Any] = {name: float(row[name]) for name in Tag.SHARES}
    return Channel(row["tag"], mass, element, float(row["sensitivity"]), isotopes, chemistry=row["chemistry"], **shares)


def describe(names: Iterable[str], lab: Lab) -> list[Channel]:
    """Each tag as the lab's catalogue gives it, the gaps filled from the built-in one."""
    own = {tag_key(tag.name): tag for tag in lab.catalogue}
    channels = []
    for name in names:
        given = {k: v for k, v in vars(own.get(tag_key(name), Tag(name))).items() if v is not None}
        given["name"] = name
        channels.append(replace(_default(name), **given))
    return channels


@cache
def _default(name: str) -> Channel:
    """The built-in row of that mass, or else figures borrowed from its element or from the nearest mass."""
    metal = parse_metal(name)
    if metal is None:
        return Channel(name, sensitivity=1.0 if is_slot(name) else known_dye(name).brightness)
    mass, element = metal
    by_distance = sorted(metals(), key=lambda row: abs((row.mass or 0) - mass))
    nearest = by_distance[0]
    # Files mislabel lanthanides, so the mass decides; but 113In really is another reagent than 113Cd.
    if nearest.mass == mass and (nearest.chemistry == STANDARD or element in ("", nearest.element)):
        return nearest
    if kin := [row for row in by_distance if row.element == element]:
        return replace(kin[0], mass=mass, sensitivity=nearest.sensitivity)
    return replace(nearest, mass=mass, element=element, isotopes=(), chemistry=STANDARD)


def offered_tags(lab: Lab, pilot: Pilot | None = None, in_use: Sequence[str] = ()) -> list[str]:
    """The tags that a bare number chooses from, most suitable first, reserved ones included.

    They are the lab's catalogue; else the dyes of its matrix; else those of its spectra, its inventory and a
    fluorescence pilot. They are the built-in metals where nothing names a dye, and also where, short of spectra,
    the lab's sheets, its pins or the tags ``in_use`` name a metal.
    """
    if lab.catalogue:
        return distinct_tags(tag.name for tag in lab.catalogue)
    named = list(lab.spillover.sources) if lab.spillover else [row.tag for row in lab.conjugates]
    if lab.spillover and not any(map(tag_mass, named)):
        return distinct_tags(named)
    own = sorted(pilot_dyes(pilot).values(), key=lambda dye: -known_dye(dye).brightness)
    dyes = [tag for tag in named if not tag_mass(tag)] + own
    if lab.spectra:
        return distinct_tags([*dyes, *(dye for dye in lab.spectra.dyes if known_dye(dye).use == "antibody")])
    fluorescent = pilot is not None and pilot.technology == "fluorescence"
    if (dyes or fluorescent) and not any(map(tag_mass, named or [*in_use, *lab.pin_tags.values(), *lab.reserve])):
        return distinct_tags(dyes)
    return [row.name for row in metals()]


def check_reserve(lab: Lab, tags: Sequence[str]) -> None:
    """Refuse a word of ``lab.reserve`` that can keep none of these metals free, as it must be a slip."""
    unknown = [word for word in lab.reserve if not reservation(word) and not tag_mass(word)]
    if unknown and tags and all(map(tag_mass, tags)):
        raise ProblemError(
            f"Cannot reserve {unknown[0]!r}; give a metal such as 209Bi, or one of {', '.join(RESERVATIONS)}."
        )
