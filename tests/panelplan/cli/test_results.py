"""The commands lose nothing of the user's, read none of their own output by accident, and refuse absurd sizes."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelplan
from commands import run, succeed
from panelplan.model.inputs.lab import SpillMatrix
from panelplan.workflows import sweeping

MARKERS = ["CD3", "CD4", "pS6", "pErk", "pAkt", "pBtk"]
QUICK = ("--effort", 0.02, "--jobs", 1)
PLAN = ("plan", "cells.csv", "--panels", 2, "--tags", 4, *QUICK)
SWEEP = ("tradeoff", "cells.csv", "--panels", 2, "--tags", "4,5", *QUICK, "--out", "t")
MERGE = ("--method", "em", "--jobs", 1)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A pilot, its two panels and a design in the working folder. Reports are left empty, being slow to draw."""
    monkeypatch.chdir(tmp_path)
    for module in ("panelplan.report.saving", "panelplan.report.html"):
        monkeypatch.setattr(f"{module}.write_report", lambda _, folder, **more: (folder / "report.html").touch())
    random = np.random.default_rng(0)
    cells = pd.DataFrame(np.exp(random.normal(size=(300, 6)) @ random.normal(size=(6, 6)) / 2 + 3), columns=MARKERS)
    cells.to_csv("cells.csv", index=False)
    cells[::2].to_csv("other.csv", index=False)
    Path("run").mkdir()
    cells.iloc[:150, :4].to_csv("run/p1.csv", index=False)
    cells.iloc[150:, 2:].to_csv("run/p2.csv", index=False)
    Path("design.csv").write_text("panel,marker,tag\nA,CD3,170Er\nA,CD4,145Nd\nB,CD3,170Er\nB,pS6,145Nd\n")


def contents(folder="."):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def refused(words, why):
    before, result = contents(), run(*words)
    assert result.status == 2 and why in result.err.splitlines()[-1], result.err
    assert contents() == before
    return result.err.splitlines()[-1]


@pytest.mark.parametrize("format", ["csv", "fcs"])
def test_a_second_merge_into_the_folder_of_its_files_gives_the_same(format):
    words = ("merge", "run", "--out", "run", "--format", format, *MERGE, "--json")
    first = json.loads(succeed(*words))
    assert first["cells"] == [150, 150] and json.loads(succeed(*words, "--force")) == first
    assert [row["estimate"] for row in first["correlations"]] == pytest.approx(
        list(pd.read_csv("run/correlations.csv")["estimate"])
    )
    starred = run("merge", *sorted(Path("run").glob("[!.]*.*s*")), *MERGE, "--json")
    assert json.loads(starred.out)["correlations"] == first["correlations"] and "Left out" in starred.err


def test_merged_cells_are_read_only_when_named_and_then_never_replaced():
    succeed("merge", "run", "--out", "m", "--format", "fcs", *MERGE)
    refused(("plan", "m", *PLAN[2:]), "m/merged.fcs")
    refused(("plan", "m/merged.fcs", *PLAN[2:], "--out", "m", "--force"), "is an input")
    with pytest.warns(UserWarning, match="imputed values are read as if measured"):
        with pytest.raises(panelplan.OutputError, match="is an input"):
            panelplan.merge(["m/merged.fcs", "run/p1.csv"], "m", method="em", force=True)
        score = panelplan.score([MARKERS[:3]], "m/merged.fcs")
    with pytest.raises(panelplan.OutputError, match="is an input"):
        panelplan.save(score, "m", force=True)


def test_a_second_plan_into_the_pilots_folder_gives_the_same():
    Path("in").mkdir()
    shutil.copy("cells.csv", "in")
    words = ("plan", "in", *PLAN[2:], "--out", "in", "--json")
    first = json.loads(succeed(*words))
    assert first == json.loads(Path("in/design.json").read_text()) == json.loads(succeed(*words, "--force"))


@pytest.mark.parametrize("force", [(), ("--force",)])
def test_inputs_and_other_files_with_our_names_are_never_replaced(force):
    shutil.copy("design.csv", "panels.csv")
    shutil.copy("cells.csv", "markers.csv")
    refused((*PLAN, "--existing", "panels.csv", "--out", ".", *force), "panels.csv")
    refused(("evaluate", "panels.csv", "--pilot", "markers.csv", "--out", ".", *force), "markers.csv")
    Path("order.csv").write_text("marker,tag\nCD3,170Er\n")
    refused(("score", "design.csv", "--pilot", "cells.csv", "--out", ".", *force), "order.csv was not written by")
    Path("merged.csv").write_text("mine")
    refused(("merge", "run", "--out", ".", *MERGE, *force), "merged.csv was not written by")


def test_an_earlier_result_that_is_an_input_stays_whole():
    succeed(*PLAN, "--out", "o")
    refused((*PLAN, "--existing", "o/design.json", "--out", "o", "--force"), "design.json is an input")
    refused(("score", "o", "--pilot", "cells.csv", "--out", "o", "--force"), "design.json is an input")
    before, design, pilot = contents(), panelplan.read_design("o/panels.csv"), panelplan.read_pilot("cells.csv")
    built_on = panelplan.plan(panelplan.Problem(pilot, 3, 4, existing=design), effort=0.02, brief=True)
    for result in (panelplan.score(design, pilot), panelplan.compare([design], pilot), built_on):
        with pytest.raises(panelplan.OutputError, match=r"panels\.csv is an input"):
            panelplan.save(result, "o", force=True)
    assert contents() == before
    panelplan.save(panelplan.score("design.csv", pilot), "o", force=True)  # having been read does not make an input


def test_one_folder_holds_one_result():
    succeed(*PLAN, "--out", "o")
    for out in ("o", "fresh"):
        succeed("score", "design.csv", "--pilot", "cells.csv", "--out", out, "--force", "--jobs", 1)
    assert set(contents("o")) == set(contents("fresh"))
    Path("o/order.csv").unlink()
    Path("o/order.csv").mkdir()
    refused((*PLAN, "--out", "o", "--force"), "order.csv")


def test_a_sweep_keeps_the_users_copy_and_edit_of_a_point():
    points = json.loads(succeed(*SWEEP, "--json"))["points"]
    assert [point["mean_pair_width"] for point in points] == pytest.approx(
        list(pd.read_csv("t/tradeoff.csv")["mean_pair_width"])
    )
    copy = Path(shutil.copy("t/points/2x4+0.json", "t/points/2x4+0 chosen, edited.json"))
    succeed(*SWEEP, "--force", "--seed", 2, "--tags", 5)
    assert set(contents("t/points")) == {copy.name, "2x5+0.json"}
    Path("t/points/2x5+0.json").write_text(copy.read_text())
    refused((*SWEEP, "--force"), "2x5+0.json was changed")


def test_an_interrupted_sweep_leaves_the_old_result_whole_and_resumes(monkeypatch):
    succeed(*SWEEP)
    old, solve, solved = contents("t"), sweeping._solve, []

    def interrupted_once(*job):
        solved.append(job[-1][0].label)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(*job)

    monkeypatch.setattr(sweeping, "_solve", interrupted_once)
    again = ("tradeoff", "other.csv", *SWEEP[2:], "--force")
    assert run(*again).status != 0
    assert {name: data for name, data in contents("t").items() if not name.startswith(".panelplan.points")} == old
    succeed(*again)
    succeed(*again)
    assert solved == ["2x4+0", "2x5+0", "2x5+0"] and set(contents("t")) == set(old)
    succeed(*again, "--out", "fresh")
    assert contents("t") == contents("fresh")


def test_a_point_edited_before_its_sweep_ends_stays_and_one_cut_off_is_planned_again():
    def sweep(**options):
        return panelplan.tradeoff("cells.csv", panels=2, tags=4, effort=0.02, out="t", **options)

    sweep()
    point = Path("t/points/2x4+0.json")
    whole = point.read_text()
    point.write_text(whole[:200])
    sweep()
    assert point.read_text() == whole
    point.write_text(whole.replace('"P1"', '"T cells"'))
    with pytest.raises(panelplan.OutputError, match="never replaced"):
        sweep(force=True)


def test_a_resumed_point_depends_on_every_input(monkeypatch):
    pilot, tags = panelplan.read_pilot("cells.csv"), ("FITC", "PE", "APC", "BV421")

    def problem(share=0.1, tag="FITC", pilot=pilot):
        lab = panelplan.Lab(spillover=SpillMatrix(tags, tags, np.eye(4, k=1) * share))
        existing = panelplan.Design([panelplan.Panel("A", ("CD3", "CD4"), {"CD3": tag, "CD4": "PE"})])
        return panelplan.Problem(pilot, 2, tags, existing=existing, lab=lab)

    panelplan.tradeoff(problem(), effort=0.02, out="t")
    before = contents("t")
    for other in (problem(share=0.5), problem(tag="APC"), problem(pilot=replace(pilot, cells=2 * pilot.cells))):
        with pytest.raises(panelplan.OutputError, match="another sweep"):
            panelplan.tradeoff(other, effort=0.02, out="t")
    panelplan.tradeoff(problem(tag="APC"), effort=0.02, out="t", force=True)
    assert set(contents("t")) == set(before)
    assert panelplan.read_design("t/points/2x4+0.json").panels[0].tags["CD3"] == "APC"

    # Version 0.1.0 did not record the matrix, so its point is planned again, and needs no force.
    record = json.loads(before["points/2x4+0.json"])
    released = {key: value for key, value in record.items() if key not in ("inputs", "checksum")}
    released["point"]["mean_pair_width"] = 9.0
    Path("t/points/2x4+0.json").write_text(json.dumps(released, indent=1, ensure_ascii=False) + "\n")
    assert panelplan.tradeoff(problem(share=0.5), effort=0.02, out="t").points[0].mean_pair_width < 2


HUGE = "9" * 30


@pytest.mark.parametrize(
    "words",
    [
        *((*PLAN, flag, f"CD4={HUGE}") for flag in ("--min-panels", "--max-panels", "--pin")),
        (*PLAN, "--weight", "CD4=1e308", "--weight", "CD3=1e308"),
        (*PLAN, "--pair-weight", "CD3,CD4=1e308"),
        (*PLAN, "--existing", "design.csv", "--max-changes", HUGE),
        *((*PLAN, flag, "1e300") for flag in ("--effort", "--time-limit", "--cofactor", "--money", "--custom-price")),
        *((*PLAN, flag, HUGE) for flag in ("--panels", "--tags", "--extra-conjugates", "--cells", "--candidates")),
        *((*PLAN, flag, HUGE) for flag in ("--samples", "--pilot-cells", "--seed", "--jobs")),
        (*SWEEP, "--effort", "1e12"),
        (*SWEEP, "--extra-conjugates", ",".join(map(str, range(600)))),
        ("score", "design.csv", "--pilot", "cells.csv", "--cells", HUGE),
        ("compare", "design.csv", "--pilot", "cells.csv", "--bootstrap", HUGE),
        *(("evaluate", "design.csv", "--pilot", "cells.csv", flag, HUGE) for flag in ("--repeats", "--cells")),
        ("merge", "run", "--sampling-error", "--replicates", 10**12),
    ],
    ids=lambda words: f"{words[0]} {words[-2]}",
)
def test_every_count_and_weight_has_an_upper_limit(words):
    error = refused(words, "Error:")
    value = str(words[-1]).split("=")[-1]
    named = "1,200 points" if "," in value else value if value.isdigit() else str(float(value))
    assert named in error or named in error.replace(",", "")


def test_a_sweep_names_the_settings_for_one_plan_that_it_does_not_use():
    Path("p.toml").write_text('version = 1\npilot = "cells.csv"\n[search]\nseed = 1\ntime_limit = 60\neffort = 3\n')
    result = run("tradeoff", "p.toml", *SWEEP[2:])
    assert result.status == 0 and "[search] sets time_limit, which is for one plan" in result.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_full_disk_is_an_error_without_a_traceback():
    pytest.importorskip("anndata")
    limited = (
        "import resource, anndata, panelplan.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000)); "
        "panelplan.cli.main('merge run --method em --jobs 1 --format h5ad'.split())"
    )
    before, done = contents(), subprocess.run([sys.executable, "-c", limited], capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: There is no space") and contents() == before
