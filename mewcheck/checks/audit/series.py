"""A chain as a series of codes, such as plan numbers, and the codes' exact distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.features import CUT_EDGES, plan_features
from mewcheck.model.observables import CutEdges
from mewcheck.runtime.workers import Workers
from mewcheck.truth.draws import Truth
from mewcheck.truth.law import PlanLaw


@dataclass(frozen=True)
class Chain:
    codes: NDArray[np.integer]
    ends: NDArray[np.float64] | None = None
    """Where each entry ends, counted in steps; None if each is one step."""

    @property
    def steps(self) -> float:
        return len(self.codes) if self.ends is None else float(self.ends[-1])

    def between(self, first: float, last: float) -> Chain:
        """The part between two shares of its length."""
        start, stop = first * self.steps, last * self.steps
        if self.ends is None:
            return Chain(self.codes[int(start) : max(int(stop), int(start) + 1)])
        part = slice(
            np.searchsorted(self.ends, start, "right"), np.searchsorted(self.ends, stop) + 1
        )
        return Chain(self.codes[part], self.ends[part].clip(max=stop) - start)

    def evenly(self, most: int = 100_000) -> NDArray[np.integer]:
        """Codes at evenly spaced steps."""
        if self.ends is None:
            return self.codes[:: -(-len(self.codes) // most)]
        count = min(most, max(len(self.codes), int(self.steps)))
        return self.codes[np.searchsorted(self.ends, (np.arange(count) + 0.5) * self.steps / count)]

    def visits(self, codes: int) -> NDArray[np.float64]:
        weights = None if self.ends is None else np.diff(self.ends, prepend=0)
        return np.bincount(self.codes, weights, codes).astype(np.float64)

    def batch_means(self, function: NDArray[np.float64], batches: int) -> NDArray[np.float64]:
        values = function[self.codes].astype(np.float64)
        if self.ends is None:
            edges = self._edges(batches).astype(int)
            return np.add.reduceat(values, edges[:-1]) / np.diff(edges)
        values *= np.diff(self.ends, prepend=0)
        edges = self._edges(batches)
        totals = np.interp(edges, np.append(0, self.ends), np.append(0, values.cumsum()))
        return np.diff(totals) / np.diff(edges)

    def batch_steps(self, batches: int) -> NDArray[np.float64]:
        return np.diff(self._edges(batches))

    def _edges(self, batches: int) -> NDArray[np.float64]:
        edges = np.linspace(0, self.steps, min(batches, len(self.codes)) + 1)
        return np.floor(edges) if self.ends is None else edges


@dataclass(frozen=True)
class KnownLaw:
    probabilities: NDArray[np.float64]
    features: dict[str, NDArray[np.float64]]
    draws: float = math.inf
    """How many exact draws the probabilities were estimated from, if they are not exact."""
    law: PlanLaw | None = None
    """Where the codes are the numbers of its plans."""

    @classmethod
    def of_plans(cls, law: PlanLaw) -> KnownLaw:
        return cls(law.probabilities, plan_features(law.problem, law.plans), law=law)

    @classmethod
    def of_cut_edges(cls, probabilities: NDArray[np.float64], draws: float = math.inf) -> KnownLaw:
        return cls(probabilities, {CUT_EDGES: np.arange(len(probabilities), dtype=float)}, draws)

    @classmethod
    def of_truth(
        cls, truth: Truth, draws: int, rng: np.random.Generator, workers: Workers
    ) -> KnownLaw:
        """On plans if they are listed, and on cut edges otherwise."""
        if truth.law:
            return cls.of_plans(truth.law)
        if truth.cut_edge_law is not None:
            return cls.of_cut_edges(truth.cut_edge_law)
        cuts = CutEdges().values(truth.problem, truth.draw_many(draws, rng, workers)).astype(int)
        return cls.of_cut_edges(
            np.bincount(cuts, minlength=len(truth.problem.edges) + 1) / draws, draws
        )

    def moments(self, function: NDArray[np.float64]) -> tuple[float, float]:
        mean = float(self.probabilities @ function)
        return mean, float(self.probabilities @ (function - mean) ** 2)

    def quantiles(self, values: NDArray[np.float64], shares: list[float]) -> NDArray[np.float64]:
        return np.quantile(values, shares, weights=self.probabilities, method="inverted_cdf")
