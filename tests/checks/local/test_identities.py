"""The identities, summed over every plan of small problems."""

from dataclasses import replace
from itertools import combinations, repeat
from random import Random

import networkx as nx
import numpy as np
import pytest

import mewcheck
from county_maps import random_map
from mewcheck import Gaussian, Linear, Problem, Require
from mewcheck.compiled.building import build_splitting
from mewcheck.compiled.spanning import balanced_cuts, gather
from mewcheck.model.counties import fit_counties
from mewcheck.model.energies import Custom
from mewcheck.model.plans import assignment_of, plan_from_labels, renumbered
from mewcheck.model.trees import log_forest_count, log_quotient_counts
from mewcheck.truth.identities.flux import survey_moves
from mewcheck.truth.identities.measures import measures_of
from mewcheck.truth.law import plan_law
from mewcheck.truth.moves.finder import MoveFinder
from mewcheck.truth.moves.neighbours import PAIR, SINGLE, STAY, Neighbours
from mewcheck.truth.moves.origin import load_origin, new_origin
from mewcheck.truth.moves.pairs import note_cut

OBSERVABLES = [
    mewcheck.CutEdges(),
    mewcheck.VoteShare("d", "r"),
    mewcheck.MeanMedian("d", "r"),
    mewcheck.Seats("d", "r"),
    mewcheck.GroupHinge("d", "pop", 0.6),
    mewcheck.Splits("county"),
    mewcheck.Isoperimetric(),
]


def random_problem(seed, nodes=8):
    rng = Random(seed)
    graph = nx.connected_watts_strogatz_graph(nodes, 3, 0.4, seed=seed)
    graph.add_edges_from(rng.sample(list(nx.non_edges(graph)), nodes // 2))
    for _, row in graph.nodes(data=True):
        row.update(pop=rng.choice([0, 1, 2, 3]), d=rng.randrange(9) / 10, r=rng.randrange(9) / 10)
        row.update(county=rng.randrange(3), area=1 + rng.random(), border_length=rng.random())
    for *_, row in graph.edges(data=True):
        row["length"] = rng.random()
    first, second = rng.sample(OBSERVABLES, 2)
    energy = [Linear(first, 0.1), Gaussian(second, 2, 0.001), lambda plan: max(map(len, plan)) / 3]
    powers = rng.choice([0, 1, 0.8, -0.5]), rng.choice([0, 1, 0.3, -1])
    top = 3 + sum(row["pop"] for row in graph.nodes.values()) // 2
    return Problem(
        graph,
        2 + seed % 3,
        bounds=(seed % 2 * (nodes > 6), top),
        pop_col="pop",
        powers=powers,
        energy=energy,
    )


@np.errstate(divide="ignore")  # as in compiled code: a district's last pivot is zero
def every_resplit(finder, plan):
    """What `around` gives for one plan, with every spanning tree in place of random ones."""
    problem, land, work = finder.problem, finder.land, build_splitting(finder.problem)
    graph = nx.relabel_nodes(problem.graph, dict(map(reversed, enumerate(finder.order.tolist()))))
    origin, (lo, hi) = new_origin(len(plan), problem.districts, 50_000, 200_000), problem.bounds
    origin.label[:] = plan[finder.order]
    load_origin(land, finder.factor, origin)
    for a, b in combinations(range(problem.districts), 2):
        size = gather(land, work, origin.label, origin.members, a, b)
        members = work.region[:size].tolist()
        edges = combinations(graph.subgraph(members).edges, size - 1)
        trees = [t for t in map(nx.Graph, edges) if len(t) == size and nx.is_connected(t)]
        for tree in trees:
            parent = {child: above for above, child in nx.bfs_edges(tree, members[0])}
            work.order[:size] = [members[0], *parent]
            work.parent[list(parent)] = list(parent.values())
            cuts = balanced_cuts(land, work, size)
            sides = zip(work.below[list(parent)], repeat(work.below[members[0]]))
            assert cuts == sum(lo <= side <= hi and lo <= both - side <= hi for side, both in sides)
            for cut in work.cuts[:cuts]:
                note_cut(land, finder.factor, work, origin, (a, b, size), cut, 1 / len(trees))
    a, b, swapped, weights, changes = origin.moves[: origin.counts[0]].T
    moves = np.column_stack([0 * a, np.where(a == b, STAY, PAIR), a, b, swapped.cumsum()])
    logs = changes + log_forest_count(problem, plan_from_labels(plan.tolist()))
    changed = finder.order[origin.changed[: origin.counts[1]]]
    return Neighbours(problem, plan[None], moves.astype(int, order="C"), weights, logs, changed)


def sums(problem, near, kind):
    measures = measures_of(problem, OBSERVABLES)
    claimed = np.array([measure.claimed for measure in measures])
    flux = getattr(survey_moves(near, measures), kind)
    return np.array([flux.sums(claimed), flux.sums(claimed + 0.1)])


@pytest.mark.parametrize("seed", range(12))
def test_single_node_moves_sum_to_zero(seed):
    problem = random_problem(seed)
    law = plan_law(problem)
    near = MoveFinder(problem).around(law.plans, 100, 0, np.random.default_rng(0))
    right, wrong = sums(problem, near, "single") @ law.probabilities
    assert abs(right).max() < 1e-11 < 1e-3 < abs(wrong).max()


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_pair_resplits_sum_to_zero(seed):
    problem = random_problem(seed, nodes=6)
    law, finder = plan_law(problem), MoveFinder(problem)
    each = [sums(problem, every_resplit(finder, plan), "pair") for plan in law.plans]
    right, wrong = np.concatenate(each, axis=2) @ law.probabilities
    assert abs(right).max() < 1e-11 < 1e-3 < abs(wrong).max()


def constrained(seed, counties):
    """A random problem in which a requirement and a Python energy each rule out some plans."""
    problem = random_problem(seed)
    cuts = np.quantile(plan_law(problem).values(mewcheck.CutEdges()), 0.8)
    low = [-np.inf, -1e9][seed % 2]
    energy = (
        *problem.target.energy,
        Custom(lambda plan: low if {0, 1} <= min(plan, key=min) else 0),
    )
    target = replace(problem.target, energy=energy)
    return problem.with_target(target.limited(Require(mewcheck.CutEdges(), max=cuts), counties))


@pytest.mark.parametrize("counties", [None, "county"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_both_sums_are_zero_under_constraints(seed, counties):
    problem, rng = constrained(seed, counties), np.random.default_rng(0)
    law, finder = plan_law(problem), MoveFinder(problem)
    near = finder.around(law.plans, 100, 0, rng)
    right, wrong = sums(problem, near, "single") @ law.probabilities
    assert abs(right).max() < 1e-11 < 1e-3 < abs(wrong).max()
    near = finder.around(rng.choice(law.plans, 1000, p=law.probabilities), 0, 2, rng)
    right = sums(problem, near, "pair")[0]
    assert (abs(right.mean(axis=1)) < 4.5 * right.std(axis=1) / 1000**0.5 + 1e-12).all()


@pytest.mark.parametrize("seed", range(6))
def test_county_resplits_weigh_as_the_pair_identity_needs(seed):
    """x reaches y with ∏h(y) over the h of their region, which is the same from both ends."""
    problem, trees = random_map(seed, target="spanning-tree"), 4000
    law, finder = plan_law(problem), MoveFinder(problem)
    plans, number = law.plans[:12], {tuple(plan): at for at, plan in enumerate(law.plans.tolist())}
    near = finder.around(plans, 100, trees, np.random.default_rng(0))
    ends = np.array([number[tuple(plan)] for plan in renumbered(near.written_out()).tolist()])
    logs = np.array([log_forest_count(problem, plan_from_labels(p)) for p in law.plans.tolist()])
    assert near.log_forests == pytest.approx(logs[ends], abs=1e-9)
    assert near.log_quotients() == pytest.approx(log_quotient_counts(problem, law.plans)[ends])
    drawn, pairs = np.zeros((len(plans), len(law.plans))), near.kind == PAIR
    np.add.at(drawn, (near.origin[pairs], ends[pairs]), near.weights[pairs])
    for x, y in np.ndindex(drawn.shape):
        ours, theirs = (plan_from_labels(law.plans[at].tolist()) for at in (x, y))
        exact = 0.0
        if len(ours - theirs) == 2:
            merged = ours & theirs | {frozenset().union(*(ours - theirs))}
            if fit_counties(problem, np.array([assignment_of(merged)]))[0] or drawn[x, y]:
                exact = np.exp(logs[y] - log_forest_count(problem, merged))
        assert drawn[x, y] == pytest.approx(exact, abs=5 * (2 * exact / trees) ** 0.5)


def test_random_trees_and_thinned_moves_stand_for_all():
    problem = random_problem(4, nodes=7).with_target(Problem("grid:2x2", target="forest").target)
    finder, rng = MoveFinder(problem), np.random.default_rng(0)
    plan = plan_law(problem).plans[5]
    near = finder.around(np.tile(plan, (3000, 1)), 3, 2, rng).thinned(2, rng)
    singles = finder.around(plan[None], 100, 0, rng)
    for kind, every in (("single", singles), ("pair", every_resplit(finder, plan))):
        drawn, exact = sums(problem, near, kind)[0], sums(problem, every, kind)[0, :, 0]
        assert (abs(drawn.mean(axis=1) - exact) < 4.5 * drawn.std(axis=1) / 3000**0.5 + 1e-12).all()


def test_totals_after_a_move_equal_those_worked_out_afresh():
    graph = random_problem(1, nodes=150).graph
    problem = Problem(graph, 5, pop_col="pop")
    cells = nx.voronoi_cells(graph, {0, 30, 60, 90, 120}, weight=None).values()
    plan = renumbered(np.array([[next(min(c) for c in cells if n in c) for n in graph]]))
    near = MoveFinder(problem).around(plan, 40, 2, np.random.default_rng(0))
    after = renumbered(near.written_out())
    assert set(near.kind) == {STAY, SINGLE, PAIR}
    logs = [log_forest_count(problem, plan_from_labels(row)) for row in after.tolist()]
    assert near.log_forests == pytest.approx(logs, abs=1e-9)
    assert near.log_quotients() == pytest.approx(log_quotient_counts(problem, after))
    for observable in OBSERVABLES:
        assert observable.of(near) == pytest.approx(observable.values(problem, after), abs=1e-9)
