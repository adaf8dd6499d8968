"""`--require` in the compiled walks, and starts that have weight."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import mewcheck
from county_maps import random_map
from mewcheck import CutEdges, Gaussian, Problem, Require
from mewcheck.api.resolve import resolve
from mewcheck.compiled.chain import ReComChain
from mewcheck.compiled.guides import RankedGroupShare, guides_to
from mewcheck.errors import NoPlanError
from mewcheck.model import observables as kinds
from mewcheck.model.plans import plan_of
from mewcheck.model.validity import plan_defect, weight_defect
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.starts import some_start
from mewcheck.truth.law import plan_law
from walks import slow_but

POWERS = [(1, 0), (0, 0), (1, 1), (1.5, -1)]
COUNTS = [kinds.Seats("d", "r"), kinds.GroupDistricts("d", "all", 0.45)]
READ = [
    *COUNTS,
    kinds.Splits("county"),
    kinds.EfficiencyGap("d", "r"),
    kinds.RankedShare("d", "r", 2),
]


def with_votes(graph, seed=0):
    for node, (d, r) in zip(
        graph, np.random.default_rng(seed).integers(1, 9, (len(graph), 2)).tolist(), strict=True
    ):
        graph.nodes[node].update(d=d, r=r, all=d + r)
        graph.nodes[node].setdefault("county", (d + r) % 3)
    return graph


@pytest.mark.parametrize("name", slow_but(["fast", "fast-recom", "baseline"], "fast"))
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 7))]
)
def test_each_target_is_kept_exactly_on_random_maps(name, seed):
    graph = with_votes(random_map(seed).graph.subgraph(range(7)).copy(), seed)
    settings = {"bounds": (2, 5), "powers": POWERS[seed % 4]}
    settings["energy"] = Gaussian(CutEdges(), 4, 0.4) if seed % 3 == 2 else None
    settings["counties"] = "county" if seed % 5 == 4 and name != "fast" else None
    free, observable = Problem(graph, 2, **settings), [CutEdges(), *READ][seed % 6]
    values = observable.values(free, plan_law(free).plans)
    problem = Problem(graph, 2, require=Require(observable, max=np.median(values)), **settings)
    sampler = resolve(name)
    space = sampler.kind.space(problem)
    states = [space.state(k) for k in range(len(space))]
    sampler.walks(problem, states[:1], records=1, thin=1, seed=0)  # replay may not compile
    moves = recover_kernel(sampler, space, SERIAL).moves.toarray()
    plans = list(map(plan_of, states)) if name == "fast" else states
    sharing = Counter(plans)
    flows = moves * [[float(problem.weight(plan)) / sharing[plan]] for plan in plans]
    assert flows == pytest.approx(flows.T, rel=1e-9)


def test_what_a_constraint_can_read_is_compiled_as_the_model_has_it():
    problem = Problem(with_votes(nx.grid_2d_graph(6, 6)), 4, epsilon=0.3, target="forest")
    read = [*READ, RankedGroupShare("d", "all", 3)]
    start = some_start(resolve("fast-recom"), problem, 0)
    run = ReComChain(problem, start, seed=0, observables=read).run(200, thin=5, plans=True)
    for observable, values in zip(read, run.values.T, strict=True):
        assert values == pytest.approx(observable.values(problem, run.plans), abs=1e-9)


@pytest.mark.parametrize("count", COUNTS, ids=lambda count: count.name)
def test_guides_are_met_just_where_their_count_is(count):
    problem = Problem(with_votes(nx.grid_2d_graph(3, 4)), 4, bounds=(2, 4))
    plans = plan_law(problem).plans
    for limits in ({"min": 2}, {"max": 2}, {"min": 1.5, "max": 2.5}):
        met = [guide.met_by(problem, plans) for guide in guides_to(Require(count, **limits), 4)]
        assert (np.all(met, axis=0) == Require(count, **limits).met_by(problem, plans)).all()


@pytest.mark.parametrize("limit", ["cut-edges,max=26", "cut-edges,min=90"])
def test_a_start_is_found_far_from_where_random_trees_lead(limit):
    problem = Problem("grid:12x12", 4, epsilon=0.1, target="forest", require=limit)
    start = some_start(resolve("baseline"), problem, 0)
    assert plan_defect(problem, start) is weight_defect(problem, start) is None


def test_a_start_is_found_where_a_python_energy_allows():
    def corners_together(plan):
        return 0 if any({0, 15} <= district for district in plan) else -math.inf

    problem = Problem("grid:4x4", epsilon=0, energy=corners_together)
    assert corners_together(some_start(resolve("merge-split"), problem, 0)) == 0


@pytest.mark.parametrize("graph", ["grid:4x4", pytest.param("grid:12x12", marks=pytest.mark.slow)])
def test_a_limit_that_no_plan_meets_is_named(graph):
    with pytest.raises(NoPlanError, match="cut-edges,max=3"):
        mewcheck.sample(Problem(graph, 4, epsilon=0.1, require="cut-edges,max=3"), steps=1)


def test_a_start_of_no_weight_is_refused():
    with pytest.raises(mewcheck.InputError, match="against --require cut-edges,max=2"):
        mewcheck.sample(
            Problem("grid:2x3", bounds=(2, 4), require="cut-edges,max=2"), steps=1, start="AAABBB"
        )


def test_it_resumes_as_the_same_chain_and_only_with_the_same_limit(tmp_path):
    def cuts(steps, most=12, **options):
        problem = Problem("grid:6x6", epsilon=0.2, require=Require(CutEdges(), max=most))
        return mewcheck.sample(problem, steps=steps, **options).values[CutEdges()]

    cuts(500, checkpoint=tmp_path)
    assert (cuts(2000, checkpoint=tmp_path) == (whole := cuts(2000))).all()
    assert whole.max() == 12
    with pytest.raises(mewcheck.InputError, match="another problem"):
        cuts(3000, most=13, checkpoint=tmp_path)
