"""Check the transition ratios that a proposal claims against its true probabilities.

Let F(r) be the probability of proposing y from x with the claim r, and B(r) that of proposing x
from y with the claim r. Metropolis-Hastings is in detailed balance for every target exactly when
B(1/r) = r · F(r) for each r > 0. The ratio of a path and the ratio of two states both satisfy it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.checks.exact import witness
from mewcheck.model.findings import Check, Evidence, Verdict
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.explore import Explorer
from mewcheck.replay.narration import show
from mewcheck.replay.recover import require_affordable, row_tasks, trial_apart
from mewcheck.replay.script import NEGLIGIBLE, Broken
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.space import Space

# A smaller error in a ratio shows in the kernel, which can tell whether it matters.
_SINGLE_PRECISION = 1e-6

Claims = dict[Any, Any]
"""For one ordered pair of states, the probability of each claim."""


class Ratios(NamedTuple):
    finding: Check
    claims: dict[tuple[int, int], Claims]


def check_ratios(
    sampler: ClaimSampler,
    space: Space,
    workers: Workers,
    tolerance: float,
    weighted: Problem | None = None,
) -> Ratios:
    """`weighted` is the problem to give the proposal, if not the space's own."""
    replayer = trial_apart(sampler, space, steps=20)
    require_affordable(replayer, len(space))

    def all_blocks(make: Callable[..., Explorer]) -> list[Any]:
        work = partial(_block, sampler, space, partial(make, problem=weighted or space.problem))
        return list(workers.map(work, row_tasks(len(space))))

    blocks = replayer.explore(all_blocks)
    claims = {pair: found for block, _ in blocks for pair, found in block.items()}
    numbers = [number for found in claims.values() for item in found.items() for number in item]
    evidence: Evidence = "exact"
    if any(rounded for _, rounded in blocks) or any(type(n) is float for n in numbers):
        evidence = "float"
    if not all(isinstance(number, Fraction | float) for number in numbers):
        evidence = "symbolic"
    same = (
        partial(math.isclose, rel_tol=max(tolerance, _SINGLE_PRECISION))
        if evidence == "float"
        else _identical
    )
    faults = {
        pair: fault
        for pair, forth in claims.items()
        if (fault := _fault(forth, claims.get(pair[::-1], {}), same))
    }
    figures: dict[str, Any] = {
        "states": len(space),
        "pairs": len(set(map(frozenset, claims))),
        "violations": len(set(map(frozenset, faults))),
    }
    message = "The ratio that the proposal reports is right for all {pairs:,} pairs of states."
    example = None
    if faults:
        message = (
            "The ratio that the proposal reports is wrong for {violations:,} of {pairs:,} "
            "pairs of states."
        )
        pair = min(faults, key=lambda pair: space.distance(*pair))
        x, y = map(space.state, pair)
        lines = [witness.describe_move(space.problem, x, y), *faults[pair]]
        example = witness.picture(space.problem, {"x": x, "y": y}, lines)
    if evidence == "float":
        figures["tolerance"] = max(tolerance, _SINGLE_PRECISION)
        message += " Judged to a relative tolerance of {tolerance:g}."
    verdict: Verdict = "fail" if faults else "pass"
    message = message.format(**figures)
    label = str(space.problem)
    return Ratios(
        Check("transition-ratio", label, verdict, evidence, message, figures, example), claims
    )


def _block(
    sampler: ClaimSampler, space: Space, make: Callable[..., Explorer], starts: Sequence[int]
) -> tuple[dict[tuple[int, int], Claims], bool]:
    explorer = make()
    claims: dict[tuple[int, int], Claims] = defaultdict(dict)
    with sampler.running(space.problem):
        for start in starts:
            for claim, chance in explorer.row(space.state(start)).chances.items():
                if isinstance(claim, Broken):
                    if not (isinstance(chance, Fraction) and chance < NEGLIGIBLE):
                        raise StepFailed(claim.message, space.state(start))
                    continue
                # A claim of 0 is always rejected, like a proposal outside the space.
                if (end := space.index(claim.state)) not in (None, start) and claim.ratio != 0:
                    claims[start, end][claim.ratio] = getattr(chance, "expression", chance)
    return claims, explorer.rounded or explorer.looped


def _fault(forth: Claims, back: Claims, same: Callable[[Any, Any], bool]) -> list[str] | None:
    for ratio in forth:
        there = sum(chance for claim, chance in forth.items() if same(claim, ratio))
        home = sum(chance for claim, chance in back.items() if same(claim * ratio, 1))
        if not home or not same(home, ratio * there):
            whole_there, whole_home = sum(forth.values()), sum(back.values())
            return [
                f"claimed for x -> y: {_listed(forth)}",
                f"claimed for y -> x: {_listed(back) or 'nothing; it is never proposed'}",
                f"true ratio of the two states: {show(whole_home / whole_there)}",
            ]
    return None


def _listed(claims: Claims) -> str:
    return "; ".join(
        f"{show(ratio)}, proposed with probability {show(chance)}"
        for ratio, chance in claims.items()
    )


@lru_cache(maxsize=1 << 16)
def _identical(left: Any, right: Any) -> bool:
    if left == right or (isinstance(left, Fraction) and isinstance(right, Fraction | int)):
        return bool(left == right)
    return bool((left / right).factor() == 1)
