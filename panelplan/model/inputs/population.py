"""Populations of cells, the forms in which users give them, and the shipped tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from panelplan.errors import ProblemError
from panelplan.model.base import settle
from panelplan.shipped import DATA, read_records

SPECIES = ("human", "mouse")
WORDS = ("auto", "none", *SPECIES)


@dataclass(frozen=True)
class Population:
    """A kind of cell. It can be gated in a panel that holds all the markers of its gate and of its parent's.

    Parameters
    ----------
    gate
        Such as ``"CD3+ CD4+ CD25+ CD127-"``. A list of terms, or a mapping from marker to sign, is joined up.
    parent
        The name of the population within which this one is gated: another of the user's, or a shipped one.
    alternatives
        Other gates that would serve. A gate may also hold them itself: ``"CD25+ (CD127- | FoxP3+)"``.
    """

    name: str
    gate: str
    parent: str | None = None
    alternatives: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ProblemError(f"The population with the gate {self.gate!r} has no name; write it as NAME=GATE.")
        if not isinstance(self.parent, str | None):
            raise ProblemError(f"The parent of {self.name!r} is {self.parent!r}; give a population's name.")
        others = self.alternatives if isinstance(self.alternatives, list | tuple) else [self.alternatives]
        gate, *others = (_gate(self.name, each) for each in (self.gate, *others))
        parent = (self.parent or "").strip() or None
        settle(self, name=self.name.strip(), gate=gate, parent=parent, alternatives=tuple(others))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "gate": self.gate, "parent": self.parent, "alternatives": list(self.alternatives)}


def _gate(name: str, given: Any) -> str:
    if isinstance(given, Mapping):
        signs = {1: "+", -1: "-", 0: "-"}
        given = [f"{m}{signs.get(level, level) if isinstance(level, int) else level}" for m, level in given.items()]
    if isinstance(given, list | tuple) and all(isinstance(term, str) for term in given):
        given = ", ".join(given)
    if not isinstance(given, str) or not given.strip():
        raise ProblemError(f"The population {name!r} has the gate {given!r}; give one such as 'CD3+ CD4+ CD8-'.")
    return given.strip()


def name_key(name: str) -> str:
    """Equal for two spellings of a population's name. Signs count: CD16+ NK is not CD16- NK."""
    return " ".join(name.casefold().replace("_", " ").split())


def as_populations(given: Any) -> tuple[Population | str, ...]:
    """Populations from texts like ``"Treg=CD4 T > CD25+ CD127-"``, mappings, `Population` objects or a list of them.

    A text without ``=`` stays a text: it names a shipped population. A name given twice gains an alternative.
    """
    merged: dict[str, Population | str] = {}
    for each in _listed(given):
        key = name_key(each if isinstance(each, str) else each.name)
        earlier = merged.get(key, "")
        if isinstance(earlier, str):
            merged[key] = each
        elif isinstance(each, Population):
            if name_key(each.parent or earlier.parent or "") != name_key(earlier.parent or ""):
                raise ProblemError(f"The population {each.name!r} is given under two parents; rename one of them.")
            gates = dict.fromkeys([earlier.gate, *earlier.alternatives, each.gate, *each.alternatives])
            merged[key] = replace(earlier, alternatives=tuple(gates)[1:])
    return tuple(merged.values())


def _listed(given: Any) -> list[Population | str]:
    if given is None:
        return []
    if isinstance(given, Population):
        return [given]
    if isinstance(given, str):
        name, equals, gate = given.partition("=")
        return [_named(name, gate) if equals else given.strip()]
    if isinstance(given, Mapping):
        if "name" in given and "gate" in given:
            return [_named(given["name"], {key: value for key, value in given.items() if key != "name"})]
        return [_named(name, gate) for name, gate in given.items()]
    if isinstance(given, Iterable):
        return [population for each in given for population in _listed(each)]
    raise ProblemError(f"Cannot use {given!r} as a population; give a text such as 'Treg=CD3+ CD4+ CD25+ CD127-'.")


def _named(name: str, gate: Any) -> Population:
    if isinstance(gate, Mapping) and "gate" in gate:
        if unknown := set(gate) - {"gate", "parent", "alternatives"}:
            raise ProblemError(f"Population {name!r} has the key {unknown.pop()!r}; use gate, parent, alternatives.")
        return Population(name, **gate)
    if isinstance(gate, str) and ">" in gate:
        parent, _, gate = gate.rpartition(">")
        return Population(name, gate, parent)
    return Population(name, gate)


def as_readouts(given: Any) -> dict[str, tuple[str, ...]]:
    """The markers to read on each population, from texts like ``"Treg=CD39,CTLA-4"`` or from a mapping."""
    readouts: dict[str, tuple[str, ...]] = {}
    for entry in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        pairs = [entry.partition("=")[::2]] if isinstance(entry, str) else [(None, None)]
        for name, markers in entry.items() if isinstance(entry, Mapping) else pairs:
            if isinstance(markers, str):
                markers = [marker.strip() for marker in markers.split(",") if marker.strip()]
            names: list[Any] = [name, *markers] if isinstance(markers, list | tuple) else []
            if len(names) < 2 or not all(isinstance(text, str) and text.strip() for text in names):
                raise ProblemError(f"--measure has {entry!r}; write it as in --measure Treg=CD39,CTLA-4.")
            population = names[0].strip()
            readouts[population] = tuple(dict.fromkeys([*readouts.get(population, ()), *names[1:]]))
    return readouts


def _rows(name: str) -> list[dict[str, str]]:
    return read_records(DATA / "populations" / f"{name}.csv")


@cache
def shipped_populations(species: str) -> tuple[Population, ...]:
    """The shipped table of one of `SPECIES`, parents before their children."""
    return tuple(Population(row["population"], row["gate"], row["parent"]) for row in _rows(species))


@cache
def main_populations(species: str) -> frozenset[str]:
    """The names of the shipped populations that come first when not all can be kept."""
    return frozenset(row["population"] for row in _rows(species) if row["main"] == "yes")


@cache
def tissue_markers(species: str) -> dict[str, str]:
    """For each shipped population of a special tissue, the marker by which a list shows that it is for that tissue."""
    return {row["population"]: row["suggested with"] for row in _rows(species) if row["suggested with"]}


@cache
def telltale_markers() -> dict[str, str]:
    """Markers that are nearly always stained on one species, and that species."""
    return {row["marker"]: row["species"] for row in _rows("species")}
