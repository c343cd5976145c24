"""What the domain objects share."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def frozen_array(values: ArrayLike, dtype: Any = float) -> NDArray[Any]:
    """A read-only copy."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def settle(instance: object, **fields: object) -> None:
    """Store normalised fields from the ``__post_init__`` of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def frame(rows: Any, columns: list[str]) -> pd.DataFrame:
    """A DataFrame, with pandas imported only now."""
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)


class Tabular:
    """A result with a one-line headline and a table, which is how a notebook shows it."""

    def headline(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=20, max_cols=12, float_format="{:.3f}".format)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self.headline())}</p>{table}</div>'
