"""The KS distance from saved runs to a ReCom baseline, beside what noise alone would give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from mewcheck.errors import InputError
from mewcheck.model.findings import Findings
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.stats import convergence
from mewcheck.stats.distances import mean_ks_to

Baseline = Literal["corrected", "gerrychain", "plain"]

_CHAINS, _MOST_GROWTH = 4, 8
_STEPS_FOR_A_TREE_NODE = 4
_SIMULATIONS = 400
_FEWEST_EFFECTIVE = 100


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
        needs = "the spanning-tree or forest target, no energy"
    if not suits or problem.districts < 2:
        raise InputError(
            f"ReCom is no baseline for {problem}; it needs {needs}, and 2 districts or more"
        )


def add_baseline(
    report: Findings,
    problem: Problem,
    runs: Sequence[Floats],
    kind: Baseline,
    draws: int,
    seed: int,
    workers: Workers,
) -> None:
    """`runs` has each one's cut edges. The rows join the report's last table."""
    method = _compiled if kind == "corrected" else partial(_by_gerrychain, kind)
    drawn = method(problem, draws, seed, workers)
    usual, rare = _noise(runs, drawn, np.random.default_rng(seed))
    distance = mean_ks_to(runs, drawn.cuts, weights=drawn.weights)
    for figure, label, value in (
        ("ks_to_baseline", f"mean KS to {len(drawn.cuts):,} draws of {drawn.label}", distance),
        ("baseline_effective_samples", "the baseline's effective sample size", drawn.effective),
        ("baseline_noise", "that KS from noise alone", usual),
        ("baseline_noise_95", "the same, 1 time in 20", rare),
    ):
        report.figures[figure] = value
        report.tables[-1].rows.append([label, value])
    if drawn.effective < _FEWEST_EFFECTIVE:
        report.notes.append(
            f"The baseline has only about {drawn.effective:.0f} effective samples, so it has not "
            "mixed, and the distance to it says little."
        )


def _compiled(problem: Problem, draws: int, seed: int, workers: Workers) -> _Drawn:
    """Rounds grow longer until the draws are nearly independent. Each burns in the next."""
    from mewcheck.samplers.fast.recom_sampler import ReComSampler

    sampler, records = ReComSampler(), -(-draws // _CHAINS)
    seeds = np.random.SeedSequence([seed, 3])
    tree_nodes = 2 * len(problem.populations) / problem.districts
    most_thin = current_limits().search_steps / (_STEPS_FOR_A_TREE_NODE * tree_nodes * draws)

    def run(thin: int, task: tuple[Any, np.random.SeedSequence]) -> tuple[Any, Floats]:
        chain = start_chain(sampler, problem, *task, [CutEdges()])
        values = chain.run(records, thin=thin).values[:, 0]
        return chain.state(), values

    def starting(number: int) -> Any:
        return some_start(sampler, problem, _CHAINS * seed + number)

    ends, thin = list(workers.map(starting, range(_CHAINS))), problem.districts
    start_chain(sampler, problem, ends[0], seeds, ()).run(1)  # compile once
    for burnt_in in (False, *[True] * 20):
        tasks = list(zip(ends, seeds.spawn(_CHAINS), strict=True))
        results = list(workers.map(partial(run, thin), tasks, label="ReCom"))
        ends, cuts = [end for end, _ in results], np.array([values for _, values in results])
        effective = convergence.joint_effective_size(cuts)
        if burnt_in and (effective >= draws / 2 or thin >= most_thin or not np.ptp(cuts)):
            break
        thin = math.ceil(min(thin * min(_MOST_GROWTH, max(1, draws / effective)), most_thin))
    label = "fast-recom (exact in the limit)"
    return _Drawn(label, cuts.ravel(), np.ones(cuts.size), effective)


def _by_gerrychain(kind: str, problem: Problem, draws: int, seed: int, workers: Workers) -> _Drawn:
    from mewcheck.samplers.recom import recom_baseline, recom_sampler

    start = partial(some_start, recom_sampler("recom"), problem, seed)
    own_name = "corrected" if kind == "gerrychain" else kind
    found = recom_baseline(problem, own_name, draws, seed=seed, workers=workers, start=start)
    cuts, weights = CutEdges().values(problem, found.plans), found.weights
    effective = float(len(cuts))
    if problem.districts > 2:  # with two, each draw is independent of the last
        effective = convergence.joint_effective_size(cuts.reshape(found.chains, -1))
    evenness = weights.mean() ** 2 / (weights**2).mean()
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
