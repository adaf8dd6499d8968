"""Tests that may be looked at as often as one likes, and hold at every sample size.

Each bets, with what earlier draws have taught it, on a quantity whose mean is exactly zero for a
sound sampler. Its wealth is then a martingale, which by Ville's inequality ever reaches 1/α with
probability at most α, however slowly the chain mixes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import cg
from scipy.special import betaln, logsumexp

Codes = NDArray[np.integer]


class Bettor:
    stakes: NDArray[np.float64]
    """Shares of its wealth that it risks. Their average does nearly as well as the best."""
    first_batch: int
    """Draws before it first learns. Later batches are a quarter of what it has seen."""

    def __init__(self, cells: int) -> None:
        self.cells, self.seen = cells, 0
        self.scores = np.zeros(cells)
        """The function of a cell that is bet on."""
        self._logs = np.zeros(len(self.stakes))

    @property
    def log_wealth(self) -> float:
        return float(logsumexp(self._logs) - np.log(len(self._logs)))

    def _batches(self, count: int) -> Iterator[slice]:
        first = 0
        while first < count:
            last = min(count, first + max(self.first_batch, self.seen // 4))
            self.seen += last - first
            yield slice(first, last)
            first = last

    def _collect(self, returns: NDArray[np.float64]) -> None:
        self._logs += np.log1p(np.outer(self.stakes, returns)).sum(axis=1)


class FlowBettor(Bettor):
    """On g(end) − g(start) of walks from exact starts, reversible or not."""

    stakes, first_batch = np.array([1, 0.5]), 250

    def __init__(self, cells: int) -> None:
        super().__init__(cells)
        self._moves = csr_array((cells, cells))

    def bet(self, before: Codes, after: Codes) -> None:
        for some in self._batches(len(before)):
            self._collect(self.scores[after[some]] - self.scores[before[some]])
            moved = before[some] != after[some]
            pairs = before[some][moved], after[some][moved]
            self._moves = self._moves + coo_array((np.ones(moved.sum()), pairs), self._moves.shape)
            self._learn()

    def _learn(self) -> None:
        """The best bet solves a Laplacian system in the net flows; noise alone is shrunk away."""
        entering, leaving = self._moves.sum(axis=0), self._moves.sum(axis=1)
        net, degree = entering - leaving, entering + leaving
        if net.any():
            laplacian = diags_array(1.01 * degree + 4) - self._moves - self._moves.T
            best = cg(laplacian, net, rtol=1e-3, maxiter=40, M=diags_array(1 / (degree + 4)))[0]
            noise = (degree / (degree + 4)).sum() - 1
            self.scores = (best * np.clip(1 - noise / (net @ best), 0.1, 1)).clip(-0.45, 0.45)


class ShareBettor(Bettor):
    """On a chain's average of g less the target's mean, or less the average of exact draws."""

    stakes, first_batch = np.array([0.95, 0.6, 0.3, 0.12, 0.05, 0.02]), 8

    def __init__(self, cells: int) -> None:
        super().__init__(cells)
        self._ours, self._theirs = np.zeros(cells), np.zeros(cells)

    def bet(self, chains: Codes, target: NDArray) -> None:
        """`target` is each cell's probability, or a row of exact draws for each chain."""
        for some in self._batches(len(chains)):
            scores, ours = self.scores, chains[some]
            expected = scores @ target if target.ndim == 1 else scores[target[some]].mean(axis=1)
            worst = (expected if target.ndim == 1 else scores.max()) - scores.min()
            self._collect((scores[ours].mean(axis=1) - expected) / max(worst, 1e-9))
            self._ours += self._shares(ours)
            self._theirs += target * len(ours) if target.ndim == 1 else self._shares(target[some])
            # Each chain is worth about ten independent draws.
            self.scores = ((self._ours - self._theirs) / np.sqrt(0.4 * self._theirs + 0.05)).clip(
                -1, 1
            )

    def _shares(self, rows: Codes) -> NDArray[np.float64]:
        return np.bincount(rows.ravel(), minlength=self.cells) / rows.shape[1]


class CrossingBettor(Bettor):
    """On which way walks cross the borders of many fixed sets.

    From the target as many leave a set as enter it, reversible or not, so each crossing is a fair
    coin. On each set it mixes all stakes by Jeffreys' prior, and so has nothing to learn first.
    """

    stakes = np.zeros(0)

    def __init__(self, sets: int) -> None:
        super().__init__(sets)
        self.crossings = np.zeros((2, sets), int)
        """Into each set, and out of it."""
        self._logs = np.zeros(sets)

    def bet(self, crossings: NDArray[np.integer]) -> None:
        self.crossings += crossings
        fair = np.log(np.pi) - np.log(2) * self.crossings.sum(axis=0)
        self._logs = betaln(*(self.crossings + 0.5)) - fair

    @property
    def richest(self) -> int:
        return int(self._logs.argmax())


class PooledBets:
    """One bettor for each column, sharing one level."""

    def __init__(self, bettors: dict[str, Bettor]) -> None:
        self.bettors, self.p_value, self._inflation = bettors, 1.0, 1.0

    @property
    def log_wealth(self) -> float:
        logs = [bettor.log_wealth for bettor in self.bettors.values()]
        return float(logsumexp(logs) - np.log(len(logs))) / self._inflation

    @property
    def richest(self) -> str:
        return max(self.bettors, key=lambda name: self.bettors[name].log_wealth)

    def look(self, inflation: float = 1.0) -> None:
        """`inflation` is the draws' variance over that of independent ones. Log wealth is half a
        squared z, so it is divided by as much."""
        self._inflation = inflation
        self.p_value = min(self.p_value, float(np.exp(-max(self.log_wealth, 0))))
