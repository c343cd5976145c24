"""Plan cytometry panels when there are more markers than tags.

pilot = read_pilot("pilot.fcs")
design = plan(Problem(pilot, panels=3, tags=40), seed=1)
score(design, pilot).to_frame()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from panelplan.errors import InfeasibleError as InfeasibleError
    from panelplan.errors import InputError as InputError
    from panelplan.errors import OutOfTimeError as OutOfTimeError
    from panelplan.errors import OutputError as OutputError
    from panelplan.errors import PanelplanError as PanelplanError
    from panelplan.errors import ProblemError as ProblemError
    from panelplan.evaluation.merging import merge as merge
    from panelplan.io.design_file import read_design as read_design
    from panelplan.io.design_file import write_design as write_design
    from panelplan.io.examples import example_path as example_path
    from panelplan.io.inspection import inspect as inspect
    from panelplan.io.lab import read_lab as read_lab
    from panelplan.io.pilot import read_pilot as read_pilot
    from panelplan.io.problem_file import read_problem as read_problem
    from panelplan.model.design import Design as Design
    from panelplan.model.design import Panel as Panel
    from panelplan.model.lab import Lab as Lab
    from panelplan.model.pilot import Pilot as Pilot
    from panelplan.model.plan import Plan as Plan
    from panelplan.model.problem import Problem as Problem
    from panelplan.model.score import Score as Score
    from panelplan.report.saving import save as save
    from panelplan.search.baselines import coverage_design as coverage_design
    from panelplan.search.baselines import pca_backbone as pca_backbone
    from panelplan.search.baselines import random_design as random_design
    from panelplan.workflows.assessing import score as score
    from panelplan.workflows.bounding import DesignBounds as DesignBounds
    from panelplan.workflows.comparing import compare as compare
    from panelplan.workflows.demo import demo as demo
    from panelplan.workflows.evaluating import evaluate as evaluate
    from panelplan.workflows.planning import plan as plan
    from panelplan.workflows.sweeping import tradeoff as tradeoff

__version__ = "0.1.0"

# Each name is imported on first use, so that importing the package stays quick.
_EXPORTS = {
    "errors": ("InfeasibleError", "InputError", "OutOfTimeError", "OutputError", "PanelplanError", "ProblemError"),
    "evaluation.merging": ("merge",),
    "io.design_file": ("read_design", "write_design"),
    "io.examples": ("example_path",),
    "io.inspection": ("inspect",),
    "io.lab": ("read_lab",),
    "io.pilot": ("read_pilot",),
    "io.problem_file": ("read_problem",),
    "model.design": ("Design", "Panel"),
    "model.lab": ("Lab",),
    "model.pilot": ("Pilot",),
    "model.plan": ("Plan",),
    "model.problem": ("Problem",),
    "model.score": ("Score",),
    "report.saving": ("save",),
    "search.baselines": ("coverage_design", "pca_backbone", "random_design"),
    "workflows.assessing": ("score",),
    "workflows.bounding": ("DesignBounds",),
    "workflows.comparing": ("compare",),
    "workflows.demo": ("demo",),
    "workflows.evaluating": ("evaluate",),
    "workflows.planning": ("plan",),
    "workflows.sweeping": ("tradeoff",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
