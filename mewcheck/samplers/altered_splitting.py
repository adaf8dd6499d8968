"""Sequential splitting with its typical faults switched on."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random
from typing import Any

from mew_reference import splitting

_TRIES = 1000  # some regions cannot be split at all


@dataclass(frozen=True)
class SplittingWithout:
    left_out: frozenset[str] = frozenset()
    """Factors of the weight, by their names in a `Stage`."""
    redraws: bool = False

    def __call__(self, problem: Any, rng: Random) -> tuple[Any, Any]:
        stage, log_weight = splitting.whole_map(problem), 0.0
        ones: dict[str, Any] = dict.fromkeys(self.left_out, 1)
        while len(stage.plan) < problem.districts:
            for _ in range(_TRIES if self.redraws else 1):
                if after := splitting.split(problem, stage, rng):
                    break
            else:
                return splitting.FAILED
            stage, log_weight = after, log_weight + after._replace(**ones).log_weight
        return stage.plan, log_weight + splitting.log_tilt(problem, stage.plan)


def without_weights(problem: Any, rng: Random) -> Any:
    plan, _ = splitting.draw(problem, rng)
    return plan if plan and problem.weight(plan) else splitting.FAILED
