"""Bounds and estimators for data in which some variables are never seen together. Arrays in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from panelplan_solvers.bootstrap import bootstrap_bounds as bootstrap_bounds
    from panelplan_solvers.bootstrap import bootstrap_intervals as bootstrap_intervals
    from panelplan_solvers.bounds import Bounds as Bounds
    from panelplan_solvers.bounds import Settings as Settings
    from panelplan_solvers.completion import NoCompletionError as NoCompletionError
    from panelplan_solvers.completion import centre as centre
    from panelplan_solvers.em import EMCovariance as EMCovariance
    from panelplan_solvers.glasso import MGLasso as MGLasso
    from panelplan_solvers.glasso import MissGLasso as MissGLasso
    from panelplan_solvers.glasso import PGLasso as PGLasso
    from panelplan_solvers.glasso import UnboundedError as UnboundedError
    from panelplan_solvers.intervals import Completions as Completions
    from panelplan_solvers.intervals import linear_interval as linear_interval
    from panelplan_solvers.intervals import pair_intervals as pair_intervals
    from panelplan_solvers.mixture import MixtureImputer as MixtureImputer
    from panelplan_solvers.patterns import PatternStatistics as PatternStatistics
    from panelplan_solvers.rifle import RifleClassifier as RifleClassifier
    from panelplan_solvers.rifle import RifleImputer as RifleImputer
    from panelplan_solvers.rifle import RifleRegressor as RifleRegressor
    from panelplan_solvers.rifle import RobustDiscriminant as RobustDiscriminant
    from panelplan_solvers.rifle import hide_mcar as hide_mcar
    from panelplan_solvers.rifle import hide_mnar as hide_mnar
    from panelplan_solvers.rifle import moment_box as moment_box


# Each name is imported on first use, so that importing the package stays quick.
_EXPORTS = {
    "bootstrap": ("bootstrap_bounds", "bootstrap_intervals"),
    "bounds": ("Bounds", "Settings"),
    "completion": ("NoCompletionError", "centre"),
    "em": ("EMCovariance",),
    "glasso": ("MGLasso", "MissGLasso", "PGLasso", "UnboundedError"),
    "intervals": ("Completions", "linear_interval", "pair_intervals"),
    "mixture": ("MixtureImputer",),
    "patterns": ("PatternStatistics",),
    "rifle": (
        "RifleClassifier",
        "RifleImputer",
        "RifleRegressor",
        "RobustDiscriminant",
        "hide_mcar",
        "hide_mnar",
        "moment_box",
    ),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
