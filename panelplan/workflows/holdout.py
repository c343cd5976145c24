"""Planning on one part of a pilot, so that the other part can judge the result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from panelplan.errors import InputError, PanelplanError
from panelplan.evaluation.experiment import LEAST_PER_PANEL
from panelplan.io.pilots.reading import pilot_from_cells
from panelplan.io.store.design_file import read_record
from panelplan.model.base import Mask
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.lab import Conjugate, Lab, Tag
from panelplan.model.inputs.pilot import Pilot
from panelplan.model.inputs.problem import Problem
from panelplan.model.results.plan import Plan
from panelplan.names.tags import distinct_tags
from panelplan.parallel import Workers
from panelplan.tags import fewest_extra_conjugates
from panelplan.workflows.planning import plan

LEAST_SHARE = 0.2  # of the cells, on each side of a split by files


@dataclass(frozen=True)
class Halves:
    """A pilot in two parts that share no cell, and the split in words."""

    planning: Pilot
    judging: Pilot
    description: str


def split_pilot(pilot: Pilot, seed: int = 0, least: int = 2) -> Halves:
    """Split by whole files where they allow it, else by cells at random. Each part gets ``least`` cells or more."""
    if pilot.cells is None:
        raise InputError(f"--holdout needs cells, and {pilot.label} is a covariance; give cells, or leave it out.")
    count, random = len(pilot.cells), np.random.default_rng(seed)
    if count < 2 * least:
        raise InputError(f"--holdout needs {2 * least:,} cells here, and {pilot.label} has {count:,}; leave it out.")
    first = _by_files(pilot, random, max(least, LEAST_SHARE * count))
    if first is None:
        first = random.permutation(count) < count // 2
        parts = [f"{first.sum():,} cells taken at random", f"the other {count - first.sum():,}"]
    else:
        origins = np.asarray(pilot.cell_source)
        parts = [", ".join(pilot.sources[k] for k in np.unique(origins[side])) for side in (first, ~first)]
    planning, judging = (pilot_from_cells(pilot, np.flatnonzero(side)) for side in (first, ~first))
    return Halves(planning, judging, f"planned anew on {parts[0]} and judged on {parts[1]}")


def _by_files(pilot: Pilot, random: np.random.Generator, least: float) -> Mask | None:
    """The planning cells, from an even split of files that all have the same markers; None if there is none."""
    if pilot.cell_source is None or pilot.seen is not None or len(pilot.sources) < 2:
        return None
    sizes = np.bincount(pilot.cell_source)
    totals, side = np.zeros(2), np.zeros(len(sizes), dtype=int)
    for file in sorted(random.permutation(len(sizes)), key=lambda file: -sizes[file]):
        side[file] = totals.argmin()
        totals[side[file]] += sizes[file]
    return side[pilot.cell_source] == 0 if totals.min() >= least else None


def plan_again(source: Any, design: Design, pilot: Pilot, seed: int, workers: Workers) -> tuple[Design, Pilot, str]:
    """Solve the design's problem on half of a pilot that has exactly its markers.

    ``source`` is the `Plan` or file that the design came from. Returns the new design, the other half, and a note.
    """
    halves = split_pilot(pilot, seed, LEAST_PER_PANEL * len(design.panels))
    problem, rules = _recorded_problem(source, halves.planning), "under its own rules"
    if problem is None or set(problem.markers) != set(design.markers):
        problem = _like(design, halves.planning)
        rules = "with its panel sizes, its number of conjugates and the markers that it has in every panel"
    planned = plan(problem, seed=seed, brief=True, jobs=workers.jobs, scheduler=workers.scheduler)
    note = (
        f"Holdout: the design was {halves.description}, {rules}. Design and verdict share no cell, and the panels "
        "judged may differ from those given."
    )
    return Design(planned.panels, design.name, planned.assumed), halves.judging, note


def _recorded_problem(source: Any, pilot: Pilot) -> Problem | None:
    if isinstance(source, Plan):
        return replace(source.problem, pilot=pilot)
    fields = (read_record(source) or {}).get("problem")
    if not fields:
        return None
    try:
        existing = fields.get("existing") and Design(fields["existing"])
        return Problem(pilot, **fields | {"existing": existing, "lab": _recorded_lab(fields.get("lab", {}))})
    except (PanelplanError, TypeError, AttributeError) as error:
        raise InputError(
            f"The problem recorded in {source} cannot be planned again ({error}); give its panels.csv instead."
        ) from None


def _recorded_lab(fields: dict[str, Any]) -> Lab:
    """The lab less its spillover matrix and spectra, which are not recorded and bear on tags alone."""
    catalogue = [
        Tag(**tag | {"isotopes": tag["isotopes"] and (*tag["isotopes"],)}) for tag in fields.get("catalogue", ())
    ]
    conjugates = [Conjugate(**conjugate) for conjugate in fields.get("conjugates", ())]
    parts: dict[str, Any] = {"catalogue": catalogue, "conjugates": conjugates, "spillover": None, "spectra": None}
    return Lab(**fields | parts)


def _like(design: Design, pilot: Pilot) -> Problem:
    sizes = [len(panel) for panel in design.panels]
    extra = len(design.conjugates) - len(design.markers) if design.tagged else fewest_extra_conjugates(design)
    tags = max(*sizes, len(distinct_tags(tag for _, tag in design.conjugates)))
    return Problem(pilot, len(sizes), tags, budgets=sizes, extra_conjugates=extra, everywhere=design.everywhere)
