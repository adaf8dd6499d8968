"""The reference walk with named changes switched on: each known fault, and the sound variants.

One walk holds them all so that any two can be combined, which diagnosis needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

from mew_reference import walk
from mew_reference.walk import Plan, Slide, State, edge, neighbours, plan_of

_TRIES = {"bounded-redraws": 2, "bounded-redraws:3": 3}  # the two least that redraw at all


@dataclass(frozen=True)
class AlteredWalk:
    """A change written `name:form` is another way of making the mistake `name`."""

    changes: frozenset[str]
    _remembered: list[Any] = field(default_factory=lambda: [None, None], compare=False, repr=False)

    def __call__(self, problem: Any, state: State, rng: Random) -> State:
        tries = max(_TRIES.get(change, 1) for change in self.changes | {""})
        while True:
            new, ratio = self.propose(problem, state, rng)
            if self._balanced(problem, new):
                if "redraw-until-allowed" in self.changes and not problem.weight(plan_of(new)):
                    continue
                if ratio and rng.random() < self._acceptance(problem, state, new, ratio):
                    return self._remember(problem, new, new)
                if "redraw-after-rejection" not in self.changes:
                    return self._remember(problem, self._rejected(problem, state, new), new)
            elif "keeps-rejected-tree:always" in self.changes:
                return State(new.tree, state.marked)
            elif "redraw-until-balanced" not in self.changes and (tries := tries - 1) <= 0:
                return state

    def propose(self, problem: Any, state: State, rng: Random) -> tuple[State, Fraction]:
        changes, (tree, marked) = self.changes, state
        added, cycle = None, frozenset[walk.Edge]()
        if outside := walk.edges_outside(problem.graph, tree):
            added = self._choose(rng, outside, "added")
            cycle = walk.cycle_closed_by(added, tree)
            must_swap = not changes.isdisjoint({"must-swap", "must-swap-miscounted"})
            free = sorted(cycle - marked - ({added} if must_swap else set()))
            if not free:
                return state, Fraction(1)
            tree = (tree | {added}) - {self._choose(rng, free, "removed")}
            cycle -= {added} if "must-swap" in changes else set()
        if not marked:
            return State(tree, marked), Fraction(1)
        old = rng.choice(sorted(marked))
        u = rng.choice(old)
        around = neighbours(state.tree if "neighbour-from-old-tree" in changes else tree)[u]
        v = self._choose(rng, around, "neighbour")
        new = State(tree, (marked - {old}) | {edge(u, v)})
        if edge(u, v) not in tree:
            return state, Fraction(1)
        if added is None:
            return new, Fraction(1)
        if added in new.marked and "no-indicator" not in changes:
            return new, Fraction(0)
        ratio = Fraction(1)
        if "no-cycle-ratio" not in changes and cycle - new.marked:
            ratio *= walk.cycle_ratio(cycle, state, new)
        if "no-degree-ratio" not in changes:
            # A slide with no old mark gets no bracket.
            slide = Slide((u, u) if "no-stay-bracket" in changes else old, u, v, new.marked)
            ratio *= walk.degree_ratio(slide, state, new)
        return new, ratio

    def _choose(self, rng: Random, options: Sequence[Any], draw: str) -> Any:
        short = "never-last-option" if draw == "added" else f"never-last-option:{draw}"
        if not self.changes.isdisjoint({short, "never-last-option:all"}):
            options = options[:-1] or options
        return rng.choice(options)

    def _balanced(self, problem: Any, state: State) -> bool:
        if not walk.is_balanced(problem, state):
            return False
        lo, hi = problem.bounds
        forms = {"strict-balance": {lo, hi}, "strict-balance:lo": {lo}, "strict-balance:hi": {hi}}
        barred = {bound for form in self.changes & forms.keys() for bound in forms[form]}
        sizes = (sum(problem.populations[node] for node in part) for part in plan_of(state))
        return not barred or barred.isdisjoint(sizes)

    def _acceptance(self, problem: Any, state: State, new: State, ratio: Fraction) -> Any:
        before = plan_of(state)
        odds = _density(self.changes, problem, plan_of(new)) / _density(
            self.changes, problem, before
        )
        if self._remembered[0] is state:
            odds *= Fraction(self._remembered[1], walk.tau(problem.graph, before))
        odds *= ratio
        return odds / (1 + odds) if "barker" in self.changes else min(1, odds)

    def _rejected(self, problem: Any, state: State, new: State) -> State:
        kept = State(new.tree, state.marked)
        if "keeps-rejected-tree" in self.changes:
            return kept if walk.is_balanced(problem, kept) else state
        forms = {"keeps-rejected-tree:unchecked", "keeps-rejected-tree:always"}
        return state if self.changes.isdisjoint(forms) else kept

    def _remember(self, problem: Any, result: State, proposed: State) -> State:
        if "stale-tau" in self.changes:
            self._remembered[:] = result, walk.tau(problem.graph, plan_of(proposed))
        return result


@lru_cache(maxsize=4096)
def _density(changes: frozenset[str], problem: Any, plan: Plan) -> Any:
    weight = walk.exactly(problem.weight(plan))
    if "wrong-energy-sign" in changes and weight:
        weight = walk.exactly(problem.target.tree_weight(problem, plan)) ** 2 / weight
    links = walk.quotient_edges(problem.graph, plan)
    count = walk.forest_count(problem.graph, plan)
    if "no-quotient-term" not in changes:
        count *= walk.count_trees(set(links) if "simple-quotient" in changes else links)
    return weight * count if "tau-upside-down" in changes else weight / count
