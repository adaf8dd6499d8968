"""What a sampler that is no chain gives in one call: a plan or a population, with any weights.

It stands where a chain's state does, so that one replay and one protocol serve both. Such a sampler
starts from None, and ignores what it gave last.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from numbers import Real
from random import Random
from typing import Any, NamedTuple

import numpy as np

from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.spaces.partitions import PLANS, Plans

_SEQUENCES = list | tuple | np.ndarray


class Drawn(NamedTuple):
    plans: tuple[Any, ...]
    """Without the failed attempts."""
    log_weights: tuple[Any, ...]
    """Floats, except in a proof. A plan that came without one has 0."""
    size: int
    """With the failed attempts. Above 1, it is a population."""


class Draws(Plans):
    name, noun = "draws", "plan"
    form = "a plan, (plan, log_weight), (None, -math.inf), or (plans, log_weights)"

    def __reduce__(self) -> str:
        return "DRAWS"

    def read(self, problem: Problem, returned: Any) -> Any:
        return drawn_from(_pairs(problem, returned), partial(PLANS.read, problem))

    def defect(self, problem: Problem, state: Any) -> str | None:
        for each in dict.fromkeys(state.plans):
            if defect := PLANS.defect(problem, each):
                return f"{defect}. Give a failed attempt the log weight -math.inf"
        return None

    def lift(self, problem: Problem, labels: Sequence[int], rng: Random) -> Any:
        return None

    def copy(self, state: Any) -> Any:
        return state


DRAWS = Draws()


def drawn_from(pairs: list[tuple[Any, Any]], read: Callable[[Any], Any]) -> Drawn:
    """Of plans and their log weights. Raises `StepFailed` on a weight that is none."""
    kept = [(plan, log) for plan, given in pairs if (log := _log_weight(given)) != -math.inf]
    return Drawn(tuple(read(plan) for plan, _ in kept), tuple(log for _, log in kept), len(pairs))


def _pairs(problem: Problem, returned: Any) -> list[tuple[Any, Any]]:
    if isinstance(returned, Iterator):
        returned = [_as_it_is_now(each) for each in returned]
    if _is_pair(returned):
        return [(returned[0], returned[1])]
    if isinstance(returned, list | tuple) and len(returned) == 2:
        plans, logs = returned
        if _holds_numbers(logs) and not _holds_numbers(plans):
            return list(zip(plans, logs, strict=True))
    if not _is_population(problem, returned):
        return [(returned, 0.0)]
    return [(each[0], each[1]) if _is_pair(each) else (each, 0.0) for each in returned]


def _as_it_is_now(item: Any) -> Any:
    """A generator may yield one object again and again, changed in place."""
    if _is_pair(item):
        return _as_it_is_now(item[0]), item[1]
    if isinstance(item, list):
        return [_as_it_is_now(part) for part in item]
    return item.copy() if isinstance(item, set | dict | np.ndarray) else item


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) or hasattr(value, "as_log_weight")


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, _SEQUENCES) and all(map(_is_number, value))


def _is_pair(value: Any) -> bool:
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    return _is_number(value[1]) and not _is_number(value[0])


def _is_population(problem: Problem, value: Any) -> bool:
    """A list of districts is one plan, and so is a list of labels."""
    if not isinstance(value, _SEQUENCES):
        return False
    if not len(value) or any(map(_is_pair, value)):
        return True
    first = value[0]
    if isinstance(first, set | frozenset):
        return isinstance(next(iter(first), None), frozenset | tuple)
    if isinstance(first, _SEQUENCES) and _holds_numbers(first):
        nodes = len(problem.populations)
        return len(first) == nodes and not (len(value) == 1 and len(set(first)) > problem.districts)
    return isinstance(first, _SEQUENCES) or hasattr(first, "keys") or hasattr(first, "assignment")


def _log_weight(given: Any) -> Any:
    if hasattr(given, "as_log_weight"):
        return given.as_log_weight()
    if not float(given) < math.inf:
        raise StepFailed(f"it gave a plan the log weight {given}, which must be finite or -inf")
    return float(given)
