"""Whether the state handed to a sampler is all that its next step depends on."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.spaces.space import require_valid

_STEPS, _FEWEST_STEPS, _SECONDS = 300, 20, 0.5


class Memory(NamedTuple):
    own_state: bool
    """Then walks from exact starts measure how it sets that state up, and not its target."""
    own_stream: bool
    """Whether it draws from a generator that no seed reaches, and that forks might share."""
    step_seconds: float


def find_memory(sampler: Sampler, problem: Problem, starts: list[Position]) -> Memory:
    """Take seeded steps in a chain, then each again out of order and from a new object."""
    kind = sampler.kind

    def walk(start: Position, seed: int, records: int = 1) -> list[Position]:
        (states,) = sampler.walks(problem, [start], records=records, thin=1, seed=seed)
        require_valid(kind, problem, states[-1], start if records == 1 else None)
        return states

    with sampler.running(problem):
        chain, began = [starts[0]], sampler.clock()
        while len(chain) <= _FEWEST_STEPS or (
            len(chain) <= _STEPS and sampler.clock() - began < _SECONDS
        ):
            chain += walk(chain[-1], len(chain))
        order = Random(0).sample(range(1, len(chain)), len(chain) - 1)
        differs = any(walk(kind.copy(chain[k - 1]), k) != [chain[k]] for k in order)
        began = sampler.clock()
        first, _, again = (walk(kind.copy(starts[k]), 0, len(chain)) for k in (0, 1, 0))
        step_seconds = (sampler.clock() - began) / 3 / len(chain)
    return Memory(sampler.lifts_plans or differs, differs and first != again, step_seconds)
