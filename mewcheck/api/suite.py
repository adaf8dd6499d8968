"""The default problems: small, and different enough that no fault hides in all of them.

Faults vanish under exact balance (the mark cannot move), at d = 2 (Q has two nodes), with equal
populations, and without an energy. The irregular graphs were picked from the connected graphs of
five and six nodes for the size of the net flow that the subtlest known faults cause on them. The
paper's walk and the two-move variants are irreducible on every one.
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
        _irregular("diamond", "01 13 14 23 24 34", [2, 1, 2, 2, 1], districts=3, bounds=(1, 5)),
        _irregular(
            "fork",
            "02 12 13 14 24 35",
            [3, 1, 3, 2, 1, 2],
            districts=3,
            bounds=(1, 10),
            target="forest",
        ),
        _irregular("fan", "02 03 04 12 13 23 35", [1, 2, 1, 2, 1, 2], districts=4, bounds=(1, 4)),
        Problem("grid:2x4", 3, bounds=(2, 4), target="forest"),
    )
