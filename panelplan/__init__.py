"""Plan cytometry panels when there are more markers than tags.

>>> pilot = read_pilot("pilot.fcs")  # doctest: +SKIP
>>> design = plan(Problem(pilot, panels=3, tags=40), seed=1)  # doctest: +SKIP
>>> score(design, pilot).to_frame()  # doctest: +SKIP
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "plan": "workflows.planning",
    "score": "workflows.assessing",
    "read_pilot": "io.pilot",
    "read_design": "io.design_file",
    "Problem": "model.problem",
    "Design": "model.design",
    "compare": "workflows.comparing",
    "tradeoff": "workflows.sweeping",
    "evaluate": "evaluation.trial",
    "merge": "evaluation.merging",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'panelplan' has no attribute {name!r}")
    return getattr(import_module(f"panelplan.{_HOMES[name]}"), name)
