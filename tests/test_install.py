"""The package works away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import panelplan

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_the_demo_runs_from_a_wheel_built_from_the_git_url(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}"], check=True)
    subprocess.run([*pip, "install", *offline, "--target", tmp_path / "site", *tmp_path.glob("*.whl")], check=True)
    script = "import panelplan.cli, panelplan_solvers as s; print(panelplan.__file__, s.__file__); panelplan.cli.main()"
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    done = subprocess.run([sys.executable, "-c", script, "demo"], capture_output=True, text=True, **elsewhere)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(str(tmp_path / "site")) == 2
    assert [len(panel) for panel in panelplan.read_design(tmp_path / "demo").panels] == [40, 40, 40]
    assert (tmp_path / "site/panelplan/py.typed").exists()
