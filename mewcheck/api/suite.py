"""The default problems: small, and different enough that no fault hides in all of them.

Faults vanish under exact balance (the mark cannot move), at d = 2 (Q has two nodes), with equal
populations, and without an energy. Among graphs of six nodes, the kite and the hub give the
subtlest known faults their largest net flows. Every sound variant is irreducible on every problem,
which is not automatic: two marks on a triangle can trap a walk that must swap.
"""

from fractions import Fraction
from functools import cache
from typing import Any

import networkx as nx

from mewcheck.model.energies import CutEdgeTilt
from mewcheck.model.problem import Problem


def _irregular(name: str, edges: str, populations: list[int], **settings: Any) -> Problem:
    graph = nx.Graph(name=name)
    graph.add_nodes_from((node, {"pop": people}) for node, people in enumerate(populations))
    graph.add_edges_from((int(pair[0]), int(pair[1])) for pair in edges.split())
    return Problem(graph, pop_col="pop", **settings)


@cache
def default_suite() -> tuple[Problem, ...]:
    """The problems that `check` uses when it is given none, simplest to read first."""
    halving = CutEdgeTilt(base=Fraction(1, 2))
    return (
        Problem("grid:2x3", 2, bounds=(2, 4)),
        Problem("grid:3x3", 2, bounds=(4, 5)),
        _irregular("kite", "03 04 14 24 34 35", [1, 3, 2, 3, 0, 3], bounds=(1, 11), energy=halving),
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
    )
