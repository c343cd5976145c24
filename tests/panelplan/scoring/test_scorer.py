import json
import math
import time
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelplan
from panelplan import Design, Pilot
from panelplan.parallel import Threads, Workers
from panelplan.scoring import Scorer, pairs
from panelplan.scoring.budget import for_solving
from panelplan.scoring.graph import summarise_graph
from synthetic import make_pilot


def ring(size, panels=4):
    """Each panel shares one block of markers with the next: a chordless cycle."""
    block = np.arange(size) % panels
    return np.array([(block == k) | (block == (k + 1) % panels) for k in range(panels)]).T


def test_three_markers_follow_the_closed_form():
    pilot = Pilot(("U", "V", "W"), 4 * np.array([[1, 0.6, 0.5], [0.6, 1, 0.8], [0.5, 0.8, 1]]))
    score = panelplan.score([["U", "V"], ["V", "W"]], pilot)
    (pair,) = score.pairs
    assert (pair.pilot, pair.low, pair.high) == pytest.approx((0.5, 0.0, 0.96), abs=1e-7)
    assert (score.mean_pair_width, score.coverage) == pytest.approx((0.32, 2 / 3))
    assert (score.basis, score.sampled_pairs, score.standard_error) == ("exact", None, None)


@given(st.integers(0, 10_000), st.integers(2, 9), st.integers(1, 5))
def test_graph_summary_matches_networkx_on_the_whole_graph(seed, size, panels):
    membership = np.random.default_rng(seed).random((size, panels)) < 0.4
    graph = nx.empty_graph(size)
    for held in membership.T:
        graph.add_edges_from(combinations(np.flatnonzero(held), 2))
    summary = summarise_graph(range(size), membership)
    assert summary.chordal == nx.is_chordal(graph)
    assert summary.coverage == pytest.approx(nx.density(graph))
    assert summary.degree == dict(graph.degree)
    assert set(map(frozenset, summary.components)) == set(map(frozenset, nx.connected_components(graph)))


def test_a_sample_is_labelled_seeded_and_honest_about_its_error():
    pilot, membership = make_pilot(20), ring(20)
    exact = Scorer(pilot).pair_widths(membership)
    seconds = Scorer(pilot).cost(membership) / 3
    samples = [Scorer(pilot, seed).pair_widths(membership, seconds) for seed in range(20)]
    assert {sample.basis for sample in samples} == {"sampled"}
    assert Scorer(pilot, 0).pair_widths(membership, seconds).mean == samples[0].mean
    deviations = [(sample.mean - exact.mean) / sample.standard_error for sample in samples]
    assert np.sqrt(np.mean(np.square(deviations))) < 1.5
    assert all(0 < sample.standard_error < 0.01 * exact.mean for sample in samples)


def test_with_no_budget_the_width_is_a_labelled_outer_bound():
    pilot, membership = make_pilot(12), ring(12)
    design = Design.from_membership(pilot.markers, membership)
    outer = Scorer(pilot).score(design, 0, seconds=0, imputation_seconds=0)
    exact = Scorer(pilot).score(design, 0, imputation_seconds=0.5)
    assert outer.basis == "outer bound"
    assert "at most" in outer.width_text()
    assert (outer.width_matrix() >= exact.width_matrix() - 2e-6).all()  # each exact end lies up to 1e-6 outward
    assert "outer bound" in {row.basis for row in outer.imputation}


def test_a_passed_deadline_still_gives_a_labelled_answer(monkeypatch):
    monkeypatch.setattr(pairs, "GRACE_SECONDS", 0)
    widths = Scorer(make_pilot(20)).pair_widths(ring(20), deadline=time.monotonic() - 1)
    assert widths.basis == "outer bound"
    assert widths.mean == pytest.approx(Scorer(make_pilot(20)).pair_widths(ring(20)).mean, rel=0.2)


def test_imputation_widths_of_a_backbone_follow_the_closed_form():
    pilot = make_pilot(4, cells=300)
    score = panelplan.score([["M1", "M2"], ["M2", "M3", "M4"]], pilot)
    r, cells = pilot.correlation, (pilot.cells - pilot.cells.mean(0)) / pilot.cells.std(0, ddof=1)
    length = np.abs(cells[:, 0] - r[0, 1] * cells[:, 1]) / math.sqrt(1 - r[0, 1] ** 2)
    row = next(row for row in score.imputation if (row.panel, row.marker) == ("P1", "M3"))
    assert row.width == pytest.approx(2 * math.sqrt(1 - r[1, 2] ** 2) * length.mean())
    assert (row.basis, row.cells, row.standard_error) == ("exact", 300, None)


def test_cells_drawn_from_a_covariance_are_called_a_sample():
    score = panelplan.score([["M1", "M2"], ["M2", "M3"]], make_pilot(3))
    assert all(row.basis == "sampled" and row.standard_error > 0 for row in score.imputation)


def test_sampling_errors_agree_with_simulated_experiments():
    pilot = Pilot(("A", "B", "C"), np.array([[1, 0.4, 0.2], [0.4, 1, 0.3], [0.2, 0.3, 1]]))
    score = panelplan.score([["A", "B"], ["B", "C"]], pilot, cells=1000, imputation=False)
    assert sum(score.budget.cells.values()) == 1000
    rng = np.random.default_rng(0)

    def observed(pair, cells):
        block = pilot.correlation[np.ix_(pair, pair)]
        return np.array([np.corrcoef(rng.multivariate_normal([0, 0], block, cells).T)[0, 1] for _ in range(400)])

    a, b = observed([0, 1], score.budget.cells["P1"]), observed([1, 2], score.budget.cells["P2"])
    assert score.budget.errors[0, 1] == pytest.approx(a.std(), rel=0.15)
    assert score.pairs[0].sampling_error == pytest.approx((a * b - np.sqrt((1 - a**2) * (1 - b**2))).std(), rel=0.2)


def test_disconnected_panels_are_called_out():
    score = panelplan.score([["M1", "M2"], ["M3", "M4"]], make_pilot(4))
    assert score.max_pair_width == pytest.approx(2)
    assert any("share no marker" in note for note in score.notes)


def test_a_marker_outside_the_pilot_needs_consent():
    design = [["M1", "M2"], ["M2", "Other"]]
    with pytest.raises(panelplan.InputError, match="--assume-missing"):
        panelplan.score(design, make_pilot(3))
    assert not panelplan.score(design, make_pilot(3), assume_missing=True).pairs[0].in_pilot


def test_score_reproduces_the_yardstick(shared):
    cases = [c for c in json.loads((shared / "yardstick/cases.json").read_text()) if c["markers"] <= 32]
    for case in cases:
        pilot = panelplan.read_pilot(shared / "yardstick" / case["pilot"])
        for known in (case["designs"][name] for name in ("pca_backbone", "best_one_tag")):
            score = panelplan.score(known["panels"], pilot, imputation=False)
            assert score.mean_pair_width == pytest.approx(known["mean_pair_width"], abs=1e-4)


def test_threads_give_the_same_widths_as_one_worker(monkeypatch):
    monkeypatch.setattr("panelplan.scoring.budget.PIECE_SECONDS", 0.005)
    assert isinstance(for_solving(Workers(2), 0.01), Threads)
    sets = np.array([3, 5, 6, 9, 10, 12] * 4)
    pilot = make_pilot(24)
    membership = sets[:, None] >> np.arange(4) & 1 == 1
    alone, shared = (Scorer(pilot, workers=Workers(jobs)).pair_widths(membership) for jobs in (1, 2))
    assert alone.basis == "exact" and np.array_equal(alone.widths, shared.widths)
