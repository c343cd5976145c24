"""Prediction from whichever features a row has (Baharlouei et al., section 3.6)."""

import numpy as np
from numpy.typing import NDArray

from panelplan_solvers.completion import twins
from panelplan_solvers.patterns import BATCH_ENTRIES, Floats, blocks, invert

INVERSE_COST = 5  # what a checked inverse costs, in solves of its size
WORST_CONDITION = 1e7  # past this condition number, going through the inverse could lose over half the digits


def restricted_prediction(moments: Floats, ridge: float, features: Floats) -> Floats:
    """Predict each row of standardised ``features`` by the ridge fit on the features that it has.

    ``moments`` are those of the features and, last, the target. Rows with one pattern share one solve.
    """
    present = ~np.isnan(features)
    if not present.size:
        return np.zeros(len(features))
    first, pattern = twins(present)
    system = moments[:-1, :-1] + ridge * np.eye(len(moments) - 1)
    coefficients = _coefficients(system, moments[-1, :-1], present[first])
    return np.einsum("ij,ij->i", np.where(present, features, 0.0), coefficients[pattern])


def _coefficients(system: Floats, cross: Floats, masks: NDArray[np.bool_]) -> Floats:
    """`_block_solutions`, by the cheaper of two ways.

    A pattern that lacks few features can correct the fit on all of them, which takes a solve only as large as its
    gaps. Such patterns share one inverse of the whole system, if they are enough to pay for it.
    """
    kept = masks.sum(axis=1, dtype=float)
    saved = kept**3 - (len(system) - kept) ** 3
    nearly_whole = saved > 0
    if saved[nearly_whole].sum() < INVERSE_COST * len(system) ** 3 or (inverse := _sound_inverse(system)) is None:
        return _block_solutions(system, cross, masks)
    whole, coefficients = inverse @ cross, np.empty(masks.shape)
    coefficients[nearly_whole] = whole - _block_solutions(inverse, whole, ~masks[nearly_whole]) @ inverse
    coefficients[~nearly_whole] = _block_solutions(system, cross, masks[~nearly_whole])
    return coefficients


def _sound_inverse(system: Floats) -> Floats | None:
    """The inverse, or None if the system is too near singular for its blocks to be solved through it."""
    try:
        inverse = invert(system)[0]
    except np.linalg.LinAlgError:
        return None
    return inverse if np.linalg.norm(system, 1) * np.linalg.norm(inverse, 1) < WORST_CONDITION else None


def _block_solutions(matrix: Floats, right: Floats, masks: NDArray[np.bool_]) -> Floats:
    """For each of (k, p) ``masks``, the solution of the equations and unknowns that it keeps; 0 elsewhere."""
    sizes, solutions = masks.sum(axis=1), np.zeros(masks.shape)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * size**2 // BATCH_ENTRIES)):
            kept = np.nonzero(masks[batch])[1].reshape(-1, size)
            solutions[batch[:, None], kept] = np.linalg.solve(blocks(matrix, kept), right[kept, None])[..., 0]
    return solutions
