"""Exact draws at d = 2 on a graph of any size, by cutting uniform spanning trees.

A tree with k balanced cuts stands for k lifted states. ReCom takes one of them whatever k is;
here the tree is kept with probability in proportion to k, which makes every state equally likely.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.trees import sparse_laplacian
from mewcheck.runtime.compiled import compiled
from mewcheck.runtime.limits import current_limits, over_limit

_STEPS_FOR_A_NODE = 3


def most_balanced_cuts(problem: Problem) -> int:
    """No spanning tree of two districts has more edges whose removal leaves both balanced."""
    populations, lo, hi = problem.whole_populations
    total = sum(populations) if problem.districts == 2 else 2 * hi
    least = max(lo, total - hi) if problem.districts == 2 else lo
    if 3 * least <= total:
        return len(populations) - 1
    # The cuts then lie along one path, and the nodes between the outermost fit in the slack.
    between = int(
        np.searchsorted(
            np.cumsum(np.array(sorted(populations), object)),
            min(total - 2 * least, hi - lo),
            side="right",
        )
    )
    return min(between + 1, len(populations) - 1)


def fewest_cut_edges(problem: Problem) -> int:
    """A cut has at least λ₂ times the population-weighted variance of its indicator."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import eigsh

    populations, lo, hi = problem.whole_populations
    total, nodes = sum(populations), len(populations)
    if nodes < 4 or not total:
        return 1
    # A little mass on empty nodes only raises the variance, so the bound still holds.
    masses = diags_array(np.array([p / total for p in populations]) + 1e-3 / nodes).tocsc()
    laplacian = sparse_laplacian(nodes, problem.edges)
    begin = np.random.default_rng(0).random(nodes)
    second = eigsh(laplacian, 2, masses, sigma=-1e-3, v0=begin, return_eigenvectors=False).max()
    share = max(lo, total - hi) / total
    return max(1, math.ceil(0.999 * second * share * (1 - share)))


class TreeCutter:
    """For the spanning-tree and forest targets, with no energy."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._around = adjacency(len(problem.populations), problem.edge_array)
        self._most = most_balanced_cuts(problem)
        self._fewest = 0 if problem.target.quotient_power else fewest_cut_edges(problem)

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        plans = np.zeros((count, len(self.problem.populations)), np.uint8)
        patience = current_limits().search_steps // (20 * plans.shape[1])
        graph = (self._around.starts, self._around.nodes, *machine_populations(self.problem))
        for plan in plans:
            if not _cut_a_tree(*graph, self._most, self._fewest, patience, rng, plan):
                what = f"{patience:,} random spanning trees gave no balanced plan"
                raise over_limit("search_steps", what, instead="widen the bounds")
        return plans

    def afford(self, count: int) -> None:
        """Try a few draws within their share of the limit, to learn whether all would fit."""
        plan, rng = np.zeros(len(self.problem.populations), np.uint8), np.random.default_rng(0)
        share = current_limits().search_steps // (_STEPS_FOR_A_NODE * len(plan) * count)
        graph = (self._around.starts, self._around.nodes, *machine_populations(self.problem))
        done = [_cut_a_tree(*graph, self._most, self._fewest, share, rng, plan) for _ in range(30)]
        # A draw that needs its share on average is done within it 63 times in 100.
        if np.mean(done) < 0.6:
            what = f"{count:,} exact draws would need more than {share:,} spanning trees each"
            raise over_limit("search_steps", what, instead="ask for fewer --draws")


@compiled
def _cut_a_tree(
    starts: NDArray,
    neighbours: NDArray,
    populations: NDArray,
    lo: int,
    hi: int,
    most: int,
    fewest: int,
    patience: int,
    rng: np.random.Generator,
    plan: NDArray,
) -> bool:
    nodes, total = len(populations), populations.sum()
    parent, order = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    joined, below = np.zeros(nodes, np.bool_), populations.copy()
    for _ in range(patience):
        joined[:] = False
        joined[0], placed = True, 1
        for start in range(nodes):
            node = start
            while not joined[node]:
                degree = starts[node + 1] - starts[node]
                parent[node] = neighbours[starts[node] + int(rng.random() * degree)]
                node = parent[node]
            node, first = start, placed
            while not joined[node]:
                joined[node], order[placed] = True, node
                node, placed = parent[node], placed + 1
            for step in range((placed - first) // 2):  # parents must come before children
                low, high = first + step, placed - 1 - step
                order[low], order[high] = order[high], order[low]
        # One of `most` slots is drawn; the tree is kept if a balanced cut is in that slot.
        slot, cut = rng.integers(0, most), 0
        below[:] = populations
        for node in order[:0:-1]:
            below[parent[node]] += below[node]
            if lo <= below[node] <= hi and lo <= total - below[node] <= hi:
                cut, slot = node if slot == 0 else cut, slot - 1
        if cut:
            for node in order[1:]:
                plan[node] = node == cut or plan[parent[node]]
            crossing = 0
            for node in range(nodes):
                for other in neighbours[starts[node] : starts[node + 1]]:
                    crossing += plan[node] > plan[other]
            # The forest target is the spanning-tree target divided by t(Q), the cut edges.
            if not fewest or rng.random() * crossing < fewest:
                return True
    return False
