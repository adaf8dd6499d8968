"""Counts, cut-edge histograms, lists and draws, read off a diagram of the plans."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.plans import Assignments, rows_in_a_batch
from mewcheck.model.problem import Problem
from mewcheck.model.targets import normalised
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth.diagrams import paths
from mewcheck.truth.diagrams.diagram import GOAL, LABEL, SOURCE, Diagram
from mewcheck.truth.diagrams.methods import plan_diagram

Floats = NDArray[np.float64]

_STEEPEST_TILT = 5  # a factor of 150 for each cut edge, which favours even the extreme counts
_STEPS_FOR_A_DRAWN_ARC = 10  # a binary search among up to a thousand arcs
_ROOM = 2.0**200  # of a float's 2^1023, which leaves the rest for one more layer's weights
_TILTS_KEPT = 4  # each is 8 bytes an arc: together under three times the diagram's own 12


class PlanCounter:
    """Weighted sums take ∏t to the target's power and J on cut edges, and leave out the rest.

    Histograms and draws heed requirements on cut edges. `bits` and `every_plan` heed none.
    """

    def __init__(self, problem: Problem, diagram: Diagram | None = None) -> None:
        self.problem, self._power = problem, float(problem.target.forest_power)
        self.diagram = diagram or plan_diagram(problem, whole_districts=bool(self._power))
        self.layers = self.diagram.layers
        if not len(self.layers[0]):
            raise problem.no_plan_error()
        self._by_tilt: dict[float | None, list[Floats]] = {}
        self._batch = rows_in_a_batch(len(problem.populations))

    @cached_property
    def bits(self) -> float:
        """log₂ of the number of plans."""
        *_, (masses, halvings) = self._onward(np.ones(len(self._cuts)))
        return math.log2(masses.sum()) + halvings

    def plans_by_cut_edges(self) -> dict[int, int]:
        return {cut: self._counts[cut] for cut in self._allowed(list(self._counts)).tolist()}

    def _allowed(self, cuts: Any) -> NDArray[np.int64]:
        """Those of the counts, which ascend, that have weight."""
        cuts, problem = np.array(cuts), self.problem
        if not len(allowed := cuts[problem.target.energy_on_cut_edges(cuts) > -np.inf]):
            span = f"all have from {cuts[0]} to {cuts[-1]}"
            raise problem.no_weight_error(f"cut-edges is {cuts[0]}, and {span}")
        return allowed

    @cached_property
    def _counts(self) -> dict[int, int]:
        """Exact however large: counted modulo coprime numbers, then put together."""
        ones = np.ones(len(self._cuts), np.int64)
        counts: dict[int, int] = {}
        known, modulus = 1, 2**62
        while math.log2(known) <= self.bits + 0.01:
            modulus -= 1
            if math.gcd(known, modulus) == 1:
                found = self._histogram(ones, modulus)
                for cut in found.keys() | counts.keys():
                    so_far, rest = counts.get(cut, 0), found.get(cut, 0)
                    counts[cut] = (
                        so_far + (rest - so_far) * pow(known, -1, modulus) % modulus * known
                    )
                known *= modulus
        return {cut: count for cut, count in sorted(counts.items()) if count}

    def probability_by_cut_edges(self) -> dict[int, float]:
        every, logs = self._log_masses
        cuts = self._allowed(every)
        energies = self.problem.target.energy_on_cut_edges(cuts)
        chances = normalised(logs[every.searchsorted(cuts)] + energies)
        return dict(zip(cuts.tolist(), chances.tolist(), strict=True))

    @cached_property
    def _log_masses(self) -> tuple[NDArray[np.int64], Floats]:
        """The possible numbers of cut edges, and ln of their weights without the energy."""
        masses = self._histogram(self._weights(0), 0) if self._power else self._counts
        cuts = sorted(cut for cut, mass in masses.items() if mass)
        return np.array(cuts), np.array([math.log(masses[cut]) for cut in cuts])

    def every_plan(self) -> tuple[Assignments, Floats]:
        """All plans, and ln ∏t of each where the target needs it."""
        running = self._running(None)
        count, plans, logs = int(running[0][-1]), [], []
        for first in range(0, count, self._batch):
            ranks = np.arange(first, min(first + self._batch, count), dtype=np.float64)
            chosen = self._follow(running, ranks, None)
            plans.append(self.diagram.rows(chosen))
            logs.append(self._log_trees[chosen].sum(axis=1) if self._power else 0 * ranks)
        return np.concatenate(plans), np.concatenate(logs)

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        if not (self.problem.target.energy or self.problem.target.require):
            return self.diagram.rows(self._follow(self._running(0), np.empty(count), rng))
        law = self.probability_by_cut_edges()
        wanted = rng.choice(list(law), count, p=list(law.values()))
        return self.diagram.rows(self._with_cut_edges(wanted, rng))

    def _with_cut_edges(self, wanted: NDArray, rng: np.random.Generator) -> NDArray[np.int32]:
        """Given its cut edges, a plan has the same law under any tilt; so an apt one is used."""
        chosen, missing = np.empty((len(wanted), len(self.layers)), np.int32), wanted.copy()
        while (missing >= 0).any():
            cut = int(np.bincount(missing[missing >= 0]).argmax())
            tilt, chance = self._tilt_toward(cut)
            if len(self.layers) * _STEPS_FOR_A_DRAWN_ARC / chance > current_limits().search_steps:
                what = f"an exact draw with {cut} cut edges would take {1 / chance:.0e} tries"
                raise over_limit("search_steps", what)
            tries = min(self._batch, math.ceil(((missing == cut).sum() + 2) / chance))
            drawn = self._follow(self._running(tilt), np.empty(tries), rng)
            cuts = self._cuts[drawn].sum(axis=1) + self.diagram.uncounted_cut_edges
            for each in np.intersect1d(cuts, missing):
                places, found = np.flatnonzero(missing == each), np.flatnonzero(cuts == each)
                places = places[: len(found)]
                chosen[places], missing[places] = drawn[found[: len(places)]], -1
        return chosen

    def _tilt_toward(self, cut: int) -> tuple[float, float]:
        """The slope on cut edges that makes this many likeliest, and their chance under it."""
        cuts, logs = self._log_masses
        spread = math.sqrt(np.cov(cuts, aweights=normalised(logs), ddof=0))
        # Few tilts, since each costs a pass over the diagram.
        step = 1 / max(1, spread / 2)
        tilts = step * np.arange(-int(_STEEPEST_TILT / step), int(_STEEPEST_TILT / step) + 1)
        chances = [normalised(logs + tilt * cuts)[cuts.searchsorted(cut)] for tilt in tilts]
        return float(tilts[np.argmax(chances)]), max(1e-300, *chances)

    def _follow(
        self, running: list[Floats], marks: Floats, rng: np.random.Generator | None
    ) -> NDArray[np.int32]:
        """The labels of random paths or, with no generator, of those whose ranks are `marks`."""
        states = np.zeros(len(marks), np.int64)
        chosen = np.empty((len(self.layers), len(marks)), np.int32)
        for arcs, starts, sums, labels in zip(
            self.layers, self._starts, running, chosen, strict=True
        ):
            if rng:
                marks = rng.random(len(marks)) * sums[starts[states + 1] - 1]
            paths.follow(arcs, starts, sums, states, marks, labels)
        return np.ascontiguousarray(chosen.T)

    @cached_property
    def _starts(self) -> list[NDArray[np.int64]]:
        """Where each state's arcs begin. Only walks need the arcs in order, so this sorts them."""
        for arcs in self.layers:
            arcs[:] = arcs[np.argsort(arcs[:, SOURCE], kind="stable")]
        return [np.append(0, np.bincount(arcs[:, SOURCE]).cumsum()) for arcs in self.layers]

    def _running(self, tilt: float | None) -> list[Floats]:
        """The running sums of each state's arcs. With no tilt, each plan counts as one."""
        if tilt not in self._by_tilt:
            if len(self._by_tilt) == _TILTS_KEPT:
                self._by_tilt.popitem()
            starts = self._starts
            self._by_tilt[tilt] = [masses for masses, _ in self._onward(self._weights(tilt))][::-1]
            for layer in zip(starts, self._by_tilt[tilt], strict=True):
                paths.accumulate(*layer)
        return self._by_tilt[tilt]

    @cached_property
    def _cuts(self) -> NDArray[np.int64]:
        return self.diagram.cut_edges()

    @cached_property
    def _log_trees(self) -> Floats:
        return self.diagram.log_trees()

    def _weights(self, tilt: float | None) -> Floats:
        if tilt is None:
            return np.ones(len(self._cuts))
        logs = tilt * self._cuts + (self._power * self._log_trees if self._power else 0.0)
        return np.exp(logs - (logs.max() + logs.min()) / 2)

    def _onward(self, weights: Floats) -> Iterator[tuple[Floats, int]]:
        """From the last layer back: the weight of the paths that begin with each arc.

        Also how often those weights have been halved, to keep them within range.
        """
        after: NDArray = np.ones(1)
        halvings = 0
        for arcs in reversed(self.layers):
            masses = weights[arcs[:, LABEL]] * after[arcs[:, GOAL]]
            if not 1 / _ROOM < (largest := masses.max()) < _ROOM:
                masses = np.ldexp(masses, -math.frexp(largest)[1])
                halvings += math.frexp(largest)[1]
            after = np.bincount(arcs[:, SOURCE], masses)
            yield masses, halvings

    def _histogram(self, weights: NDArray, modulus: int) -> dict[int, int]:
        """In whole numbers with a modulus, and otherwise in floats, up to a factor."""
        before, fewest = np.ones((1, 1), weights.dtype), self.diagram.uncounted_cut_edges
        for arcs in self.layers:
            used = self._cuts[arcs[:, LABEL]]
            least = int(used.min())
            shape = (int(arcs[:, GOAL].max()) + 1, before.shape[1] + int(used.max()) - least)
            if (size := 8 * math.prod(shape) + before.nbytes) > current_limits().memory_bytes:
                raise over_limit("memory_bytes", f"the histogram needs {size:,} bytes")
            after = np.zeros(shape, weights.dtype)
            paths.spread(arcs, self._cuts, least, weights, before, after, modulus)
            tops = after.max(axis=0)
            first, *_, last = np.flatnonzero(tops)[[0, -1]].tolist() if tops.any() else (0, 0)
            before = np.ascontiguousarray(after[:, first : last + 1])
            if not modulus:
                before /= tops.max()
            fewest += least + first
        return {fewest + cell: mass for cell, mass in enumerate(before[0].tolist())}
