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
from mewcheck.checks.proofs.identities import A, B, number_at, refute
from mewcheck.checks.proofs.numbers import Chances, Prediction, RowsAt, predictions
from mewcheck.checks.proofs.weights import (
    plan_symbols,
    symbolic_problem,
    uneven_weights,
    with_weights,
)
from mewcheck.model.findings import Check
from mewcheck.model.problem import Problem
from mewcheck.replay.explore import Explorer
from mewcheck.replay.forms import Form, blank
from mewcheck.replay.kernel import Kernel, kernel_from_rows
from mewcheck.replay.recover import Replayer, indexed, require_affordable, row_tasks, trial_apart
from mewcheck.replay.script import NotReplayable, Replayable
from mewcheck.replay.symbolic import form_of
from mewcheck.spaces.space import Space

_MOST_RUNS_IN_A_ROW = 10_000  # seconds for one state, since a replay with symbols is slow
_LOOPED = "it has a loop that can repeat without end, which a proof cannot cover"
_ZERO = Form(Fraction(0))
_refute = lru_cache(maxsize=1 << 14)(refute)


@dataclass
class Proof:
    kernel: Kernel
    """What was proved, at `uneven_weights` and with 1/2 for any symbol of the sampler's own."""
    own_symbols: bool
    predictions: list[Prediction]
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
    replayer = trial_apart(case.sampler, space)
    require_affordable(replayer, len(space))
    # Only numbers can tell a true loop from a draw that is simply made twice. They are tried
    # apart, so that the sampler keeps nothing of them.
    if replayer.loops:
        uneven = with_weights(space, uneven_weights(space))
        case.workers.alone(lambda: _rows(case, space, replayer, uneven))
    rows = _rows(case, space, replayer, symbolic_problem(space, per_state=True))
    own = _own_symbols(space, {chance for row in rows for chance in row.values()})

    def row_at(weights: list[Fraction]) -> Callable[[int], Chances]:
        value = _evaluator(space, _shares(space, weights), own)
        return lambda start: {end: value(chance) for end, chance in rows[start].items()}

    proof, identities = _evaluated(case, space, row_at, own), set()
    pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(rows) for j in row})
    symbols, plan_of = plan_symbols(space), space.plan_index.tolist()
    as_weights = {
        symbol: symbol / lifts for symbol, lifts in zip(symbols, space.lifts, strict=True)
    }
    for i, j in pairs:
        x, y = symbols[plan_of[i]], symbols[plan_of[j]]
        # Renamed, like pairs coincide.
        names, forth, back = {y: B, x: A}, rows[i].get(j, _ZERO), rows[j].get(i, _ZERO)
        identities.add(identity := _imbalance(A, forth.spelt(names), names[y], back.spelt(names)))
        if _refute(identity) == "proved":
            continue
        # A counterexample is told in the plans' own weights.
        named = {s: weight.xreplace(names) for s, weight in as_weights.items()}
        outcome = _refute(_imbalance(named[x], forth.spelt(named), named[y], back.spelt(named)))
        proof.undecided += not isinstance(outcome, dict)
        if isinstance(outcome, dict):
            pair = {old: outcome[new] for old, new in names.items()}
            values = {s: v for s, v in (outcome | pair).items() if s not in (A, B)}
            proof.refuted.append((i, j, {s.name: Fraction(v.p, v.q) for s, v in values.items()}))
    proof.pairs, proof.identities = len(pairs), len(identities)
    return proof


def _rows(case: Case, space: Space, replayer: Replayer, problem: Problem) -> list[dict[int, Any]]:
    def all_blocks(make: Callable[..., Explorer]) -> list[list[dict[int, Any]]]:
        make = partial(make, problem=problem, most_runs=_MOST_RUNS_IN_A_ROW, sums_stays=False)
        work = partial(_block, case.sampler, space, make)
        return list(case.workers.map(work, row_tasks(len(space)), label=str(space.problem)))

    return [row for block in replayer.explore(all_blocks) for row in block]


def _prove_ratios(sampler: ClaimSampler, case: Case, space: Space) -> Proof:
    finding, claims = check_ratios(
        sampler, space, case.workers, case.tolerance, symbolic_problem(space)
    )
    numbers = {number for found in claims.values() for pair in found.items() for number in pair}
    forms = {n: Form.of(n) if isinstance(n, sympy.Expr) else Form(Fraction(n)) for n in numbers}
    own = _own_symbols(space, set(forms.values()))
    moves: list[dict[int, Any]] = [{} for _ in range(len(space))]
    for (start, end), found in claims.items() if finding.verdict == "pass" else ():
        moves[start][end] = [(forms[chance], forms[ratio]) for ratio, chance in found.items()]

    def row_at(weights: list[Fraction]) -> Callable[[int], Chances]:
        value, shares = _evaluator(space, weights, own), _shares(space, weights)

        def chance(start: int, end: int) -> Fraction:
            odds = shares[space.plan_index[end]] / shares[space.plan_index[start]]
            taken = (value(p) * min(1, odds * value(ratio)) for p, ratio in moves[start][end])
            return sum(taken, Fraction(0))

        return lambda start: {end: chance(start, end) for end in moves[start]}

    weights = set(plan_symbols(space))
    reads = any(weights & getattr(number, "free_symbols", set()) for number in numbers)
    return replace(_evaluated(case, space, row_at, own), ratios=finding, reads_weights=reads)


def _evaluated(case: Case, space: Space, row_at: RowsAt, own: set[sympy.Symbol]) -> Proof:
    """The rows with numbers put in, for the checks that need those."""
    rows = map(row_at(uneven_weights(space)), range(len(space)))
    moves = [{end: chance for end, chance in row.items() if chance > 0} for row in rows]
    plan_of = space.plan_index.tolist()
    leaving = [k for k, row in enumerate(moves) if any(plan_of[end] != plan_of[k] for end in row)]
    predicted = [] if own or not leaving else list(predictions(case, space, row_at, leaving))
    return Proof(kernel_from_rows(moves, rounded=False), bool(own), predicted)


def _shares(space: Space, weights: list[Fraction]) -> list[Fraction]:
    return [weight / lifts for weight, lifts in zip(weights, space.lifts, strict=True)]


def _own_symbols(space: Space, forms: set[Form]) -> set[sympy.Symbol]:
    """Those that are no plan's weight."""
    shapes = {form.shape for form in forms if type(form.shape) is not Fraction}
    unsigned = {s for shape in shapes for s in shape.free_symbols if not s.is_positive}
    return unsigned | {each for form in forms for each in form.variables} - {*plan_symbols(space)}


def _evaluator(
    space: Space, weights: list[Fraction], own: set[sympy.Symbol]
) -> Callable[[Form], Fraction]:
    halves = dict.fromkeys(own, Fraction(1, 2))
    point = dict(zip(plan_symbols(space), weights, strict=True)) | halves

    @cache
    def value(form: Form) -> Fraction:
        if type(form.shape) is Fraction:
            return form.shape
        blanks = {blank(place): point[variable] for place, variable in enumerate(form.variables)}
        return number_at(form.shape, halves | blanks)

    return value


@lru_cache(maxsize=1 << 16)
def _imbalance(x: sympy.Expr, forth: sympy.Expr, y: sympy.Expr, back: sympy.Expr) -> sympy.Expr:
    return x * forth - y * back


def _block(
    sampler: Replayable, space: Space, make: Callable[..., Explorer], starts: Sequence[int]
) -> list[dict[int, Any]]:
    explorer, rows = make(), []
    with sampler.running(space.problem):
        for start in starts:
            rows.append(indexed(sampler, space, start, explorer.row(space.state(start)).chances))
            if explorer.looped:
                raise NotReplayable(_LOOPED)
            if explorer.rounded:
                raise NeedsNumbers("its random choices depend on rounded floats")
    return [{end: form_of(chance) for end, chance in row.items()} for row in rows]
