"""The usual baseline: the median of a cell's nearest neighbours on shared markers, as in CyTOFmerge."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.neighbors import NearestNeighbors

from panelplan.model.base import Floats
from panelplan_solvers.em import Imputer
from panelplan_solvers.patterns import PatternStatistics, group_rows

QUERY_ROWS = 4_000


class NeighbourImputer(Imputer):
    """Each panel that holds a marker gives a median, by distance in SDs; those medians are averaged.

    A marker that no overlapping panel holds gets its mean.
    """

    def __init__(self, n_neighbors: int = 50) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Keep the panels' cells. The few rows of a pattern that stray gaps made are no panel."""
        rows = self._rows(X, reset=True)
        self.location_, variances = PatternStatistics(rows.shape[1]).update(rows).moments()
        self._scale = np.sqrt(np.where(variances > 0, variances, 1))
        self._donors, served = [], np.zeros(rows.shape[1], dtype=bool)
        for columns, members in sorted(group_rows(rows), key=lambda group: -len(group[1])):
            if len(members) >= self.n_neighbors or not served[columns].all():
                self._donors.append((columns, rows[members]))
                served[columns] = True
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """``X`` with each NaN filled."""
        rows = self._rows(X, reset=False)
        sums, counts = np.zeros((2, *rows.shape))
        for seen, members in group_rows(rows):
            for columns, donors in self._donors:
                shared, wanted = np.intersect1d(seen, columns), np.setdiff1d(columns, seen)
                if not len(shared) or not len(wanted):
                    continue
                index = NearestNeighbors(n_neighbors=min(self.n_neighbors, len(donors)), algorithm="brute")
                index.fit(donors[:, shared] / self._scale[shared])
                for part in np.split(members, range(QUERY_ROWS, len(members), QUERY_ROWS)):
                    near = index.kneighbors(rows[np.ix_(part, shared)] / self._scale[shared], return_distance=False)
                    sums[np.ix_(part, wanted)] += np.median(donors[:, wanted].T[:, near], axis=2).T
                    counts[np.ix_(part, wanted)] += 1
        return np.where(np.isnan(rows), np.where(counts > 0, sums / counts.clip(1), self.location_), rows)
