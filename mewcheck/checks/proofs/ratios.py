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
from typing import Any

from mewcheck.adapters.proposal import Claim, ClaimSampler
from mewcheck.checks.exact import witness
from mewcheck.model.findings import Check, Evidence, Verdict
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import require_affordable, row_tasks, trial
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.marked_trees import LiftedSpace

Claims = dict[Any, Any]
"""For one ordered pair of states, the probability of each claim."""


def check_ratios(
    sampler: ClaimSampler, space: LiftedSpace, workers: Workers, tolerance: float
) -> Check:
    replayer = trial(sampler, space, steps=20)
    require_affordable(replayer, len(space))
    blocks = replayer.explore(
        lambda make: list(workers.map(partial(_block, sampler, space, make), row_tasks(len(space))))
    )
    claims = {pair: found for block, _ in blocks for pair, found in block.items()}
    numbers = [number for found in claims.values() for item in found.items() for number in item]
    evidence: Evidence = "exact"
    if any(rounded for _, rounded in blocks) or any(type(n) is float for n in numbers):
        evidence = "float"
    if not all(isinstance(number, Fraction | float) for number in numbers):
        evidence = "symbolic"
    same = partial(math.isclose, rel_tol=tolerance) if evidence == "float" else _identical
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
    message = "Each claimed ratio is right on all {pairs:,} pairs."
    example = None
    if faults:
        message = "The claimed ratio is wrong on {violations:,} of {pairs:,} pairs."
        pair = min(faults, key=lambda pair: space.distance(*pair))
        x, y = map(space.state, pair)
        lines = [witness.describe_move(space.problem, x, y), *faults[pair]]
        example = witness.picture(space.problem, {"x": x, "y": y}, lines)
    if evidence == "float":
        figures["tolerance"] = tolerance
        message += " Judged to a relative tolerance of {tolerance:g}."
    verdict: Verdict = "fail" if faults else "pass"
    message = message.format(**figures)
    return Check(
        "transition-ratio", str(space.problem), verdict, evidence, message, figures, example
    )


def _block(
    sampler: ClaimSampler, space: LiftedSpace, make: Callable[..., Explorer], starts: Sequence[int]
) -> tuple[dict[tuple[int, int], Claims], bool]:
    explorer = make()
    claims: dict[tuple[int, int], Claims] = defaultdict(dict)
    with sampler.running(space.problem):
        for start in starts:
            claim: Claim
            for claim, chance in explorer.row(space.state(start)).chances.items():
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
                f"true ratio of the two states: {witness.show(whole_home / whole_there)}",
            ]
    return None


def _listed(claims: Claims) -> str:
    return "; ".join(
        f"{witness.show(ratio)}, proposed with probability {witness.show(chance)}"
        for ratio, chance in claims.items()
    )


@lru_cache(maxsize=1 << 16)
def _identical(left: Any, right: Any) -> bool:
    if left == right or (isinstance(left, Fraction) and isinstance(right, Fraction | int)):
        return bool(left == right)
    return bool((left / right).factor() == 1)
