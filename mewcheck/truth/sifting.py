"""Exact draws at d = 2 where the populations are too many to count by, but the frontier is narrow.

Plans of any balance are drawn, and the balanced ones are kept.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from mewcheck.errors import TooLargeError
from mewcheck.model.adjacency import machine_populations, require_exact_balance
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.truth.counting import PlanCounter
from mewcheck.truth.diagrams.methods import by_frontier

# 30 kept give their share to within a fifth, and allow up to 333 tries for each draw.
_PILOT, _FEWEST_KEPT = 10_000, 30
_MOST_IN_A_BATCH = 20_000  # their paths take 8 MB on a graph of 100 nodes


class Sifter:
    def __init__(self, problem: Problem) -> None:
        """Raises `TooLargeError` if the frontier is too wide, or balanced plans too rare."""
        self.problem = problem
        bare = nx.empty_graph(len(problem.populations))
        bare.add_edges_from(problem.edges)
        unbounded = Problem(bare, 2)
        self.counter = PlanCounter(unbounded.with_target(problem.target), by_frontier(unbounded))
        kept = len(self._balanced(_PILOT, np.random.default_rng(0)))
        if kept < _FEWEST_KEPT:
            raise TooLargeError(f"only {kept} of {_PILOT:,} plans of any balance meet the bounds")
        self._share = kept / _PILOT

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        parts = [self._balanced(0, rng)]
        while (missing := count - sum(map(len, parts))) > 0:
            parts.append(self._balanced(min(_MOST_IN_A_BATCH, int(missing / self._share) + 1), rng))
        return np.concatenate(parts)[:count]

    def _balanced(self, tries: int, rng: np.random.Generator) -> Assignments:
        populations, lo, hi = machine_populations(self.problem)
        plans = self.counter.draw(tries, rng)
        second = (plans == 1) @ populations
        smaller = np.minimum(second, populations.sum() - second)
        kept = plans[(smaller >= lo) & (populations.sum() - smaller <= hi)]
        require_exact_balance(self.problem, kept)
        return kept
