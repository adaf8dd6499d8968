"""Detailed balance for every target at once: run the sampler with a symbol as each weight."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any

import sympy

from mewcheck.checks.exact.examination import connectivity
from mewcheck.checks.proofs.identities import A, B, refute, value_at
from mewcheck.model.findings import Check
from mewcheck.model.plans import Plan
from mewcheck.model.problem import Problem
from mewcheck.model.region import Region
from mewcheck.model.targets import Target, log_of
from mewcheck.replay.explore import Explorer
from mewcheck.replay.kernel import kernel_from_rows
from mewcheck.replay.recover import Replayer, indexed, row_tasks
from mewcheck.replay.script import Replayable
from mewcheck.replay.symbolic import CannotCarrySymbols, Symbolic, expression_of
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.marked_trees import LiftedSpace

_MOST_RUNS_IN_A_ROW = 10_000
_ZERO = sympy.Integer(0)
_refute = lru_cache(maxsize=1 << 14)(refute)


@dataclass(frozen=True, eq=False)
class FreeTarget(Target):
    """γ = 1, with exp(J) given plan by plan as a Fraction or a symbol."""

    forest_power: int = 0
    quotient_power: int = 0
    weights: Mapping[Plan, Any] = field(default_factory=dict)
    label: str = "any weights"

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def name(self) -> None:
        return None

    def weight(self, problem: Region, plan: Plan) -> Any:
        # A step may weigh a proposal before it tests its balance.
        return self.weights.get(plan, Fraction(1))

    def log_weight(self, problem: Region, plan: Plan) -> Any:
        weight = self.weight(problem, plan)
        return Symbolic(sympy.log(weight)) if isinstance(weight, Symbolic) else log_of(weight)

    def __str__(self) -> str:
        return self.label


@dataclass
class Proof:
    pairs: int = 0
    identities: int = 0
    undecided: int = 0
    refuted: list[tuple[int, int, dict[sympy.Symbol, Fraction]]] = field(default_factory=list)
    """Pairs of states, each with the values at which their flows differ."""
    connectivity: Check | None = None
    """Under equal weights. A step that never moves is in detailed balance too."""


def plan_symbols(space: LiftedSpace) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"w[{number}]", positive=True) for number in range(len(space.plans))]


def with_weights(space: LiftedSpace, weights: Sequence[Any], label: str) -> Problem:
    table = dict(zip(space.plans, weights, strict=True))
    return space.problem.with_target(FreeTarget(weights=table, label=label))


def prove_balance(replayer: Replayer, space: LiftedSpace, workers: Workers) -> Proof:
    """Raises `StepFailed` where the code cannot carry symbols, or `NotReplayable`."""
    symbols = plan_symbols(space)
    problem = with_weights(space, list(map(Symbolic, symbols)), "any weights")

    def all_rows(make: Callable[..., Explorer]) -> list[dict[int, sympy.Expr]]:
        make = partial(make, problem=problem, most_runs=_MOST_RUNS_IN_A_ROW)
        work = partial(_block, replayer.sampler, space, make)
        blocks = workers.map(work, row_tasks(len(space)), label=str(problem))
        return [row for block in blocks for row in block]

    rows, plan_of = replayer.explore(all_rows), space.plan_index.tolist()
    pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(rows) for j in row})
    proof, identities = Proof(pairs=len(pairs)), set()
    for i, j in pairs:
        first, second = plan_of[i], plan_of[j]
        identity, names = _imbalance(
            (symbols[first], space.lifts[first], rows[i].get(j, _ZERO)),
            (symbols[second], space.lifts[second], rows[j].get(i, _ZERO)),
        )
        identities.add(identity)
        outcome = _refute(identity)
        proof.undecided += outcome == "undecided"
        if isinstance(outcome, dict):
            own = {old: outcome[new] for old, new in names.items()}
            values = {s: v for s, v in (outcome | own).items() if s not in (A, B)}
            proof.refuted.append((i, j, {s: Fraction(v.p, v.q) for s, v in values.items()}))
    proof.identities = len(identities)
    if not proof.refuted:
        ones = {s: sympy.Integer(1) for row in rows for p in row.values() for s in p.free_symbols}
        at_ones = cache(lambda chance: value_at(chance, ones) != 0)
        moves = [{end: Fraction(1) for end, p in row.items() if at_ones(p)} for row in rows]
        proof.connectivity = connectivity(kernel_from_rows(moves), space)
    return proof


@lru_cache(maxsize=1 << 16)
def _imbalance(x: tuple[Any, int, Any], y: tuple[Any, int, Any]) -> tuple[sympy.Expr, dict]:
    """One flow less the other, with the two plans' weights renamed so that like pairs coincide."""
    names = {y[0]: B, x[0]: A}
    difference = x[0] * x[2] - y[0] * y[2] * sympy.Rational(x[1], y[1])
    return difference.xreplace(names), names


def _block(
    sampler: Replayable, space: LiftedSpace, make: Callable[..., Explorer], starts: Sequence[int]
) -> list[dict[int, Any]]:
    explorer = make()
    with sampler.running(space.problem):
        rows = [indexed(space, i, explorer.row(space.state(i)).chances) for i in starts]
    if explorer.rounded:
        raise CannotCarrySymbols("its draws depend on rounded floats")
    return [{end: expression_of(chance) for end, chance in row.items()} for row in rows]
