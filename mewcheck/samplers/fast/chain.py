"""One chain of the compiled walk, as Python sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.observables import Observable
from mewcheck.model.plans import State, renumbered
from mewcheck.model.problem import Problem
from mewcheck.model.trees import elimination_ranks
from mewcheck.samplers.fast import building
from mewcheck.samplers.fast.dice import new_dice
from mewcheck.samplers.fast.layout import MARKED, OUTSIDE, PLAIN
from mewcheck.samplers.fast.loading import rebuild
from mewcheck.samplers.fast.step import advance
from mewcheck.samplers.stretch import Stretch


class FastChain:
    def __init__(
        self,
        problem: Problem,
        start: State,
        *,
        seed: int | np.random.SeedSequence,
        observables: Sequence[Observable] = (),
    ) -> None:
        self.problem, self.observables = problem, observables
        self._allocate(elimination_ranks(problem))
        self.dice = new_dice(seed)
        self.place(start)

    def _allocate(self, rank: NDArray[np.uint32]) -> None:
        self.goal = building.build_goal(self.problem, self.observables, rank)
        self.tree = building.build_tree(self.problem)
        self.plan = building.build_districts(self.problem, self.goal)
        factor = building.build_factor(self.problem, rank)
        self.parts = (building.build_map(self.problem), self.tree, self.plan, self.goal, factor)

    def place(self, state: State) -> None:
        """Put the chain at a valid state."""
        self.tree.role[:] = OUTSIDE
        self.tree.role[[self.problem.edge_numbers[edge] for edge in state.tree]] = PLAIN
        self.tree.role[[self.problem.edge_numbers[edge] for edge in state.marked]] = MARKED
        rebuild(*self.parts, False)

    def state(self) -> State:
        roles, edges = self.tree.role[:-1], self.problem.edges
        tree = frozenset(edges[number] for number in np.flatnonzero(roles).tolist())
        return State(tree, frozenset(edges[number] for number in self.tree.marks.tolist()))

    def run(self, records: int, *, thin: int = 1, plans: bool = False) -> Stretch:
        values = np.empty((records, len(self.observables) + 1))
        labels = np.empty((records if plans else 0, len(self.plan.label)), np.uint32)
        advance(*self.parts, self.dice, thin, values, labels)
        return Stretch(values[:, :-1], renumbered(labels) if plans else labels, values[:, -1])

    def snapshot(self) -> dict[str, NDArray]:
        """All that the future of the chain depends on, down to the order of rounding."""
        return {
            "roles": self.tree.role.copy(),
            "spare": self.tree.spare.copy(),
            "marks": self.tree.marks.copy(),
            "labels": self.plan.label.copy(),
            "counts": self.plan.counts.copy(),
            "rank": self.goal.rank,
            "generator": self.dice.generator.copy(),
        }

    def restore(self, snapshot: Mapping[str, NDArray]) -> None:
        self._allocate(snapshot["rank"])
        self.tree.role[:], self.plan.label[:] = snapshot["roles"], snapshot["labels"]
        rebuild(*self.parts, True)
        self.tree.spare[:], self.tree.marks[:] = snapshot["spare"], snapshot["marks"]
        self.plan.counts[:], self.dice.generator[:] = snapshot["counts"], snapshot["generator"]
