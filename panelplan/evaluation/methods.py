"""The imputation methods, by the names that `evaluate` and `merge` take."""

from typing import Any

from panelplan.errors import InputError

METHODS = ("em", "mixture", "mglasso", "rifle", "knn", "mean")


def make_imputer(name: str, seed: int = 0) -> Any:
    """An unfitted estimator whose ``fit`` and ``transform`` take NaN as missing."""
    match name:
        case "em":
            from panelplan_solvers.em import EMCovariance

            return EMCovariance()
        case "mixture":
            from panelplan_solvers.mixture import MixtureImputer

            return MixtureImputer(random_state=seed)
        case "mglasso":
            from panelplan_solvers.glasso import MGLasso

            return MGLasso()
        case "rifle":
            from panelplan_solvers.rifle import RifleImputer

            return RifleImputer(random_state=seed)
        case "knn":
            from panelplan.evaluation.neighbours import NeighbourImputer

            return NeighbourImputer()
        case "mean":
            from sklearn.impute import SimpleImputer

            return SimpleImputer(keep_empty_features=True)
    raise InputError(f"Unknown method {name!r}; choose from {', '.join(METHODS)}.")
