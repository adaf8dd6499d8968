"""The one rule that turns findings into a verdict, for every command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from mewcheck.errors import some_of
from mewcheck.model.findings import COARSEST, UNTESTED, Check, Claim, Evidence, Verdict

EVIDENCE: tuple[Evidence, ...] = get_args(Evidence)
"""From the strongest to the weakest."""

_LACKING = {
    "valid": "every step ends in a valid state",
    "keeps": f"its bias is under {COARSEST}",
    "reaches": "it can reach every plan",
}


class Strength(NamedTuple):
    """The weakest, over the problems, of the best evidence that each one's target is kept."""

    evidence: Evidence
    bias: float | None = None
    """No long-run bias is above this. None where the evidence is not statistical."""
    windows: int = 0
    """How many windows of a large graph the evidence comes from, if it does."""
    given_uniform_trees: bool = False
    """Whether it assumes a tree function that was tested only statistically."""
    of_the_sample: bool = False
    """Whether `bias` bounds the plans in hand, and not what their sampler does in the long run."""
    tested_at_full_size: bool = True

    def __str__(self) -> str:
        if self.of_the_sample:
            return f"within {self.bias:.2g} of the target"
        if self.bias is not None:
            return f"no long-run bias above {self.bias:.2g}"
        words = {"symbolic": "proved", "float": "exact to rounding"}.get(self.evidence, "exact")
        words += " given uniform trees" * self.given_uniform_trees
        if self.windows:
            words += (
                f" on {self.windows} windows" + ", clean at full size" * self.tested_at_full_size
            )
        return words


class Ruling(NamedTuple):
    verdict: Verdict
    strength: Strength | None = None
    lacking: str = ""
    """A sentence on the claim that nothing supports, where that alone withholds a pass."""


def decide(findings: Sequence[Check]) -> Ruling:
    """One failure fails. A pass needs no open question, and all three claims on each problem.

    Where no finding speaks to a claim, as for a formula or an experiment, each stands alone.
    """
    outcomes = {finding.verdict for finding in findings}
    if "fail" in outcomes:
        return Ruling("fail")
    if "inconclusive" in outcomes or "pass" not in outcomes:
        return Ruling("inconclusive")
    strengths = []
    for problem in dict.fromkeys(finding.problem for finding in findings if finding.claims):
        ours = [finding for finding in findings if finding.problem == problem]
        for claim in get_args(Claim):
            if not any(supports(finding, claim) for finding in ours):
                lacking = f"Nothing shows that {_LACKING[claim]} on {problem}."
                return Ruling("inconclusive", lacking=lacking)
        strengths.append(min((_strength(f) for f in ours if supports(f, "keeps")), key=_weakness))
    weakest = max(strengths, key=_weakness, default=None)
    assumed = any(finding.figures.get("assumes_uniform_trees") for finding in findings)
    if weakest:
        weakest = weakest._replace(
            given_uniform_trees=assumed, tested_at_full_size=not untested(findings)
        )
    return Ruling("pass", weakest)


def untested(findings: Sequence[Check]) -> str:
    """For the headline, where nothing tested the distribution at full size; or nothing."""
    said = any(finding.name == UNTESTED for finding in findings)
    return "the distribution at full size was not tested" if said else ""


def unconnected(findings: Sequence[Check]) -> str:
    """For the headline of a sampler whose only fault is how well it connects; or nothing."""
    apart = [each for each in findings if each.claims == ["reaches"] and each.verdict != "pass"]
    problems = [each.problem for each in apart if each.figures.get("connects_less")]
    rest = [replace(each, verdict="warn") if each in apart else each for each in findings]
    if not problems or decide(rest).verdict != "pass":
        return ""
    names = some_of((problem.partition(",")[0] for problem in problems), 20)
    return f"it keeps the target, but does not connect {names}"


def supports(finding: Check, claim: Claim) -> bool:
    if claim not in finding.claims or finding.verdict not in ("pass", "warn"):
        return False
    if claim == "keeps" and finding.evidence == "statistical":
        needed = finding.figures.get("detect") or COARSEST
        return finding.resolution is not None and finding.resolution <= needed
    return True


def _strength(finding: Check) -> Strength:
    return Strength(
        finding.evidence,
        finding.resolution,
        finding.figures.get("exact_windows", 0),
        of_the_sample=finding.figures.get("bounds_sample", False),
    )


def _weakness(strength: Strength) -> tuple[int, float]:
    return EVIDENCE.index(strength.evidence), strength.bias or 0.0
