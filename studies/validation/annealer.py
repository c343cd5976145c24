"""Large problems under a time limit: the search beside one long chain of annealing that gets all of the time.

The plain annealer draws a move, works out the whole estimate anew, and cools once. The quick one is the same chain
with the search's cheap swaps and first phase on coverage. Each uses one core and pays nothing for scoring, while the
plan's limit covers its scores and tags. ``--busy`` loads the machine with so many other processes.

The quick setting has 110 simulated markers on 4 x 45 and one seed; ``--full`` adds 140 on 4 x 56, has three seeds,
and takes over twenty minutes.
"""

import math
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from panelplan.clock import Clock
from panelplan.model.base import Mask
from panelplan.model.inputs.problem import Problem
from panelplan.scoring import Scorer
from panelplan.search.annealing import Annealer, Chain
from panelplan.search.feasibility import first_layout
from panelplan.search.space import ABSENT, Layout, Space
from panelplan.workflows.planning import plan
from studies.benchmarks.scale import simulated_pilot
from studies.common import options, print_table

CASES = [(110, 4, 45), (140, 4, 56)]
PEERS = {"plain annealer": {"reshaping": 1.0}, "quick annealer": {"reshaping": 0.4, "covering": 0.05}}


@contextmanager
def load(processes: int) -> Iterator[None]:
    running = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(processes)]
    try:
        yield
    finally:
        for process in running:
            process.kill()
            process.wait()


def annealed(problem: Problem, seconds: float, seed: int, settings: dict) -> Mask:
    """The end of one chain, which has more work than fits and so cools by the clock."""
    space = Space(problem)
    ends: list[Layout] = []
    chain = Chain(first_layout(space, Clock(), seed), "", 2 * seconds, seed, **settings)
    Annealer(space).run([chain], Clock.after(seconds), lambda layout, _: ends.append(layout))
    return space.filled(ends[0]) != ABSENT


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--busy", type=int, default=2, help="other processes that want a core")
    parser.add_argument("--seeds", type=int, nargs="+")
    given = parser.parse_args()
    plan(Problem(simulated_pilot(24), 4, 11), effort=0.1)  # compiles, so that nobody's time goes to that
    rows = []
    for size, panels, tags in CASES if given.full else CASES[:1]:
        problem = Problem(simulated_pilot(size), panels, tags, populations="none")
        for seed in given.seeds or ([0, 1, 2] if given.full else [0]):
            with load(given.busy):
                planned = plan(problem, seed=seed, time_limit=given.time_limit, jobs=2).membership(problem.markers)
                peers = [annealed(problem, given.time_limit, seed, settings) for settings in PEERS.values()]
            ours, *others = (Scorer(problem.pilot).pair_widths(held, math.inf).mean for held in (planned, *peers))
            gaps = (f"{width:.4f} ({ours / width - 1:+.2%})" for width in others)
            rows.append([f"{size} on {panels} x {tags}", seed, f"{ours:.4f}", *gaps])
    print_table(["markers", "seed", "planned", *(f"{name} (the plan's gap)" for name in PEERS)], rows)


if __name__ == "__main__":
    main()
