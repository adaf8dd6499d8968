"""The sampler `baseline`."""

import networkx as nx
import pytest
from hypothesis import given, settings

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, Problem, VoteShare, strategies
from mewcheck.api.resolve import resolve
from mewcheck.compiled import flip
from mewcheck.compiled.chain import MixtureChain
from mewcheck.experiments.stand_in import stand_in
from mewcheck.model.plans import assignment_of
from mewcheck.model.validity import plan_defect
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.partitions import PLANS
from walks import SMALL


def assert_reversible(problem):
    space = PLANS.space(problem)
    moves = recover_kernel(resolve("baseline"), space, SERIAL).moves.toarray()
    flows = moves * [[float(problem.weight(space.state(k)))] for k in range(len(space))]
    assert flows == pytest.approx(flows.T, rel=1e-9)


@settings(max_examples=15)
@given(
    strategies.problems(
        strategies.graphs(min_nodes=1, max_nodes=6, max_cycles=3), min_districts=1, max_districts=4
    )
)
def test_its_kernel_is_reversible(problem):
    assert_reversible(problem)


@pytest.mark.parametrize("energy", [None, Gaussian(CutEdges(), 4, 0.4)], ids=["plain", "energy"])
@pytest.mark.parametrize("powers", [(0, 0), (1, 0), (1, 1), (0.5, 0.5), (1.5, -1)], ids=str)
def test_under_each_kind_of_target(powers, energy):
    """The bounds are tight enough for swaps."""
    graph = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5)])
    nx.set_node_attributes(graph, dict(enumerate([1, 2, 1, 2, 1, 2])), "pop")
    assert_reversible(Problem(graph, 3, bounds=(2, 4), pop_col="pop", powers=powers, energy=energy))


@pytest.mark.slow
def test_it_passes_the_default_suite_exactly():
    report = mewcheck.check("baseline")
    assert "PASS: check baseline (exact to rounding given uniform trees)" in str(report)


@pytest.mark.parametrize("target", ["uniform", "forest"])
def test_along_a_long_run_a_flip_is_allowed_just_where_the_district_stays_whole(target):
    tilt = Linear(VoteShare("PRES16D", "PRES16R", 3), 0.1)
    problem = Problem(stand_in(200), 4, epsilon=0.1, pop_col="TOTPOP", target=target, energy=tilt)
    start = some_start(resolve("baseline"), problem, 0)
    chain = MixtureChain(problem, start, seed=0)
    chain.run(1, thin=20_000)
    plan = chain.state()
    assert plan_defect(problem, plan) is None
    assert plan.isdisjoint(start)
    running = chain.plan.log_density[0]
    chain.place_labels(labels := assignment_of(plan))
    assert running == pytest.approx(chain.plan.log_density[0], rel=1e-12)
    for district in plan:
        for node in district:
            odds = flip._odds_of_leaving(chain.land, chain.tree, chain.plan, node, labels[node])
            assert bool(odds) == nx.is_connected(problem.graph.subgraph(district - {node}))


def test_it_resumes_as_the_same_chain_and_not_as_merge_split(tmp_path):
    def cuts(name, steps, **options):
        return mewcheck.sample(SMALL, name, steps=steps, **options).values[CutEdges()]

    cuts("baseline", 100, checkpoint=tmp_path)
    assert (cuts("baseline", 300, checkpoint=tmp_path) == cuts("baseline", 300)).all()
    with pytest.raises(mewcheck.InputError, match="another problem"):
        cuts("fast-recom", 400, checkpoint=tmp_path)


@pytest.mark.slow
def test_bench_takes_it():
    (row,) = mewcheck.bench("baseline", SMALL, seconds=0.2).figures["samplers"]
    assert row["verdict"] == "pass"
    assert row["ks_to_truth"] < 0.05
