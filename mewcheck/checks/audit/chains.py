"""Compare autocorrelated chains with an exact distribution, by batch means.

Each test asks whether one function of a chain's codes has the right mean.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from mewcheck.checks.audit.series import Chain, Yardstick
from mewcheck.checks.convergence import effective_sample_size, r_hat
from mewcheck.checks.features import CUT_EDGES
from mewcheck.checks.pvalues import smallest_of
from mewcheck.model.findings import Verdict

FEWEST_EFFECTIVE = 400
LARGEST_R_HAT = 1.05
_FEWEST_BATCHES, _MOST_BATCHES, _EFFECTIVE_IN_A_BATCH = 20, 200, 100
# Batches of 20 correlation times or more understate the error by a few percent at most.
_ALLOWANCE = 1.1
_CELLS = 24
_RARE = 100
"""A set is tested only if it and its complement each expect this many effective visits."""


class Estimate(NamedTuple):
    """The mean of one function in the chains, against the target's."""

    name: str
    observed: float
    expected: float
    error: float
    freedom: int

    @property
    def p_value(self) -> float:
        gap = abs(self.observed - self.expected)
        return float(2 * stdtr(self.freedom, -gap / self.error)) if self.error else 1.0

    def margin(self, level: float) -> float:
        return float(stdtrit(self.freedom, 1 - level / 2)) * self.error


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    doubt: str = ""
    """Why it is inconclusive, as a clause."""
    effective: float = 0.0
    p_value: float = 1.0
    worst: Estimate | None = None
    cut_edges: Estimate | None = None
    visible_shift: float = 1.0
    """A tested set's probability this far off would have failed 99 times in 100."""
    shunned: NDArray[np.bool_] | None = None
    """The codes never visited, where they weigh too much for that to be chance."""


def compare(chains: Sequence[Chain], yardstick: Yardstick, alpha: float) -> Comparison:
    """The chains together. Each alone is also tested, so that good ones cannot hide a bad one."""
    together = _compare(chains, yardstick, alpha if len(chains) == 1 else alpha / 2)
    if len(chains) > 1 and together.verdict != "fail":
        for number, chain in enumerate(chains, 1):
            alone = _compare([chain], yardstick, alpha / 2 / len(chains))
            if alone.verdict == "fail" and alone.worst:
                worst = alone.worst._replace(name=f"{alone.worst.name} in chain {number}")
                return replace(alone, worst=worst, cut_edges=together.cut_edges or alone.cut_edges)
            if alone.effective < _FEWEST_BATCHES and together.verdict == "pass":
                doubt = f"chain {number} is too short or stuck"
                together = replace(together, verdict="inconclusive", doubt=doubt)
    return together


def _compare(chains: Sequence[Chain], yardstick: Yardstick, alpha: float) -> Comparison:
    if yardstick.probabilities.max() > 1 - 1e-12:
        likeliest = yardstick.probabilities.argmax()
        if all((chain.codes == likeliest).all() for chain in chains):
            return Comparison("pass", effective=math.inf, visible_shift=0.0)
    effective, disagreement = _mixing(chains, yardstick)
    if effective < FEWEST_EFFECTIVE:
        doubt = (
            f"it is too short or stuck: {effective:,.0f} effective draws of the "
            f"{FEWEST_EFFECTIVE} needed"
        )
        return Comparison("inconclusive", doubt, effective)
    if disagreement > LARGEST_R_HAT:
        doubt = f"its parts disagree (R-hat {disagreement:.3g}), so it has not converged"
        return Comparison("inconclusive", doubt, effective)

    batches = int(np.clip(effective / _EFFECTIVE_IN_A_BATCH, _FEWEST_BATCHES, _MOST_BATCHES))
    cut_edges = _estimate(
        CUT_EDGES, yardstick.features[CUT_EDGES], chains, yardstick, batches, effective
    )
    shunned, missing, exploring = _shunned(chains, yardstick, effective)
    if shunned is not None:
        # A sound chain caught in one region follows the target there, so only that is tested.
        rest = np.where(shunned, 0, yardstick.probabilities)
        if not rest.any() or (missing > 0.5 and not exploring):
            doubt = f"it is stuck among plans that hold {1 - missing:.1%} of the target"
            return Comparison("inconclusive", doubt, effective, shunned=shunned)
        yardstick = replace(yardstick, probabilities=rest / rest.sum())
    tests = [
        _estimate(name, function, chains, yardstick, batches, effective)
        for name, function in _functions(yardstick, effective)
    ]
    tests += _learned_set(chains, yardstick, batches, effective)
    if not tests:
        return Comparison(
            "inconclusive", "nothing varies enough to test", effective, shunned=shunned
        )
    p_value = smallest_of([test.p_value for test in tests])
    errors = [test.error for test in tests if test.name.startswith("the share")]
    reach = stdtrit(batches - 1, [1 - alpha / 2 / len(tests), 0.99]).sum()
    result = Comparison(
        "fail" if p_value <= alpha else "pass",
        effective=effective,
        p_value=p_value,
        worst=min(tests, key=lambda test: test.p_value),
        cut_edges=cut_edges,
        visible_shift=min(1.0, float(reach * max(errors, default=1))),
        shunned=shunned,
    )
    if shunned is not None and result.verdict == "pass":
        doubt = (
            f"it never visits plans that hold {missing:.1%} of the target; it is stuck or bars them"
        )
        return replace(result, verdict="inconclusive", doubt=doubt)
    return result


def _mixing(chains: Sequence[Chain], yardstick: Yardstick) -> tuple[float, float]:
    """The least effective sample size and the greatest R-hat, over all features that vary."""
    cells = _cells(yardstick)
    functions = [*yardstick.features.values(), cells, cells % 2, cells * 7 % 5]
    thinned = [chain.evenly() for chain in chains]
    sizes, r_hats = [], [1.0]
    for function in functions:
        series = [function[codes] for codes in thinned]
        if max(s.max() for s in series) > min(s.min() for s in series):
            sizes.append(effective_sample_size(series))
            r_hats.append(r_hat(series))
    # Weights cannot make more independent draws than there are entries.
    return min(min(sizes, default=1), sum(len(c.codes) for c in chains)), float(np.nanmax(r_hats))


def _shunned(
    chains: Sequence[Chain], yardstick: Yardstick, effective: float
) -> tuple[NDArray[np.bool_] | None, float, bool]:
    """A chain that is still exploring meets new codes about as often as their weight says.

    Returns the unseen codes if it does not, their weight, and whether it meets any new ones at all.
    """
    codes = len(yardstick.probabilities)
    early, late = (
        sum(chain.between(*half).visits(codes) for chain in chains) for half in ((0, 0.5), (0.5, 1))
    )
    unseen = np.asarray(early + late == 0)
    missing = float(yardstick.probabilities[unseen].sum())
    discovery = np.sum(late * (early == 0)) / np.sum(late)
    shunned = missing * effective > 30 and discovery < missing / 10
    return unseen if shunned else None, missing, bool(discovery)


def _cells(yardstick: Yardstick) -> NDArray[np.float64]:
    """The codes in groups of about equal probability."""
    middles = yardstick.probabilities.cumsum() - yardstick.probabilities / 2
    return np.minimum(np.floor(middles * _CELLS), _CELLS - 1)


def _functions(yardstick: Yardstick, effective: float) -> Iterator[tuple[str, NDArray[np.float64]]]:
    for name, values in yardstick.features.items():
        # Rare extremes would skew the batch means.
        clipped = values.clip(*yardstick.quantiles(values, [0.005, 0.995]))
        if np.ptp(clipped) and _common(
            yardstick, clipped != yardstick.quantiles(values, [0.5]), effective / 2
        ):
            yield f"the trimmed mean of {name}", clipped
        for level in np.unique(yardstick.quantiles(values, [0.05, 0.25, 0.5, 0.75, 0.95])):
            if _common(yardstick, values <= level, effective):
                yield f"the share with {name} at most {level:g}", (values <= level).astype(float)
    cells = _cells(yardstick)
    for cell in np.unique(cells):
        if _common(yardstick, cells == cell, effective):
            yield f"the share of plan group {cell + 1:g}", (cells == cell).astype(float)


def _common(yardstick: Yardstick, members: NDArray[np.bool_], effective: float) -> bool:
    share = yardstick.probabilities[members].sum()
    return bool(min(share, 1 - share) * min(effective, yardstick.draws) >= _RARE / 2)


def _learned_set(
    chains: Sequence[Chain], yardstick: Yardstick, batches: int, effective: float
) -> list[Estimate]:
    """The codes too frequent in the first half of the chains, tested in the second."""
    visits = np.sum(
        [c.between(0, 0.48).visits(len(yardstick.probabilities)) for c in chains], axis=0
    )
    excess = visits > visits.sum() * yardstick.probabilities
    if yardstick.draws < math.inf or not _common(yardstick, excess, effective / 2):
        return []
    late = [chain.between(0.5, 1) for chain in chains]
    name = "the later share of the plans that were too frequent early on"
    return [_estimate(name, excess.astype(float), late, yardstick, batches // 2, effective / 2)]


def _estimate(
    name: str,
    function: NDArray[np.float64],
    chains: Sequence[Chain],
    yardstick: Yardstick,
    batches: int,
    effective: float,
) -> Estimate:
    steps = sum(chain.steps for chain in chains)
    parts = [c.batch_means(function, max(1, round(batches * c.steps / steps))) for c in chains]
    shares = np.concatenate(
        [np.full(len(p), c.steps / steps / len(p)) for p, c in zip(parts, chains, strict=True)]
    )
    means = np.concatenate(parts)
    observed = float(shares @ means)
    expected, spread = yardstick.moments(function)
    residuals = shares * (means - observed)
    # Longer batches catch a slow drift that short ones miss.
    longer = np.add.reduceat(residuals, np.arange(0, len(residuals), 4))
    variance = max(np.sum(r**2) * len(r) / max(1, len(r) - 1) for r in (residuals, longer))
    entries = sum(len(chain.codes) for chain in chains)
    variance = max(variance, spread / (entries if np.ptp(means) else effective))
    error = math.sqrt(_ALLOWANCE * variance + spread / yardstick.draws)
    return Estimate(
        name, observed, expected, error if error > 1e-9 * abs(expected) else 0, len(means) - 1
    )
