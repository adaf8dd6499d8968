import math
import pickle
import re
from collections import Counter
from random import Random

import numpy as np
import pytest
from scipy.stats import chisquare

from county_maps import counts_by_plan, county_grid, random_map, respecting_states
from mewcheck import (
    CutEdges,
    GroupDistricts,
    InputError,
    Problem,
    Require,
    enumerate_plans,
    log_tau,
)
from mewcheck.model.plans import assignment_of, plan_from_labels, plan_of
from mewcheck.model.spanning import lift
from mewcheck.model.targets import Target
from mewcheck.model.trees import forest_count, log_quotient_counts, quotient_count
from mewcheck.model.validity import have_weight, tree_defect, weight_defect

QUARTERS = county_grid("aabb", "aabb", "ccdd", "ccdd")


@pytest.mark.parametrize("seed", range(12))
def test_closed_forms_equal_a_brute_force_over_trees(seed):
    problem = random_map(seed, target="spanning-tree")
    states = list(respecting_states(problem))
    forests = [state.tree - state.marked for state in states]
    taus, products = counts_by_plan(problem, forests), counts_by_plan(problem, set(forests))
    plans = list(dict(enumerate_plans(problem.with_target(Target(0, 0))).plans()))
    rows = np.array(list(map(assignment_of, plans)))
    assert have_weight(problem, rows).tolist() == [plan in taus for plan in plans]
    assert not any(tree_defect(problem, state.tree) for state in states[::20])
    for plan, log in zip(plans, log_quotient_counts(problem, rows), strict=True):
        assert problem.weight(plan) == taus[plan]
        assert (weight_defect(problem, plan) is None) == (plan in taus)
        if plan in taus:
            assert forest_count(problem, plan) == products[plan]
            assert log == pytest.approx(math.log(quotient_count(problem, plan)), abs=1e-9)
            assert log_tau(problem, plan) == pytest.approx(math.log(taus[plan]))
        else:
            assert problem.log_weight(plan) == log_tau(problem, plan) == -math.inf


def test_a_lift_is_uniform_on_the_states_that_respect_counties():
    problem = Problem(county_grid("aab", "aab", "ccb"), 3, counties="county")
    labels, rng = [0, 0, 0, 1, 1, 0, 2, 2, 0], Random(0)
    states = {s for s in respecting_states(problem) if plan_of(s) == plan_from_labels(labels)}
    drawn = Counter(lift(problem, labels, rng) for _ in range(600))
    assert drawn.keys() == states
    assert len(states) > 1
    assert chisquare(list(drawn.values())).pvalue > 1e-4


@pytest.mark.parametrize(
    ("settings", "labels", "reason"),
    [
        ({"counties": "county"}, "0000111111111111", "share two counties, 'a', 'b'"),
        ({"require": "cut-edges,max=3"}, "0000111111111111", "is 4, against --require cut-edges"),
        ({"energy": lambda plan: -math.inf}, "0000111111111111", "<lambda> is -inf"),
    ],
)
def test_a_plan_of_no_weight_is_told_why(settings, labels, reason):
    problem, plan = Problem(QUARTERS, len(set(labels)), **settings), plan_from_labels(labels)
    assert problem.weight(plan) == 0
    assert problem.log_weight(plan) == -math.inf
    assert re.search(reason, weight_defect(problem, plan))


def test_a_district_may_not_leave_a_county_and_come_back():
    problem = Problem(county_grid("aaa", "bbb"), counties="county")
    assert "two separate pieces of the county 'a'" in weight_defect(
        problem, plan_from_labels("010000")
    )


def test_limits_are_part_of_the_problem():
    plain = Problem(QUARTERS)
    limited = Problem(QUARTERS, counties="county", require=["cut-edges,min=4,max=5"])
    assert str(limited).endswith("uniform, counties county, require cut-edges,min=4,max=5")
    assert limited == Problem(QUARTERS, counties="county", require=Require(CutEdges(), 4, 5))
    assert limited != plain
    assert plain.with_target(limited.target).county_of == limited.county_of
    assert limited.with_target(plain.target).county_of is None
    for copy in pickle.loads(pickle.dumps(limited)), limited.with_defaults(3, None, Target(1, 0)):
        assert copy.county_of == limited.county_of
        assert copy.target.require == limited.target.require


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"require": "cut-edges"}, "has no limit"),
        ({"require": "cut-edges,min=5,max=4"}, "min above max"),
        ({"require": "cut-edges,max=nan"}, "finite number"),
        ({"require": "cut-edges,max=3,most=4"}, "no use for most"),
        ({"require": "cutedges,max=4"}, "cut-edges"),
        ({"require": "splits,column=town,max=4"}, "town"),
        ({"require": len}, "-math.inf"),
        ({"counties": "town"}, "town"),
        ({"counties": ["a"]}, "name of a column"),
    ],
)
def test_bad_limits_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Problem(QUARTERS, **settings)


def test_a_group_must_pass_its_share():
    graph = county_grid("ab", "ab")
    for node, group in enumerate([1, 3, 3, 3]):
        graph.nodes[node].update(group=group, everyone=4)
    plans = np.array([[0, 0, 1, 1], [0, 1, 1, 1]])
    assert GroupDistricts("group", "everyone").values(Problem(graph), plans).tolist() == [1, 1]
    assert GroupDistricts("group", "everyone", 0.4).values(Problem(graph), plans).tolist() == [2, 1]


def test_a_limit_written_as_an_inequality_is_told_its_spelling():
    with pytest.raises(InputError, match="as in cut-edges,max=34"):
        Problem("grid:2x3", require="cut_edges<=3")
