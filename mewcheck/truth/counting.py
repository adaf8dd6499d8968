"""Counts, cut-edge histograms, lists and draws, read off the plan diagram."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth import paths
from mewcheck.truth.diagram import plan_diagram


class PlanCounter:
    """Weighted sums take each plan's ∏t to the target's power, and leave out t(Q) and J."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.diagram = plan_diagram(problem)
        self.layers = self.diagram.layers
        if not len(self.layers[0]):
            raise problem.no_plan_error()

    @cached_property
    def about(self) -> float:
        """The number of plans: exact below 2^53."""
        return float(self._onward(np.ones(len(self.diagram.districts)))[0].sum())

    def plans_by_cut_edges(self) -> dict[int, int]:
        """Exact however large: counted modulo coprime numbers, then put together."""
        ones = np.ones(len(self.diagram.districts), np.int64)
        counts: dict[int, int] = {}
        known, modulus = 1, 2**62
        while known <= 2 * self.about:
            modulus -= 1
            if math.gcd(known, modulus) == 1:
                for cut, rest in self._histogram(ones, modulus).items():
                    so_far = counts.get(cut, 0)
                    counts[cut] = (
                        so_far + (rest - so_far) * pow(known, -1, modulus) % modulus * known
                    )
                known *= modulus
        return {cut: count for cut, count in sorted(counts.items()) if count}

    def probability_by_cut_edges(self) -> dict[int, float]:
        masses = self._histogram(self._weights, 0)
        total = sum(masses.values())
        return {cut: mass / total for cut, mass in sorted(masses.items()) if mass}

    def every_plan(self) -> tuple[Assignments, NDArray[np.float64]]:
        """All plans, and ln ∏t of each where the target needs it."""
        sets, steps = np.zeros(1, np.int64), []
        for arcs in self.layers:
            starts = _starts(arcs)
            choices = np.diff(starts)[sets]
            came_from = np.repeat(np.arange(len(sets)), choices)
            taken = (
                np.arange(len(came_from)) + (starts[sets] + choices - choices.cumsum())[came_from]
            )
            steps.append((came_from, arcs[taken, 1]))
            sets = arcs[taken, 2]
        chosen, at = np.empty((len(sets), len(steps)), np.int32), np.arange(len(sets))
        for depth, (came_from, districts) in reversed(list(enumerate(steps))):
            chosen[:, depth], at = districts[at], came_from[at]
        weighted = self.problem.target.forest_power
        logs = self._measures[1][chosen].sum(axis=1) if weighted else np.zeros(len(chosen))
        return self._rows(chosen), logs

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        sets, chosen = np.zeros(count, np.int64), np.empty((count, len(self.layers)), np.int32)
        for depth, (arcs, starts, running) in enumerate(self._odds):
            # Each set's arcs take up a stretch of length 1 in `running`.
            first, last = starts[sets], starts[sets + 1] - 1
            taken = np.searchsorted(running, running[last] - rng.random(count)).clip(first, last)
            chosen[:, depth], sets = arcs[taken, 1], arcs[taken, 2]
        return self._rows(chosen)

    @cached_property
    def _odds(self) -> list[tuple[NDArray, NDArray, NDArray]]:
        return [
            (arcs, _starts(arcs), (mass / np.bincount(arcs[:, 0], mass)[arcs[:, 0]]).cumsum())
            for arcs, mass in zip(self.layers, self._onward(self._weights), strict=True)
        ]

    @cached_property
    def _measures(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        weighted = bool(self.problem.target.forest_power)
        return paths.measure(self.diagram.ground, self.diagram.districts, weighted)

    @cached_property
    def _members(self) -> tuple[NDArray, NDArray]:
        return paths.members(self.diagram.districts, self.diagram.order)

    @cached_property
    def _weights(self) -> NDArray[np.float64]:
        logs, sizes = self._measures[1], np.diff(self._members[0])
        # The same factor for each node cancels in every plan, and keeps the products in range.
        power = float(self.problem.target.forest_power)
        return np.exp(power * (logs - sizes * logs.sum() / sizes.sum()))

    def _onward(self, weights: NDArray[np.float64]) -> list[NDArray[np.float64]]:
        """For each arc, the total weight of the paths that begin with it."""
        masses: list[NDArray] = []
        after: NDArray = np.ones(1)
        for arcs in reversed(self.layers):
            masses.append(weights[arcs[:, 1]] * after[arcs[:, 2]])
            after = np.bincount(arcs[:, 0], masses[-1])
        return masses[::-1]

    def _histogram(self, weights: NDArray, modulus: int) -> dict[int, int]:
        inner = self._measures[0]
        before, fewest_inner = np.ones((1, 1), weights.dtype), 0
        for arcs in self.layers:
            used = inner[arcs[:, 1]]
            shape = (int(arcs[:, 2].max()) + 1, before.shape[1] + int(np.ptp(used)))
            if 8 * math.prod(shape) > current_limits().memory_bytes:
                raise over_limit(
                    "memory_bytes", f"the histogram needs {8 * math.prod(shape):,} bytes"
                )
            after = np.zeros(shape, weights.dtype)
            paths.spread(arcs, inner - used.min(), weights, before, after, modulus)
            before, fewest_inner = after, fewest_inner + int(used.min())
        most_cut = len(self.problem.edges) - fewest_inner
        return {most_cut - cell: mass for cell, mass in enumerate(before[0].tolist())}

    def _rows(self, chosen: NDArray[np.int32]) -> Assignments:
        rows = np.empty((len(chosen), len(self.diagram.order)), label_type(chosen.shape[1]))
        paths.fill_rows(chosen, *self._members, rows)
        return rows


def _starts(arcs: NDArray[np.int32]) -> NDArray[np.int64]:
    """Where each set's arcs begin."""
    return np.concatenate([[0], np.bincount(arcs[:, 0]).cumsum()])
