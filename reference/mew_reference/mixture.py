"""The paper's "alternate formulation": a cycle step with probability p, else a marked-edge step.

Each step alone is its own reverse, with the same probability: the cycle and M are the same before
and after a cycle step, and the degree of u is the same before and after a marked-edge step. So the
proposal is symmetric for every p.
"""

from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from mew_reference.walk import Problem, State, cycle_step, marked_edge_step, metropolis


def swap_only(problem: Problem, state: State, rng: Random) -> State:
    swap = cycle_step(problem.graph, state, rng)
    return State(swap.tree, state.marked) if swap else state


def slide_only(problem: Problem, state: State, rng: Random) -> State:
    slide = marked_edge_step(state.tree, state.marked, rng)
    return State(state.tree, slide.marked) if slide else state


@dataclass(frozen=True)
class Mixture:
    """A sampler: call it as `step(problem, state, rng)`."""

    p: Any = Fraction(1, 2)

    def propose(self, problem: Problem, state: State, rng: Random) -> tuple[State, int]:
        (move,) = rng.choices([swap_only, slide_only], weights=[self.p, 1 - self.p])
        return move(problem, state, rng), 1

    def __call__(self, problem: Problem, state: State, rng: Random) -> State:
        return metropolis(problem, state, *self.propose(problem, state, rng), rng)
