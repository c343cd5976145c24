import io
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from rich.console import Console

import panelplan
from panelplan.report import figures
from panelplan.report.html import write_report
from panelplan.report.terminal import show
from panelplan.scoring import Scorer
from synthetic import make_pilot

NAMES = (
    "</script><img src=x onerror=alert(1)>",
    "$x^{2$",
    "\"Q\" & 'q'",
    "[bold]CD4[/]",
    "=SUM(A1)",
    "__proto__",
    "γδ",
)
KINDS = ("plan", "comparison", "sweep", "evaluation", "merged")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    base = make_pilot(len(NAMES), cells=240)
    pilot = panelplan.Pilot(NAMES, base.covariance, base.cells)
    problem = panelplan.Problem(pilot, 2, 5, cells=500)
    plan, cells = panelplan.plan(problem), pd.DataFrame(base.cells, columns=base.markers)
    folder = tmp_path_factory.mktemp("run")
    cells.iloc[:120, :5].to_csv(folder / "a.csv", index=False)
    cells.iloc[120:, 2:].to_csv(folder / "b.csv", index=False)
    return {
        "plan": plan,
        "comparison": panelplan.compare({"<b>ours": plan, "$theirs$": [NAMES[:4], NAMES[3:]]}, pilot, bootstrap=5),
        "sweep": panelplan.tradeoff(problem, panels=[1, 2], tags=[4, 5], effort=0.05, target_width=0.5),
        "evaluation": panelplan.evaluate(plan, pilot, methods=["em", "mean"], repeats=2),
        "merged": panelplan.merge([folder / "a.csv", folder / "b.csv"], method="em"),
    }


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


def opened(browser, result, folder):
    """The page of a result, and everything that it should not have done."""
    write_report(result, folder)
    page, address, faults = browser.new_page(), (folder / "report.html").as_uri(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda r: r.url == address or r.url.startswith("data:") or faults.append(r.url))
    page.goto(address)
    return page, faults


@pytest.mark.parametrize("kind", KINDS)
def test_every_report_is_clean_and_whole(browser, results, kind, tmp_path):
    page, faults = opened(browser, results[kind], tmp_path)
    assert page.locator(".answer p").count() == 3
    assert "seed 0" in page.inner_text("#methods")
    drawn = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert all(drawn)
    assert [len(list(tmp_path.glob(f"figures/*.{end}"))) for end in ("svg", "png", "csv")] == [len(drawn)] * 3
    assert faults == []


def test_a_reader_can_look_up_sort_and_filter(browser, results, tmp_path):
    plan = results["plan"]
    page, faults = opened(browser, plan, tmp_path)
    pair, (a, b) = plan.score.pairs[-1], plan.panels[0].markers[:2]
    for first, second, words in ((pair.b, pair.a, f"{pair.low:.3f} to {pair.high:.3f}"), (a, b, "They share P1")):
        page.select_option("#marker-a", label=first)
        page.select_option("#marker-b", label=second)
        assert words in page.inner_text("#lookup-result") and first in page.inner_text("#lookup-result")
    table = page.locator("section", has_text="Order list")
    table.get_by_role("button", name="tests").click()
    assert table.locator("td:last-child").all_inner_texts() == ["1"] * 4 + ["2"] * 3
    table.locator("input").fill("PROTO")
    assert set(table.locator("tr:visible td:first-child").all_inner_texts()) == {"__proto__"}
    assert all(name in page.inner_text("main") for name in NAMES)
    assert faults == []


def test_names_stay_text_in_plots_tables_and_the_terminal(results, tmp_path):
    panelplan.save(results["plan"], tmp_path)
    drawn = set(ElementTree.parse(tmp_path / "figures/panels.svg").getroot().itertext())
    assert set(NAMES[1:]) <= drawn
    assert "'=SUM(A1)" in (tmp_path / "figures/width_map.csv").read_text()
    assert set(panelplan.read_design(tmp_path / "panels.csv").markers) == set(NAMES)
    screen = io.StringIO()
    show(results["plan"], Console(file=screen, width=300))
    assert all(name in screen.getvalue() for name in NAMES)


def test_a_figure_draws_on_the_callers_axes(results):
    score, figure = results["plan"].score, Figure()
    ax = figure.add_subplot()
    assert figures.plot_intervals(score, ax) is ax
    figure.savefig(io.BytesIO())
    segments = np.array(ax.collections[1].get_segments())[:, :, 0]
    np.testing.assert_allclose(segments, [(pair.low, pair.high) for pair in score.pairs])


def test_estimates_are_labelled_wherever_they_stand(browser, tmp_path):
    pilot = make_pilot(24)
    design = panelplan.Design([[pilot.markers[(6 * k + i) % 24] for i in range(12)] for k in range(4)])
    cost = Scorer(pilot).cost(design.membership(pilot.markers))
    for seconds, label in ((cost / 4, "(sampled)"), (0, "(outer bound)")):
        score = Scorer(pilot).score(design, 0, seconds=seconds, imputation_seconds=0)
        page, _ = opened(browser, score, tmp_path)
        assert label in page.inner_text(".answer") and "--exact" in page.inner_text("#caveats")
