"""One sampler's figures on one problem, as `figures.samplers` stores them."""

from __future__ import annotations

import math
from typing import Any

from mewcheck.benchmark.trial import Result
from mewcheck.benchmark.yardstick import Yardstick, keys_of
from mewcheck.model.problem import Problem
from mewcheck.stats.draw_costs import Estimate

Row = dict[str, Any]

STEPS, SECONDS, FLOOR, COLD_START = (
    "steps_per_draw",
    "seconds_per_draw",
    "error_floor",
    "cold_start",
)
_UNKNOWN = (
    *("verdict", "steps_per_second", "effective_samples_per_second", "ks_to_truth"),
    *("memory_bytes", "relaxation_time", "basis", "truth", "chain_steps"),
    *(STEPS, SECONDS, FLOOR, COLD_START, "intervals"),
)


def empty_row(sampler: str, problem: Problem) -> Row:
    size = {"problem": str(problem), "nodes": len(problem.populations)}
    return {"sampler": sampler, **dict.fromkeys(_UNKNOWN), **size}


def figures_of(result: Result, truth: Yardstick | None, observe: Any) -> Row:
    costs, pace, keys = result.costs, result.step_seconds, keys_of(observe)
    cold = costs.cold_start
    groups: dict[str, dict[str, Estimate | None]] = {
        STEPS: {key: costs.steps.get(key) for key in keys},
        SECONDS: {key: (steps := costs.steps.get(key)) and steps.times(pace) for key in keys},
        FLOOR: {key: costs.floors.get(key) for key in keys},
        COLD_START: {"steps": cold, "seconds": cold and cold.times(pace)},
    }
    row: Row = {
        "steps_per_second": 1 / float(pace.value),
        "effective_samples_per_second": float(result.effective_share / pace.value),
        "ks_to_truth": result.ks_to_truth,
        "memory_bytes": result.memory_bytes,
        "basis": costs.basis,
        "truth": truth and truth.grade,
        "chain_steps": result.chain_steps,
        "intervals": {},
    }
    for name, group in groups.items():
        row[name] = {key: each and float(each.value) for key, each in group.items()}
        row["intervals"][name] = {
            key: each and [float(each.low), float(each.high)] for key, each in group.items()
        }
    return row


def estimate_in(row: Row, name: str, key: str) -> Estimate | None:
    """JSON has null for infinity."""
    if not row["intervals"] or not (interval := row["intervals"][name].get(key)):
        return None
    return Estimate(*(math.inf if x is None else float(x) for x in (row[name][key], *interval)))


def written(estimate: Estimate | None) -> str | None:
    if estimate is None:
        return None
    value, low, high = estimate
    if low == math.inf:
        return "never"
    if high == math.inf:
        return f"> {rounded(low)}"
    if low == high:
        return rounded(value, 4)
    if not low:
        return f"< {rounded(high)}"
    if (margin := max(high - value, value - low) / value) > 0.5:
        return f"{rounded(low)}..{rounded(high)}"
    return f"{rounded(value)} ±{margin:.0%}"


def rounded(value: float, digits: int = 2) -> str:
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 1000 <= short < 1e9 else f"{short:g}"
