"""Independent exact draws from a target: plans, and uniform lifts of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import TooLargeError
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, State
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.validity import have_weight
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.truth.law import PlanLaw, plan_law
from mewcheck.truth.protocol import Grade, Score, TargetSample
from mewcheck.truth.sieve import Sieve

# Above this, cutting trees is tried before a list that may take seconds to refuse.
_LISTED_NODES = 32
# Enough to outweigh the cost of a task, and few enough to spread a thousand draws over four cores.
_DRAWS_IN_A_TASK = 250
_PILOT = 600  # so a requirement must keep about one draw in 20


@dataclass(frozen=True, eq=False)
class ExactTruth:
    """The grades "listed" and "drawn": always draws, and exact distributions where possible."""

    problem: Problem
    draw_plans: Callable[[int, np.random.Generator], Assignments]
    law: PlanLaw | None = None
    counted: dict[int, float] | None = None
    afford: Callable[[int], None] | None = None
    """Where draws are costly: raises `TooLargeError` if so many would pass the limits."""

    @property
    def grade(self) -> Grade:
        return "listed" if self.law else "drawn"

    @cached_property
    def cut_edge_law(self) -> NDArray | None:
        """The probability of each number of cut edges, from 0 to all of them."""
        cells = len(self.problem.edges) + 1
        if self.law:
            return np.bincount(
                self.law.values(CutEdges()).astype(int), self.law.probabilities, cells
            )
        if self.counted:
            return np.bincount(list(self.counted), list(self.counted.values()), cells)
        return None

    def sample(
        self,
        worth: int,
        *,
        seed: int = 0,
        workers: Workers = SERIAL,
        observe: Sequence[Score] = (),
        suspects: Assignments | None = None,
    ) -> Iterator[TargetSample]:
        # A stream of its own, since the sample under test may have been drawn with this seed.
        rng = np.random.default_rng([seed, *b"truth"])
        plans = self.draw_many(worth, rng, SERIAL if self.law else workers)
        yield TargetSample(self.grade, plans, 1, worth)

    def draw_many(self, count: int, rng: np.random.Generator, workers: Workers) -> Assignments:
        self.draw_plans(1, np.random.default_rng(0))  # compile once, before the workers part
        sizes = [
            min(_DRAWS_IN_A_TASK, count - first) for first in range(0, count, _DRAWS_IN_A_TASK)
        ]
        tasks = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        return np.concatenate(
            list(workers.map(lambda task: self.draw_plans(*task), tasks, label="Exact draws"))
        )

    def draw_states(self, count: int, rng: np.random.Generator) -> list[State]:
        lifter = Random(int(rng.integers(2**63)))
        return [lift(self.problem, plan, lifter) for plan in self.draw_plans(count, rng).tolist()]


Truth = ExactTruth


def is_countable(problem: Problem) -> bool:
    """Whether its target can be read off a diagram, with no list of the plans."""
    return problem.target.name in ("uniform", "forest") and problem.target.sees_only_cut_edges


def find_truth(problem: Problem) -> ExactTruth:
    """Raises `TooLargeError` if no exact draws are within reach."""
    target = problem.target
    by_trees = problem.districts == 2 and target.name in ("spanning-tree", "forest")
    by_trees &= not (target.energy or target.is_limited)
    if by_trees and len(problem.populations) > _LISTED_NODES:
        return _by_cutting_trees(problem)
    try:
        law = plan_law(problem)
    except TooLargeError:
        if by_trees:
            return _by_cutting_trees(problem)
        sifts = bool(target.require) and target.counties is None
        if is_countable(problem):
            with suppress(*[TooLargeError] * sifts):
                return _from_a_diagram(problem)
        if not sifts:
            raise
        return _by_rejection(problem)
    chances = law.probabilities
    return ExactTruth(
        problem, lambda count, rng: law.plans[rng.choice(len(chances), count, p=chances)], law
    )


def _from_a_diagram(problem: Problem) -> ExactTruth:
    from mewcheck.truth.counting import PlanCounter
    from mewcheck.truth.sifting import Sifter

    try:
        counter = PlanCounter(problem)
        law = counter.probability_by_cut_edges()
    except TooLargeError:
        if problem.districts == 2 and problem.target.name == "uniform":
            with suppress(TooLargeError):
                return ExactTruth(problem, Sifter(problem).draw)
        raise
    return ExactTruth(problem, counter.draw, counted=law)


def _by_rejection(problem: Problem) -> ExactTruth:
    """Draws without the requirements, of which those that meet them are kept."""
    loose = find_truth(problem.with_target(replace(problem.target, require=())))
    afford = loose.afford or (lambda count: None)

    def sifted(tries: int, rng: np.random.Generator) -> Assignments:
        return (plans := loose.draw_plans(tries, rng))[have_weight(problem, plans)]

    afford(_PILOT)
    sieve = Sieve(sifted, _PILOT, "plans drawn without the requirements meet them")
    return ExactTruth(problem, sieve.draw, afford=lambda count: afford(int(count / sieve.share)))


def _by_cutting_trees(problem: Problem) -> ExactTruth:
    from mewcheck.truth.wilson import TreeCutter

    cutter = TreeCutter(problem)
    return ExactTruth(problem, cutter.draw, afford=cutter.afford)
