"""Runs that are one chain saved twice, and chains whose repeated plans were not saved at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.saved import SavedRun
from mewcheck.model.findings import Check
from mewcheck.model.problem import Problem
from mewcheck.truth.identities.pool import district_keys
from mewcheck.truth.law import PlanLaw

# Two chains do not make so many like changes by chance, even between two plans: 1 in 30 million.
_FEWEST_CHANGES = 25
# Each run is held against so many of the longest, which keeps thousands of runs quick.
_MOST_COMPARED = 64


def distinct_runs(saved: Sequence[SavedRun], notes: list[str]) -> list[SavedRun]:
    """A copy, even thinned or shuffled, would pass for more evidence. The longest counts."""
    kept: list[SavedRun] = []
    for run in sorted(saved, key=lambda run: (-run.steps, -run.repeats)):
        twin = next((other for other in kept[:_MOST_COMPARED] if _one_chain(other, run)), None)
        if twin:
            notes.append(f"{run.name} repeats {twin.name}, and is counted once.")
        else:
            kept.append(run)
    counted = set(map(id, kept))
    return [run for run in saved if id(run) in counted]


def _one_chain(first: SavedRun, second: SavedRun) -> bool:
    if min(len(first.keys), len(second.keys)) <= _FEWEST_CHANGES:
        return False
    if _share_a_stretch(first.keys, second.keys) or _is_shuffled(first.keys, second.keys):
        return True
    lengths = Fraction(int(first.steps), int(second.steps)).limit_denominator(200)
    p, q = np.append(_strides(), [[lengths.numerator], [lengths.denominator]], axis=1)
    # Thinning keeps either the first step of each stretch, or the last.
    return any(_agree(first.keys, second.keys, p, q, last) for last in (0, 1))


def _is_shuffled(first: NDArray, second: NDArray) -> bool:
    alike = len(first) == len(second) and (np.sort(first) == np.sort(second)).all()
    return bool(alike and len(np.unique(first)) > _FEWEST_CHANGES)


@cache
def _strides() -> NDArray[np.int64]:
    """Pairs (p, q): every p-th plan of one file might be every q-th of another."""
    p, q = np.mgrid[1:1001, 1:51].reshape(2, -1)
    usual = np.array([p, q])[:, (np.gcd(p, q) == 1) & ((p <= 100) | (q <= 3))]
    return np.hstack([usual, usual[::-1]])


def _agree(first: NDArray, second: NDArray, p: NDArray, q: NDArray, last: int) -> bool:
    for number in range(last, last + 12):
        a, b = number * p - last, number * q - last
        within = (a < len(first)) & (b < len(second))
        same = first[a[within]] == second[b[within]]
        p, q = p[within][same], q[within][same]
    for one, other in zip(p.tolist(), q.tolist(), strict=True):
        a, b = first[last * (one - 1) :: one], second[last * (other - 1) :: other]
        a, b = a[: len(b)], b[: len(a)]
        if np.count_nonzero(a[1:] != a[:-1]) >= _FEWEST_CHANGES and (a == b).all():
            return True
    return False


def _share_a_stretch(first: NDArray, second: NDArray) -> bool:
    """Do many plans that are seen just once in each come in the same order in both?"""
    (ours, places), (theirs, others) = _seen_once(first), _seen_once(second)
    _, a, b = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    onward = np.diff(others[b][np.argsort(places[a])]) > 0
    return len(onward) >= _FEWEST_CHANGES and bool(onward.mean() > 0.95)


def _seen_once(keys: NDArray) -> tuple[NDArray, NDArray]:
    stays = keys[np.append(True, keys[1:] != keys[:-1])]
    values, places, counts = np.unique(stays, return_index=True, return_counts=True)
    return values[counts == 1], places[counts == 1]


def dropped_repeats(
    problem: Problem, saved: Sequence[SavedRun], law: PlanLaw | None
) -> Iterator[Check]:
    """A Metropolis chain often stays put, and even independent draws sometimes repeat."""
    by_chance = float(law.probabilities @ law.probabilities) if law else 0.0
    for run in saved:
        if run.repeats or run.importance is not None:
            continue
        if (len(run.chain.codes) - 1) * by_chance > 15 or _moves_step_by_step(problem, run):
            message = (
                f"No plan in {run.name} equals the one before it, so repeats seem to have been "
                "dropped, which biases a chain. Save the plan again at each rejected step."
            )
            yield Check("dropped-repeats", "", "warn", "statistical", message, {"file": run.name})


def _moves_step_by_step(problem: Problem, run: SavedRun) -> bool:
    """Many entries are a node or two from the last, or nearly all change just two districts."""
    plans = run.opening
    if len(plans) < 200:
        return False
    if ((plans[1:] != plans[:-1]).sum(axis=1) <= 2).mean() > 0.1:
        return True
    keys = district_keys(problem, plans)
    kept = (keys[1:, :, None] == keys[:-1, None, :]).sum(axis=(1, 2))
    return problem.districts > 3 and bool((kept == problem.districts - 2).mean() > 0.95)
