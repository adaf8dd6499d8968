"""The other named targets that a failing sampler or sample may be following."""

from collections.abc import Callable
from dataclasses import replace

from mewcheck.model.findings import Check, Evidence
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS
from mewcheck.truth.law import list_plans


def fitting_targets(
    problem: Problem, fits: Callable[[Problem], bool], evidence: Evidence, *, listed: bool = True
) -> list[Check]:
    """Those that fit with the claimed energy or, if there are none, without it.

    Where the plans are `listed`, `fits` is asked only about targets with the same list.
    """
    for energy in dict.fromkeys([problem.target.energy, ()]):
        targets = (
            replace(problem.target, forest_power=a, quotient_power=b, energy=energy)
            for a, b in sorted(NAMED_POWERS.values())
        )
        others = (problem.with_target(target) for target in targets if target != problem.target)
        alike = (other for other in others if not listed or _has_the_same_plans(problem, other))
        if found := [_finding(problem, other, evidence) for other in alike if fits(other)]:
            return found
    return []


def _has_the_same_plans(problem: Problem, other: Problem) -> bool:
    """Not if `other` lacks an energy that forbids some."""
    return not problem.target.may_forbid or len(list_plans(other)) == len(list_plans(problem))


def _finding(problem: Problem, other: Problem, evidence: Evidence) -> Check:
    name, dropped = other.target.name, problem.target.energy and not other.target.energy
    # Statistics can only fail to rule a target out, and may leave several standing.
    fit = "may fit" if evidence == "statistical" else "does fit"
    message = f"It {fit} the {name} target{', with no energy' if dropped else ''}."
    if name == "forest":
        message += " That is what GerryChain and redist call the spanning-tree distribution."
    message += f" If it is the one meant, give --target {name}."
    return Check("other-target", str(problem), "warn", evidence, message, {"target": name})
