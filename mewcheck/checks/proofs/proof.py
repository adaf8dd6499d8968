"""Detailed balance for every target at once: run the sampler with a symbol as each weight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any

import sympy

from mewcheck.adapters.in_process import NeedsNumbers
from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.checks.case import Case
from mewcheck.checks.exact.ratios import check_ratios
from mewcheck.checks.proofs.identities import A, B, refute, value_at
from mewcheck.checks.proofs.weights import (
    plan_symbols,
    symbolic_problem,
    uneven_weights,
    with_weights,
)
from mewcheck.model.findings import Check
from mewcheck.replay.explore import Explorer
from mewcheck.replay.kernel import Kernel, kernel_from_rows
from mewcheck.replay.recover import indexed, require_affordable, row_tasks, trial_apart
from mewcheck.replay.script import NotReplayable, Replayable
from mewcheck.replay.symbolic import expression_of
from mewcheck.runtime.workers import SERIAL
from mewcheck.spaces.space import Space

_MOST_RUNS_IN_A_ROW = 10_000
_LOOPED = "it has a loop with no bound, and a summed loop is no proof"
_ZERO = sympy.Integer(0)
_refute = lru_cache(maxsize=1 << 14)(refute)


@dataclass
class Proof:
    kernel: Kernel
    """What was proved, at `uneven_weights` and with 1/2 for any symbol of the sampler's own."""
    own_symbols: bool
    pairs: int = 0
    identities: int = 0
    undecided: int = 0
    refuted: list[tuple[int, int, dict[str, Fraction]]] = field(default_factory=list)
    """Pairs of states, each with the values at which their flows differ."""
    ratios: Check | None = None
    """For a `Proposal`, in place of the rest."""
    reads_weights: bool = True


def attempt_proof(case: Case, space: Space) -> Proof:
    """Raises `ReadsTarget`, `NotReplayable`, or `StepFailed` on a branch that may be unreal."""
    if claims := ClaimSampler.of(case.sampler):
        return _prove_ratios(claims, case, space)
    replayer, symbols = trial_apart(case.sampler, space), plan_symbols(space)
    require_affordable(replayer, len(space))

    def all_blocks(make: Callable[..., Explorer]) -> list[list[dict[int, Any]]]:
        make = partial(make, problem=symbolic_problem(space), most_runs=_MOST_RUNS_IN_A_ROW)
        work = partial(_block, case.sampler, space, make)
        return list(case.workers.map(work, row_tasks(len(space)), label=str(space.problem)))

    blocks, plan_of = replayer.explore(all_blocks), space.plan_index.tolist()
    rows = [row for block in blocks for row in block]
    value, own_symbols = _evaluator(space, {chance for row in rows for chance in row.values()})
    kernel = _kernel([{end: value(chance) for end, chance in row.items()} for row in rows])
    pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(rows) for j in row})
    proof, identities = Proof(kernel, own_symbols, len(pairs)), set()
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
            proof.refuted.append((i, j, {s.name: Fraction(v.p, v.q) for s, v in values.items()}))
    proof.identities = len(identities)
    return proof


def _prove_ratios(sampler: ClaimSampler, case: Case, space: Space) -> Proof:
    finding, claims = check_ratios(
        sampler, space, case.workers, case.tolerance, symbolic_problem(space)
    )
    numbers = {number for found in claims.values() for pair in found.items() for number in pair}
    value, own_symbols = _evaluator(space, numbers)
    densities = replace(space, problem=with_weights(space, uneven_weights(space))).densities
    rows: list[dict[int, Fraction]] = [{} for _ in range(len(space))]
    for (start, end), found in claims.items() if finding.verdict == "pass" else ():
        odds = densities[space.plan_index[end]] / densities[space.plan_index[start]]
        rows[start][end] = sum(
            (value(p) * min(1, odds * value(r)) for r, p in found.items()), Fraction(0)
        )
    weights = set(plan_symbols(space))
    reads = any(weights & getattr(number, "free_symbols", set()) for number in numbers)
    return Proof(_kernel(rows), own_symbols, ratios=finding, reads_weights=reads)


def _evaluator(space: Space, numbers: set[Any]) -> tuple[Callable[[Any], Fraction], bool]:
    """Turns each into a number. Also says whether any has a symbol that is no plan's weight."""
    point = dict(zip(plan_symbols(space), map(sympy.Integer, uneven_weights(space)), strict=True))
    own = {s for number in numbers for s in getattr(number, "free_symbols", ())} - point.keys()
    point |= dict.fromkeys(own, sympy.Rational(1, 2))

    @cache
    def value(number: Any) -> Fraction:
        if not isinstance(number, sympy.Expr):
            return Fraction(number)
        exact = value_at(number, point)
        return Fraction(exact.p, exact.q) if exact.is_Rational else Fraction(float(exact))

    return value, bool(own)


def _kernel(rows: list[dict[int, Fraction]]) -> Kernel:
    return kernel_from_rows(
        [{end: p for end, p in row.items() if p > 0} for row in rows], rounded=False
    )


@lru_cache(maxsize=1 << 16)
def _imbalance(x: tuple[Any, int, Any], y: tuple[Any, int, Any]) -> tuple[sympy.Expr, dict]:
    """One flow less the other, with the two plans' weights renamed so that like pairs coincide."""
    names = {y[0]: B, x[0]: A}
    difference = x[0] * x[2] - y[0] * y[2] * sympy.Rational(x[1], y[1])
    return difference.xreplace(names), names


def _block(
    sampler: Replayable, space: Space, make: Callable[..., Explorer], starts: Sequence[int]
) -> list[dict[int, Any]]:
    explorer, rows = make(), []
    if explorer.loops:  # apart, so that the sampler keeps nothing of the numbers
        SERIAL.alone(lambda: _require_no_loop(sampler, space, make, starts))
    with sampler.running(space.problem):
        for start in starts:
            rows.append(indexed(sampler, space, start, explorer.row(space.state(start)).chances))
            if explorer.rounded:
                raise NeedsNumbers("its draws depend on rounded floats")
            if explorer.looped:
                raise NotReplayable(_LOOPED)
    return [{end: expression_of(chance) for end, chance in row.items()} for row in rows]


def _require_no_loop(
    sampler: Replayable, space: Space, make: Callable[..., Explorer], starts: Sequence[int]
) -> None:
    """Only numbers can tell a true loop from a draw that is simply made twice."""
    explorer = make(problem=with_weights(space, uneven_weights(space)))
    with sampler.running(explorer.problem):
        for start in starts:
            explorer.row(space.state(start))
            if explorer.looped:
                raise NotReplayable(_LOOPED)
