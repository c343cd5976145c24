"""What all figures share. Colours are Okabe and Ito's, which the colour-blind can tell apart."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import update_wrapper
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#1d2733", "#7b8794", "#e6eaee"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, INK)
SYMBOLS = "os^DvPX"
LONGEST_LABEL = 32

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "panelplan",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "legend.fontsize": 8,
}


@dataclass(frozen=True)
class Frame:
    """The size of a figure's axes and its margins, in inches. Fixed margins spare the cost of a layout pass."""

    width: float
    height: float
    left: float = 0.7
    bottom: float = 0.55
    right: float = 0.3
    top: float = 0.35

    def axes(self) -> Axes:
        across, down = self.left + self.width + self.right, self.bottom + self.height + self.top
        box = self.left / across, self.bottom / down, self.width / across, self.height / down
        return Figure((across, down)).add_axes(box)


@contextmanager
def styled() -> Iterator[None]:
    """Our style, in which names are never read as mathematics."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the SVG still holds the text
        yield


class Chart:
    """A figure function, ``plot(result, ax=None) -> ax``. ``plot.numbers(result)`` is the table that it draws."""

    __name__: str

    def __init__(
        self,
        draw: Callable[[Any, pd.DataFrame, Axes], None],
        numbers: Callable[[Any], pd.DataFrame],
        frame: Callable[[pd.DataFrame], Frame],
    ) -> None:
        self._draw, self.numbers, self._frame = draw, numbers, frame
        update_wrapper(self, draw, assigned=("__module__", "__name__", "__doc__"), updated=())
        del vars(self)["__wrapped__"]  # so that help() shows the signature of __call__

    def __call__(self, result: Any, ax: Axes | None = None) -> Axes:
        table = self.numbers(result)
        with styled():
            ax = self._frame(table).axes() if ax is None else ax
            self._draw(result, table, ax)
        return ax


def chart(
    numbers: Callable[[Any], pd.DataFrame], frame: Callable[[pd.DataFrame], Frame]
) -> Callable[[Callable[[Any, pd.DataFrame, Axes], None]], Chart]:
    """Make a `Chart` of a function that draws ``numbers(result)``."""
    return lambda draw: Chart(draw, numbers, frame)


def label(text: object) -> str:
    """A user's text as one printable line of bounded length."""
    line = "".join(character if character.isprintable() else " " for character in str(text))
    return line if len(line) <= LONGEST_LABEL else line[: LONGEST_LABEL - 1] + "…"


def room(texts: Iterable[object], size: float = 8) -> float:
    """Inches that the longest label needs."""
    return 0.2 + max((len(label(text)) for text in texts), default=0) * size * 0.0092


def rows_frame(names: Sequence[object], right: float = 0.3) -> Frame:
    """For one labelled row for each name."""
    return Frame(5.2, max(0.19 * len(names), 0.9), left=room(names), right=right)


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Label rows 0, 1, ... from the top. Plain texts cost a fraction of what ticks do."""
    ax.set(yticks=[], ylim=(len(names) - 0.4, -0.6))
    ax.grid(axis="x", color=PALE)
    ax.set_axisbelow(True)
    for row, name in enumerate(names):
        ax.text(-0.012, row, label(name), transform=ax.get_yaxis_transform(), ha="right", va="center", size=8)


def legend_above(ax: Axes) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2, columnspacing=1.2)
