"""The KS distance from saved runs to a ReCom baseline, beside what noise alone would give."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mewcheck.errors import InputError
from mewcheck.model.exhibits import TO_RECOM, Table
from mewcheck.model.findings import Findings
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.starts import some_start
from mewcheck.stats import convergence
from mewcheck.stats.distances import mean_ks_to
from mewcheck.stats.error_bars import Runs
from mewcheck.stats.weights import kish_size
from mewcheck.truth.identities.pool import by_batches
from mewcheck.truth.protocol import Truth, finished

Baseline = Literal["corrected", "gerrychain", "plain"]

_DRAWS = 4000  # whose own error is about 0.014
_SIMULATIONS = 400  # the 95th percentile then rests on 20
_FEWEST_EFFECTIVE = 100  # below which the baseline's own error is over 0.1


class _Drawn(NamedTuple):
    label: str
    cuts: Floats
    weights: Floats
    effective: float


def require_baseline(problem: Problem, kind: Baseline) -> None:
    target = problem.target
    if kind == "corrected":
        from mewcheck.samplers.fast.recom_sampler import ReComSampler

        suits = target.forest_power > 0 and not ReComSampler().unsupported(problem)
        needs = "a target that favours spanning trees, only built-in energies"
    else:
        suits = target.name in ("spanning-tree", "forest") and not target.energy
        suits &= not target.is_limited
        needs = "the spanning-tree or forest target, no energy, no constraint"
    if not suits or problem.districts < 2:
        raise InputError(
            f"ReCom is no baseline for {problem}; it needs {needs}, and 2 districts or more. "
            "Leave out --baseline"
        )


def distance_to_baseline(
    problem: Problem,
    runs: Sequence[Floats],
    kind: Baseline,
    truth: Truth,
    draws: int | None,
    seed: int,
    workers: Workers,
) -> Findings:
    """`runs` has each one's cut edges. The corrected baseline is the truth itself."""
    if kind == "corrected":
        sample = finished(truth.sample(draws or _DRAWS, seed=seed, workers=workers))
        if not sample.certified:
            return Findings(notes=[f"There is no distance to the baseline, as {sample.reason}."])
        cuts = by_batches(CutEdges().values, problem, sample.plans)
        drawn = _Drawn(f"the target ({sample.grade})", cuts, sample.runs.shares, sample.worth)
    else:
        drawn = _by_gerrychain(kind, problem, draws or _DRAWS, seed, workers)
    usual, rare = _noise(runs, drawn, np.random.default_rng(seed))
    distance = mean_ks_to(runs, drawn.cuts, weights=drawn.weights)
    found = Findings(tables=[Table(TO_RECOM, ["figure", "value"], [])])
    for figure, label, value in (
        ("ks_to_baseline", f"mean KS to {len(drawn.cuts):,} draws of {drawn.label}", distance),
        ("baseline_effective_samples", "the baseline's effective sample size", drawn.effective),
        ("baseline_noise", "that KS from noise alone", usual),
        ("baseline_noise_95", "the same, 1 time in 20", rare),
    ):
        found.figures[figure] = value
        found.tables[0].rows.append([label, value])
    if drawn.effective < _FEWEST_EFFECTIVE:
        found.notes.append(
            f"The ReCom run is worth only about {drawn.effective:.0f} independent draws, so it has "
            "not mixed, and the distance to it says little; raise --draws."
        )
    return found


def _by_gerrychain(kind: str, problem: Problem, draws: int, seed: int, workers: Workers) -> _Drawn:
    from mewcheck.samplers.recom import recom_baseline, recom_sampler

    start = partial(some_start, recom_sampler("recom"), problem, seed)
    own_name = "corrected" if kind == "gerrychain" else kind
    found = recom_baseline(problem, own_name, draws, seed=seed, workers=workers, start=start)
    cuts, weights = CutEdges().values(problem, found.plans), found.weights
    effective = float(len(cuts))
    if problem.districts > 2:  # with two, each draw is independent of the last
        chains = Runs(np.split(np.ones(len(cuts)), found.chains))
        effective = min(effective, float(chains.mean(cuts).effective))
    evenness = kish_size(weights) / len(weights)
    return _Drawn(f"GerryChain's {found.label}", cuts, weights, effective * evenness)


def _noise(runs: Sequence[Floats], drawn: _Drawn, rng: np.random.Generator) -> tuple[float, float]:
    """The mean and the 95th percentile, were all independent draws of one law, as many as count."""
    values = np.concatenate(runs if drawn.effective < _FEWEST_EFFECTIVE else [drawn.cuts])
    counts = np.unique(values, return_counts=True)[1]

    def curves(size: float) -> Floats:
        whole = max(1, round(size))
        return rng.multinomial(whole, counts / counts.sum(), _SIMULATIONS).cumsum(axis=1) / whole

    theirs = curves(drawn.effective)
    sizes = (convergence.effective_sample_size([run]) for run in runs)
    distances = np.mean([np.abs(curves(size) - theirs).max(axis=1) for size in sizes], axis=0)
    return float(distances.mean()), float(np.quantile(distances, 0.95))
