"""An audit's answer in two plain sentences, for a reader who is no statistician."""

from __future__ import annotations

from typing import Any

from mewcheck.checks.audit.percentiles import conclusion, differs
from mewcheck.checks.comparison.words import DISTRIBUTION
from mewcheck.errors import some_of
from mewcheck.model.features import CUT_EDGES, IMBALANCE, LOG_QUOTIENTS
from mewcheck.model.findings import Check, Doubt
from mewcheck.model.observables import EfficiencyGap, MeanMedian, RankedShare, Seats
from mewcheck.report.content import Content

GLOSSARY = {
    MeanMedian.name: "the party's median district share less its mean; above 0 favours it.",
    EfficiencyGap.name: "its rival's wasted votes less its own, of all votes; above 0 favours it.",
    Seats.name: "the districts in which it has more votes.",
    CUT_EDGES: "pairs of neighbouring nodes in different districts; fewer is more compact.",
    IMBALANCE: "how far the districts typically are from the ideal population, as a share of it.",
    LOG_QUOTIENTS: "a measure of how much border the districts share.",
}

_WHY_OPEN: dict[Doubt | None, str] = {
    "no-truth": "nothing certain could be found to compare them with",
    "time": "the time ran out",
    "suspicious": "there are signs of a difference, too weak to be sure of",
    "weights": "a few of them carry most of the weight",
    "unmixed": "the chains that made them were too short",
    "coarse": "they are too few",
}


def answer(report: Content) -> list[str]:
    """Whether the plans follow the target, and then what that means for a plan that is judged."""
    figures = next((each.figures for each in report.checks if each.name == DISTRIBUTION), {})
    deciding = next((c for c in report.checks if c.verdict == report.verdict), report.checks[0])
    if report.verdict == "fail" and deciding.claims == ["valid"]:
        return ["These plans cannot have been drawn from the stated target.", deciding.message]
    first, second = _on_the_sample(report, deciding, figures)
    plans = by_plan(report)
    return [first, conclusion(max(plans, key=differs)) if plans else second]


def by_plan(report: Content) -> list[list[dict[str, Any]]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for entry in report.figures.get("percentiles", []):
        groups.setdefault(entry["plan"], []).append(entry)
    return list(groups.values())


def _on_the_sample(report: Content, deciding: Check, figures: dict[str, Any]) -> tuple[str, str]:
    plans = f"These {figures['plans']:,} plans" if "plans" in figures else "These plans"
    if report.verdict == "pass":
        ranks = f"{RankedShare.name}-"
        names = ("each ranked share" if ranks in name else name for name in figures["distances"])
        return (
            f"{plans} are within {figures['bound']:.2g} of the target: a plan's percentile among "
            f"them is within {100 * figures['bound']:.3g} points of its true one, on every "
            f"observable compared ({some_of(dict.fromkeys(names), 12)}).",
            "No difference was found that chance does not explain.",
        )
    off = ""
    if "distance" in figures:
        furthest = figures["furthest"].replace(f"{RankedShare.name}-", "the vote share at rank ")
        off = f"up to {100 * figures['distance']:.1f} points off, on {furthest}"
    if report.verdict == "fail":
        size = f": percentiles taken from them are {off}" if off else ""
        return f"{plans} do not follow the target{size}.", "Chance does not explain the difference."
    why = _WHY_OPEN.get(deciding.doubt, "the evidence is too weak")
    size = f", and percentiles taken from them seem {off}" if off else ""
    more = figures.get("more_plans")
    return (
        f"{plans} may or may not follow the target: {why}{size}.",
        f"It would take about {more:,} more plans to tell."
        if more
        else "The checks below say more.",
    )
