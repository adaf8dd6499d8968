import json
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mewcheck
from mewcheck import Problem, strategies
from mewcheck.adapters.protocol import decode_position, encode_position
from mewcheck.checks.exact.connectivity import reference_classes
from mewcheck.checks.exact.limit import classes
from mewcheck.model.plans import assignment_of
from mewcheck.model.validity import plan_defect
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.altered_recombination import Flip
from mewcheck.samplers.catalogue import named_sampler
from mewcheck.spaces.kinds import KINDS, kind_of
from walks import SMALL, SMALL_FLAGS, result


@pytest.mark.parametrize("on", KINDS)
@settings(max_examples=8)
@given(problem=strategies.problems(), data=st.data())
def test_each_space_keeps_the_protocol(on, problem, data):
    kind, state = KINDS[on], data.draw(strategies.states(problem, on=on))
    space, plan = kind.space(problem), kind.plan_of(problem, state)
    assert (kind_of(state), kind.defect(problem, state)) == (kind, None)
    assert space.plans[space.plan_index[space.index(state)]] == plan
    assert space.lifts == [kind.lifts(problem, each) for each in space.plans]
    assert kind.plan_of(problem, kind.lift(problem, assignment_of(plan), Random(0))) == plan
    assert decode_position(problem, encode_position(problem, state), kind) == state


@pytest.mark.parametrize("name", ["cycle-walk", "merge-split", "reversible-recom-reference"])
@settings(max_examples=6)
@given(
    problem=strategies.problems(
        strategies.graphs(min_nodes=5, min_cycles=1, max_cycles=2), max_districts=4
    )
)
def test_the_checkers_classes_are_those_of_the_reference_walk(name, problem):
    sampler = named_sampler(name)
    space = sampler.kind.space(problem)
    ours, theirs = reference_classes(space), classes(recover_kernel(sampler, space, SERIAL).moves)
    assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)


def test_a_flip_chain_that_connects_less_is_told_so(no_diagnosis):
    assert mewcheck.check(Flip(), SMALL, on="plans").verdict == "pass"
    report = mewcheck.check(Flip(), Problem("grid:2x3", 2, epsilon=0), on="plans")
    assert [result(report, name).verdict for name in ("stationarity", "connectivity")] == [
        "pass",
        "fail",
    ]
    assert "keeps the target, but a chain" in result(report, "connectivity").message


@pytest.mark.parametrize(
    ("name", "words"),
    [("no-seam-ratio", "--- |: tree edges)"), ("no-cut-count", "(letters: districts)")],
)
def test_a_counterexample_is_drawn(cli, tmp_path, no_diagnosis, name, words):
    finished = cli("check", name, *SMALL_FLAGS, "--html", tmp_path / "r.html")
    assert (finished.status, words in finished.out) == (1, True)
    assert "<circle" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("on", ["forests", "plans"])
def test_conformance_vectors_are_rows_that_keep_the_target(cli, on):
    vectors = json.loads(cli("vectors", *SMALL_FLAGS, "--target", "forest", "--on", on).out)
    target = [Fraction(*state["probability"]) for state in vectors["states"]]
    after = [Fraction(0)] * len(target)
    for share, state in zip(target, vectors["states"], strict=True):
        for end, top, bottom in state["row"]:
            after[end] += share * Fraction(top, bottom)
    assert (vectors["space"], after) == (on, target)
    assert all(len(state["row"]) > 1 for state in vectors["states"])


@pytest.mark.parametrize(
    ("districts", "defect"),
    [
        ([[0, 1, 2], [3, 4, 5]], None),
        ([[], range(6)], "it has an empty district"),
        ([[0, 1, 2], [2, 3, 4, 5]], "exactly one district"),
        ([[0, 1], [2, 5], [3, 4]], "it has 3 districts"),
        ([[0, 2], [1, 3, 4, 5]], "not contiguous"),
        ([[0], [1, 2, 3, 4, 5]], "has population 1"),
    ],
)
def test_each_way_for_a_plan_to_be_invalid_is_named(districts, defect):
    problem = Problem("grid:2x3", 2, bounds=(2, 4))
    found = plan_defect(problem, frozenset(map(frozenset, districts)))
    assert defect in found if defect else found is None
