"""Lists, counts, draws and state spaces, where some plans have no weight."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mewcheck
from county_maps import county_grid, random_map, respecting_states
from mewcheck import CutEdges, Gaussian, Problem, Splits, strategies
from mewcheck.api.vectors import conformance_vectors
from mewcheck.errors import NoPlanError
from mewcheck.model.plans import assignment_of
from mewcheck.model.validity import have_weight
from mewcheck.spaces.forests import FORESTS
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.truth.county_plans import county_plans
from mewcheck.truth.law import list_plans
from mewcheck.truth.plain import plain_plans


@pytest.mark.parametrize("row", range(4))
def test_the_known_answers_for_counties(data, row):
    if not (path := data.parent / "known-answers-counties.json").exists():
        pytest.skip("known-answers-counties.json is not beside the MEWCHECK_DATA folder")
    known = json.loads(path.read_text())[row]
    graph, districts = county_grid(*known["counties"]), known["districts"]

    def problem(**settings):
        return Problem(graph, districts, bounds=known["bounds"], **settings)

    # Each connected part of a label is a county of its own.
    county_of = problem(counties="county").county_of
    for node, county in enumerate(county_of):
        graph.nodes[node]["part"] = county
    counts = {
        "plans": problem(),
        "plans_with_weight": problem(counties="county"),
        "plans_with_at_most_d_minus_1_splits": problem(
            require=f"splits,column=part,max={districts - 1}"
        ),
    }
    for name, each in counts.items():
        assert mewcheck.enumerate_plans(each).count == known[name]
    for target in "uniform", "forest", "spanning-tree":
        each = problem(counties="county", target=target)
        plans, chances = zip(*mewcheck.enumerate_plans(each).plans(), strict=True)
        weights, rows = list(map(each.weight, plans)), np.array(list(map(assignment_of, plans)))
        assert sum(weights) == known[target]["total_weight"]
        assert chances == pytest.approx([float(w / sum(weights)) for w in weights])
        for name, observable in ("mean_cut_edges", CutEdges()), ("mean_splits", Splits("part")):
            total = np.dot(weights, [int(x) for x in observable.values(each, rows)])
            assert total / sum(weights) == Fraction(known[target][name])


@pytest.mark.parametrize("seed", range(8))
def test_the_spaces_equal_a_brute_force_over_trees(seed):
    problem = random_map(seed)
    marked = set(respecting_states(problem))
    for kind, states in (MARKED_TREES, marked), (FORESTS, {t - m for t, m in marked}):
        space = kind.space(problem)
        assert len(space) == len(states)
        assert set(map(space.state, range(len(space)))) == states


@pytest.mark.parametrize("seed", range(30))
def test_listing_by_counties_equals_sifting_every_plan(seed):
    problem = random_map(seed, bounds=(1, 4 + seed % 3))
    rows = np.array(plain_plans(problem)).reshape(-1, 7)
    assert county_plans(problem) == sorted(rows[have_weight(problem, rows)].tolist())


def test_counties_are_listed_where_the_balanced_plans_are_too_many():
    graph = county_grid(*["aaaabbbb"] * 4, *["ccccdddd"] * 4)
    assert mewcheck.enumerate_plans(Problem(graph, epsilon=0, counties="county")).count == 2


def test_a_limit_on_cut_edges_needs_no_list():
    settings = {"epsilon": 0, "target": "forest"}
    whole = mewcheck.enumerate_plans(Problem("grid:5x5", 5, **settings)).cut_edges
    problem = Problem("grid:5x5", 5, require="cut-edges,min=17,max=18", **settings)
    with mewcheck.limits(plans=10):
        found, drawn = mewcheck.enumerate_plans(problem), mewcheck.draw_states(problem, 40)
    assert found.count == whole[17].plans + whole[18].plans
    odds = whole[17].probability / whole[18].probability
    assert found.cut_edges[17].probability == pytest.approx(odds / (1 + odds))
    assert not any(MARKED_TREES.defect(problem, state) for state in drawn)


@pytest.mark.slow
def test_draws_that_break_a_requirement_are_left_out():
    problem = Problem("grid:9x9", epsilon=0.1, target="forest", require="cut-edges,max=12")
    drawn = np.array(list(map(assignment_of, mewcheck.draw_states(problem, 200, on="plans"))))
    assert CutEdges().values(problem, drawn).max() == 12


def test_a_constraint_that_leaves_no_plan_is_named():
    with pytest.raises(NoPlanError, match="cut-edges is 4, against --require cut-edges,max=3"):
        list_plans(Problem("grid:4x4", epsilon=0, require="cut-edges,max=3"))


def test_the_shift_is_corrected_within_a_requirement():
    curve = Gaussian(CutEdges(), mean=6, beta=0.5)
    problem = Problem("grid:4x4", epsilon=0, energy=curve, require="cut-edges,min=6,max=7")
    shares = mewcheck.enumerate_plans(mewcheck.correct_shift(problem)).cut_edges
    assert shares.keys() == {6, 7}
    assert shares[7].probability / shares[6].probability == pytest.approx(np.exp(-0.5))


@pytest.mark.parametrize("on", ["marked-trees", "forests", "plans"])
def test_vectors_keep_a_target_with_counties(on):
    problem = Problem(county_grid("aab", "aab"), target="forest", counties="county")
    states = json.loads(conformance_vectors(problem, on))["states"]
    assert {tuple(s["plan"]) for s in states} == set(map(tuple, list_plans(problem).tolist()))
    after = [0] * len(states)
    for state in states:
        for end, *chance in state["row"]:
            after[end] += Fraction(*state["probability"]) * Fraction(*chance)
    assert after == [Fraction(*state["probability"]) for state in states]


@given(strategies.problems(constrained=True), st.data())
def test_constrained_strategies_give_states_with_weight(problem, data):
    assert problem.target.is_limited
    assert problem.weight(data.draw(strategies.states(problem, on="plans"))) > 0
