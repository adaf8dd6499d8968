"""The other named targets that a failing sampler may be following."""

from collections.abc import Iterator

from mewcheck.model.findings import Check, Evidence
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS, Target


def other_targets(problem: Problem) -> Iterator[Problem]:
    for energy in dict.fromkeys([problem.target.energy, ()]):
        for powers in NAMED_POWERS.values():
            if (target := Target(*powers, energy)) != problem.target:
                yield problem.with_target(target)


def fits_another(problem: Problem, other: Problem, evidence: Evidence) -> Check:
    name, dropped = other.target.name, problem.target.energy and not other.target.energy
    message = f"The sampler does fit the {name} target{', with no energy' if dropped else ''}."
    if (name, problem.target.name) == ("forest", "spanning-tree"):
        message += (
            " That is what GerryChain and redist call the spanning-tree distribution; if it is "
            "the one meant, give --target forest."
        )
    return Check("other-target", str(problem), "warn", evidence, message, {"target": name})
