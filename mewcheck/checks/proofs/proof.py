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
from mewcheck.checks.proofs.weights import (
    plan_symbols,
    symbolic_problem,
    uneven_weights,
    with_weights,
)
from mewcheck.model.findings import Check
from mewcheck.replay.explore import Explorer
from mewcheck.replay.forms import Form, blank
from mewcheck.replay.kernel import Kernel, kernel_from_rows
from mewcheck.replay.recover import indexed, require_affordable, row_tasks, trial_apart
from mewcheck.replay.script import NotReplayable, Replayable
from mewcheck.replay.symbolic import form_of
from mewcheck.spaces.space import Space

_MOST_RUNS_IN_A_ROW = 10_000
_LOOPED = "it has a loop with no bound, and a summed loop is no proof"
_ZERO = Form(Fraction(0))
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
    rows = _symbolic_rows(case, space)
    chances = {chance for row in rows for chance in row.values()}
    shares = [
        weight / lifts for weight, lifts in zip(uneven_weights(space), space.lifts, strict=True)
    ]
    value, own_symbols = _evaluator(space, shares, chances)
    kernel = _kernel([{end: value(chance) for end, chance in row.items()} for row in rows])
    pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(rows) for j in row})
    proof, identities = Proof(kernel, own_symbols, len(pairs)), set()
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
            own = {old: outcome[new] for old, new in names.items()}
            values = {s: v for s, v in (outcome | own).items() if s not in (A, B)}
            proof.refuted.append((i, j, {s.name: Fraction(v.p, v.q) for s, v in values.items()}))
    proof.identities = len(identities)
    return proof


def _symbolic_rows(case: Case, space: Space) -> list[dict[int, Form]]:
    replayer = trial_apart(case.sampler, space)
    require_affordable(replayer, len(space))
    tasks, label = row_tasks(len(space)), str(space.problem)

    def all_blocks(make: Callable[..., Explorer]) -> list[list[dict[int, Form]]]:
        make = partial(make, most_runs=_MOST_RUNS_IN_A_ROW)
        if replayer.loops:  # apart, so that the sampler keeps nothing of the numbers
            numeric = partial(_require_no_loop, case.sampler, space, make)
            case.workers.alone(lambda: list(case.workers.map(numeric, tasks, label=label)))
        make = partial(make, problem=symbolic_problem(space, per_state=True), sums_stays=False)
        return list(
            case.workers.map(partial(_block, case.sampler, space, make), tasks, label=label)
        )

    return [row for block in replayer.explore(all_blocks) for row in block]


def _prove_ratios(sampler: ClaimSampler, case: Case, space: Space) -> Proof:
    finding, claims = check_ratios(
        sampler, space, case.workers, case.tolerance, symbolic_problem(space)
    )
    numbers = {number for found in claims.values() for pair in found.items() for number in pair}
    forms = {n: Form.of(n) if isinstance(n, sympy.Expr) else Form(Fraction(n)) for n in numbers}
    value, own_symbols = _evaluator(space, uneven_weights(space), set(forms.values()))
    densities = replace(space, problem=with_weights(space, uneven_weights(space))).densities
    rows: list[dict[int, Fraction]] = [{} for _ in range(len(space))]
    for (start, end), found in claims.items() if finding.verdict == "pass" else ():
        odds = densities[space.plan_index[end]] / densities[space.plan_index[start]]
        rows[start][end] = sum(
            (value(forms[p]) * min(1, odds * value(forms[r])) for r, p in found.items()),
            Fraction(0),
        )
    weights = set(plan_symbols(space))
    reads = any(weights & getattr(number, "free_symbols", set()) for number in numbers)
    return Proof(_kernel(rows), own_symbols, ratios=finding, reads_weights=reads)


def _evaluator(
    space: Space, weights: list[Fraction], forms: set[Form]
) -> tuple[Callable[[Form], Fraction], bool]:
    """Turns each into a number. Also says whether any has a symbol that is no plan's weight."""
    point = dict(zip(plan_symbols(space), weights, strict=True))
    shapes = {form.shape for form in forms if type(form.shape) is not Fraction}
    unsigned = {s for shape in shapes for s in shape.free_symbols if not s.is_positive}
    own = unsigned | {variable for form in forms for variable in form.variables} - point.keys()
    point |= dict.fromkeys(own, Fraction(1, 2))

    @cache
    def value(form: Form) -> Fraction:
        if type(form.shape) is Fraction:
            return form.shape
        blanks = {blank(place): point[variable] for place, variable in enumerate(form.variables)}
        return number_at(form.shape, blanks | {s: point[s] for s in unsigned})

    return value, bool(own)


def _kernel(rows: list[dict[int, Fraction]]) -> Kernel:
    return kernel_from_rows(
        [{end: p for end, p in row.items() if p > 0} for row in rows], rounded=False
    )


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
            if explorer.rounded:
                raise NeedsNumbers("its draws depend on rounded floats")
            if explorer.looped:
                raise NotReplayable(_LOOPED)
    return [{end: form_of(chance) for end, chance in row.items()} for row in rows]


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
