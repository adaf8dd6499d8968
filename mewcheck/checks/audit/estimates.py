"""The functions of a chain's codes that are tested, and their means with error bars."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.series import Chain, KnownLaw
from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import BINS, Mean, Runs

_CELLS = 24
_RARE = 50
"""A set is tested only if it and its complement each expect this many effective visits."""


class Estimate(NamedTuple):
    """The mean of one function in the chains, against the target's."""

    name: str
    mean: Mean
    expected: float

    @property
    def observed(self) -> float:
        return self.mean.value

    @property
    def p_value(self) -> float:
        return self.mean.p_value(self.expected)

    def margin(self, level: float) -> float:
        return self.mean.margin(level)


class Batched:
    """Chains cut into short batches or, where `by_entry` says how they depend, left as entries."""

    def __init__(
        self, chains: Sequence[Chain], particles: bool = False, by_entry: Runs | None = None
    ) -> None:
        steps = sum(chain.steps for chain in chains)
        self.chains, self.by_entry = chains, by_entry
        self.counts = [max(1, round(BINS * chain.steps / steps)) for chain in chains]
        weights = list(map(Chain.batch_steps, chains, self.counts))
        self.runs = by_entry or Runs(weights, particles=particles)
        self.entries = sum(len(chain.codes) for chain in chains)

    def visits(self, codes: int) -> Floats:
        """The share of the sample on each code."""
        total = np.zeros(codes)
        for chain in self.chains:
            total += chain.visits(codes)
        return total / total.sum()

    def mean(self, function: Floats) -> Mean:
        if self.by_entry:
            return self.runs.mean(np.concatenate([function[chain.codes] for chain in self.chains]))
        parts = zip(self.chains, self.counts, strict=True)
        means = np.concatenate([chain.batch_means(function, count) for chain, count in parts])
        return self.runs.mean(means, self.spread(function))

    def spread(self, function: Floats) -> float:
        return float(np.concatenate([function[codes] for codes in self.thinned]).var())

    @cached_property
    def thinned(self) -> list[NDArray[np.integer]]:
        return [chain.evenly() for chain in self.chains]

    def estimate(self, name: str, function: Floats, known: KnownLaw, effective: float) -> Estimate:
        mean = self.mean(function)
        expected, spread = known.moments(function)
        if spread <= 1e-18 * expected**2:
            return Estimate(name, mean, expected)
        # A chain that happens to stay in a set too little also shows too little spread there.
        draws = min(self.entries, mean.effective if mean.error else effective)
        return Estimate(
            name, mean.widened(least=spread / draws, extra=spread / known.draws), expected
        )


def cells_of(known: KnownLaw) -> Floats:
    """The codes in groups of about equal probability."""
    middles = known.probabilities.cumsum() - known.probabilities / 2
    return np.minimum(np.floor(middles * _CELLS), _CELLS - 1)


def tested_functions(known: KnownLaw, effective: float) -> Iterator[tuple[str, Floats]]:
    for name, values in known.features.items():
        # Rare extremes would skew the batch means.
        low, *levels, high = known.quantiles(values, [0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995])
        clipped = values.clip(low, high)
        if low < high and _common(known, clipped != levels[2], effective / 2):
            yield f"the trimmed mean of {name}", clipped
        for level in np.unique(levels):
            if _common(known, values <= level, effective):
                yield f"the share with {name} at most {level:g}", (values <= level).astype(float)
    if known.draws == math.inf:
        cells = cells_of(known)
        for cell in np.unique(cells):
            if _common(known, cells == cell, effective):
                yield f"the share of plan group {cell + 1:g}", (cells == cell).astype(float)


def learned_set(sample: Batched, known: KnownLaw, effective: float) -> list[Estimate]:
    """The codes too frequent in the first half of the chains, tested in the second.

    The halves of a run of particles share ancestors, so there it is half of the runs.
    """
    chains, particles = sample.chains, sample.runs.particles
    if known.draws < math.inf or (particles and len(chains) < 2):
        return []
    early = chains[::2] if particles else [chain.between(0, 0.48) for chain in chains]
    late = chains[1::2] if particles else [chain.between(0.5, 1) for chain in chains]
    excess = Batched(early).visits(len(known.probabilities)) > known.probabilities
    if not _common(known, excess, effective / 2):
        return []
    name = "the later share of the plans that were too frequent early on"
    return [Batched(late, particles).estimate(name, excess.astype(float), known, effective / 2)]


def _common(known: KnownLaw, members: NDArray[np.bool_], effective: float) -> bool:
    share = known.probabilities[members].sum()
    return bool(min(share, 1 - share) * min(effective, known.draws) >= _RARE)
