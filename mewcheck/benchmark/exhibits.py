"""A benchmark's tables and charts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mewcheck.benchmark.rows import (
    COLD_START,
    FLOOR,
    SECONDS,
    STEPS,
    Row,
    estimate_in,
    rounded,
    written,
)
from mewcheck.benchmark.trial import Result
from mewcheck.benchmark.yardstick import MEAN_EDGE, WORST_EDGE
from mewcheck.model.exhibits import Chart, Series, Table
from mewcheck.model.positions import edge_map
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target
from mewcheck.stats.draw_costs import Estimate

_SPEEDS = {
    "sampler": "sampler",
    "verdict": "right?",
    "steps_per_second": "steps/s",
    "effective_samples_per_second": "effective/s",
    "ks_to_truth": "KS to truth",
    "memory_bytes": "memory (bytes)",
    "relaxation_time": "relaxation (steps)",
}
_RIGHT = {"pass": "yes", "fail": "WRONG", "inconclusive": "unknown"}


class Entry(NamedTuple):
    problem: Problem
    row: Row
    result: Result | None


def tables(entries: list[Entry]) -> list[Table]:
    """Every sampler has an entry on every problem."""
    groups = {p: [e.row for e in some] for p, some in _by(entries, "problem").items()}
    first = next(iter(groups.values()))
    found = [_costs(problem, rows) for problem, rows in groups.items()]
    if len(first) > 1:
        title = "Rank in steps / rank in seconds, by the cold start (1 is best; 2+ is 2 or worse)"
        ranks = [[problem, *_ranks(rows)] for problem, rows in groups.items()]
        found.insert(0, Table(title, ["problem", *(row["sampler"] for row in first)], ranks))
    if len(groups) == 1:
        speeds = [
            [_RIGHT.get(r[k], r[k]) if k == "verdict" else r[k] for k in _SPEEDS] for r in first
        ]
        found.append(Table("Samplers", list(_SPEEDS.values()), speeds))
    return found


def _by(entries: list[Entry], key: str) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.row[key], []).append(entry)
    return groups


def _costs(problem: str, rows: list[Row]) -> Table:
    keys: Row = next((row[STEPS] for row in rows if row[STEPS]), {})
    columns = {key.replace("_", " "): (STEPS, key) for key in keys} | {
        "seconds (worst)": (SECONDS, WORST_EDGE),
        "cold start (s)": (COLD_START, "seconds"),
        "floor (worst)": (FLOOR, WORST_EDGE),
    }

    def cell(row: Row, figure: str, key: str) -> str | None:
        found = estimate_in(row, figure, key)
        return written(found) if found and (found.low or found.high < math.inf) else None

    cells = [[row["sampler"], *(cell(row, *each) for each in columns.values())] for row in rows]
    return Table(f"Steps per draw on {problem}", ["sampler", *columns], cells)


def _ranks(rows: list[Row]) -> Iterator[str | None]:
    def rank(row: Row, unit: str) -> str:
        """Only those that are ahead beyond the intervals count, so several may share a rank."""
        if not (own := estimate_in(row, COLD_START, unit)):
            return "-"
        if own.low == math.inf:
            return "never"
        others = filter(None, (estimate_in(other, COLD_START, unit) for other in rows))
        ahead = sum(other.high * (1 + 1e-9) < own.low for other in others)
        return f"{1 + ahead}{'+' * (own.high == math.inf)}"

    for row in rows:
        steps, seconds = rank(row, "steps"), rank(row, "seconds")
        yield steps if steps in ("-", "never") else f"{steps} / {seconds}"


def charts(entries: list[Entry]) -> list[Chart]:
    found = [_errors(problem, some) for problem, some in _by(entries, "problem").items()]
    found += [_sizes(entries, STEPS), _sizes(entries, SECONDS)]
    for some in _by(entries, "sampler").values():
        if mapped := [entry for entry in some if entry.result and entry.result.costs.by_edge]:
            found.append(_map(max(mapped, key=_worth_a_map)))
    return [chart for chart in found if chart.series]


def _errors(problem: str, entries: list[Entry]) -> Chart:
    series = []
    for _, row, result in entries:
        if result and len(result.curve[0]):
            steps, errors = result.curve
            seconds = (steps * result.step_seconds.value).tolist()
            series.append(Series(row["sampler"], seconds, errors.tolist()))
            if (floor := estimate_in(row, FLOOR, MEAN_EDGE)) and floor.low:
                series.append(Series(row["sampler"], seconds[:1], [floor.value], "floor"))
    axes = "seconds from a cold start", "squared error b² of the mean edge"
    return Chart(f"Error against time: {problem}", *axes, series, True, True)


def _sizes(entries: list[Entry], figure: str) -> Chart:
    """Among the problems of one target, since that changes the cost as much as size does."""
    forest = [entry for entry in entries if entry.problem.target == Target(1, 0)]
    series = []
    for name, some in _by(forest, "sampler").items() if len(_by(forest, "nodes")) > 1 else ():
        found = {e.row["nodes"]: estimate_in(e.row, figure, MEAN_EDGE) for e in some}
        known: list[tuple[int, Estimate]] = sorted((n, e) for n, e in found.items() if e)
        measured = [(nodes, each.value) for nodes, each in known if each.high < math.inf]
        bounds = [
            (nodes, each.low) for nodes, each in known if 0 < each.low < each.high == math.inf
        ]
        for style, points in (("joined", measured), ("at-least", bounds)):
            if points:
                series.append(Series(name, *map(list, zip(*points, strict=True)), style))  # type: ignore[call-arg,arg-type]
    label = figure.replace("_", " ")
    title = f"Cost in {label.split()[0]} against size, under forest (a triangle is a lower bound)"
    return Chart(title, "nodes", f"{label}, mean edge", series, True, True)


def _worth_a_map(entry: Entry) -> tuple[bool, int]:
    return entry.row["basis"] in ("exact", "measured"), entry.row["nodes"]


def _map(entry: Entry) -> Chart:
    problem, row, result = entry
    assert result
    numbers, costs = map(np.array, zip(*result.costs.by_edge.items(), strict=True))
    costs = costs.round(6)
    quick, middle, slow = np.quantile(costs, [0.1, 0.5, 0.9], method="nearest")
    shades = np.full(len(problem.edges), 2)
    shades[numbers] = np.select([costs >= slow, costs > middle, costs > quick], [0, 1, 3], 4)
    labels = [
        f"{rounded(slow)} steps or more" if slow < math.inf else "never changed",
        f"over {rounded(middle)}",
        "cut under 2% or over 98% of the time",
        f"over {rounded(quick)}",
        f"{rounded(quick)} or fewer",
    ]
    title = f"Where {row['sampler']} mixes worst: {problem}"
    return edge_map(title, problem, shades, labels)
