"""The problems in designs/, the example script and the documentation's own commands all run."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelplan
from commands import succeed
from rule_checker import broken_rules

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("designs/*.toml")), ids=lambda path: path.stem)
def test_a_ready_problem_gives_a_design_as_good_as_the_stored_one(path):
    problem, stored = panelplan.read_problem(path), panelplan.read_design(path.with_suffix(".csv"))
    found = panelplan.plan(problem, effort=0.2, brief=True)
    assert broken_rules(problem, stored) == broken_rules(problem, found) == []
    width = panelplan.score(stored, problem.planning_pilot, imputation=False).mean_pair_width
    assert found.score.mean_pair_width == pytest.approx(width, rel=0.05)


def test_the_example_script_ranks_three_designs(capsys):
    comparison = runpy.run_path(str(ROOT / "examples/compare_designs.py"))["comparison"]
    assert [design.name for design in comparison.designs] == ["3 panels", "2 panels", "by hand"]
    assert "narrowest" in capsys.readouterr().out


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with a made-up pilot of two populations, and the files of three panels that were run."""
    markers = ["CD45", "CD3", "CD4", "CD8", "CD19", "CD14", "CD25", "CD127", "CD56", "CD16"]
    rng = np.random.default_rng(0)
    values = rng.uniform(1, 4, (2, 10))[rng.integers(2, size=800)] + rng.normal(0, 0.5, (800, 10))
    cells = pd.DataFrame(5 * np.sinh(values), columns=markers)
    monkeypatch.chdir(tmp_path)
    cells.to_csv("pilot.csv", index=False)
    for k, held in enumerate((markers[:6], markers[:2] + markers[4:8], markers[:2] + markers[6:])):
        cells[held][k::3].to_csv(f"P{k + 1}.csv", index=False)
    panelplan.Design([markers[:6], markers[:2] + markers[6:]]).to_frame().to_csv("ours.csv", index=False)
    return tmp_path


def test_the_walk_through_runs_from_pilot_to_merged_cells(lab):
    (lab / "stock.csv").write_text(blocks("docs/guide.md", "csv")[0])
    for line in "".join(blocks("docs/guide.md", "sh")).replace("\\\n", "").splitlines():
        succeed(*shlex.split(line)[1:], *["--jobs", "1"] * ("inspect" not in line))
    assert "CD45" not in set(pd.read_csv("plan/order.csv")["marker"])
    assert pd.read_csv("merged/merged.csv").dropna().shape == (800, 11)
    assert list(pd.read_csv("sweep/tradeoff.csv"))[:3] == ["panels", "tags", "extra_conjugates"]


def test_the_python_page_runs(lab):
    names = {}
    exec("\n".join(blocks("docs/python.md", "python")), names)
    assert names["bound"].low <= names["bound"].high
    assert (lab / "plan/report.html").exists()


def test_the_problem_file_of_the_manual_is_read(lab):
    (lab / "problem.toml").write_text(blocks("docs/formats.md", "toml")[0])
    assert panelplan.read_problem("problem.toml").pin == {"CD56": ("P1",)}


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
