"""What the studies share: where data and output lie, their options, measurement and tables."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from matplotlib.figure import Figure

SHARED = Path(__file__).resolve().parents[2] / "shared"


def options(description: str | None) -> argparse.ArgumentParser:
    """A parser with ``--full`` (the default is the quick setting) and ``--out``."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="the full setting; the default is quick")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "output", help="folder for figures")
    return parser


def shared(*parts: str) -> Path:
    """A file of the real data beside the checkout; the study ends if it is absent."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        sys.exit(f"This study needs ../shared/{'/'.join(parts)}, which is absent.")
    return path


def measure(*arguments: object, cpu: bool = False) -> tuple[float, float]:
    """Run ``python ARGUMENTS`` and return its seconds, by the clock or of ``cpu``, and its peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(map(str, arguments))} failed")
    return usage.ru_utime + usage.ru_stime if cpu else time.perf_counter() - start, usage.ru_maxrss / 1024


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a markdown table, each row as it comes, with floats to three decimals."""
    for row in chain((header, ["---"] * len(header)), rows):
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)
    print()


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write ``folder/name.png`` and say so."""
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=130)
    print(f"Figure: {folder / name}.png")
