"""Whether the state handed to a sampler is all that its next step depends on."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.samplers.costs import WalkCost
from mewcheck.spaces.space import require_in_space

_MOST_STEPS, _FEWEST_STEPS, _SECONDS = 300, 20, 0.5
"""300 steps show a memory that changes one step in a hundred. A costly step gets fewer."""


class Memory(NamedTuple):
    own_state: bool
    """Then walks from exact starts measure how it sets that state up, and not its target."""
    own_stream: bool
    """Whether it draws from a generator that no seed reaches, and that forks might share."""


def find_memory(
    sampler: Sampler, problem: Problem, starts: list[Position], cost: WalkCost
) -> Memory:
    """Take seeded steps in a chain, then each again out of order and from a new object."""
    kind, steps = sampler.kind, min(_MOST_STEPS, max(_FEWEST_STEPS, cost.steps_in(_SECONDS)))

    def walk(start: Position, seed: int, records: int = 1) -> list[Position]:
        (states,) = sampler.walks(problem, [start], records=records, thin=1, seed=seed)
        require_in_space(kind, problem, states[-1], start if records == 1 else None)
        return states

    with sampler.running(problem):
        chain = [starts[0]]
        while len(chain) <= steps:
            chain += walk(chain[-1], len(chain))
        order = Random(0).sample(range(1, steps + 1), steps)
        if all(walk(kind.copy(chain[k - 1]), k) == [chain[k]] for k in order):
            return Memory(sampler.lifts_plans, False)
        first, _, again = (walk(kind.copy(starts[k]), 0, steps) for k in (0, 1, 0))
    return Memory(True, first != again)
