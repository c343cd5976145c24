"""What an edited design gives, and which of the problem's rules it breaks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from panelplan.errors import Rule
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.model.results.gates import GateCheck
from panelplan.model.results.tagging import Tagging
from panelplan.names.tags import tag_key
from panelplan.wording import count, listing


@dataclass(frozen=True)
class Review:
    """All that can be said of a design at once, with no interval solved.

    Attributes
    ----------
    gates
        For all the wanted markers, so a population whose marker was taken out of every panel counts as lost.
    tagging
        Faults, spill and the order; None for a design without tags.
    width_bound
        The mean pair width of the design's own markers is at most this; None with neither pilot nor reference.
    coverage
        The share of the design's pairs that share a panel.
    broken
        The problem's rules that the design does not obey.
    """

    gates: GateCheck
    tagging: Tagging | None
    width_bound: float | None
    coverage: float
    broken: tuple[Rule, ...]


def broken_rules(design: Design, problem: Problem) -> tuple[Rule, ...]:
    """The rules on sizes and places that a design breaks. It must spell its markers as the problem does."""
    return (*_broken_sizes(design, problem), *_broken_places(design, problem))


def matched_panels(problem: Problem, names: Sequence[str]) -> dict[str, str]:
    """Which of a design's panels each of the problem's stands for: that of its name, else the first that is left."""
    left = [name for name in names if name not in problem.panel_names]
    unmatched = [name for name in problem.panel_names if name not in names]
    return {name: name for name in problem.panel_names if name in names} | dict(zip(unmatched, left, strict=False))


def _broken_sizes(design: Design, problem: Problem) -> Iterator[Rule]:
    if absent := tuple(marker for marker in problem.markers if marker not in design.markers):
        verb = "is" if len(absent) == 1 else "are"
        yield Rule("markers", absent, f"{listing(absent)} {verb} in no panel, and so in no width.")
    if len(design.panels) > problem.panels:
        yield Rule("panels", (), f"There are {len(design.panels)} panels; you asked for {problem.panels}.")
    matched = matched_panels(problem, [panel.name for panel in design.panels])
    rooms = {matched.get(name): room for name, room in zip(problem.panel_names, problem.capacities, strict=True)}
    for panel in design.panels:
        if len(panel) > (room := rooms.get(panel.name, problem.n_tags)):
            yield Rule("tags", (panel.name,), f"{panel.name} has {len(panel)} markers, but room for {room}.")
    vials = {(marker, tag_key(tag)) for marker, tag in design.conjugates}
    built = {tag_key(tag) for _, tag in problem.existing.conjugates} if problem.existing else set()
    if len(used := {tag for _, tag in vials}) > problem.n_tags and len(used - built) > problem.n_tags - len(built):
        yield Rule("tags", (), f"The panels use {len(used)} different tags; you asked for {problem.n_tags}.")
    extra = len(vials) - len({marker for marker, _ in vials})
    if problem.extra_conjugates != "any" and extra > problem.extra_conjugates:
        twice = tuple(m for m in design.markers if sum(marker == m for marker, _ in vials) > 1)
        words = f"{listing(twice)} on several tags: that takes {count(extra, 'extra conjugate')}"
        yield Rule("extra_conjugates", twice, f"The design has {words}, and you allow {problem.extra_conjugates}.")


def _broken_places(design: Design, problem: Problem) -> Iterator[Rule]:
    held = {panel.name: set(panel) for panel in design.panels}
    places = {marker: [name for name in held if marker in held[name]] for marker in problem.markers}
    for marker in problem.everywhere:
        if lacking := [name for name in held if name not in places[marker]]:
            yield Rule("everywhere", (marker,), f"{marker} should be in every panel, but is not in {listing(lacking)}.")
    for group in problem.together:
        if not any(markers.issuperset(group) for markers in held.values()):
            yield Rule("together", tuple(group), f"No panel holds {listing(group)} together.")
    for group in problem.apart:
        for name, markers in held.items():
            if len(met := tuple(marker for marker in group if marker in markers)) > 1:
                yield Rule("apart", met, f"{name} holds {' and '.join(met)}, which should be apart.")
    matched = matched_panels(problem, list(held))
    for rule, wanted, words in (("pin", True, "is pinned to"), ("bar", False, "is barred from")):
        for marker, names in getattr(problem, rule).items():
            for name in (matched.get(name, name) for name in names):
                if (name in places[marker]) != wanted:
                    yield Rule(rule, (marker,), f"{marker} {words} {name}, but is {'not ' * wanted}in it.")
    for marker, least in problem.min_panels.items():
        if len(places[marker]) < least:
            yield Rule("min_panels", (marker,), f"{marker} should be in at least {count(least, 'panel')}.")
    for marker, most in problem.max_panels.items():
        if len(places[marker]) > most:
            yield Rule("max_panels", (marker,), f"{marker} should be in at most {count(most, 'panel')}.")
