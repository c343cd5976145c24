"""Checks a design against a problem with plain sets and names. It shares no code with the search."""

from itertools import combinations


def broken_rules(problem, design, supply=None):
    """A sentence for each rule that the design breaks; tags are checked if it has any."""
    broken = [*_panel_faults(problem, design), *_existing_faults(problem, design)]
    if any(panel.tags for panel in design.panels):
        broken += _tag_faults(problem, design)
        broken += _supply_faults(problem, design, supply) if supply else []
    return broken


def _panel_faults(problem, design):
    panels = {panel.name: set(panel.markers) for panel in design.panels}
    if list(panels) != list(problem.panel_names):
        yield f"the panels are {list(panels)}"
    if set().union(*panels.values()) != set(problem.markers):
        yield "the markers are not the wanted ones"
    tags = problem.tags if isinstance(problem.tags, int) else len(problem.tags)
    for (name, held), budget in zip(panels.items(), problem.budgets or [tags] * len(panels), strict=False):
        if len(held) > budget:
            yield f"{name} is over its budget"
        if not held >= set(problem.everywhere):
            yield f"{name} lacks a gating marker"
        yield from (f"{name} holds two of {group}" for group in problem.apart if len(held & set(group)) > 1)
    for group in problem.together:
        if not any(held >= set(group) for held in panels.values()):
            yield f"no panel holds {group}"
    for marker in problem.markers:
        homes = {name for name, held in panels.items() if marker in held}
        if not homes >= set(problem.pin.get(marker, ())):
            yield f"{marker} is not where it is pinned"
        if homes & set(problem.bar.get(marker, ())):
            yield f"{marker} is where it is barred"
        if not problem.min_panels.get(marker, 1) <= len(homes) <= problem.max_panels.get(marker, len(panels)):
            yield f"{marker} is in {len(homes)} panels"


def _existing_faults(problem, design):
    removed = 0
    for old, new in zip(problem.existing.panels if problem.existing else (), design.panels, strict=False):
        removed += len(set(old.markers) - set(new.markers))
        if problem.max_changes is None and set(old.markers) != set(new.markers):
            yield f"{old.name} was changed"
        yield from (f"{m} changed tag in {old.name}" for m, tag in old.tags.items() if new.tags.get(m, tag) != tag)
    if removed > (problem.max_changes or 0):
        yield f"{removed} markers were taken out"


def _vials(design):
    return {vial for panel in design.panels for vial in panel.tags.items()}


def _tag_faults(problem, design):
    for panel in design.panels:
        if set(panel.tags) != set(panel.markers):
            yield f"{panel.name} has a marker without a tag"
        for (a, first), (b, second) in combinations(panel.tags.items(), 2):
            if first == second:
                yield f"{a} and {b} share a tag in {panel.name}"
    extra = len(_vials(design)) - len(problem.markers)
    if problem.extra_conjugates != "any" and extra > problem.extra_conjugates:
        yield f"{extra} extra conjugates"


def _supply_faults(problem, design, supply):
    bill = 0.0
    for marker, tag in _vials(design):
        row = problem.markers.index(marker)
        if tag not in supply.tags or not supply.allowed[row][supply.tags.index(tag)]:
            yield f"{marker} cannot be had on {tag}"
        else:
            bill += supply.cost[row][supply.tags.index(tag)]
    if supply.money is not None and bill > supply.money + 1e-6:
        yield f"the conjugates cost {bill}"
    for column, panel in enumerate(design.panels):
        yield from (f"{m} has the wrong stain" for m in panel if supply.barred[problem.markers.index(m)][column])
