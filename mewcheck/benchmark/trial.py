"""One sampler's turn on one problem: time it, run its chains, and weigh them against the truth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mewcheck.adapters.sampler import Sampler
from mewcheck.benchmark import chains
from mewcheck.benchmark.chains import Recorded
from mewcheck.benchmark.costs import Costs, averages_of, exact_costs, measured_costs
from mewcheck.benchmark.exact import solve
from mewcheck.benchmark.yardstick import MEAN_EDGE, Yardstick
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.totals import Floats
from mewcheck.replay.kernel import Kernel
from mewcheck.samplers.runs import is_compiled
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.space import Space
from mewcheck.stats.convergence import effective_sample_size
from mewcheck.stats.distances import Steps
from mewcheck.stats.draw_costs import Estimate

# Fewer warm chains would leave the intervals wide, and more would each be too short to mix.
WARM, COLD = 16, 4
FEWEST_STEPS = 8
_TIMING = 0.1  # of the seconds, before the chains and again after them
_CELLS, _FEWEST_RECORDS, _MOST_RECORDS = 2_000_000, 128, 8192  # records times edges, for a chain
_RECORDS_FOR_A_DRAW = 8  # thinning then adds about 1% to a cost
_PATIENCE = 4


@dataclass(frozen=True)
class Trial:
    sampler: Sampler
    problem: Problem
    observe: Sequence[Any]
    yardstick: Yardstick | None
    seconds: float
    seed: int
    steps: int | None = None
    """Of each chain, in place of what `seconds` allow."""
    earlier_steps: int | None = None
    """The same, unless that would take far longer than `seconds`."""
    matrix: tuple[Space, Kernel] | None = None
    failed: bool = False
    """Whether a check has found the sampler wrong."""


@dataclass
class Result:
    costs: Costs
    chain_steps: int
    """What the chains were given. All that is counted in steps follows from it and the seed."""
    step_seconds: Estimate
    memory_bytes: int
    effective_share: float
    """The effective size on cut edges that the chains would claim by themselves, for each step."""
    ks_to_truth: float | None
    curve: tuple[Floats, Floats]
    """Steps from a cold start, and the mean edge's squared error after so many."""


def declines(sampler: Sampler, problem: Problem, seed: int) -> str | None:
    """Why it does not take the problem, if it says so in its first step. Raises `StepFailed`."""
    start = some_start(sampler, problem, seed)
    try:
        with sampler.running(problem):
            sampler.prepare(problem, start)
            sampler.walks(problem, [start], records=1, thin=1, seed=seed)
    except StepFailed as failure:
        if isinstance(failure.__cause__, NotImplementedError):
            return str(failure)
        sampler.require_fit(problem, start)
        raise
    return None


def run(trial: Trial) -> Result:
    """Raises `StepFailed`."""
    sampler, problem, truth = trial.sampler, trial.problem, trial.yardstick
    rng, timer = (np.random.default_rng([trial.seed, *name]) for name in (b"starts", b"laps"))
    fresh = [chains.cold_start(problem, rng) for _ in range(COLD if truth else WARM)]
    plans = np.array(fresh, label_type(problem.districts))
    if truth:
        plans = np.concatenate([plans, truth.starts(WARM, rng)])
    with sampler.running(problem):
        starts = chains.lifted(sampler, problem, plans, rng)
        memory = chains.peak_memory(sampler, problem, starts[0])
        laps = chains.laps(sampler, problem, starts[-1], _TIMING * trial.seconds, timer)
        affordable = (1 - 2 * _TIMING) * trial.seconds / len(starts) / _step_seconds(laps).value
        steps = min(trial.earlier_steps or affordable, _PATIENCE * affordable)
        steps = trial.steps or max(FEWEST_STEPS, int(steps))
        if truth:
            costs, cold = _against_truth(trial, truth, starts, plans[:COLD], steps)
        else:
            costs, cold = _without_truth(trial, starts, steps)
        laps += chains.laps(sampler, problem, starts[-2], _TIMING * trial.seconds, timer)
    cuts = [CutEdges().values(problem, chain) for chain in cold.plans]
    share = effective_sample_size(cuts) / len(cuts) / cold.steps
    return Result(costs, steps, _step_seconds(laps), memory, share, *_errors(cold, cuts, truth))


def _step_seconds(laps: list[tuple[int, float]]) -> Estimate:
    """The interval holds the middle half of the laps."""
    steps, seconds = np.transpose(laps)
    value, (low, high) = seconds.sum() / steps.sum(), np.quantile(seconds / steps, [0.25, 0.75])
    return Estimate(value, min(low, value), max(high, value))


def _records(trial: Trial) -> int:
    """A state from Python or a program takes far longer to read than a compiled walk's."""
    most = _MOST_RECORDS if is_compiled(trial.sampler) else _MOST_RECORDS // 4
    return min(max(_FEWEST_RECORDS, _CELLS // max(1, len(trial.problem.edges))), most)


def _record(trial: Trial, starts: list[Any], steps: int, stream: int) -> Recorded:
    sampler, problem, records = trial.sampler, trial.problem, _records(trial)
    if sampler.ends_only:  # each record breaks its run, and begins a new one
        records = min(records, max(FEWEST_STEPS, steps // (2 * len(problem.populations))))
    return chains.record(sampler, problem, starts, steps, records, [trial.seed, stream])


def _against_truth(
    trial: Trial, truth: Yardstick, starts: list[Any], cold_plans: Assignments, steps: int
) -> tuple[Costs, Recorded]:
    def enough(costs: Costs) -> float:
        """The most steps at which records are still close enough to follow the mean edge."""
        thin = max(1, np.floor(costs.steps[MEAN_EDGE].value / _RECORDS_FOR_A_DRAW))
        return _records(trial) * thin

    if MEAN_EDGE not in truth.groups:
        return Costs("measured"), _record(trial, starts[:COLD], steps, 0)
    if trial.matrix and (
        solved := solve(trial.matrix[0], trial.matrix[1].moves, truth, cold_plans)
    ):
        exact = exact_costs(solved, truth)
        steps = int(min(steps * len(starts) // COLD, enough(exact)))
        return exact, _record(trial, starts[:COLD], steps, 0)
    found, biased = None, trial.failed or bool(trial.sampler.forewarning())
    while True:
        cold, warm = (
            _record(trial, starts[:COLD], steps, 0),
            _record(trial, starts[COLD:], steps, 1),
        )
        costs = measured_costs(warm, averages_of(cold, truth), truth, biased=biased)
        if found and costs.basis != "measured":
            return found
        if costs.basis != "measured" or warm.call or steps <= 2 * enough(costs):
            return costs, cold
        found, steps = (costs, cold), int(enough(costs))


def _without_truth(trial: Trial, starts: list[Any], steps: int) -> tuple[Costs, Recorded]:
    """The chains can only be compared with each other, once a third is gone as burn-in."""
    cold = _record(trial, starts, steps, 0)
    late = slice(None), slice(cold.plans.shape[1] // 3, None)
    kept = cold if cold.call else cold._replace(plans=cold.plans[late])
    plans = kept.plans.reshape(-1, kept.plans.shape[2])
    shares = np.full(len(plans), 1 / len(plans))
    own = Yardstick(trial.problem, trial.observe, plans, shares, "uncertified", 0.0)
    measurable = MEAN_EDGE in own.groups
    return measured_costs(kept, None, own) if measurable else Costs("uncertified"), cold


def _errors(
    cold: Recorded, cuts: list[Floats], truth: Yardstick | None
) -> tuple[float | None, tuple[Floats, Floats]]:
    curve: tuple[Floats, Floats] = np.empty(0), np.empty(0)
    if not truth:
        return None, curve
    if len(truth.edges):
        found, errors = averages_of(cold, truth).of(truth.edges), truth.errors[:, truth.edges]
        squares = (found.running**2).mean(axis=(1, 2)) - errors.var(axis=0).mean() / len(errors)
        # Below the truth's own error, nothing can be told.
        seen = squares > (0 if truth.worth == math.inf else 1 / truth.worth / 2)
        curve = found.lengths[seen].astype(float) * cold.thin, squares[seen]
    weights = None if cold.weights is None else cold.weights.ravel()
    if weights is not None and not weights.any():
        return None, curve
    return float(Steps(np.concatenate(cuts), weights).distance(truth.cut_edges)), curve
