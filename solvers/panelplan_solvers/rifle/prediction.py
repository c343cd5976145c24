"""Prediction from whichever features a row has (Baharlouei et al., section 3.6)."""

import numpy as np

from panelplan_solvers.patterns import BATCH_ENTRIES, Floats, blocks


def restricted_prediction(moments: Floats, ridge: float, features: Floats) -> Floats:
    """Predict each row of standardised ``features`` by the ridge fit on the features that it has.

    ``moments`` are those of the features and, last, the target. Rows with one pattern share one solve.
    """
    present = ~np.isnan(features)
    if not present.size:
        return np.zeros(len(features))
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    _, first, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    masks = present[first]
    sizes = masks.sum(axis=1)
    system = moments[:-1, :-1] + ridge * np.eye(len(moments) - 1)
    coefficients = np.zeros(masks.shape)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * size**2 // BATCH_ENTRIES)):
            kept = np.nonzero(masks[batch])[1].reshape(-1, size)
            solved = np.linalg.solve(blocks(system, kept), moments[-1][kept, None])
            coefficients[batch[:, None], kept] = solved[..., 0]
    return np.einsum("ij,ij->i", np.where(present, features, 0.0), coefficients[pattern])
