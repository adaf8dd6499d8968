"""A comparison as a finding."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import Check
from mewcheck.model.problem import Problem
from mewcheck.stats.bounds import share_margin
from mewcheck.truth.protocol import TargetSample

DISTRIBUTION = "distribution"
LEVEL = 0.05
"""Intervals in reports are the usual 95% ones."""
_PLACE_COLUMNS = ("name", "name20", "name10", "precinct", "county", "ctyname")


def without_truth(problem: Problem, drawn: TargetSample) -> Check:
    message = (
        "The distribution at full size was not tested: exact draws of the target are out of reach, "
        f"and mewcheck's own baseline is not certified, as {drawn.reason}."
    )
    figures = {"truth": drawn.grade, "certified": False}
    return Check(
        DISTRIBUTION,
        str(problem),
        "inconclusive",
        "statistical",
        message,
        figures,
        doubt="no-truth",
    )


def finding(found: Comparison, failed: bool = False) -> Check:
    """If the sample has `failed` the identities, more plans are not what it needs."""
    (verdict, doubt, _), figures = found.ruling, _figures(found)
    sentences = {"pass": _passed, "fail": _failed, "inconclusive": _open}[verdict](found, figures)
    if failed and verdict == "inconclusive":
        sentences[1:] = ["This test cannot rule out noise, but the local identities do."]
    low, high = figures["bias_interval"]
    if not found.trust.doubt:
        sentences.append(
            f"Mean cut edges are {figures['mean_cut_edges']:.4g} against the target's "
            f"{figures['target_mean_cut_edges']:.4g}: a difference of {figures['bias']:+.3g} (95% "
            f"interval {low:+.3g} to {high:+.3g})."
        )
    return Check(
        DISTRIBUTION,
        str(found.sample.problem),
        verdict,
        "statistical",
        " ".join([*sentences, f"The target is known from {truth_in_words(figures)}."]),
        figures,
        claims=["keeps", "reaches"] if verdict == "pass" else ["keeps"],
        resolution=None if verdict == "fail" else found.bound,
        doubt=doubt,
    )


def truth_in_words(figures: dict[str, Any]) -> str:
    worth = figures["truth_worth"]
    if worth is None:
        return "a list of all its plans"
    if figures["truth"] == "baseline":
        return f"a certified baseline worth {worth:,.0f} independent draws"
    return f"{worth:,.0f} exact draws"


def _figures(found: Comparison) -> dict[str, Any]:
    names, sample, target = [each.name for each in found.measures], found.sample, found.target
    cuts = names.index(CUT_EDGES)
    gap = found.mean_gaps.at(cuts)
    bias, margin = round(float(-gap.value), 10) + 0.0, float(gap.margin(LEVEL))
    noise = 1 / (1 / found.effective + 1 / found.worth)
    visible = share_margin(noise, found.alpha / max(1, len(found.tests))) + share_margin(
        noise, 0.01
    )
    return {
        "bounds_sample": True,
        "detect": found.wanted,
        "bound": found.bound,
        "distance": found.distance,
        "furthest": names[found.distances.argmax()],
        "distances": dict(zip(names, found.distances.tolist(), strict=True)),
        "truth": found.grade,
        "truth_worth": None if found.worth == math.inf else found.worth,
        "plans": round(len(sample.plans) / found.pool.share),
        "effective_samples": found.effective,
        "false_alarm_bound": found.alpha,
        "p_value": found.p_value,
        "detectable_bias": min(1.0, visible),
        "mean_cut_edges": float(sample.means.value[cuts]),
        "target_mean_cut_edges": float(target.means.value[cuts]),
        "bias": bias,
        "bias_interval": [bias - margin, bias + margin],
    }


def _passed(found: Comparison, _: dict[str, Any]) -> list[str]:
    return [
        f"The ensemble is within {found.bound:.2g} of the target in KS distance, on each of "
        f"{len(found.measures)} observables (99% confidence): no percentile is off by more than "
        f"{100 * found.bound:.3g} points. No edge's cut rate is shown to be off by more than "
        f"{found.wanted:g}."
    ]


def _failed(found: Comparison, figures: dict[str, Any]) -> list[str]:
    assert found.proof
    p_value = next(p for p, each in found.tests if each is found.proof)
    way = "low" if found.proof.gap.value > 0 else "high"
    told = (
        f"{found.proof.name} is too {way}"
        if not found.proof.learned
        else f"{found.proof.name} differs"
    )
    sentences = [
        f"The ensemble does not follow the target (p = {p_value:.2g}): {told}.",
        f"It is furthest on {figures['furthest']}, at a KS distance of {found.distance:.2g}: "
        f"{_widest(found)}.",
    ]
    if len(found.edges.value):
        # The largest gap that chance leaves standing, and not the largest z, which may be tiny.
        edge = int((np.abs(found.edges.value) - found.edges.margin(LEVEL)).argmax())
        sentences.append(
            f"On the map, the plainest difference is that {_edge(found, edge, figures)}."
        )
    return sentences


def _open(found: Comparison, figures: dict[str, Any]) -> list[str]:
    _, doubt, reason = found.ruling
    sentences = [
        f"The ensemble is {found.distance:.2g} from the target in KS distance, on "
        f"{figures['furthest']}, and at most {found.bound:.2g}; a pass needs {found.wanted:g}."
    ]
    if found.edge_gap > found.wanted >= found.bound:
        edge = int(np.abs(found.edges.value).argmax())
        sentences.append(
            f"It also needs the edges' cut rates to agree, but {_edge(found, edge, figures)}."
        )
    if doubt == "suspicious":
        sentences.append(f"There are signs of a bias, too weak to be sure of: {reason}.")
    elif reason:
        sentences.append(f"The ensemble does not show whether that is bias or noise, as {reason}.")
    elif found.pool.runs.particles and len(found.pool.runs.sizes) == 1:
        sentences.append(
            "Noise could explain that: its plans are related, as in one SMC run, and a "
            "single run cannot show how noisy it is."
        )
    else:
        sentences.append(
            f"Noise could explain that, since it is worth about {found.effective:,.0f} independent "
            "draws."
        )
    if found.wants_more_truth:
        return [*sentences, "A longer baseline might settle it; raise --limit baseline_steps."]
    total = float(f"{found.times_as_many * figures['plans']:.2g}")
    figures["more_plans"] = more = round(total) - figures["plans"]
    how = ", in more runs," if not found.pool.in_order else ", at the same thinning,"
    if doubt == "suspicious":
        either = "A few times as many plans would show a bias. If it is noise, a pass takes about"
        return [*sentences, f"{either} {more:,} more{how.removesuffix(',')}."]
    about = "About" if doubt == "coarse" and not found.trust.doubt else "At least"
    return [*sentences, f"{about} {more:,} more plans{how} would settle it."]


def _widest(found: Comparison) -> str:
    ours, theirs = (side.laws[found.distances.argmax()] for side in (found.sample, found.target))
    value = ours.widest_gap(theirs)[1]
    return f"{ours(value):.1%} of its plans have {value:.4g} or less, against {theirs(value):.1%}"


def _edge(found: Comparison, edge: int, figures: dict[str, Any]) -> str:
    problem = found.sample.problem
    ours, theirs = (float(side.cut_rates[edge]) for side in (found.sample, found.target))
    ends = problem.edges[edge]
    nodes = [str(problem.node_ids[end]) for end in ends]
    figures["edge"] = {"nodes": nodes, "in_sample": ours, "under_target": theirs}
    return (
        f"nodes {' and '.join(_place(problem, end) for end in ends)} lie in different districts "
        f"in {ours:.1%} of its plans, against {theirs:.1%} under the target"
    )


def _place(problem: Problem, node: int) -> str:
    columns = {str(name).lower(): value for name, value in problem.graph.nodes[node].items()}
    name = next((columns[each] for each in _PLACE_COLUMNS if columns.get(each)), None)
    return f"{problem.node_ids[node]}{f' ({str(name).strip()})' if name else ''}"
