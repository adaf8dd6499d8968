"""How far from the target a sample's long-run distribution can be, with 99% confidence."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import ndtri, stdtrit

from mewcheck.checks.audit.estimates import Batched
from mewcheck.checks.audit.series import KnownLaw
from mewcheck.model.totals import Floats
from mewcheck.stats.distances import ks_distance

_CONFIDENCE, _PARTS = 0.99, 24


def largest_bias(sample: Batched, known: KnownLaw, effective: float) -> float:
    """In total variation where the codes are plans, and else in KS distance on the features.

    A bias is the gap on some set, and the sample's own gap on that set is within its noise.
    """
    target = known.probabilities

    def noise(draws: float) -> float:
        return float(ndtri(_CONFIDENCE)) / 2 * math.sqrt(1 / draws + 1 / known.draws)

    if known.law:
        plain = np.abs(sample.visits(len(target)) - target).sum() / 2 + noise(effective)
        return float(min(1, plain, _by_cross_products(sample, target)))
    codes, bounds = np.concatenate(sample.thinned), []
    for values in known.features.values():
        mean = sample.mean(values)
        draws = min(sample.entries, mean.effective) if mean.error else effective
        bounds.append(ks_distance(values[codes], values, weights=target) + noise(draws))
    return min(1.0, max(bounds))


def _by_cross_products(sample: Batched, target: Floats) -> float:
    """Among many plans, noise alone makes a large gap; but that of two parts is unrelated.

    So their product estimates Σ gap² / q, which for any distribution q is at least 4 TV².
    """
    pieces = -(-_PARTS // len(sample.chains))
    parts = [c.between(k / pieces, (k + 1) / pieces) for c in sample.chains for k in range(pieces)]
    if sample.runs.particles:
        parts = list(sample.chains)
    if (count := len(parts)) < 4:
        return 1.0
    scale = 1 / np.sqrt((target + 1 / len(target)) / 2)
    steps = np.array([part.steps for part in parts])
    rows = vstack([csr_array((p.visits(len(target)) * scale / p.steps)[None]) for p in parts])
    with_target = rows @ (target * scale)
    products = (rows @ rows.T).toarray() - with_target - with_target[:, None]
    products += np.sum((target * scale) ** 2)
    pairs = np.outer(steps, steps) * (1 - np.eye(count))
    weighted = pairs * products
    without = (weighted.sum() - 2 * weighted.sum(axis=1)) / (pairs.sum() - 2 * pairs.sum(axis=1))
    estimate = weighted.sum() / pairs.sum()
    # The jackknife counts twice the variance that is there when the gap is nil.
    pull = weighted.sum(axis=1) / pairs.sum(axis=1) - estimate
    nil = 2 * np.sum((pairs * (products - estimate - pull - pull[:, None])) ** 2) / pairs.sum() ** 2
    error = math.sqrt(max(nil, (count - 1) * without.var() - nil))
    return math.sqrt(max(0.0, estimate) + stdtrit(count - 1, _CONFIDENCE) * error) / 2
