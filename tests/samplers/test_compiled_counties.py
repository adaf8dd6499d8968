"""`fast-recom` and `baseline` under counties."""

import json
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import mewcheck
from county_maps import county_grid, random_map, respecting_states
from mewcheck import CutEdges, Gaussian, Problem, Splits
from mewcheck.api.resolve import resolve
from mewcheck.compiled import chain, counties
from mewcheck.compiled.chain import MixtureChain, ReComChain
from mewcheck.model import trees
from mewcheck.model.plans import plan_from_labels, renumbered
from mewcheck.model.validity import have_weight, plan_defect
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.fast.recom_sampler import _tree_of
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.partitions import PLANS
from mewcheck.truth.law import plan_law

BOTH = ["fast-recom", "baseline"]
POWERS = [(1, 0), (0, 0), (1, 1), (1.5, -1)]
BLOCKS = county_grid(
    *("".join("abcdefghijkl"[r // 4 * 4 + c // 3] for c in range(12)) for r in range(12))
)


def assert_reversible(name, problem):
    space = PLANS.space(problem)
    sampler = type(resolve(name))()
    sampler.warm_up(problem)  # Numba names its cache files at random
    moves = recover_kernel(sampler, space, SERIAL).moves.toarray()
    flows = moves * [[float(problem.weight(space.state(k)))] for k in range(len(space))]
    assert flows == pytest.approx(flows.T, rel=1e-9)
    return np.count_nonzero(np.triu(flows, 1))


def no_groups(monkeypatch):
    """On all but the smallest maps they have too many ways to replay, and are tested alone."""
    monkeypatch.setattr(chain, "replace", lambda old, **_: replace(old, group_share=0.0))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)])
def test_each_target_is_kept_exactly_on_random_maps(monkeypatch, name, seeds):
    if len(seeds) > 4:
        no_groups(monkeypatch)
    moves = 0
    for seed in seeds:
        energy = Gaussian(CutEdges(), 4, 0.4) if seed % 3 == 2 else None
        problem = random_map(seed, bounds=(1, 4), powers=POWERS[seed % 4], energy=energy)
        moves += assert_reversible(name, problem)
    assert moves > 10 * len(seeds)


@pytest.mark.parametrize("powers", POWERS, ids=str)
def test_swaps_keep_the_target_at_exact_balance(powers):
    graph = county_grid("aab", "aab", "ccb")
    assert assert_reversible(
        "baseline", Problem(graph, 3, epsilon=0, counties="county", powers=powers)
    )


def only_groups(monkeypatch, trees):
    """The baseline's step becomes a group's, with so many trees for each cut."""

    def only(old, group_share, **_):
        return replace(old, group_share=float(group_share > 0), trees=trees)

    monkeypatch.setattr(chain, "replace", only)


@pytest.mark.parametrize("trees", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_groups_alone_keep_the_target_exactly(monkeypatch, trees):
    only_groups(monkeypatch, trees)
    rest = [(2, 3), (1, 4), (3, 4)] if trees == 1 else [(2, 3), (1, 3)]
    graph = nx.Graph([(0, 1), (0, 2), (1, 2), *rest])
    nx.set_node_attributes(graph, dict(enumerate("aaabb")), "county")
    problem = Problem(graph, 3, bounds=(1, 3), counties="county", powers=(1, trees))
    assert assert_reversible("baseline", problem)


def test_groups_of_each_size_keep_exact_draws_exact(monkeypatch):
    """Too many ways to replay. Exact draws are still such after any number of sound steps."""
    only_groups(monkeypatch, 4)
    graph = county_grid("aaabb", "aaabb", "cccbb")
    problem = Problem(graph, 5, bounds=(2, 4), counties="county", target="forest")
    law, walk = plan_law(problem), MixtureChain(problem, None, seed=0)
    places = {row.tobytes(): k for k, row in enumerate(renumbered(law.plans).astype(np.uint32))}
    starts = np.random.default_rng(0).choice(len(places), 20_000, p=law.probabilities)
    ends = []
    for start in starts:
        walk.place_labels(law.plans[start])
        ends.append(places[walk.run(1, thin=10, plans=True).plans.astype(np.uint32).tobytes()])
    assert np.mean(ends != starts) > 0.5
    common = law.probabilities * len(starts) >= 5
    bins = np.where(common, np.cumsum(common), 0)
    counts = np.bincount(bins[ends], minlength=bins.max() + 1)
    expected = np.bincount(bins, law.probabilities) * len(starts)
    assert chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-3


def test_its_trees_are_uniform_among_those_that_respect_counties():
    problem = Problem(county_grid("aab", "aab", "ccb"), 1, counties="county")
    walk = ReComChain(problem, plan_from_labels([0] * 9), seed=0)
    every = {state.tree for state in respecting_states(problem)}
    drawn = Counter(
        frozenset(tuple(sorted(edge)) for edge in _tree_of(walk, 0, 0, problem.edges))
        for _ in range(200 * len(every))
    )
    assert drawn.keys() == every
    assert chisquare(list(drawn.values())).pvalue > 1e-3


@pytest.mark.parametrize("target", ["forest", "uniform", "spanning-tree"])
def test_a_long_run_keeps_weight_and_its_counts_are_the_models(target):
    problem = Problem(BLOCKS, 5, epsilon=0.1, counties="county", target=target)
    start = some_start(resolve("baseline"), problem, 0)
    walk = MixtureChain(problem, start, seed=0)
    assert have_weight(problem, walk.run(200, thin=200, plans=True).plans).all()
    plan = walk.state()
    assert plan_defect(problem, plan) is None
    assert plan != start
    with np.errstate(divide="ignore"):  # the last pivot is zero
        logs = [counties.log_county_trees(walk.counties, walk.factor, k) for k in range(5)]
    assert sum(logs) == pytest.approx(trees.log_forest_count(problem, plan))
    quotient = counties.log_county_quotient(walk.counties)
    assert quotient == pytest.approx(np.log(trees.quotient_count(problem, plan)))


def test_fast_refuses_and_names_what_does_it():
    problem = Problem(BLOCKS, 5, epsilon=0.1, counties="county", target="forest")
    with pytest.raises(mewcheck.InputError, match="use `fast-recom` or `baseline`"):
        mewcheck.sample(problem, "fast", steps=1)
    splits = mewcheck.sample(problem, steps=500, observables=[Splits("county")]).values
    assert 0 < splits[Splits("county")].max() <= 4


@pytest.mark.parametrize("name", BOTH)
def test_it_resumes_as_the_same_chain_and_only_with_the_same_counties(name, tmp_path):
    graph = BLOCKS.copy()
    nx.set_node_attributes(graph, {node: node // 36 for node in graph}, "band")

    def cuts(steps, counties="county", target="spanning-tree", **options):
        problem = Problem(graph, 4, epsilon=0.2, counties=counties, target=target)
        return mewcheck.sample(problem, name, steps=steps, **options).values[CutEdges()]

    cuts(200, checkpoint=tmp_path)
    assert (cuts(600, checkpoint=tmp_path) == cuts(600)).all()
    for other in ({"counties": "band"}, {"counties": None}, {"target": "forest"}):
        with pytest.raises(mewcheck.InputError, match="another problem"):
            cuts(800, checkpoint=tmp_path, **other)


@pytest.mark.slow
@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("target", ["forest", "uniform", "spanning-tree"])
@pytest.mark.parametrize("case", [2, 3])
def test_the_known_answers_are_kept_exactly(monkeypatch, data, name, target, case):
    no_groups(monkeypatch)
    known = json.loads((data.parent / "known-answers-counties.json").read_text())[case]
    graph, bounds = county_grid(*known["counties"]), known["bounds"]
    problem = Problem(graph, known["districts"], bounds=bounds, counties="county", target=target)
    assert len(PLANS.space(problem)) == known["plans_with_weight"]
    assert assert_reversible(name, problem)
