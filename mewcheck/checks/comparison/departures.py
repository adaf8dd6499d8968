"""Tests of whether chance explains a distance. Each compares the mean of one function of a plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mewcheck.checks.comparison.sides import Side
from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import Mean, joined
from mewcheck.truth.law import PlanLaw

# The tails, which a court asks about, and the body.
_LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
# Rare extremes would skew the means of batches, so values are held within these quantiles.
_TRIMMED = 0.005
# A share is tested if it and the rest each expect so many independent visits: a normal tail is
# then on the safe side, given the larger of the two variances.
FEWEST_VISITS = 10


class Departure(NamedTuple):
    name: str
    gap: Mean
    """The target's mean less the sample's."""
    series: Floats
    """The function on the plans of `side`."""
    side: Side
    learned: bool = False
    """Whether the function was learned from other plans, so that its sign tells nothing."""

    @property
    def p_value(self) -> float:
        return float(self.gap.p_value())


def gaps(sample: Side, target: Side, ours: Floats, theirs: Floats, most: float) -> Mean:
    """The target's mean less the sample's, for each row. The sample is worth `most` at best."""
    return _gaps(sample, sample.mean(ours), target.mean(theirs), most)


def _gaps(sample: Side, found: Mean, expected: Mean, most: float) -> Mean:
    # A chain that happens to stay in a set too little also shows too little spread there.
    draws = np.where(
        found.error > 0, np.minimum(found.effective, most), effective_size(sample, most)
    )
    return expected.minus(found.widened(least=np.maximum(expected.spread, found.spread) / draws))


def effective_size(sample: Side, most: float) -> float:
    """In independent draws, of the slowest observable."""
    varying = sample.means.error > 0
    return float(min(most, sample.means.effective[varying].min())) if varying.any() else 1.0


def on_observables(
    names: Sequence[str], sample: Side, target: Side, most: float
) -> list[Departure]:
    found, draws = [], effective_size(sample, most)
    for row, name in enumerate(names):
        law = target.laws[row]
        low, *levels, high = law.quantiles([_TRIMMED, *_LEVELS, 1 - _TRIMMED])
        if low == high:
            continue
        sets = {f"at most {level:.4g}": (-math.inf, level) for level in levels}
        sets[f"above {levels[1]:.4g} and at most {levels[-2]:.4g}"] = levels[1], levels[-2]
        sets = {
            words: ends
            for words, ends in sets.items()
            if (0.5 - abs(np.diff(law(ends))[0] - 0.5)) * draws >= FEWEST_VISITS
        }
        ours, theirs = (
            np.array([x.clip(low, high), *((a < x) & (x <= b) for a, b in sets.values())])
            for x in (sample.values[row], target.values[row])
        )
        told = [f"the mean of {name}", *(f"the share with {name} {words}" for words in sets)]
        both = gaps(sample, target, ours, theirs, most)
        found += [
            Departure(told[k], both.at(k), ours[k].astype(np.float32), sample)
            for k in range(len(told))
        ]
    return found


def on_edges(sample: Side, target: Side, most: float, law: PlanLaw | None) -> Iterator[Departure]:
    """Learn from half of each side how they differ, and test that on the other halves.

    Relatives in both halves would confirm each other's noise, so particles take two runs.
    """
    runs = sample.runs
    if len(runs.sizes) < 2 if runs.particles else runs.families is not None:
        return
    for learn, test in ((0, 1), (1, 0)):
        ours, theirs = sample.halves[learn], target.halves[learn]
        tested = sample.halves[test], target.halves[test]
        # The floor keeps a cut that either half saw only a few times from counting for much.
        rates = (ours.cut_rates + theirs.cut_rates) / 2
        spread = np.sqrt(rates * (1 - rates) + FEWEST_VISITS / effective_size(ours, most / 2))
        scores = (ours.cut_rates - theirs.cut_rates) / spread
        # One direction suits a departure all over the map, and the other one in a few places.
        directions = np.array([scores, scores**5]) / spread
        directions /= np.abs(directions).max(axis=1, keepdims=True, initial=1e-300)
        series = [_along(directions, side) for side in tested]
        names = ["the pattern of cut edges"] * 2
        if law and target.draws == math.inf:
            seen = np.bincount(law.index(ours.plans), ours.runs.shares, len(law.plans))
            excess = seen > law.probabilities
            if (
                min(excess @ law.probabilities, ~excess @ law.probabilities)
                * effective_size(ours, most / 2)
                >= FEWEST_VISITS
            ):
                marks = excess[law.index(tested[0].plans)], excess
                series = [np.vstack(pair) for pair in zip(series, marks, strict=True)]
                names.append("the frequency of individual plans")
        both = gaps(*tested, series[0], series[1], most / 2)
        for k, name in enumerate(names):
            yield Departure(name, both.at(k), series[0][k], tested[0], learned=True)


def _along(directions: Floats, side: Side) -> Floats:
    total = np.zeros((len(directions), len(side.plans)))
    for edges, cut in side.cuts():
        total += directions[:, edges] @ cut
    return total


def by_edge(sample: Side, target: Side, most: float, worth: float) -> Mean:
    """For the map: each edge's cut rate under the target, which is `worth` so much, less ours."""
    found, rates = joined([sample.mean(cut) for _, cut in sample.cuts()]), target.cut_rates
    spread = rates * (1 - rates)
    bar = np.sqrt(np.maximum(spread, found.spread) / worth), np.full_like(rates, worth)
    return _gaps(sample, found, Mean(rates, (bar,), spread), most)
