"""Kolar and Xing's Tables 1 to 4: our means beside theirs, which stand in brackets.

Quick: p up to 100, 10 and 30% missing, 3 runs. Full: every row of the tables and their 50 runs, which takes
ten minutes up to p = 100 and, by extrapolation, half a day in all. `glasso_diagnosis` asks why the figures differ.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.stats import norm

from panelplan_solvers import MGLasso, MissGLasso, PGLasso
from studies.common import options, print_table
from studies.papers.glasso_models import MCAR, MECHANISMS, METHODS, ROWS_FOR_SIZE, draw, graph_figures, model_precision
from studies.papers.repeats import parse_with_repeats

REFIT, LARGEST_REFIT = "mGLasso, refit", 100
ESTIMATORS = dict(zip((*METHODS, REFIT), (MissGLasso(), MGLasso(), PGLasso(), MGLasso(refit=True)), strict=True))
MECHANISM_SIZE = 30  # p in Tables 3 and 4
Simulation = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]


def at_random(model: int, size: int, percent: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Section 5.2: the true precision, and rows with gaps."""
    truth = model_precision(model, size, random)
    return truth, draw(truth, ROWS_FOR_SIZE[size], percent / 100, random)


def by_mechanism(share: float, mechanism: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Section 5.3: ``share`` of every third variable is missing, whatever the mechanism."""
    truth = np.kron(np.eye(10), model_precision(1, 3, random))
    rows = draw(truth, 100, 0, random)
    cause = {"MCAR": random.normal(size=(100, 10)), "MAR": rows[:, 0::3], "NMAR": rows[:, 2::3]}[mechanism]
    rows[:, 2::3][cause < norm.ppf(share)] = np.nan
    return truth, rows


def figures(estimator: MGLasso, truth: np.ndarray, rows: np.ndarray) -> tuple[float, ...]:
    """Recall and precision of the edges, operator-norm error, and CPU seconds."""
    start = time.process_time()
    estimate = estimator.fit(rows).precision_
    seconds = time.process_time() - start
    return (*graph_figures(estimate, truth), seconds)


def compared(simulation: Simulation, paper: tuple[float, ...], runs: int) -> Iterator[list[str]]:
    """One row for each estimator that the paper reports here, and one for the refit where that is cheap."""
    samples = [simulation(np.random.default_rng(run)) for run in range(runs)]
    theirs = {name: paper[k::3] for k, name in enumerate(METHODS) if not np.isnan(paper[k])}
    if len(samples[0][0]) <= LARGEST_REFIT:
        theirs[REFIT] = (np.nan,) * 3
    means = {
        name: np.ma.masked_invalid([figures(ESTIMATORS[name], *sample) for sample in samples]).mean(0).filled(np.nan)
        for name in theirs
    }
    for name, ours in means.items():
        pairs = zip(ours[:3], theirs[name], strict=True)
        cells = [f"{a:.2f}" + ("" if np.isnan(b) else f" ({b:.2f})") for a, b in pairs]
        yield [name, *cells, f"{ours[3] / means['mGLasso'][3]:.1f}"]


def main() -> None:
    parser = options(__doc__)
    sizes = (MECHANISM_SIZE, *ROWS_FOR_SIZE)
    parser.add_argument("--sizes", type=int, nargs="+", choices=sizes, help="only the rows with these p")
    arguments = parse_with_repeats(parser, "runs", quick=3, full=50)
    columns = ["method", "recall", "precision", "error", "CPU time over mGLasso's"]
    MGLasso().fit(at_random(1, 100, 0, np.random.default_rng(0))[1])  # loads the compiled code
    for size in arguments.sizes or (sizes if arguments.full else sizes[:2]):
        if size == MECHANISM_SIZE:
            print("Tables 3 and 4. A precision of nan means that no run found an edge.\n")
            header, simulation, cases = ["π", "mechanism"], by_mechanism, MECHANISMS
        else:
            print("Tables 1 and 2. The paper has MissGLasso about 20 times slower than mGLasso.\n")
            header, simulation = ["model", "p", "% missing"], at_random
            cases = {case: MCAR[case] for case in MCAR if case[1] == size and (arguments.full or case[2] in (10, 30))}
        rows = (
            [*map(str, case), *row]
            for case, paper in cases.items()
            for row in compared(partial(simulation, *case), paper, arguments.repeats)
        )
        print_table([*header, *columns], rows)


if __name__ == "__main__":
    main()
