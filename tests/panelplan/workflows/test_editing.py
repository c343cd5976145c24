import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelplan
from panelplan import Design, Lab, Panel, PanelplanError, Problem, ProblemError
from panelplan.model.inputs.lab import Conjugate
from panelplan.workflows.editing import edit

MARKERS = ["CD3", "CD4", "CD8", "CD25", "CD127", "CD19", "CD14", "CD38"]
TAGS = ["141Pr", "145Nd", "151Eu", "159Tb", "165Ho", "169Tm"]
QUICK = {"effort": 0.05}


def panel(name, markers):
    return Panel(name, markers, dict(zip(markers, TAGS, strict=False)))


@pytest.fixture(scope="module")
def problem():
    return Problem(markers=MARKERS, reference="human-blood", panels=2, tags=6, everywhere=["CD3"])


@pytest.fixture(scope="module")
def draft(problem):
    first, second = ["CD3", "CD4", "CD8", "CD25", "CD127"], ["CD3", "CD4", "CD19", "CD14", "CD38"]
    return edit(Design([panel("T", first), panel("rest", second)]), problem)


def places(design):
    return {(marker, each.name): each.tags.get(marker) for each in design.panels for marker in each}


def test_each_edit_changes_just_its_place(draft):
    before = places(draft.design)
    assert places(draft.add("cd8a", "rest").design) == before | {("CD8", "rest"): "151Eu"}
    assert places(draft.retag("CD4", "Tm169").design) == before | {("CD4", "T"): "169Tm", ("CD4", "rest"): "169Tm"}
    assert places(draft.retag("CD4", None, "T").design) == before | {("CD4", "T"): None}
    del before["CD38", "rest"]
    assert places(draft.remove("CD38", "rest").design) == before
    assert places(draft.move("CD38", "rest", "T").design) == before | {("CD38", "T"): "165Ho"}
    assert places(draft.move("CD38", "rest").design) == before | {("CD38", "P3"): "165Ho"}
    assert places(draft.move("CD38", "rest").remove("CD38", "P3").design) == before


def test_the_review_follows_an_edit(draft):
    fine = draft.review()
    assert not fine.gates.lost and not fine.tagging.faults and not fine.broken
    moved = draft.move("CD127", "T", "rest").review()
    assert [(each.name, each.add, each.add_to) for each in moved.gates.lost] == [("Treg", ("CD127",), "T")]
    assert [fault.kind for fault in moved.tagging.faults] == ["duplicate"]
    dropped = draft.remove("CD127", "T").remove("CD3", "rest").review()
    assert "Treg" in [each.name for each in dropped.gates.lost]
    assert [(rule.field, rule.subjects) for rule in dropped.broken] == [
        ("markers", ("CD127",)),
        ("everywhere", ("CD3",)),
    ]


@pytest.mark.parametrize(
    ("rules", "field"),
    [
        ({"panels": 1}, "panels"),
        ({"budgets": [4, 6]}, "tags"),
        ({"together": [["CD8", "CD19"]]}, "together"),
        ({"apart": [["CD8", "CD25"]]}, "apart"),
        ({"pin": {"CD8": [2]}}, "pin"),
        ({"bar": {"CD8": [1]}}, "bar"),
        ({"min_panels": {"CD8": 2}}, "min_panels"),
        ({"max_panels": {"CD4": 1}}, "max_panels"),
    ],
)
def test_a_broken_rule_is_named(draft, problem, rules, field):
    assert [rule.field for rule in edit(draft.design, replace(problem, **rules)).review().broken] == [field]


def test_budgets_and_pins_follow_a_panel_that_stands_in_another_place(draft, problem):
    small, large = panel("P1", ["CD3", "CD19", "CD14", "CD38"]), draft.design.panels[0]
    ruled = replace(problem, budgets=[4, 5], pin={"CD19": [1], "CD8": [2]})
    assert not edit(Design([large, small]), ruled).review().broken


def test_a_second_tag_counts_as_a_conjugate_and_a_price(draft, problem):
    lab = Lab(conjugates=[Conjugate("CD3", "141Pr", in_stock=True)], custom_price=100)
    priced = edit(draft.design, replace(problem, lab=lab))
    assert priced.review().tagging.cost == 700
    changed = priced.retag("CD4", "169Tm", "T").review()
    assert changed.tagging.cost == 800 and [rule.field for rule in changed.broken] == ["extra_conjugates"]


@given(st.lists(st.tuples(st.sampled_from(MARKERS), st.sampled_from(["T", "rest", None])), max_size=8))
def test_after_any_edits_the_bound_holds_and_the_score_is_the_commands(draft, toggles):
    for marker, name in toggles:
        held = (marker, name) in places(draft.design)
        if name is None or name in [each.name for each in draft.design.panels]:
            draft = draft.remove(marker, name) if held else draft.add(marker, name)
    review, score = draft.review(), draft.score()
    alone = panelplan.score(draft.design, draft.problem.pilot.select(draft.design.markers), imputation=False)
    assert score.mean_pair_width == pytest.approx(alone.mean_pair_width, abs=1e-6)
    assert review.width_bound >= score.mean_pair_width - 1e-6
    assert review.coverage == pytest.approx(alone.coverage)


def test_any_pair_can_be_looked_up(draft):
    solved = {frozenset((pair.a, pair.b)): pair for pair in draft.score().pairs}
    for a, b in itertools.combinations(MARKERS, 2):
        pair, known = draft.pair(a, b), solved.get(frozenset((a, b)))
        assert (pair.status == "measured") == (known is None)
        assert np.allclose([pair.low, pair.high], [known.low, known.high] if known else pair.pilot, atol=1e-6)


def test_a_lock_stops_an_edit_until_it_is_lifted(draft):
    locked = draft.lock("CD8")
    for change in (lambda d: d.remove("CD8", "T"), lambda d: d.add("CD8", "rest"), lambda d: d.retag("CD8", "169Tm")):
        with pytest.raises(ProblemError, match="CD8 is locked"):
            change(locked)
        assert change(locked.unlock()).design != draft.design


def test_mistakes_name_the_remedy(draft):
    for change, words in (
        (lambda: draft.add("CD128", "T"), "Did you mean 'CD127'"),
        (lambda: draft.add("CD3", "T"), "already holds"),
        (lambda: draft.remove("CD19", "T"), "does not hold"),
        (lambda: draft.move("CD19", "rest", "P9"), "use one of T, rest"),
        (lambda: edit(draft.design), "needs the problem"),
    ):
        with pytest.raises(PanelplanError, match=words):
            change()


def test_blank_tags_are_filled_and_the_others_kept(draft):
    filled = draft.retag("CD25", None).fill_tags()
    assert filled.design.tagged and not filled.review().tagging.faults
    assert places(filled.design) | {("CD25", "T"): "159Tb"} == places(draft.design)


def test_a_design_may_bring_markers_of_its_own(problem):
    assert edit([["CD3", "CD56"], ["cd4"]], problem).problem.markers == (*MARKERS, "CD56")


def test_planning_again_keeps_the_locks_and_finds_the_best_of_the_rest(draft, problem):
    free = edit(draft.design, replace(problem, populations="none", tags=5, extra_conjugates="any"))
    again = free.lock(panel="rest").replan(**QUICK)
    assert again.design.panels[1] == draft.design.panels[1] and again.design.panels[0].name == "T"
    assert not again.review().broken and not again.review().tagging.faults
    rest = draft.design.panels[1].markers
    others = [["CD3", "CD8", "CD25", "CD127", extra] for extra in rest[1:]]
    best = min(panelplan.score([first, rest], problem.pilot, imputation=False).mean_pair_width for first in others)
    assert again.score().mean_pair_width == pytest.approx(best, abs=1e-6)


def test_planning_again_obeys_rules_on_panels_and_adds_a_panel(draft, problem):
    wider = replace(problem, panels=3, pin={"CD38": [1]}, budgets=[6, 5, 3])
    start = edit(draft.design, wider).retag("CD4", "169Tm", "T").lock("CD4").lock("CD8", "rest")
    again = start.replan(**QUICK)
    found = places(again.design)
    assert [each.name for each in again.design.panels] == ["T", "rest", "P3"]
    assert (found["CD4", "T"], found["CD4", "rest"]) == ("169Tm", "145Nd") and ("CD8", "rest") not in found
    assert [rule.field for rule in again.review().broken] == ["extra_conjugates"]  # the user's own second CD4
    assert again.locks == start.locks


def test_locked_conjugates_count_against_the_money(draft, problem):
    poor = edit(draft.design, replace(problem, lab=Lab(custom_price=100, money=700))).lock(panel="rest")
    with pytest.raises(panelplan.InfeasibleError):
        poor.replan(**QUICK)
