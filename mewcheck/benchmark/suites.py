"""The standard problems. A released version of a suite never changes; add the next beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mewcheck.benchmark.precincts import precinct_map
from mewcheck.errors import require_choice
from mewcheck.model.energies import Linear
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target

_TARGETS: dict[str, dict[str, Any]] = {
    "forest": {"target": "forest"},
    "uniform": {"target": "uniform"},
    "tilted": {"target": "forest", "energy": Linear(CutEdges(), -0.25)},
    "counties": {"target": "forest", "counties": "county"},
}

# A grid or the nodes of a generated map; districts; epsilon; target.
_Row = tuple[str | int, int, str, str]
_QUICK_1: list[_Row] = [
    ("grid:2x4", 3, "0.5", "forest"),
    ("grid:4x4", 2, "0.125", "uniform"),
    ("grid:5x5", 3, "0.2", "tilted"),
    (30, 2, "0.02", "forest"),
    (50, 3, "0.1", "counties"),
    (100, 4, "0.05", "forest"),
]
_SUITES: dict[str, list[_Row]] = {
    "quick-1": _QUICK_1,
    "standard-1": [
        *_QUICK_1,
        ("grid:7x7", 7, "0", "forest"),
        ("grid:10x10", 4, "0.1", "uniform"),
        (300, 5, "0.05", "tilted"),
        (300, 5, "0.05", "counties"),
        (1000, 8, "0.02", "forest"),
        (3000, 14, "0.02", "forest"),
        (10_000, 38, "0.02", "forest"),
    ],
}
_LATEST = {name.rpartition("-")[0]: name for name in _SUITES}


def versioned(name: str) -> str:
    require_choice("suite", name, [*_LATEST, *_SUITES])
    return _LATEST.get(name, name)


def suite_problems(name: str) -> list[Problem]:
    return [
        Problem(
            graph if isinstance(graph, str) else precinct_map(graph),
            districts,
            epsilon=epsilon,
            pop_col=None if isinstance(graph, str) else "pop",
            **_TARGETS[target],
        )
        for graph, districts, epsilon, target in _SUITES[versioned(name)]
    ]


def under_each_target(problem: Problem) -> list[Problem]:
    """A user's own map under the suites' targets, unless a target was stated for it."""
    if problem.stated & {"powers", "energy"}:
        return [problem]
    own = problem.target
    targets = (
        replace(
            Target.parse(each["target"], None, each.get("energy")),
            require=own.require,
            counties=own.counties if "counties" in each else None,
        )
        for each in _TARGETS.values()
    )
    return [problem.with_target(target) for target in dict.fromkeys(targets)]
