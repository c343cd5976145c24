import json
import subprocess
import sys

import pandas as pd
import pytest

import panelplan
from commands import run, succeed
from panelplan.cli.options import assignments
from panelplan.search.stages import Stages
from synthetic import make_pilot

PLAN = ("plan", "pilot.csv", "--panels", 3, "--tags", 5, "--jobs", 1)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pilot = make_pilot(9, cells=300)
    cells = pd.DataFrame(pilot.cells, columns=pilot.markers)
    cells.to_csv("pilot.csv", index=False)
    cells[:150].to_csv("first.csv", index=False)
    cells[150:].to_csv("second.csv", index=False)
    panelplan.Design([pilot.markers[:6], pilot.markers[3:]]).to_frame().to_csv("halves.csv", index=False)
    panelplan.Design([pilot.markers[:5], pilot.markers[4:]]).to_frame().to_csv("thin.csv", index=False)


def test_a_plan_writes_files_that_agree_with_score(tmp_path):
    assert "mean pair width" in " ".join(succeed(*PLAN, "--everywhere", "m1", "--out", "out").split())
    record = json.loads((tmp_path / "out/design.json").read_text())
    assert (record["format"], record["version"], record["seed"]) == ("panelplan-design", 1, 0)
    assert all("M1" in panel["markers"] and len(set(panel["tags"].values())) == 5 for panel in record["panels"])
    assert pd.read_csv("out/candidates.csv")["mean_pair_width"][0] == pytest.approx(record["score"]["mean_pair_width"])
    assert (tmp_path / "out/bench.xlsx").exists() and (tmp_path / "out/report.html").exists()
    for design in ("out/design.json", "out/panels.csv"):
        score = json.loads(succeed("score", design, "--pilot", "pilot.csv", "--json", "--no-imputation"))
        assert score["mean_pair_width"] == pytest.approx(record["score"]["mean_pair_width"], abs=1e-6)
        assert (score["extra_conjugates"], score["sampled_pairs"]) == (0, None)
    assert "--force" in run(*PLAN, "--out", "out").err


def test_flags_overrule_a_problem_file(tmp_path):
    (tmp_path / "p.toml").write_text('version = 1\npilot = "pilot.csv"\npanels = 2\ntags = 9\n[search]\nseed = 4')
    flags = "--tags 6 --pin M2=1 --bar M3=1 --max-panels M2=1 --weight M4=2 --pair-weight M5,M6=9 --pin-tag M7=141Pr"
    succeed("plan", "p.toml", *flags.split(), "--cells", 1000, "--out", "out")
    record = json.loads((tmp_path / "out/design.json").read_text())
    first, second = record["panels"]
    assert "M2" in first["markers"] and "M2" not in second["markers"] and "M3" not in first["markers"]
    assert (first["tags"] | second["tags"])["M7"] == "141Pr"
    assert (record["seed"], record["problem"]["tags"], record["problem"]["pair_weights"]) == (4, 6, [["M5", "M6", 9]])
    assert all(pair["sampling_error"] > 0 for pair in record["score"]["pairs"])


def test_ctrl_c_during_the_search_keeps_a_design(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Stages, "explore", interrupt)
    monkeypatch.setattr(Stages, "enumerate", interrupt)
    assert "interrupted" in succeed(*PLAN, "--out", "out")
    assert len(panelplan.read_design("out").markers) == 9


@pytest.mark.parametrize(
    "words", [("halves.csv", "--pilot", "first.csv", "second.csv"), ("--pilot", "pilot.csv", "halves.csv")]
)
def test_pilots_follow_one_flag(words):
    expected = panelplan.score("halves.csv", "pilot.csv").mean_pair_width
    assert json.loads(succeed("score", *words, "--json"))["mean_pair_width"] == pytest.approx(expected)


def test_compare_prints_one_object_best_first():
    words = "compare thin.csv halves.csv --pilot pilot.csv --json --bootstrap 10 --methods em --out out"
    designs = json.loads(succeed(*words.split()))["designs"]
    assert [design["name"] for design in designs] == ["halves", "thin"]
    assert 0 < designs[0]["evaluation"]["methods"]["em"]["imputation_nrmse"] < 1.1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan absent.fcs --panels 2 --tags 5", "absent.fcs"),
        ("plan empty.csv --panels 2 --tags 5", "empty.csv"),
        ("plan pilot.csv --tags 5", "--panels"),
        ("plan --panels 2 --tags 5", "--markers"),
        ("plan pilot.csv --panels 2 --tags 3", "5 tags"),
        ("plan pilot.csv --panels 2 --tags 6 --everywhere M10", "Did you mean 'M1'"),
        ("plan pilot.csv --panels 2 --tags 6 --together M1,M2 --apart M1,M2", "M1"),
        ("plan pilot.csv --panels 2 --tags 6 --extra-conjugates many", "'any'"),
        ("plan pilot.csv --panels 2 --tags 6 --pin M1", "CD4=1,2"),
        ("plan pilot.csv --panels 2 --tags 6 --time-limit -1", "positive"),
        ("plan pilot.csv --panels 2 --tags 6 --seed -1", "seed"),
        ("plan pilot.csv --panels 2 --tags 6 --out pilot.csv", "is a file"),
        ("plan pilot.csv --panels two --tags 6", "--panels"),
        ("score absent.json --pilot pilot.csv", "absent.json"),
        ("score halves.csv --pilot example:bodenmiller", "not in the pilot"),
        ("tradeoff pilot.csv --panels 1,2 --tags 2", "No budget"),
        ("tradeoff pilot.csv --panels 2,x --tags 6", "whole number"),
    ],
)
def test_bad_input_ends_with_one_clear_error(tmp_path, words, message):
    (tmp_path / "empty.csv").touch()
    result = run(*words.split())
    last = result.err.splitlines()[-1]
    assert (result.status, result.out) == (2, "")
    assert last.startswith("Error:") and message in last
    assert not (tmp_path / "plan").exists()


def test_assignments_take_both_spellings():
    assert assignments("--pin", ["A=1,2,B=3", "A=4"], "") == {"A": ["1", "2", "4"], "B": ["3"]}


def test_help_loads_nothing_heavy():
    script = "import sys, panelplan.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "matplotlib", "ortools", "numba"} & set(loaded)
    assert panelplan.__version__ in succeed("--version")
    for command in ("demo", "inspect", "plan", "tradeoff", "score", "compare", "evaluate", "merge"):
        assert f"  panelplan {command} " in succeed(command, "--help")
