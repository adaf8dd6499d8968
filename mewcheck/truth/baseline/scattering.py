"""Balanced plans that owe nothing to each other or to any walk, by cutting random trees."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from mewcheck.errors import NoStartFound
from mewcheck.model.adjacency import machine_populations
from mewcheck.model.plans import Assignments, renumbered
from mewcheck.model.problem import Problem

# A region in which one tree in ten can be cut is given up about one time in 25.
_TREES_FOR_A_REGION = 30
# Balance that needs more is too tight for merge-split, which must find such a cut for every move.
_TREES_FOR_A_DISTRICT = 1000


def scattered_plan(problem: Problem, rng: np.random.Generator, *, winding: bool) -> Assignments:
    """Halve regions until each is a district. One that resists is merged with a neighbour.

    With `winding`, trees are grown depth first, which gives districts that are far from compact.
    Under counties the trees respect them, and so does the plan. Raises `NoStartFound`.
    """
    people, lo, hi = machine_populations(problem)
    ends = problem.edge_array
    counties = None if problem.county_of is None else np.array(problem.county_of)
    region, shares = np.zeros(len(people), int), {0: problem.districts}
    failures = 0
    for fresh in range(1, _TREES_FOR_A_DISTRICT * problem.districts):
        label = max(shares, key=shares.__getitem__)
        if shares[label] == 1:
            return renumbered(region[None])[0]
        nodes, inside = np.flatnonzero(region == label), region[ends] == label
        edges = np.searchsorted(nodes, ends[inside.all(axis=1)])
        within = None if counties is None else counties[nodes]
        order, parents = _random_tree(len(nodes), edges, within, rng, winding)
        if cut := _cut(order, parents, people[nodes], shares[label], lo, hi, rng):
            region[nodes[cut[0]]], shares[fresh], failures = fresh, cut[1], 0
            shares[label] -= cut[1]
            continue
        failures += 1
        leaving = inside[:, ::-1] & ~inside
        # A region that shares a county closes no cycle by merging with one that it is shared with.
        if (
            counties is not None
            and (shared := leaving & (counties[ends] == counties[ends[:, ::-1]])).any()
        ):
            leaving = shared
        beside = ends[leaving]
        if failures >= _TREES_FOR_A_REGION and len(beside):
            other, failures = region[rng.choice(beside)], 0
            region[region == other] = label
            shares[label] += shares.pop(other)
    trees = "trees" if counties is None else "trees that respect counties"
    raise NoStartFound(
        f"found no balanced plan for {problem} by cutting random {trees}; widen the bounds"
    )


def _random_tree(
    nodes: int, edges: NDArray, counties: NDArray | None, rng: np.random.Generator, winding: bool
) -> tuple[NDArray, NDArray]:
    """Its nodes in an order in which each subtree is a run, and each node's parent."""
    names = rng.permutation(nodes)  # a search takes the neighbours by number
    u, v = names[np.concatenate([edges, edges[:, ::-1]])].T
    graph = csr_array((1 + rng.random(len(u)), (u, v)), shape=(nodes, nodes))
    back = np.argsort(names)
    if counties is not None:
        # The lightest tree takes all that it can inside counties, and first the search's edges.
        weights = 1 + rng.random(len(u)) + 4 * (counties[back[u]] != counties[back[v]])
        if winding:
            parents = csgraph.depth_first_order(graph, 0, directed=False)[1]
            weights += 2 * ((parents[u] != v) & (parents[v] != u))
        graph = csr_array((weights, (u, v)), shape=(nodes, nodes))
    if counties is not None or not winding:
        graph = csgraph.minimum_spanning_tree(graph)
    order, parents = csgraph.depth_first_order(graph, 0, directed=False)
    return back[order], back[parents.clip(0)[names]]


def _cut(
    order: NDArray,
    parents: NDArray,
    people: NDArray,
    districts: int,
    lo: int,
    hi: int,
    rng: np.random.Generator,
) -> tuple[NDArray, int] | None:
    """A subtree that leaves both sides room for their districts, and how many it is to hold."""
    totals, counts, above = people.tolist(), [1] * len(order), parents.tolist()
    for node in order[:0:-1].tolist():
        totals[above[node]] += totals[node]
        counts[above[node]] += counts[node]
    held, size = np.array(totals)[order, None], np.array(counts)[order, None]
    below = np.arange(1, districts)
    room = min(held[0, 0] / districts - lo, hi - held[0, 0] / districts)
    chance = np.ones((len(order), districts - 1))
    for total, nodes, share in (
        (held, size, below),
        (held[0] - held, len(order) - size, districts - below),
    ):
        chance *= (lo <= total // share) & (-(-total // share) <= hi) & (share <= nodes)
        if room > 0:
            # A side that is left little room is hard to divide, so it is taken less often.
            left = np.minimum(total / share - lo, hi - total / share)
            chance *= np.where(share > 1, (left / room).clip(0, 1), 1)
    taken = np.argwhere(rng.random(chance.shape) < chance)
    if not len(taken):
        return None
    place, column = taken[rng.integers(len(taken))]
    return order[place : place + size[place, 0]], int(below[column])
