"""One chain of a compiled walk, as Python sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled import building, county_step, recombination, step, sweeps
from mewcheck.compiled.blend import blend_for
from mewcheck.compiled.counties import load_counties
from mewcheck.compiled.dice import new_dice
from mewcheck.compiled.layout import MARKED, OUTSIDE, PLAIN
from mewcheck.compiled.loading import load_plan, load_tree
from mewcheck.compiled.seams import new_sweep
from mewcheck.model.observables import CutEdges, Observable, OnlyObserved
from mewcheck.model.plans import Plan, State, assignment_of, plan_from_labels, renumbered
from mewcheck.model.problem import Problem
from mewcheck.model.stretch import Stretch
from mewcheck.model.trees import elimination_ranks
from mewcheck.runtime.compiled import is_ready

_SECONDS_TO_COMPILE = 5  # roughly; it decides how soon a chain is done, and never what it is


class CompiledChain:
    on_plans: ClassVar[bool]
    _advance: ClassVar[Any]
    county_settings: tuple[Any, ...] = ()
    """What decides the chain under counties, and is not in `goal`."""

    def __init__(
        self,
        problem: Problem,
        start: Any,
        *,
        seed: int | np.random.SeedSequence,
        observables: Sequence[Observable | OnlyObserved] = (),
        as_python: bool = False,
    ) -> None:
        """`as_python` runs the same source without compiling it, and gives the same chain.

        With a `start` of None, it must be placed before it is run.
        """
        self.problem, self.observables, self.as_python = problem, observables, as_python
        self._allocate(elimination_ranks(problem))
        self.dice = new_dice(seed)
        if start is not None:
            self.place(start)

    @classmethod
    def is_sooner_as_python(
        cls, problem: Problem, observables: Sequence[Observable], steps: int
    ) -> bool:
        # Other observables may divide by zero, which only compiled code takes in its stride.
        plain = problem.target.sees_only_cut_edges and set(observables) <= {CutEdges()}
        loading = 1e-4 * len(problem.populations)  # a rough figure, like those for a step
        seconds = loading + steps * cls._python_seconds(problem)
        return plain and seconds < _SECONDS_TO_COMPILE and not is_ready(cls._advance)

    @staticmethod
    def _python_seconds(problem: Problem) -> float:
        """About what a step takes. Like the time to compile, it never changes a chain."""
        raise NotImplementedError

    def _flip_share(self) -> float | None:
        return None

    def _allocate(self, rank: NDArray[np.uint32]) -> None:
        problem = self.problem
        self.land, self.factor = building.build_map(problem), building.build_factor(problem, rank)
        self.goal = building.build_goal(
            problem, self.observables, rank, on_plans=self.on_plans, flip_share=self._flip_share()
        )
        self.plan = building.build_districts(problem, self.goal)
        self.tree: Any = (building.build_splitting if self.on_plans else building.build_tree)(
            problem
        )
        self.parts: tuple[Any, ...] = (self.land, self.tree, self.plan, self.goal, self.factor)
        self._loop = type(self)._advance

    def _call(self, function: Any, *arguments: Any) -> None:
        if not self.as_python:
            return function(*arguments)
        with np.errstate(all="ignore"):
            return function.py_func(*arguments)

    def _total_plan(self) -> None:
        self._call(load_plan, self.land, self.plan, self.goal, self.factor)

    def place(self, state: Any) -> None:
        """Put the chain at a valid state."""
        raise NotImplementedError

    def state(self) -> Any:
        raise NotImplementedError

    def run(self, records: int, *, thin: int = 1, plans: bool = False) -> Stretch:
        values = np.empty((records, len(self.observables) + 1))
        labels = np.empty((records if plans else 0, len(self.plan.label)), np.uint32)
        self._call(self._loop, *self.parts, self.dice, thin, values, labels)
        return Stretch(values[:, :-1], renumbered(labels) if plans else labels, values[:, -1])

    def snapshot(self) -> dict[str, NDArray]:
        """All that the future of the chain depends on, down to the order of rounding."""
        return {
            "labels": self.plan.label.copy(),
            "counts": self.plan.counts.copy(),
            "rank": self.goal.rank,
            "generator": self.dice.generator.copy(),
        }

    def restore(self, snapshot: Mapping[str, NDArray]) -> None:
        self._allocate(snapshot["rank"])
        self.plan.label[:] = snapshot["labels"]
        self._total_plan()
        self.plan.counts[:], self.dice.generator[:] = snapshot["counts"], snapshot["generator"]


class FastChain(CompiledChain):
    on_plans, _advance = False, step.advance

    @staticmethod
    def _python_seconds(problem: Problem) -> float:
        nodes = len(problem.populations)  # a cycle's length, and a count of trees
        return 3e-5 * nodes**0.5 + 1e-5 * nodes * (problem.target.forest_power != 1)

    def place(self, state: State) -> None:
        self.tree.role[:] = OUTSIDE
        self.tree.role[[self.problem.edge_numbers[edge] for edge in state.tree]] = PLAIN
        self.tree.role[[self.problem.edge_numbers[edge] for edge in state.marked]] = MARKED
        self._call(load_tree, self.land, self.tree, self.plan, False)
        self._total_plan()

    def state(self) -> State:
        roles, edges = self.tree.role[:-1], self.problem.edges
        tree = frozenset(edges[number] for number in np.flatnonzero(roles).tolist())
        return State(tree, frozenset(edges[number] for number in self.tree.marks.tolist()))

    def snapshot(self) -> dict[str, NDArray]:
        tree = {"roles": self.tree.role, "spare": self.tree.spare, "marks": self.tree.marks}
        return {name: array.copy() for name, array in tree.items()} | super().snapshot()

    def restore(self, snapshot: Mapping[str, NDArray]) -> None:
        super().restore(snapshot)
        self.tree.role[:] = snapshot["roles"]
        self._call(load_tree, self.land, self.tree, self.plan, True)
        self.tree.spare[:], self.tree.marks[:] = snapshot["spare"], snapshot["marks"]


class ReComChain(CompiledChain):
    on_plans, _advance = True, recombination.advance

    @staticmethod
    def _python_seconds(problem: Problem) -> float:
        return 1.5e-4 * len(problem.populations) / problem.districts

    def _allocate(self, rank: NDArray[np.uint32]) -> None:
        super()._allocate(rank)
        if self.problem.county_of is not None:
            self.counties, self.factor = building.build_counties(self.problem, rank)
            self.parts = (*self.parts[:-1], self.factor, self.counties)
            self.county_settings = self.problem.county_of, self.counties.quotient_power
            self._loop = county_step.advance

    def _total_plan(self) -> None:
        super()._total_plan()
        if self.county_settings:
            load_counties(self.land, self.counties, self.plan.label)

    def place(self, state: Plan) -> None:
        self.place_labels(assignment_of(state))

    def place_labels(self, labels: Sequence[int] | NDArray) -> None:
        self.plan.label[:] = labels
        self._total_plan()

    def state(self) -> Plan:
        return plan_from_labels(self.plan.label.tolist())


class MixtureChain(ReComChain):
    _advance = sweeps.advance

    @staticmethod
    def _python_seconds(problem: Problem) -> float:
        blend = blend_for(problem)
        return 7.5e-5 * blend.work / blend.steps

    def _flip_share(self) -> float:
        flips = blend_for(self.problem).flips
        return flips / (flips + 1)

    def _allocate(self, rank: NDArray[np.uint32]) -> None:
        super()._allocate(rank)
        blend = blend_for(self.problem)
        share = bool(blend.tries and self.goal.flip_share < 1) / blend.steps
        if self.county_settings:
            self.counties = replace(self.counties, group_share=share, trees=blend.tries)
            self.parts = (*self.parts[:-1], self.counties)
            self.county_settings += (blend.tries,)
        else:
            self.parts += (new_sweep(self.land, self.problem.districts, share, blend.tries),)
