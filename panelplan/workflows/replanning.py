"""Planning again around the locked places of a design."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from panelplan.model.inputs.design import Design, Panel, panel_name
from panelplan.model.inputs.problem import Problem
from panelplan.model.results.review import matched_panels
from panelplan.tags.reagents import Reagents
from panelplan.workflows.planning import plan

Place = tuple[str, str]
"""A marker and a panel's name."""


def plan_around(design: Design, problem: Problem, locks: Collection[Place], **search: Any) -> Design:
    """The best design found that agrees with ``design`` at each locked place.

    It has the problem's number of panels, or the design's if that is more. The search knows locked markers as existing
    panels that may gain markers and lose none. Those have to come first, so the panels are put in that order for the
    search and back in their own afterwards.
    """
    names = _panel_names(design, problem)
    locks = {*locks, *_built_places(design, problem)}
    kept = [part for panel in design.panels if (part := _locked_part(panel, locks))]
    order = list(dict.fromkeys([*(panel.name for panel in kept), *names]))
    own, matched = {panel.name: panel for panel in design.panels}, matched_panels(problem, names)

    def number(name: str | int) -> int:
        return order.index(matched[problem.panel(name)]) + 1

    def numbered(places: Mapping[str, Sequence[str | int]]) -> dict[str, list[int]]:
        return {marker: [number(name) for name in panels] for marker, panels in places.items()}

    barred = numbered(problem.bar)
    for marker, name in sorted(locks):
        if marker not in own[name].markers:
            barred.setdefault(marker, []).append(order.index(name) + 1)
    budgets = {number(k + 1): budget for k, budget in enumerate(problem.budgets)}
    existing = Design(kept) if kept else None
    stains = {str(number(name)): stains for name, stains in problem.lab.panel_stains.items()}
    around = replace(
        problem,
        panels=len(order),
        budgets=[budgets.get(k + 1, problem.n_tags) for k in range(len(order))] if budgets else (),
        pin=numbered(problem.pin),
        bar=barred,
        existing=existing,
        max_changes=0 if kept else None,
        extra_conjugates=_allowance(problem, existing),
        lab=replace(problem.lab, panel_stains=stains, money=_money_left(problem, existing)),
    )
    found = plan(around, starts=[Design([own[name] for name in order if name in own])], brief=True, **search)
    planned = dict(zip(order, found.panels, strict=True))
    return Design([replace(planned[name], name=name) for name in names], design.name)


def _panel_names(design: Design, problem: Problem) -> list[str]:
    names = [panel.name for panel in design.panels]
    fresh = [name for name in map(panel_name, range(len(names), 2 * problem.panels)) if name not in names]
    return names + fresh[: max(problem.panels - len(names), 0)]


def _built_places(design: Design, problem: Problem) -> set[Place]:
    """The problem's own existing panels stay as they now stand; those that it lets change may still gain markers."""
    built = {panel.name: panel.markers for panel in problem.existing.panels} if problem.existing else {}
    return {
        (marker, panel.name)
        for panel in design.panels
        if panel.name in built
        for marker in (problem.markers if problem.max_changes is None else set(built[panel.name]) & set(panel))
    }


def _locked_part(panel: Panel, locks: set[Place]) -> Panel | None:
    markers = tuple(marker for marker in panel if (marker, panel.name) in locks)
    return Panel(panel.name, markers, {m: panel.tags[m] for m in markers if m in panel.tags}) if markers else None


def _allowance(problem: Problem, kept: Design | None) -> Any:
    """The problem's extra conjugates, or as many as the locked places already take."""
    if kept is None or problem.extra_conjugates == "any":
        return problem.extra_conjugates
    vials = kept.conjugates
    return max(problem.extra_conjugates, len(vials) - len({marker for marker, _ in vials}))


def _money_left(problem: Problem, kept: Design | None) -> float | None:
    """The search takes existing conjugates as owned, so the price of the locked ones comes off the budget first."""
    if kept is None or problem.lab.money is None:
        return problem.lab.money
    reagents = Reagents(problem.markers, problem.lab, problem.existing)
    return max(problem.lab.money - sum(reagents.offer(*vial).price or 0.0 for vial in kept.conjugates), 0.0)
