"""The conclusion: where a plan stands in the sample, and where it stands under the target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from mewcheck.checks.comparison.departures import FEWEST_VISITS
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.words import LEVEL
from mewcheck.model.exhibits import CONCLUSION, Table
from mewcheck.model.features import IMBALANCE
from mewcheck.model.findings import Findings
from mewcheck.model.observables import RankedShare
from mewcheck.model.totals import Floats
from mewcheck.stats.bounds import share_interval

_TAIL = 5
"""A plan is an outlier if at most so many percent lie beyond it on one side, as is usual."""


def percentiles(
    plans: Mapping[str, Floats],
    names: Sequence[str],
    sample: tuple[Side, float],
    target: tuple[Side, float] | None,
) -> Findings:
    """Each plan has a value or NaN for each name. A side comes with the most draws it is worth."""
    entries, rows, notes = list[dict[str, Any]](), [], []
    for plan, given in plans.items():
        values, first = np.nan_to_num(given), len(entries)
        ours = _places(values, *sample)
        theirs = _places(values, *target) if target else [(None, None)] * len(names)
        for name, value, (rank, ends), (true, true_ends) in zip(
            names, given.tolist(), ours, theirs, strict=True
        ):
            if math.isnan(value):
                continue
            entry = {"plan": plan, "observable": name, "value": value}
            entry |= {"in_sample": rank, "under_target": true}
            entries.append(entry | {"in_sample_interval": ends, "under_target_interval": true_ends})
            shown = _shown(rank, ends), _shown(true, true_ends)
            rows.append([plan, name, value, *shown, _in_words(entries[-1])])
        notes.append(conclusion(entries[first:]))
    columns = ["plan", "observable", "value", "in the ensemble", "under the target", "an outlier"]
    tables = [Table(CONCLUSION, columns, rows)] if rows else []
    return Findings(notes=notes, tables=tables, figures={"percentiles": entries})


def conclusion(entries: Sequence[dict[str, Any]]) -> str:
    """One sentence on the entries of one plan."""
    plan = f"The plan {entries[0]['plan']}"
    ours, theirs = (
        {each["observable"]: side for each in entries if (side := _tail(each[key]))}
        for key in ("in_sample", "under_target")
    )
    if entries[0]["under_target"] is None:
        where = (
            f"an outlier in the ensemble on {_listed(list(ours))}"
            if ours
            else "no outlier in the ensemble"
        )
        return f"{plan} is {where}, and its place under the target is not known."
    # An enacted plan is nearly always far better balanced than drawn ones, which is no news.
    if IMBALANCE in ours and ours[IMBALANCE] == theirs.get(IMBALANCE):
        del ours[IMBALANCE], theirs[IMBALANCE]
        plan = f"Population balance aside, the plan {entries[0]['plan']}"
    if not ours and not theirs:
        return f"{plan} is no outlier on any observable, in the ensemble or under the target."
    if ours == theirs:
        return (
            f"{plan} is an outlier on {_listed(list(ours))}, in the ensemble and under the target."
        )
    clauses = [
        f"{where} on {_listed(names)}"
        for where, names in (
            ("in the ensemble but not under the target", [n for n in ours if n not in theirs]),
            ("under the target but not in the ensemble", [n for n in theirs if n not in ours]),
            ("in opposite tails", [n for n in ours if theirs.get(n, ours[n]) != ours[n]]),
            ("in both", [n for n in ours if theirs.get(n) == ours[n]]),
        )
        if names
    ]
    close = "" if differs(entries) > 1 else ", though each difference is too close to call"
    return f"{plan} is an outlier {', and '.join(clauses)}{close}."


def differs(entries: Sequence[dict[str, Any]]) -> int:
    """2 if the sample and the target clearly disagree on an outlier, 1 if narrowly, or else 0."""
    apart = [each for each in entries if _tail(each["in_sample"]) != _tail(each["under_target"])]
    return max((2 - _is_close(each) for each in apart), default=0)


def _places(values: Floats, side: Side, most: float) -> list[tuple[Any, Any]]:
    below = (np.sign(values[:, None] - side.values) + 1) / 2
    mean, found = side.mean(below), []
    for row, share in enumerate(mean.value.clip(0, 1).tolist()):
        # A value beyond nearly every plan has no error bar to speak of; the observable's stands in.
        each = side.means.at(row)
        if mean.error[row] and min(share, 1 - share) * min(most, each.effective) >= FEWEST_VISITS:
            each = mean.at(row)
        if side.draws == math.inf:
            ends = share, share
        elif each.error:
            score = float(each.margin(LEVEL) / each.error)
            ends = share_interval(share, min(most, float(each.effective)), score)
        else:
            ends = share_interval(share, side.draws or len(side.runs.sizes), -ndtri(LEVEL / 2))
        found.append((round(100 * share, 8), [round(100 * float(end), 8) for end in ends]))
    return found


def _tail(percentile: float | None) -> int:
    return 0 if percentile is None else (percentile >= 100 - _TAIL) - (percentile <= _TAIL)


def _is_close(entry: dict[str, Any]) -> bool:
    """Whether either interval reaches across the line."""
    intervals = filter(None, (entry["in_sample_interval"], entry["under_target_interval"]))
    return any(_tail(low) != _tail(high) for low, high in intervals)


def _in_words(entry: dict[str, Any]) -> str:
    ours, theirs = _tail(entry["in_sample"]), _tail(entry["under_target"])
    if entry["under_target"] is None:
        words = "in the ensemble" if ours else "not in the ensemble"
    elif ours == theirs:
        words = "in both" if ours else "in neither"
    elif ours and theirs:
        words = "in opposite tails"
    else:
        words = "only in the ensemble" if ours else "only under the target"
    return words + " (close)" * _is_close(entry)


def _shown(percentile: float | None, ends: Any) -> str | None:
    return None if percentile is None else f"{percentile:.1f} ({ends[0]:.1f} to {ends[1]:.1f})"


def _listed(names: Sequence[str]) -> str:
    """In a sentence, the ranks of the vote shares are only counted."""
    ranks = [name for name in names if name.startswith(RankedShare.name)]
    rest = [name for name in names if name not in ranks]
    *most, last = rest + ([f"{len(ranks)} ranks of the vote shares"] if len(ranks) > 1 else ranks)
    return f"{', '.join(most)} and {last}" if most else last
