"""The two sums whose mean under the target is exactly zero, for every observable f.

Over the plans y one node away from x: Σ w(y)/(w(x) + w(y)) · (f(y) − f(x)). Over the balanced cuts
y of a uniform tree on each adjacent pair of districts: the same with w/∏t for w, over y's seam.
Only the plans y of weight count. With counties the trees respect them, and the seam is b*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit

from mewcheck.model.energies import Custom
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.limits import Limits, current_limits
from mewcheck.runtime.workers import Workers
from mewcheck.truth.identities.measures import Measure, is_costly

if TYPE_CHECKING:
    from mewcheck.truth.moves.neighbours import Neighbours

# Budgets, which trade the tests' power for time and memory: plans, single-node moves, and nodes
# visited by spanning trees or by functions in Python.
_MOST_PLANS, _MOST_MOVES, _TREE_CELLS, _COSTLY_CELLS = 4000, 600_000, 4_000_000, 20_000_000
# A task is large enough to outweigh its start, and small enough to spread over the cores.
_CELLS_IN_A_TASK, _PLANS_IN_A_TASK = 100_000, 500
# So many moves' changes fit the processor's cache.
_MOVES_IN_CACHE = 8192
# A sum of thousands of logarithms is off by about this share.
_ROUNDING = 1e-11
# No tree count makes up for such a fall in a Python energy, so it counts as one to −∞.
_FORBIDDING = 10_000


class Flux(NamedTuple):
    """The moves of one kind out of each of `plans` plans."""

    plans: int
    tree_power: int
    """The power of ∏t that the way of finding the moves already supplies."""
    origin: NDArray[np.integer]
    weights: Floats
    changes: Floats
    """f(y) − f(x): a row for each measure, a column for each move."""

    def log_odds(self, coefficients: Floats) -> Floats:
        return (coefficients - self.tree_power * np.eye(len(coefficients))[0]) @ self.changes

    def rates(self, coefficients: Floats) -> Floats:
        return self.weights * expit(self.log_odds(coefficients))

    def sums(self, coefficients: Floats) -> Floats:
        """A row for each measure, a column for each plan."""
        firsts = np.searchsorted(self.origin, np.arange(self.plans + 1, dtype=np.int32))
        moves = np.arange(len(self.origin))
        by_plan = csr_array((self.rates(coefficients), moves, firsts), (self.plans, len(moves)))
        return np.array([by_plan @ row for row in self.changes])

    def slopes(self, coefficients: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """How each mean sum grows with each coefficient, where the plans have these shares; and
        the variance of each sum if each move were there by a chance of its own."""
        rarer = expit(-np.abs(self.log_odds(coefficients)))
        rates = shares[self.origin] * self.weights * rarer * (1 - rarer)
        slopes, variances = np.zeros((len(self.changes),) * 2), np.zeros(len(self.changes))
        for first in range(0, len(rates), _MOVES_IN_CACHE):
            part = slice(first, first + _MOVES_IN_CACHE)
            changes = self.changes[:, part]
            slopes += (changes * rates[part]) @ changes.T
            variances += changes**2 @ (rates[part] * self.weights[part])
        return slopes, variances


@dataclass(frozen=True)
class Survey:
    values: Floats
    """A row for each measure, a column for each plan."""
    single: Flux
    pair: Flux

    def varies(self, row: int) -> bool:
        return bool(np.ptp(self.values[row]) > _ROUNDING * np.abs(self.values[row]).max())


def most_plans(problem: Problem) -> int:
    """How many plans are surveyed at most, which bounds the time and the memory."""
    usual = np.clip(Limits.local_cells // len(problem.populations), 500, _MOST_PLANS)
    return max(500, int(usual * _effort()))


def _effort() -> float:
    """The limit `local_cells` scales every budget of the survey."""
    return current_limits().local_cells / Limits.local_cells


def survey_plans(
    problem: Problem,
    measures: Sequence[Measure],
    plans: Assignments,
    rng: np.random.Generator,
    workers: Workers,
) -> Survey:
    from mewcheck.truth.moves.finder import MoveFinder

    finder, (count, nodes) = MoveFinder(problem), plans.shape
    # With the limit raised, more plans are surveyed and each as closely as before.
    usual = max(1, int(count / max(1, _effort())))
    # t(Q) takes up to d³ steps for each move.
    singles = max(8, min(_MOST_MOVES // usual, 20_000_000 // problem.districts**3))
    cells = usual * nodes
    trees = int(np.clip(min(_TREE_CELLS // cells, 60_000 // usual, nodes // 4), 1, 12))
    calls = int(np.clip(_COSTLY_CELLS // cells // 4, 2, 16))

    def survey(task: tuple[slice, np.random.Generator]) -> Survey:
        near = finder.around(plans[task[0]], singles, trees, task[1])
        return survey_moves(near.thinned(calls, task[1]) if is_costly(measures) else near, measures)

    survey((slice(1), np.random.default_rng(0)))  # compile once, before the workers part
    size = int(np.clip(_CELLS_IN_A_TASK // nodes, 1, _PLANS_IN_A_TASK))
    rows = [slice(first, first + size) for first in range(0, count, size)]
    tasks = list(zip(rows, rng.spawn(len(rows)), strict=True))
    parts = list(workers.map(survey, tasks, label="Local moves"))
    return Survey(
        np.hstack([part.values for part in parts]),
        _joined([part.single for part in parts]),
        _joined([part.pair for part in parts]),
    )


def survey_moves(near: Neighbours, measures: Sequence[Measure]) -> Survey:
    from mewcheck.truth.moves.neighbours import PAIR, SINGLE, STAY

    after = np.array([measure.of(near) for measure in measures])
    values = after[:, near.kind == STAY]
    changes = after - values[:, near.origin]
    energies = [isinstance(each.source, Custom) and each.claimed > 0 for each in measures]
    allowed = changes[energies].sum(axis=0) > -_FORBIDDING
    sizes = np.abs(after[:, allowed]).max(axis=1, keepdims=True)
    changes[np.abs(changes) <= _ROUNDING * sizes] = 0

    def flux(kind: int) -> Flux:
        ours = (near.kind == kind) & allowed
        picked = near.weights[ours], np.ascontiguousarray(changes[:, ours])
        return Flux(len(near.plans), int(kind == PAIR), near.origin[ours].astype(np.int32), *picked)

    return Survey(values, flux(SINGLE), flux(PAIR))


def _joined(parts: list[Flux]) -> Flux:
    firsts = np.cumsum([0, *(part.plans for part in parts)]).tolist()
    origin = np.concatenate([part.origin + at for part, at in zip(parts, firsts, strict=False)])
    rest = (np.hstack(field) for field in zip(*(part[3:] for part in parts), strict=True))
    return Flux(firsts[-1], parts[0].tree_power, origin, *rest)
