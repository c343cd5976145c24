"""Imports run one way, and every exported name exists."""

import ast
from pathlib import Path

import pytest

import panelplan
import panelplan_solvers

BASE = {"errors", "limits", "progress", "parallel", "cpsat", "__version__", "model"}
MAY_IMPORT = {
    "model": {"errors", "limits"},
    "io": BASE,
    "scoring": BASE,
    "tags": BASE,
    "search": BASE | {"scoring"},
    "evaluation": BASE | {"io", "scoring"},
    "workflows": BASE | {"io", "scoring", "search", "tags", "evaluation"},
    "report": BASE | {"io"},
    "cli": BASE | {"io", "evaluation", "workflows", "report"},
}


def imported(folder):
    """The parts of panelplan that the files under a folder import, late imports too."""
    names = set()
    for node in (node for path in folder.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names |= {f"{prefix}{alias.name}." for alias in node.names}
    return {name.split(".")[1] for name in names if name.startswith("panelplan.")}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_lies_below_it(layer):
    found = imported(Path(panelplan.__file__).parent / layer)
    assert found and found <= MAY_IMPORT[layer] | {layer}


def test_the_solvers_never_import_the_planner():
    assert imported(Path(panelplan_solvers.__file__).parent) == set()


@pytest.mark.parametrize("package", [panelplan, panelplan_solvers])
def test_every_export_is_callable(package):
    assert all(callable(getattr(package, name)) for name in package.__all__)
