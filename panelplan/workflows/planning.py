"""From a problem to panels, tags and the evidence for them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from panelplan.clock import Clock
from panelplan.errors import InfeasibleError, InputError, OutOfTimeError, ProblemError
from panelplan.limits import MAX_CANDIDATES, MAX_EFFORT, MAX_SECONDS
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.reference import Reference
from panelplan.model.inputs.supply import Supply
from panelplan.model.results.gates import check_gates
from panelplan.model.results.plan import Baseline, Plan, SearchResult
from panelplan.model.results.prices import WiderChoice
from panelplan.model.results.score import Score
from panelplan.parallel import Workers
from panelplan.progress import task
from panelplan.scoring import Scorer
from panelplan.scoring.budget import EXACT_SECONDS
from panelplan.search import search
from panelplan.search.allowance import search_from_one_tag
from panelplan.search.backbone import pca_backbone
from panelplan.search.settings import ENDS
from panelplan.search.yardsticks import gate_cost, random_baseline
from panelplan.stopping import stoppable
from panelplan.tags import assign_tags, supply
from panelplan.workflows.assessing import assess
from panelplan.workflows.gate_prices import gate_remedy
from panelplan.workflows.gates import with_gates
from panelplan.workflows.inputs import checked_seed, with_tag_options
from panelplan.workflows.prices import as_ordered, tag_notes, wider_choices, with_cheapest_first

IMPUTATION_SECONDS = 2.5  # a plan shows imputation widths in passing; `score` spends more on them
CHAIN_SECONDS = 0.5  # buys dozens to hundreds of cells where three panels overlap in pairs, each a short chain
UNGATED_EFFORT = 0.3  # of the plan's effort, for the search that prices the gating markers
INTERRUPTED_SECONDS = 3.0  # for tags and scores after Ctrl-C


class _Deadlines(NamedTuple):
    """When each stage of a plan must end."""

    search: Clock
    ungated: Clock
    gates: Clock
    prices: Clock
    tags: Clock
    backbone: Clock
    pairs: Clock
    whole: Clock

    @staticmethod
    def within(seconds: float | None, gated: bool, priced: bool = False) -> "_Deadlines":
        """Each stage ends at a fixed share of ``seconds``, so that time which one leaves passes to the next."""
        whole = Clock.after(seconds)
        for_width = ENDS.when_priced if priced else 1.0
        return _Deadlines(
            search=whole.share(for_width * (ENDS.search if gated else ENDS.ungated)),
            ungated=whole.share(for_width * ENDS.ungated),
            gates=whole.share(for_width * ENDS.gates),
            prices=whole.share(ENDS.prices),
            tags=whole.share(ENDS.tags),
            backbone=whole.share(ENDS.backbone),
            pairs=whole.share(ENDS.pairs),
            whole=whole,
        )


class _Beside(NamedTuple):
    """What a plan sets beside its winner: the price of its gates, a random baseline and a remedy for lost gates."""

    gate_cost: float | None = None
    random: Baseline | None = None
    gate_remedy: str | None = None


def plan(
    problem: Problem,
    *,
    seed: int = 0,
    candidates: int | None = None,
    time_limit: float | None = None,
    effort: float = 1.0,
    starts: Sequence[Design] = (),
    exact: bool = False,
    brief: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    reference: str | Reference | None = None,
    populations: Any = None,
    population: Any = None,
    measure: Any = None,
    skip_populations: Any = None,
    spectra: Any = None,
    slack: float | None = None,
) -> Plan:
    """Find the panels and tags that best meet a problem.

    Without ``time_limit`` one seed gives one design, whatever the load or ``jobs``. Ctrl-C during the search
    keeps the best design so far.

    Parameters
    ----------
    candidates
        How many designs the search keeps and ranks by their SDP widths.
    time_limit
        Seconds for the whole call, final scoring included.
    effort
        Scales the fixed effort of the search.
    starts
        Designs to start from; the winner is no worse than any that obeys the rules.
    exact
        Solve every pair of the winner, even past about a minute's work or the time limit.
    brief
        Leave out the imputation widths, the random baseline, the cost of the gating markers and the advice on tags.
    jobs, scheduler
        Local processes, or the address of a Dask scheduler.
    reference
        As for `Problem`; it replaces the problem's own.
    populations, population, measure, skip_populations
        As for `Problem`. The first replaces the problem's own, and the others add to it.
    spectra, slack
        As for `read_lab` and `Problem`; each replaces the problem's own.

    Raises
    ------
    InfeasibleError
        The rules cannot all hold; the message names a few that clash.
    OutOfTimeError
        No design was found, though one may exist.
    """
    _check(problem, candidates, time_limit, effort)
    problem = problem if reference is None else replace(problem, reference=reference)
    problem = with_tag_options(with_gates(problem, populations, population, measure, skip_populations), spectra, slack)
    gated = bool(problem.everywhere) and problem.plain_mean and problem.panels > 1 and not brief
    seed, workers = checked_seed(seed), Workers(jobs, scheduler)
    ends = _Deadlines.within(time_limit, gated, problem.lab.priced)
    scorer, reagents = Scorer(problem.planning_pilot, seed, workers), supply(problem)
    options: dict[str, Any] = {"seed": seed, "candidates": candidates, "effort": effort, "workers": workers}
    # A brief plan improves on its starts: in a sweep the winners of smaller allowances, in an edit the user's design.
    if problem.extra_conjugates == 0 or problem.panels == 1 or (brief and starts) or not (one_tag := _one_tag(problem)):
        found = search(problem, reagents, scorer, deadline=ends.search, starts=starts, **options)
    else:
        found = search_from_one_tag(problem, reagents, one_tag, scorer, deadline=ends.search, starts=starts, **options)
    winner = found.candidates[0].design
    ungated, saving, beside = None, None, _Beside()
    wider: tuple[WiderChoice, ...] = ()
    if not found.interrupted:
        try:
            with stoppable():
                ungated = _ungated_width(problem, reagents, scorer, winner, effort, ends.ungated) if gated else None
                beside = _beside(problem, reagents, scorer, winner, effort, ends.gates, brief)
                ordering = ends.prices.share(ENDS.cheaper_order)
                found, saving = with_cheapest_first(problem, found, scorer, effort, ordering)
                wider = () if brief else wider_choices(problem, found, scorer, effort, ends.prices)
        except KeyboardInterrupt:
            found = replace(found, interrupted=True)
    if found.interrupted:
        ends = _Deadlines.within(INTERRUPTED_SECONDS, gated)
    with task("Assigning tags"):
        tagged = assign_tags(found.candidates[0].design, problem, seed=seed, deadline=ends.tags)
    tagged = Design(tagged.panels, "plan", scorer.pilot.assumed)
    backbone = _backbone(problem, scorer, ends.backbone)
    score = assess(
        tagged,
        scorer,
        problem.lab,
        problem.existing,
        problem.marker_weights,
        problem.gating,
        None if isinstance(problem.tags, int) else problem.tags,
        seconds=math.inf if exact else EXACT_SECONDS,
        imputation_seconds=min(_for_imputation(tagged), ends.whole.left / 2) if problem.pilot and not brief else None,
        deadline=None if exact else ends.pairs,
        cells=problem.cells,
    )
    return Plan(
        panels=tagged.panels,
        name=tagged.name,
        assumed=tagged.assumed,
        problem=problem,
        seed=seed,
        score=score,
        search=_rescored(found, score, problem),
        backbone=backbone,
        ungated_width=None if ungated is None else min(ungated, score.mean_pair_width),
        notes=(*_notes(tagged, found), *tag_notes(problem, tagged)),
        saving=as_ordered(saving, replace(found.candidates[0], design=tagged), problem),
        random=beside.random,
        gate_cost=beside.gate_cost,
        gate_remedy=beside.gate_remedy,
        wider_choices=wider,
    )


def _check(problem: Problem, candidates: int | None, time_limit: float | None, effort: float) -> None:
    if not isinstance(problem, Problem):
        raise InputError("plan takes a Problem, such as Problem(read_pilot(file), panels=3, tags=40).")
    if candidates is not None and not 1 <= candidates <= MAX_CANDIDATES:
        raise InputError(f"--candidates is {candidates}; give 1 or more, up to {MAX_CANDIDATES:,}.")
    check_time_limit(time_limit)
    if not 0 < effort <= MAX_EFFORT:
        raise InputError(f"--effort is {effort}; give a positive number up to {MAX_EFFORT:,}, 1 being the default.")


def check_time_limit(seconds: float | None) -> None:
    """Refuse a limit that is no positive number of seconds."""
    if seconds is not None and not 0 < seconds <= MAX_SECONDS:
        raise InputError(
            f"--time-limit is {seconds}; give a positive number of seconds up to {MAX_SECONDS:,}, or none."
        )


def _for_imputation(design: Design) -> float:
    in_pairs = len(design.panels) == 3 and (design.membership().sum(axis=1) == 2).any()
    return CHAIN_SECONDS if in_pairs else IMPUTATION_SECONDS


def _one_tag(problem: Problem) -> Supply | None:
    """The supply of the same problem without extra conjugates; None if its rules need some."""
    try:
        return supply(replace(problem, extra_conjugates=0))
    except ProblemError:
        return None


def _ungated_width(
    problem: Problem, reagents: Supply, scorer: Scorer, winner: Design, effort: float, clock: Clock
) -> float | None:
    """The width that a short search reaches without the gating rule; None if it has no sound figure."""
    try:
        found = search(
            replace(problem, everywhere=()),
            reagents,
            scorer,
            seed=scorer.seed,
            candidates=1,
            deadline=clock,
            effort=UNGATED_EFFORT * effort,
            starts=[winner],
            workers=scorer.workers,
        )
    except (InfeasibleError, OutOfTimeError):
        return None
    if found.interrupted:
        raise KeyboardInterrupt
    best = found.candidates[0]
    return None if best.basis == "outer bound" else best.mean_pair_width


def _beside(
    problem: Problem, reagents: Supply, scorer: Scorer, winner: Design, effort: float, clock: Clock, brief: bool
) -> _Beside:
    cost = random = remedy = None
    with task("Weighing the gates"):
        if problem.pilot and problem.objective != "coverage":
            cost = gate_cost(problem, reagents, winner, scorer, effort, clock.share(ENDS.gate_cost))
        if problem.pilot and not brief:
            random = random_baseline(problem, reagents, winner, scorer, effort, clock)
        checked = check_gates(winner, problem.gating).populations
        if not brief and any(not each.own and not (each.panels and each.usual) for each in checked):
            remedy = gate_remedy(problem, clock)
    return _Beside(cost, random, remedy)


def _backbone(problem: Problem, scorer: Scorer, clock: Clock) -> Score | None:
    design = pca_backbone(problem) if problem.pilot else None
    if design is None:
        return None
    score = scorer.score(design, 0, imputation_seconds=None, deadline=clock, cells=problem.cells)
    return replace(score, gates=check_gates(design, problem.gating))


def _rescored(found: SearchResult, score: Score, problem: Problem) -> SearchResult:
    """The candidates, the winner with its final tags and width, which may rest on more pairs than ranked it."""
    first, *others = found.candidates
    figures = {name: getattr(score, name) for name in ("design", "mean_pair_width", "basis", "standard_error")}
    objective = score.mean_pair_width if problem.plain_mean else first.objective
    return replace(found, candidates=(replace(first, objective=objective, **figures), *others))


def _notes(design: Design, found: SearchResult) -> tuple[str, ...]:
    notes = list(found.notes)
    if found.interrupted:
        notes.insert(0, "The search was interrupted; this is the best design that it had found.")
    if not design.everywhere:
        notes.append(
            "No marker is in every panel, so the panels cannot all be gated alike. "
            "Name your gating markers with --everywhere."
        )
    return tuple(notes)
