"""Whole commands beside the released commit, which is taken from git and run in turn with today's code.

The released commit knows no populations, so it is matched by ``--populations none``. A machine's speed drifts, so each
round runs the rivals one after another, and a ratio is the median of the rounds' ratios. ``--full`` has five rounds,
and three for first runs; the quick setting has one. Memory is that of the largest process.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from studies.common import measure, options, print_table, shared

RELEASED = "a9a3f82"
ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("panelplan", "solvers")
PLAIN = ("--populations", "none")
DEMO, FOUR_PANELS = ["demo"], ["plan", "example:kotliarov", "--panels", 4, "--tags", 40]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    width: float


def run(code: Path, *words: object) -> Run:
    """One command, with the packages in ``code``."""
    os.environ["PYTHONPATH"] = os.pathsep.join(map(str, (code, code / "solvers")))
    cost = measure("-P", "-m", "panelplan", *words, "--out", code / "out", "--force")
    return Run(*cost, json.loads((code / "out" / "design.json").read_text())["score"]["mean_pair_width"])


def spread(values: np.ndarray, digits: int) -> str:
    """The median, with the least and the most."""
    return "{:.{d}f} ({:.{d}f} to {:.{d}f})".format(*np.quantile(values, [0.5, 0, 1]), d=digits)


def compiling(code: Path, *words: object) -> float:
    """The seconds by which a command's first run is longer than its second."""
    return run(code, *words).seconds - run(code, *words).seconds


def first_runs(old: Path, new: Path) -> tuple[float, float, float]:
    """Compiling, with no kernel on disk: for the released demo, for ours, then for our first plan of four panels."""
    for kernel in [*old.rglob("*.nb[ci]"), *new.rglob("*.nb[ci]")]:
        kernel.unlink()
    return compiling(old, *DEMO), compiling(new, *DEMO, *PLAIN), compiling(new, *FOUR_PANELS, *PLAIN)


def warm_runs(old: Path, new: Path, words: list[object], rounds: int) -> list[str]:
    runs = [(run(old, *words), run(new, *words, *PLAIN), run(new, *words)) for _ in range(rounds)]
    before, now, gated = np.array([[each.seconds for each in rivals] for rivals in runs]).T
    was, width, gated_width = (each.width for each in runs[0])
    return [
        *(f"{np.median(before):.1f}, {was:.4f}", f"{np.median(now):.1f}", spread(before / now, 1)),
        *(f"{width:.4f} ({width / was - 1:+.2%})", f"{max(rivals[1].megabytes for rivals in runs):.0f}"),
        *(spread(gated / now, 2), f"{gated_width:.4f}"),
    ]


def main() -> None:
    full = options(__doc__).parse_args().full
    mdipa = ["plan", shared("data", "pilots", "mdipa_helios_raw.fcs"), "--panels", 3, "--tags", 18]
    commands: dict[str, list[object]] = {
        "demo": DEMO,
        "kotliarov 4 x 40": FOUR_PANELS,
        "mdipa 3 x 18, gated": [*mdipa, "--everywhere", "CD45,CD3,CD19,CD14"],
    }
    for name in ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"):  # each copy keeps its own, as an installation does
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        subprocess.run(["git", "archive", "-o", f"{old}.tar", RELEASED, *PACKAGES], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{old}.tar", old)
        for package in PACKAGES:
            shutil.copytree(ROOT / package, new / package, ignore=shutil.ignore_patterns("__pycache__"))
        measure("-m", "compileall", "-q", old, new)
        was, now, more = np.array([first_runs(old, new) for _ in range(3 if full else 1)]).T
        run(old, *FOUR_PANELS)  # compiles whatever its demo did not need
        rows = [[name, *warm_runs(old, new, words, 5 if full else 1)] for name, words in commands.items()]
    header = ("released: s, width", "now, s", "× as fast", "width", "MB", "× the time with populations", "their width")
    print_table(("command", *header), rows)
    header = ("compiling for the released demo, s", "for the demo, s", "ratio", "then for four panels, s")
    print_table(header, [[spread(was, 1), spread(now, 1), spread(now / was, 2), spread(more, 1)]])


if __name__ == "__main__":
    main()
