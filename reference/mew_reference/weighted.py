"""The walk under general selection distributions ν₁, ν₂, μ₁, μ₂, μ₃.

The path (e₊, e₋, m = {u, w}, m′ = {u, v}) is undone by exactly one path, which adds e₋, removes
e₊ and turns m′ about the same u back to w. The ratio is the quotient of their probabilities:

                ν₁(e₋ | E∖T′)  ν₂(e₊ | C∖M′)  μ₁(m′ | M′)  μ₂(u | m′)  μ₃(w | N_T(u))
    1(m′ ≠ e₊)  ─────────────────────────────────────────────────────────────────────
                ν₁(e₊ | E∖T)   ν₂(e₋ | C∖M)   μ₁(m | M)    μ₂(u | m)   μ₃(v | N_T′(u))

where ν(x | S) is the weight of x over the total weight of S. With u counted as part of the path,
m = m′ needs no bracket.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from mew_reference.walk import (
    Edge,
    Problem,
    State,
    cycle_closed_by,
    edge,
    edges_outside,
    metropolis,
    neighbours,
)


def evenly(*_: object) -> int:
    return 1


@dataclass(frozen=True)
class Weighted:
    """A sampler. Each weight is a positive function of the problem and of what is chosen."""

    add: Callable[[Problem, Edge], Any] = evenly  # ν₁
    remove: Callable[[Problem, Edge], Any] = evenly  # ν₂
    mark: Callable[[Problem, Edge], Any] = evenly  # μ₁
    endpoint: Callable[[Problem, int], Any] = evenly  # μ₂
    neighbour: Callable[[Problem, int, int], Any] = evenly  # μ₃, of v as seen from u

    def propose(self, problem: Problem, state: State, rng: Random) -> tuple[State, Any]:
        tree, marked = state
        ratio: Any = Fraction(1)

        def draw(weight: Callable[..., Any], options: Sequence[Any], *seen_from: int) -> Any:
            nonlocal ratio
            weights = [weight(problem, *seen_from, option) for option in options]
            (index,) = rng.choices(range(len(options)), weights=weights)
            ratio = ratio * sum(weights) / weights[index]
            return options[index]

        def chance(
            weight: Callable[..., Any], x: Any, among: Iterable[Any], *seen_from: int
        ) -> Any:
            total = sum(weight(problem, *seen_from, option) for option in among)
            return Fraction(1) * weight(problem, *seen_from, x) / total

        if outside := edges_outside(problem.graph, tree):
            added = draw(self.add, outside)
            cycle = cycle_closed_by(added, tree)
            removed = draw(self.remove, sorted(cycle - marked))
            tree = (tree | {added}) - {removed}
        if marked:
            old = draw(self.mark, sorted(marked))
            u = draw(self.endpoint, old)
            new = edge(u, draw(self.neighbour, neighbours(tree)[u], u))
            marked = (marked - {old}) | {new}
            ratio *= chance(self.mark, new, marked) * chance(self.endpoint, u, new)
            ratio *= chance(self.neighbour, sum(old) - u, neighbours(state.tree)[u], u)
        if outside:
            if added in marked:
                return State(tree, marked), 0
            ratio *= chance(self.add, removed, edges_outside(problem.graph, tree))
            ratio *= chance(self.remove, added, cycle - marked)
        return State(tree, marked), ratio

    def __call__(self, problem: Problem, state: State, rng: Random) -> State:
        return metropolis(problem, state, *self.propose(problem, state, rng), rng)
