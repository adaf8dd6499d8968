"""Exact draws at d = 2 on a graph of any size, by cutting uniform spanning trees.

A tree with k balanced cuts stands for k lifted states. ReCom takes one of them whatever k is;
here the tree is kept with probability in proportion to k, which makes every state equally likely.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.building import build_map, build_splitting
from mewcheck.compiled.dice import below, new_dice
from mewcheck.compiled.layout import Dice, Map, Splitting
from mewcheck.compiled.spanning import balanced_cuts, mark_sides, seam_length, wilson
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.trees import sparse_laplacian
from mewcheck.runtime.compiled import lean
from mewcheck.runtime.limits import current_limits, over_limit


def most_balanced_cuts(problem: Problem) -> int:
    """No spanning tree of two districts has more edges whose removal leaves both balanced."""
    populations, lo, hi = problem.whole_populations
    total = sum(populations) if problem.districts == 2 else 2 * hi
    least = max(lo, total - hi) if problem.districts == 2 else lo
    if 3 * least <= total:
        return len(populations) - 1
    # The cuts then lie along one path, and the nodes between the outermost fit in the slack.
    fewest_people = np.cumsum(np.array(sorted(populations), object))
    between = int(fewest_people.searchsorted(min(total - 2 * least, hi - lo), side="right"))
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
    return max(1, math.ceil(0.999 * second * share * (1 - share)))  # less the solver's error


class TreeCutter:
    """For the spanning-tree and forest targets, with no energy."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._land = build_map(problem)
        self._most = most_balanced_cuts(problem)
        self._fewest = 0 if problem.target.quotient_power else fewest_cut_edges(problem)

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        plans = np.zeros((count, len(self.problem.populations)), np.uint8)
        # At 20 steps a node, well over a tree's cost: one draw must not use up the whole limit.
        patience = current_limits().search_steps // (20 * plans.shape[1])
        if not all(self._fill(plans, patience, int(rng.integers(2**63)))):
            what = f"{patience:,} random spanning trees gave no balanced plan"
            raise over_limit("search_steps", what, instead="widen the bounds")
        return plans

    def afford(self, count: int) -> None:
        """Try a few draws within their share of the limit, to learn whether all would fit."""
        plans = np.zeros((30, len(self.problem.populations)), np.uint8)
        # A tree passes each node three times: to join it, to list it and to add up its people.
        share = current_limits().search_steps // (3 * plans.shape[1] * count)
        # A draw that needs its share on average is done within it 63 times in 100.
        if np.mean(list(self._fill(plans, share, 0))) < 0.6:
            what = f"{count:,} exact draws would need more than {share:,} spanning trees each"
            raise over_limit("search_steps", what, instead="ask for fewer --draws")

    def _fill(self, plans: Assignments, trees: int, seed: int) -> Iterator[bool]:
        """For each row in turn, whether so many trees were enough to draw it."""
        land, work, dice = self._land, build_splitting(self.problem), new_dice(seed)
        work.region[:], work.inside[:] = np.arange(plans.shape[1]), land.neighbours
        work.degree[:] = np.diff(land.starts)
        for plan in plans:
            yield _cut_a_tree(land, work, dice, self._most, self._fewest, trees, plan)


@lean
def _cut_a_tree(
    land: Map, work: Splitting, dice: Dice, most: int, fewest: int, trees: int, plan: NDArray
) -> bool:
    nodes = len(plan)
    for _ in range(trees):
        wilson(land, work, dice, nodes, 0, 0, False)
        # One of `most` slots is drawn; the tree is kept if a balanced cut is in that slot.
        slot = below(dice, most)
        if slot < balanced_cuts(land, work, nodes):
            mark_sides(work, plan, nodes, work.cuts[slot], 0)
            # The forest target is the spanning-tree target divided by t(Q), the cut edges.
            if not fewest or below(dice, seam_length(land, work, nodes)) < fewest:
                for node in range(nodes):
                    plan[node] = work.side[node]
                return True
    return False
