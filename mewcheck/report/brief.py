"""A pass in a few lines: what it means, and what the reader should still know."""

from __future__ import annotations

from mewcheck.errors import some_of
from mewcheck.model.findings import Check
from mewcheck.report.answer import answer
from mewcheck.report.content import Content
from mewcheck.verdict.rule import Strength

_NO_CAUSE_FOR_CARE = ("paper-kernel", "detailed-balance")
"""A sound sampler need be neither the paper's walk nor reversible."""


def is_brief(report: Content) -> bool:
    """Only a sampler or an ensemble that passes has a strength."""
    return report.command in ("check", "prove", "audit") and report.strength is not None


def meaning_of_pass(report: Content) -> str:
    strength = report.strength
    assert strength
    if strength.of_the_sample:
        return answer(report)[0]
    problems = list(dict.fromkeys(check.problem for check in report.checks if check.claims))
    where = problems[0] if len(problems) == 1 else f"all {len(problems)} problems"
    return f"The sampler keeps the target on {where}. {_evidence(strength)}"


def _evidence(strength: Strength) -> str:
    if strength.bias is not None:
        return f"Statistical tests rule out a bias above {strength.bias:.2g}, with 99% confidence."
    if strength.windows:
        tests = ", and tests on the whole graph found no fault" * strength.tested_at_full_size
        return f"That was computed exactly on {strength.windows} small pieces of the graph{tests}."
    if strength.evidence == "symbolic":
        return "That is proved for any positive weights of the plans, so for every energy too."
    return "That was computed from every random choice that it can make."


def warnings(report: Content) -> list[str]:
    """One for each check that warns: a suite would repeat itself for every problem."""
    several = len({check.problem for check in report.checks if check.claims}) > 1
    by_name: dict[str, list[Check]] = {}
    for check in report.checks:
        # The reader did not choose a suite's problems, and no sampler connects all of them.
        unavoidable = check.name == "connectivity" and not check.figures.get("connects_less")
        harmless = check.name in _NO_CAUSE_FOR_CARE or (several and unavoidable)
        if check.verdict == "warn" and not harmless:
            by_name.setdefault(check.name, []).append(check)
    return [_warning(*alike) if several else _plain(alike) for alike in by_name.values()]


def _plain(alike: list[Check]) -> str:
    return " ".join(dict.fromkeys(check.message for check in alike))


def _warning(first: Check, *others: Check) -> str:
    names = [check.problem.partition(",")[0] for check in (first, *others)]
    likewise = f" Likewise on {some_of(names[1:])}." if others else ""
    return f"{names[0]}: {first.message}{likewise}"
