"""Replay follows only short sweeps. Those of any length are sound if one exchange is reversible on
forests, and leaves its trees and lists as they would be made afresh.
"""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from mewcheck import CutEdges, Gaussian, Problem, Require
from mewcheck.api.resolve import resolve
from mewcheck.compiled import exchange
from mewcheck.compiled.chain import MixtureChain
from mewcheck.compiled.dice import DRAWS_IN_A_STEP
from mewcheck.compiled.seams import list_edges
from mewcheck.experiments.stand_in import stand_in
from mewcheck.model.validity import plan_defect
from mewcheck.replay.script import TooManyWays
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.forests import FORESTS


def plant(chain, forest):
    work, graph = chain.tree, nx.empty_graph(len(chain.plan.label))
    graph.add_edges_from(forest)
    chain.place(plan := FORESTS.plan_of(chain.problem, forest))
    work.parent[:], work.below[:] = graph.nodes, chain.land.populations
    for district in plan:
        for parent, child in reversed(list(nx.bfs_edges(graph, min(district)))):
            work.parent[child] = parent
            work.below[parent] += work.below[child]
    list_edges(chain.land, chain.plan, chain.parts[-1])


def forest_of(chain):
    links = enumerate(chain.tree.parent.tolist())
    return frozenset((min(link), max(link)) for link in links if link[0] != link[1])


def outcomes(chain, forest, pair, script=()):
    """Each forest that an exchange can give, with its chance."""
    dice = chain.dice
    plant(chain, forest)
    dice.script[:], dice.cursor[:] = 0, (0, DRAWS_IN_A_STEP, DRAWS_IN_A_STEP)
    dice.script[: len(script)] = script
    if chain.plan.links[pair] > 1:
        with np.errstate(all="ignore"):
            exchange.exchange(*chain.parts, dice, *pair)
    if dice.cursor[0] == (at := len(script)):
        return [(forest_of(chain), 1)]
    options, odds = dice.options[at], dice.chance[at]
    return [
        (end, chance * rest)
        for taken, chance in enumerate([1 / options] * options if options else [odds, 1 - odds])
        for end, rest in outcomes(chain, forest, pair, (*script, taken))
    ]


def unbalanced_flows(**target):
    graph = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5)])
    nx.set_node_attributes(graph, dict(enumerate([1, 2, 0, 2, 1, 2])), "pop")
    problem = Problem(graph, 3, bounds=(2, 4), pop_col="pop", **target)
    space, chain, flows = FORESTS.space(problem), MixtureChain(problem, None, seed=0), Counter()
    for forest in map(space.state, range(len(space))):
        plan = FORESTS.plan_of(problem, forest)
        weight = float(problem.weight(plan)) / FORESTS.lifts(problem, plan)
        for pair in ((0, 1), (1, 2), (2, 0)):
            for end, chance in outcomes(chain, forest, pair):
                flows[forest, end] += weight * chance
    assert len(flows) > 2 * len(space)
    return [(x, y) for x, y in flows if flows[x, y] != pytest.approx(flows[y, x], rel=1e-9)]


@pytest.mark.parametrize(
    "target",
    [
        {"target": "forest"},
        {"target": "spanning-tree", "energy": Gaussian(CutEdges(), 4, 0.4)},
        {"target": "uniform", "require": Require(CutEdges(), max=6)},
    ],
    ids=lambda target: target["target"],
)
def test_an_exchange_is_reversible_on_forests(target):
    assert not unbalanced_flows(**target)


def test_without_its_ratio_of_seams_it_is_not(monkeypatch):
    judge = exchange.judge
    monkeypatch.setattr(exchange, "judge", lambda *given: judge(*given[:5], 1.0, given[6]))
    assert unbalanced_flows(target="forest")


@pytest.mark.parametrize("epsilon", [0.02, 0.9])
def test_long_sweeps_leave_their_trees_and_lists_as_new(epsilon):
    problem = Problem(stand_in(300), 6, epsilon=epsilon, pop_col="TOTPOP", target="forest")
    chain = MixtureChain(problem, start := some_start(resolve("baseline"), problem, 0), seed=0)
    sweep = replace(chain.parts[-1], share=1.0, tries=500)
    chain.parts, edges = (*chain.parts[:-1], sweep), len(problem.edges)
    for _ in range(10):
        chain.run(1)
        assert plan_defect(problem, chain.state()) is None
        assert forest_of(chain) <= set(problem.edges)
        assert FORESTS.plan_of(problem, forest_of(chain)) == chain.state()
        parent, held = chain.tree.parent, chain.land.populations.copy()
        children = parent != np.arange(len(parent))
        np.add.at(held, parent[children], chain.tree.below[children])
        assert (held == chain.tree.below).all()
        assert (sweep.before[sweep.after] == np.arange(len(sweep.after))).all()
        ends = np.sort(chain.plan.label[problem.edge_array])
        heads = np.append(edges + ends[:, 1] * 6 + ends[:, 0], np.arange(edges, edges + 36))
        assert (heads[sweep.after] == heads).all()
        lists = nx.Graph(list(enumerate(sweep.after.tolist())))
        assert nx.number_connected_components(lists) == 36
    assert chain.state().isdisjoint(start)


def test_a_sweep_that_outruns_its_log_is_not_replayed():
    problem = Problem("grid:8x8", 16, epsilon=0, target="forest")
    start = some_start(sampler := resolve("baseline"), problem, 0)
    with pytest.raises(TooManyWays, match="draws or more"):
        sampler.replay(problem, start, [(0,)], seed=0)


def test_plain_python_gives_the_same_chain():
    problem = Problem("grid:6x6", 4, epsilon=0.2, target="forest")
    start = some_start(resolve("baseline"), problem, 0)
    plain, compiled = (
        MixtureChain(problem, start, seed=0, as_python=choice).run(40, plans=True).plans
        for choice in (True, False)
    )
    assert (plain == compiled).all()
