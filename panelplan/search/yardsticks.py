"""Two figures to set beside a design: the width of a random one, and the width that its gates cost.

Both are cheap beside the search. Designs are put in order by their outer bounds, which are nearly exact.
"""

from dataclasses import replace
from itertools import cycle

import numpy as np

from panelplan.clock import Clock
from panelplan.model.base import Mask
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.supply import Supply
from panelplan.model.results.plan import Baseline
from panelplan.scoring import Scorer
from panelplan.scoring.budget import LEAST_SAMPLE
from panelplan.search.annealing import Annealer, Chain
from panelplan.search.effort import Effort
from panelplan.search.settings import CHAINS, WORK
from panelplan.search.space import ABSENT, Layout, Space

RANDOM_DESIGNS = 5
FREE_HEATS = (0.4, 1.0, 1.0)  # the chains that drop the gates: one keeps the design's structure, two may leave it
CHEAP_SECONDS = 0.1  # nominal; exact widths that cost less are always found


def random_baseline(
    problem: Problem, supply: Supply | None, design: Design, scorer: Scorer, effort: float, clock: Clock
) -> Baseline:
    """The median of random designs that obey the rules and keep as many populations as ``design``, which has tags."""
    space = Space(problem, supply)
    layout = _layout(space, design)
    space = space.demanding(space.worth_of(layout != ABSENT))
    annealer, drawn = Annealer(space), []
    for stream in np.random.default_rng(scorer.seed).integers(2**31, size=RANDOM_DESIGNS).tolist():
        layout = annealer.shuffled(layout, stream)
        drawn.append(space.filled(layout) != ABSENT)
    median = sorted(drawn, key=lambda held: scorer.outer_width(held))[RANDOM_DESIGNS // 2]
    seconds = max(WORK.random_score * Effort.needed(problem, effort).seconds, CHEAP_SECONDS)
    least = (LEAST_SAMPLE + 1) * scorer.cost(median) / max(_missing(median), 1)
    widths = scorer.pair_widths(median, max(seconds, min(least, 3 * seconds)), clock)
    return Baseline(widths.mean, widths.basis, widths.standard_error)


def gate_cost(
    problem: Problem, supply: Supply | None, design: Design, scorer: Scorer, effort: float, clock: Clock
) -> float | None:
    """The mean pair width that a short search from ``design`` saves without any population; None if there is none."""
    gated = Space(problem, supply)
    if not problem.gating.targets:
        return None
    if not gated.goals:
        return 0.0
    space = Space(replace(problem, populations="none", population=(), measure={}, skip_populations=()), supply)
    start, rng = _layout(space, design), np.random.default_rng([scorer.seed, 1])
    seconds = WORK.pricing * Effort.needed(problem, effort).seconds / len(FREE_HEATS)
    chains = [
        Chain(start, "", seconds, int(rng.integers(2**31)), covering=CHAINS.covering * covers, heat=heat)
        for heat, covers in zip(FREE_HEATS, cycle((False, False, True)))
    ]
    ends = [start != ABSENT]
    Annealer(space, scorer.workers.count).run(chains, clock, lambda end, _: ends.append(space.filled(end) != ABSENT))
    if len(ends) == 1:
        return None
    exact = max(map(scorer.cost, ends)) <= CHEAP_SECONDS
    widths = [scorer.pair_widths(held).mean if exact else scorer.outer_width(held) for held in ends]
    return widths[0] - min(widths)


def _layout(space: Space, design: Design) -> Layout:
    read = space.read(design)
    assert read is not None, "the design is one that the search found in this space"
    return read[1]


def _missing(held: Mask) -> int:
    return int((~(held @ held.T)).sum()) // 2
