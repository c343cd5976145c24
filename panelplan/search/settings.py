"""How the search divides its time and its work, and how its chains are tuned."""

from dataclasses import dataclass
from typing import NamedTuple

MANY_MARKERS = 90  # above this, no chain of the usual length comes near its end


@dataclass(frozen=True)
class PlanEnds:
    """Under a time limit, the share of the *whole* limit by which each stage of a plan must end."""

    search: float = 0.68  # the search, which gains most from time; it runs on to ``ungated`` where that is skipped
    ungated: float = 0.76  # the short search that says what the markers in every panel cost
    gates: float = 0.81  # the cost of the populations, the random baseline and a remedy for lost gates
    gate_cost: float = 0.5  # of that stage's time: the first of those
    when_priced: float = 0.7  # with prices the three ends above come this much sooner, to leave time for the next
    prices: float = 0.83  # a cheaper order, then a wider choice of metals
    cheaper_order: float = 0.75  # of that stage's time: the first of those
    tags: float = 0.88  # lowering the winner's spill
    backbone: float = 0.9  # the PCA backbone's width, mostly in closed form
    pairs: float = 0.95  # the winner's widths; imputation widths get part of the rest


@dataclass(frozen=True)
class TimeShares:
    """Under a time limit, the share of the time *then left* that each step may take. Unused time passes on."""

    # Before the rounds
    one_tag: float = 0.4  # where extra conjugates are allowed: the whole search without them, which comes first
    plain_solve: float = 0.5  # the light CP-SAT solve for a first design, which nearly always ends at once
    thorough_solve: float = 0.7  # the solve that can prove a refusal
    clash_core: float = 0.3  # finding rules that clash; the rest goes to shortening that list
    clash_trial: float = 0.5  # each try at dropping one rule from it
    gate_bound: float = 0.1  # how many populations could be kept if tags were no object
    gate_reach: float = 0.3  # a design with tags that keeps so many
    gate_climb: float = 0.4  # failing that, the most that one can keep
    starts: float = 0.2  # finding tags for the given designs and the backbone
    enumeration: float = 0.5  # listing every design of a tiny problem; if that fails, half is left to search
    proposing: float = 0.15  # all of CP-SAT's proposals, which are only starts for annealing
    full_coverage: float = 0.7  # of that: asking for a design with no unseen pair, which would end the search
    best_coverage: float = 0.6  # of that: the best coverage around one size of backbone
    adopting: float = 0.5  # of that: putting markers and tags into a proposed shape
    rounds: float = 0.9  # all rounds; the last tenth replaces the leaders' sampled widths by exact ones

    # Within a round
    exploring: float = 0.5  # annealing from every start, where most of the gain is made
    first_ranking: float = 0.3  # scoring what that found, to choose the designs to refine
    refining: float = 0.55  # reheating the leaders
    repairing: float = 0.25  # of that: CP-SAT's repairs before the reheating
    second_ranking: float = 0.7  # scoring the refined designs; polishing gets what remains
    descending: float = 0.8  # of polishing: the descent, which leaves time to score its result
    another_round: float = 0.3  # a new round starts only if this share of the last one's time is left


@dataclass(frozen=True)
class PriceShares:
    """As `TimeShares`, for the steps that look for a cheaper order or a wider choice of metals."""

    # The cheapest design within the slack
    own_tags: float = 0.2  # the winner's panels on their cheapest tags
    lowering: float = 0.8  # all limits on money; the rest scores what they found
    least_bill: float = 0.2  # of that: the bill that no design can go below
    trading: float = 0.3  # of one limit's time: making the last design cheap enough
    affording: float = 0.4  # failing that, finding any design that is
    narrowing: float = 0.8  # narrowing it again; the rest finds its cheapest tags

    # Within narrowing; polishing gets what remains
    enumeration: float = 0.5  # listing every design of a tiny problem
    exploring: float = 0.6  # annealing, from a start that is not narrow already
    refining: float = 0.7  # reheating the leaders

    # A wider choice of metals
    wider_tags: float = 0.3  # the same panels on cheaper tags
    wider_narrowing: float = 0.6  # narrower panels
    wider_finish: float = 0.5  # each of finding their tags and scoring them


@dataclass(frozen=True)
class WorkShares:
    """The share of a round's nominal work that each stage gets. These hold with or without a time limit."""

    proposing: float = 0.1  # CP-SAT's proposals; more seldom gives a better start
    most_proposing: float = 2.0  # nominal seconds
    gating_backbone: float = 0.6  # of that: with only the gating markers shared by all, which also gives the bound
    larger_backbone: float = 0.2  # of that: with each of two larger backbones
    adopting: float = 1 / 3  # of that, besides: putting markers and tags into each proposed shape
    exploring: float = 0.37  # annealing from every start
    refining: float = 0.2  # reheating the leaders
    repairing: float = 0.03  # CP-SAT's repairs of the leaders
    most_repairing: float = 1.0  # nominal seconds
    ranking: float = 0.1  # each of the two rankings by sampled widths
    polishing: float = 0.1  # the descent on true widths
    nudging: float = 0.2  # in a short round, in place of ranking and polishing: the descent on outer bounds
    polish_score: float = 1 / 3  # of that, besides: the first score of its result
    confirming: float = 0.25  # exact widths for the listed candidates, once, after all rounds
    least_confirming: float = 1.0  # nominal seconds, so that small problems are always exact
    pricing: float = 0.12  # besides the round: annealing without the populations, to say what they cost
    random_score: float = 0.01  # besides the round: the width of the median random design


@dataclass(frozen=True)
class Need:
    """The share of a round's work that is done without a time limit, where nobody has asked to wait.

    Few panels allow few structures, and short chains find the best. The whole round is kept where they do not, or
    where that was not measured: five panels or more, weights, other objectives, and limits on what can be bought.
    """

    few_panels: float = 0.1  # two or three
    four_panels: float = 0.2
    growth: float = 4.0  # above MANY_MARKERS the share rises with this power of them: more moves, and dearer ones
    many_markers: int = 60  # in so short a round, the LARGE style pays from here on
    least_seconds: float = 0.6  # nominal; to cut a round below this would save nothing that a user could feel


@dataclass(frozen=True)
class ChainSettings:
    """How the chains of annealing are set up. `Chain` explains the terms."""

    exploring: int = 8  # chains in the first stage; their ends differ enough that several short ones beat a long one
    covering: float = 0.15  # of a chain's work goes first to coverage, which is cheap and finds a good structure
    reshaping: float = 0.5  # share of the work for moves other than swaps
    free_heat: float = 1.0  # of the two chains that skip the coverage
    cautions: tuple[float, ...] = (1, 1.5, 1, 0.5)  # chains take turns at these multiples of the usual caution
    refined: int = 2  # leaders that are reheated
    repairs: int = 2  # neighbourhoods that CP-SAT repairs in each
    unrepaired: bool = True  # whether each is also reheated as it is
    refining_heat: float = 0.4  # low enough that a leader keeps its structure
    refining_reshaping: float = 0.4  # share of the work for moves other than swaps, when reheating
    coverage_first: float = 0.7  # where coverage is the aim, its share; the pilot breaks ties with the rest
    hurry: float = 1.15  # a chain behind the clock cools this much faster than time passes, so that it ends cold


ENDS = PlanEnds()
TIME, PRICE_TIME, WORK, NEED, CHAINS = TimeShares(), PriceShares(), WorkShares(), Need(), ChainSettings()


class Style(NamedTuple):
    """The settings of a round that differ with the size of the problem."""

    time: TimeShares
    work: WorkShares
    chains: ChainSettings


USUAL = Style(TIME, WORK, CHAINS)

# With many markers a chain keeps gaining for as long as it runs. So a few short ones pick the structure, and most of
# the work goes to two long ones, hot enough to change how many markers each set of panels shares. Beyond
# four panels that is slower and no narrower: designs near the backbone win there, and more starts do as much.
LARGE = Style(
    TimeShares(exploring=0.2, first_ranking=0.08, refining=0.85, repairing=0.03),
    WorkShares(proposing=0.05, exploring=0.2, refining=0.55, ranking=0.05),
    ChainSettings(exploring=4, reshaping=0.35, free_heat=2.5, unrepaired=False, refining_heat=1.0),
)
