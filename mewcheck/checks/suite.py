"""The default problems: small, and different enough that no fault hides in all of them.

Faults vanish under exact balance (the mark cannot move), at d = 2 (Q has two nodes), with equal
populations, and without an energy. Among graphs of six nodes, the kite and the hub give the
subtlest known faults their largest net flows. Every sound variant connects each problem as well as
the reference does, which is not automatic: a mark on a triangle can trap a walk that must swap, and
tight bounds trap one that swaps and slides in separate steps.

The later problems are for faults of range: weights that a float barely holds or cannot, steep and
irrational ones, populations past 32 bits, a long cycle, a high degree, exact balance, a tree and
one district.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import networkx as nx

from mewcheck.checks.case import Case
from mewcheck.model.energies import CutEdgeTilt, Gaussian, Linear
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem

_KITE = "03 04 14 24 34 35"
_SQUARE = "01 03 12 23 34"
_OPTIONAL = ("tree", "whole")
# These mix soonest, and between them have each named target and three districts.
_QUICKEST = ("grid:2x3", "fan", "hub", "kite")
_REPLAY_SECONDS = 45  # nominal; few problems come near it, so the suite still takes about a minute


def _irregular(name: str, edges: str, populations: list[int], **settings: Any) -> Problem:
    graph = nx.Graph(name=name)
    graph.add_nodes_from((node, {"pop": people}) for node, people in enumerate(populations))
    graph.add_edges_from((int(pair[0], 16), int(pair[1], 16)) for pair in edges.split())
    return Problem(graph, pop_col="pop", **settings)


@cache
def default_suite() -> tuple[Problem, ...]:
    """The small problems that `check` uses when it is given none.

    Returns
    -------
    tuple of Problem
        The simplest to read come first.

    Examples
    --------
    >>> import mewcheck
    >>> print(mewcheck.default_suite()[0])
    grid:2x3, 2 districts, 2..4, uniform
    """
    halving = CutEdgeTilt(base=Fraction(1, 2))
    return (
        Problem("grid:2x3", 2, bounds=(2, 4)),
        Problem("grid:3x3", 2, bounds=(4, 5)),
        _irregular("kite", _KITE, [1, 3, 2, 3, 0, 3], bounds=(1, 11), energy=halving),
        _irregular(
            "hub",
            "01 02 03 04 05 12 13 23",
            [1, 2, 3, 2, 2, 1],
            bounds=(3, 8),
            target="spanning-tree",
        ),
        _irregular(
            "bowtie", "01 02 03 04 14 23 35", [2, 2, 1, 3, 2, 1], districts=3, bounds=(1, 6)
        ),
        _irregular(
            "fan",
            "02 03 04 12 13 23 35",
            [1, 1, 1, 2, 1, 1],
            districts=3,
            bounds=(1, 6),
            target="forest",
        ),
        _irregular(
            "domino", "01 03 05 12 23 34 45", [3, 1, 2, 2, 2, 2], districts=4, bounds=(1, 5)
        ),
        Problem("grid:2x4", 3, bounds=(2, 4), target="forest"),
        _irregular("tiny weights", _KITE, [2, 1, 1, 2, 1, 1], bounds=(1, 7), energy=_far(1)),
        _irregular("huge weights", _KITE, [2, 1, 1, 2, 1, 1], bounds=(1, 7), energy=_far(-1)),
        _irregular(
            "billions",
            "01 02 12 13 23 34",
            [2**31 + 1, 2**32 + 3, 2**31 - 1, 2**33 + 5, 7],
            bounds=(2**31 + 1, 2**34 + 14),
            gamma=Fraction(1, 2),
            energy=Linear(CutEdges(), -4.5),
        ),
        _irregular(
            "ring",
            " ".join(f"{k:x}{(k + 1) % 14:x}" for k in range(14)) + " 02",
            [1] * 14,
            bounds=(6, 8),
        ),
        _irregular("star", "01 02 03 04 05 06 07 08 09 0a 1b 2b", [1] * 12, bounds=(1, 11)),
        _irregular("tiny floats", _SQUARE, [1] * 5, bounds=(1, 4), energy=_near_the_edge(1)),
        _irregular("huge floats", _SQUARE, [1] * 5, bounds=(1, 4), energy=_near_the_edge(-1)),
        _irregular("even", "01 02 12 13 23 24 34", [2, 1, 0, 1, 2], bounds=(3, 3)),
        _irregular("tree", "01 12 13 34 45", [1, 2, 1, 1, 2, 1], districts=3, bounds=(1, 5)),
        _irregular("whole", "01 02 12 13 23", [1, 1, 1, 1], districts=1),
    )


def _far(sign: int) -> Gaussian:
    """|J| is near 1,000, beyond a float's exponent, yet a cut edge changes it by only a half."""
    return Gaussian(CutEdges(), mean=4000, beta=sign / 16_000)


def _near_the_edge(sign: int) -> Gaussian:
    """|J| is near 695, so that a weight is a float, beyond a floor of 1e-300 or a cap of 1e300."""
    return Gaussian(CutEdges(), mean=3336, beta=sign / 16_000)


def shapes(*, on_plans: bool) -> list[Problem]:
    """The problems that differ in more than their weights, and that no sampler may decline."""
    # A step on plans may draw several whole trees, and the 3×3 grid has too many of those.
    smaller = {"grid:3x3": Problem("grid:2x4", 2, bounds=(3, 5))} if on_plans else {}
    unwanted = ("tiny weights", "huge weights", "tiny floats", "huge floats", *_OPTIONAL)
    return [smaller.get(p.name, p) for p in default_suite() if p.name not in unwanted]


def as_a_member(case: Case) -> Case:
    """A problem of the suite may be declined wherever it is met."""
    return replace(
        case, may_decline=case.problem.name in _OPTIONAL and case.problem in default_suite()
    )


def suite_cases(case: Case) -> list[Case]:
    """The first problem that the sampler takes has the long unbroken run."""
    problems = default_suite()
    first = next((p for p in problems if not case.sampler.unsupported(p)), None)
    return [
        replace(
            as_a_member(replace(case, problem=problem)),
            role="suite",
            alpha=case.alpha / len(problems),
            rank=_QUICKEST.index(problem.name) if problem.name in _QUICKEST else len(_QUICKEST),
            brief=case.brief or problem is not first,
            replay_seconds=_REPLAY_SECONDS,
        )
        for problem in problems
    ]
