"""What a file says about its problem is the default, and a flag that disagrees gets a note."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mewcheck.errors import InputError, NoPlanError, some_of
from mewcheck.io.ensembles.claims import Claim
from mewcheck.model.columns import Exact, exact_number, show_number
from mewcheck.model.counties import county_numbers
from mewcheck.model.energies import Linear
from mewcheck.model.observables import Isoperimetric
from mewcheck.model.problem import Problem, with_column
from mewcheck.model.targets import Target
from mewcheck.model.totals import measures

RECORDED = "as recorded"
"""The column that is made for a file's counties."""


def as_claimed(problem: Problem, claim: Claim, path: Path) -> Problem:
    """`problem`, with the file's word on whatever the user left open."""
    target = _claimed_target(problem, claim)[0]
    try:
        return problem.with_defaults(claim.districts, claim.bounds, target)
    except NoPlanError as error:
        raise InputError(
            f"with the districts and bounds that {path} records, {error}, or check --pop-col"
        ) from None


def with_counties(problem: Problem, labels: Sequence[object]) -> Problem:
    """With a file's counties, whatever else of the target the user gave."""
    problem = with_column(problem, RECORDED, labels)
    target = replace(problem.target, counties=RECORDED)
    if "powers" in problem.stated:
        return problem.with_target(target)
    return problem.with_defaults(None, None, target)


def compared(problem: Problem, claim: Claim, path: Path) -> tuple[list[str], list[str]]:
    """Notes on the file's claim, and the reasons why a fail would not be a fail of that claim."""
    notes, unsettled, name = [], [], path.name

    def differs(flag: str, claimed: str, used: str, stated: bool) -> None:
        if not stated:
            raise InputError(
                f"{path} records {claimed}, unlike the first file; audit them apart, or give {flag}"
            )
        notes.append(f"{name}: it records {claimed}, and was audited with {used}, as you asked.")

    if claim.districts and "districts" not in problem.stated:
        notes += [f"{name}: took its own {claim.districts} districts."] * (claim.districts != 2)
    if claim.bounds:
        lo, hi = (exact_number(bound) or 0 for bound in claim.bounds)
        claimed = f"the population bounds {show_number(lo)}..{show_number(hi)}"
        if not _same_bounds(problem, lo, hi):
            used = "..".join(map(show_number, problem.bounds))
            differs("--bounds", claimed, used, "bounds" in problem.stated)
        elif "bounds" not in problem.stated:
            notes.append(f"{name}: took {claimed} from it.")
    if claim.counties:
        claimed, ours = f"{len(set(claim.counties))} counties", problem.target.counties
        theirs = county_numbers(with_column(problem, RECORDED, claim.counties), RECORDED)
        if theirs != problem.county_of:
            differs("--counties", claimed, f"those of {ours}", ours not in (None, RECORDED))
        elif ours == RECORDED:
            notes.append(f"{name}: it was sampled with {claimed}, which were taken from it.")
    target, beyond = _claimed_target(problem, claim)
    named = bool({"powers", "energy"} & problem.stated)
    if target and target != problem.target.limited(None, None):
        flags = f"--target {target.name}" if target.name else f"--powers {claim.forest_power:g} 0"
        differs("--target", f"the target {target} ({flags})", str(problem.target), named)
    elif target and not named:
        notes.append(f"{name}: took the target {target} from it.")
    if beyond:
        what = (
            f"was sampled with {some_of(beyond)}, and so claims a target that mewcheck cannot state"
        )
        notes.append(f"{name}: it {what}; it was audited against {problem.target}.")
        if not named:
            unsettled.append(f"{name} {what}; to audit it against another, name that with --target")
    return notes, unsettled


def _same_bounds(problem: Problem, lo: Exact, hi: Exact) -> bool:
    """Whether both admit the same districts, but for the rounding of floats."""
    pairs = [list(map(float, pair)) for pair in ((lo, hi), problem.bounds)]
    if all(isinstance(people, int) for people in problem.populations):
        pairs = [[math.ceil(a), math.floor(b)] for a, b in pairs]
    return all(math.isclose(a, b, rel_tol=1e-12) for a, b in zip(*pairs, strict=True))


def _claimed_target(problem: Problem, claim: Claim) -> tuple[Target | None, tuple[str, ...]]:
    """As much of it as can be stated, and the rest."""
    if claim.forest_power is None:
        return None, claim.beyond
    energy, beyond = [], claim.beyond
    if claim.isoperimetric_slope:
        score = Isoperimetric()
        try:
            measures(problem, score.area, score.border, score.length)
            energy.append(Linear(score, claim.isoperimetric_slope))
        except InputError:
            beyond += ("an isoperimetric energy, for which the graph has no areas and borders",)
    return Target.parse("uniform", None, energy, (claim.forest_power, 0)), beyond
