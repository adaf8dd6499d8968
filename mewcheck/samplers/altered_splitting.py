"""Sequential splitting with its typical faults switched on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import Any

from mew_reference import splitting
from mewcheck.adapters.county_trees import Pairs, counties_on, listed_trees

_TRIES = 200  # some regions cannot be split at all
_MOST_LISTED = 14  # edges, and so at most a few thousand trees


@dataclass(frozen=True)
class SplittingWithout:
    left_out: frozenset[str] = frozenset()
    """Factors of the weight, by their names in a `Stage`."""
    redraws: bool = False

    def __call__(self, problem: Any, rng: Random) -> tuple[Any, Any]:
        stage, log_weight = splitting.whole_map(problem), 0.0
        ones: dict[str, Any] = dict.fromkeys(self.left_out, 1)
        while len(stage.plan) < problem.districts:
            if not (
                after := (_until_cut if self.redraws else splitting.split)(problem, stage, rng)
            ):
                return splitting.FAILED
            stage, log_weight = after, log_weight + after._replace(**ones).log_weight
        return stage.plan, log_weight + splitting.log_tilt(problem, stage.plan)


def _until_cut(problem: Any, stage: splitting.Stage, rng: Random) -> splitting.Stage | None:
    """On a small region the loop is one draw, so that replay has its law for a diagnosis."""
    edges = tuple(edge for edge in problem.edges if stage.rest.issuperset(edge))
    if 0 < len(edges) <= _MOST_LISTED:
        trees = _trees_with_cuts(problem, edges, problem.districts - len(stage.plan))
        return splitting.cut(problem, stage, rng.choice(trees), rng) if trees else None
    return next(filter(None, (splitting.split(problem, stage, rng) for _ in range(_TRIES))), None)


@lru_cache(maxsize=256)
def _trees_with_cuts(problem: Any, edges: Pairs, later: int) -> list[Any]:
    trees = listed_trees(edges, counties_on(problem.graph, edges, problem.county_of or None))
    return [tree for tree in trees or () if splitting.districts_in(problem, tree, later)]


def without_weights(problem: Any, rng: Random) -> Any:
    plan, _ = splitting.draw(problem, rng)
    return plan if plan and problem.weight(plan) else splitting.FAILED
