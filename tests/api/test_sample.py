import networkx as nx
import pytest

import mewcheck
from mewcheck import NoPlanError, Problem
from mewcheck.api import resolve

GRID = Problem("grid:2x2", 2, bounds=(1, 3))


@pytest.mark.parametrize(("lifts", "stretches"), [(False, [2, 2, 1]), (True, [5])])
def test_a_sampler_with_state_of_its_own_runs_unbroken(monkeypatch, lifts, stretches):
    sampler, seen = resolve.resolve(lambda problem, state, rng: state), []

    def walks(problem, starts, *, records, **_):
        seen.append(records)
        return [[starts[0]] * records]

    monkeypatch.setattr(type(sampler), "lifts_plans", lifts, raising=False)
    monkeypatch.setattr(sampler, "walks", walks)
    mewcheck.sample(GRID, sampler, steps=5000, thin=1000)
    assert seen == stretches


def test_a_start_is_suggested_when_none_is_found():
    tight = Problem(nx.star_graph(59), 3, epsilon=0)
    with mewcheck.limits(search_steps=1), pytest.raises(NoPlanError, match="--start"):
        mewcheck.sample(tight, "reference", steps=1)
