"""Exact draws at d = 2 where the populations are too many to count by, but the frontier is narrow.

Plans of any balance are drawn, and the balanced ones are kept.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from mewcheck.model.adjacency import machine_populations, require_exact_balance
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.truth.counting import PlanCounter
from mewcheck.truth.diagrams.methods import by_frontier
from mewcheck.truth.sieve import Sieve

_PILOT = 10_000  # which allows up to 333 tries for each draw


class Sifter(Sieve):
    def __init__(self, problem: Problem) -> None:
        """Raises `TooLargeError` if the frontier is too wide, or balanced plans too rare."""
        self.problem = problem
        bare = nx.empty_graph(len(problem.populations))
        bare.add_edges_from(problem.edges)
        unbounded = Problem(bare, 2)
        self.counter = PlanCounter(unbounded.with_target(problem.target), by_frontier(unbounded))
        super().__init__(self._balanced, _PILOT, "plans of any balance meet the bounds")

    def _balanced(self, tries: int, rng: np.random.Generator) -> Assignments:
        populations, lo, hi = machine_populations(self.problem)
        plans = self.counter.draw(tries, rng)
        second = (plans == 1) @ populations
        smaller = np.minimum(second, populations.sum() - second)
        kept = plans[(smaller >= lo) & (populations.sum() - smaller <= hi)]
        require_exact_balance(self.problem, kept)
        return kept
