"""Compare dependent draws with an exact distribution.

Each test asks whether one function of a chain's codes has the right mean.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.estimates import (
    Batched,
    Estimate,
    cells_of,
    learned_set,
    tested_functions,
)
from mewcheck.checks.audit.resolution import largest_bias
from mewcheck.checks.audit.series import Chain, KnownLaw
from mewcheck.checks.local.mixing import LARGEST_R_HAT
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import Verdict
from mewcheck.model.totals import Floats
from mewcheck.stats.convergence import effective_sample_size, r_hat
from mewcheck.stats.error_bars import SUSPICIOUS, Runs
from mewcheck.stats.p_values import smallest_of

FEWEST_EFFECTIVE = 400
_FEWEST_IN_A_CHAIN, _MOST_TESTED_ALONE, _PLACES = 20, 32, 8
_MOST_EDGES = 100
_INTERVAL_LEVEL, _STUCK_GAP = 0.05, 0.2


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
    resolution: float = 1.0
    largest_gap: float = 0.0
    """Between a tested set's share of the sample and its probability."""


def compare(
    chains: Sequence[Chain],
    known: KnownLaw,
    alpha: float,
    *,
    particles: bool = False,
    by_entry: Runs | None = None,
) -> Comparison:
    """The chains together. Each alone is also tested, so that good ones cannot hide a bad one."""
    sample = Batched(chains, particles, by_entry)
    singly = 1 < len(chains) <= _MOST_TESTED_ALONE and not sample.runs.particles
    together = _compare(sample, known, alpha / 2 if singly else alpha)
    if singly and together.verdict != "fail":
        for number, chain in enumerate(chains, 1):
            alone = _compare(Batched([chain]), known, alpha / 2 / len(chains))
            if alone.verdict == "fail" and alone.worst:
                worst = alone.worst._replace(name=f"{alone.worst.name} in chain {number}")
                return replace(alone, worst=worst, cut_edges=together.cut_edges or alone.cut_edges)
            if alone.effective < _FEWEST_IN_A_CHAIN and together.verdict == "pass":
                doubt = f"chain {number} is too short or stuck"
                together = replace(together, verdict="inconclusive", doubt=doubt)
    if together.verdict == "pass" and together.worst:
        if together.p_value <= SUSPICIOUS:
            doubt = f"{together.worst.name} may be off (p = {together.p_value:.2g}); add plans"
            return replace(together, verdict="inconclusive", doubt=doubt)
        return replace(together, resolution=largest_bias(sample, known, together.effective))
    return together


def _compare(sample: Batched, known: KnownLaw, alpha: float) -> Comparison:
    if known.probabilities.max() > 1 - 1e-12:
        likeliest = known.probabilities.argmax()
        if all((chain.codes == likeliest).all() for chain in sample.chains):
            return Comparison("pass", effective=math.inf, visible_shift=0.0, resolution=1e-12)
    effective, disagreement = _mixing(sample, known)
    if effective < FEWEST_EFFECTIVE:
        doubt = (
            f"it is too short or stuck: {effective:,.0f} effective draws of the "
            f"{FEWEST_EFFECTIVE} needed"
        )
        return Comparison("inconclusive", doubt, effective)
    if disagreement > LARGEST_R_HAT:
        doubt = f"its parts disagree (R-hat {disagreement:.3g}), so it has not converged"
        return Comparison("inconclusive", doubt, effective)

    cut_edges = sample.estimate(CUT_EDGES, known.features[CUT_EDGES], known, effective)
    shunned, missing, exploring = _shunned(sample, known, effective)
    if shunned is not None:
        # A sound chain may be caught in one region, so only that region is tested.
        rest = np.where(shunned, 0, known.probabilities)
        if not rest.any() or (missing > 0.5 and not exploring):
            doubt = f"it is stuck among plans that hold {1 - missing:.1%} of the target"
            return Comparison("inconclusive", doubt, effective, shunned=shunned)
        known = replace(known, probabilities=rest / rest.sum())
    tests = [
        sample.estimate(name, function, known, effective)
        for name, function in tested_functions(known, effective)
    ]
    tests += learned_set(sample, known, effective)
    if not tests:
        return Comparison(
            "inconclusive", "nothing varies enough to test", effective, shunned=shunned
        )
    p_value = smallest_of([test.p_value for test in tests])
    sets = [test for test in tests if "share" in test.name.split()[:3]]
    reach = [test.margin(alpha / len(tests)) + test.margin(0.02) for test in sets]
    result = Comparison(
        "fail" if p_value <= alpha else "pass",
        effective=effective,
        p_value=p_value,
        worst=min(tests, key=lambda test: test.p_value),
        cut_edges=cut_edges,
        visible_shift=min(1.0, max(reach, default=1)),
        shunned=shunned,
        largest_gap=max((abs(test.observed - test.expected) for test in sets), default=0),
    )
    # It may reach only some of a visited plan's states, so there too it can be somewhat off.
    excused = result.verdict == "pass" or result.largest_gap <= min(2 * missing, _STUCK_GAP)
    if shunned is not None and excused:
        doubt = (
            f"it never visits plans that hold {missing:.1%} of the target; it is stuck or bars them"
        )
        return replace(result, verdict="inconclusive", doubt=doubt)
    return result


def _mixing(sample: Batched, known: KnownLaw) -> tuple[float, float]:
    """The least effective sample size and the greatest R-hat, over all features that vary."""
    sizes, r_hats = [], [1.0]
    for function in _probes(sample, known):
        series = [function[codes] for codes in sample.thinned]
        if max(s.max() for s in series) > min(s.min() for s in series):
            if sample.runs.particles:
                sizes.append(sample.mean(function).effective)
            else:
                sizes.append(effective_sample_size(series))
                r_hats.append(r_hat(series))
    # Weights cannot make more independent draws than there are entries.
    return min(min(sizes, default=1), sample.entries), float(np.nanmax(r_hats))


def _probes(sample: Batched, known: KnownLaw) -> Iterator[Floats]:
    yield from known.features.values()
    if known.draws == math.inf:
        yield cells_of(known)
    if law := known.law:
        # Totals are blind to where the boundary lies, and that is what changes slowest.
        seen = np.unique(np.concatenate(sample.thinned))
        u, v = law.problem.edge_array[:: 1 + len(law.problem.edges) // _MOST_EDGES].T
        cut = (law.plans[seen][:, u] != law.plans[seen][:, v]).astype(np.float32)
        counts = np.bincount(np.concatenate(sample.thinned))[seen]
        spread = np.atleast_2d(np.cov(cut.T, fweights=counts, ddof=0))
        for axis in np.linalg.eigh(spread).eigenvectors.T[-_PLACES:]:
            function = np.zeros(len(law.plans))
            function[seen] = (cut @ axis).round(6)
            yield function


def _shunned(
    sample: Batched, known: KnownLaw, effective: float
) -> tuple[NDArray[np.bool_] | None, float, bool]:
    """A chain that is still exploring meets new codes about as often as their weight says.

    Returns the unseen codes if it does not, their weight, and whether it meets any new ones at all.
    """
    if sample.by_entry:
        return None, 0.0, True
    early, late = (
        Batched([chain.between(*half) for chain in sample.chains]).visits(len(known.probabilities))
        for half in ((0, 0.5), (0.5, 1))
    )
    unseen = early + late == 0
    missing, discovery = float(known.probabilities[unseen].sum()), late[early == 0].sum()
    shunned = missing * effective > 30 and discovery < missing / 10
    return unseen if shunned else None, missing, bool(discovery)


def describe_comparison(comparison: Comparison, alpha: float) -> tuple[str, dict[str, Any]]:
    figures: dict[str, Any] = {
        "effective_samples": comparison.effective,
        "false_alarm_bound": alpha,
    }
    sentences = []
    if comparison.verdict == "inconclusive":
        sentences.append(f"The sample cannot be judged, as {comparison.doubt}.")
    elif comparison.worst and comparison.verdict == "fail":
        worst = comparison.worst
        within = "" if comparison.shunned is None else " on the plans that it visits"
        sentences.append(
            f"The sample does not follow the target (p = {comparison.p_value:.2g}): {worst.name} "
            f"is {worst.observed:.4g}, against {worst.expected:.4g}{within}."
        )
    else:
        figures["detectable_bias"] = comparison.visible_shift
        sentences.append(
            f"No bias found (p = {comparison.p_value:.2g}). A shift of "
            f"{comparison.visible_shift:.2g} "
            "in the share of a tested set of plans would have shown."
        )
    if cuts := comparison.cut_edges:
        bias, margin = round(cuts.observed - cuts.expected, 12), cuts.margin(_INTERVAL_LEVEL)
        direction = "more" if bias > margin else "fewer" if bias < -margin else None
        figures |= {"p_value": comparison.p_value, "mean_cut_edges": cuts.observed}
        figures |= {"target_mean_cut_edges": cuts.expected, "bias": bias}
        figures |= {"bias_interval": [bias - margin, bias + margin]}
        leaning = (
            f", toward {direction} cut edges" if direction and comparison.verdict == "fail" else ""
        )
        sentences.append(
            f"Mean cut edges are {cuts.observed:.4g} against the target's {cuts.expected:.4g}: a "
            f"difference of {bias:+.3g} (95% interval {bias - margin:+.3g} to "
            f"{bias + margin:+.3g}){leaning}."
        )
    return " ".join(sentences), figures
