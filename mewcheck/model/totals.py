"""The sums over districts that observables are made of, and the columns that they sum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.model.columns import counts_in, exact_number, find_column
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.region import Region

Floats = NDArray[np.float64]

_LENGTHS, _BORDERS = ("shared_perim", "length"), ("boundary_perim", "border_length")


class Totals(Protocol):
    """Each result has a row for each plan, and where it says so a column for each district."""

    @property
    def problem(self) -> Region: ...

    def cut_edges(self) -> Floats: ...

    def by_district(self, by_node: Floats) -> Floats: ...

    def cut_by_district(self, by_edge: Floats) -> Floats: ...

    def splits(self, groups: NDArray[np.int64]) -> Floats:
        """How many of the groups of nodes lie in more than one district."""

    def nth(self, by_district: Floats, place: int) -> Floats:
        """The value of the district that comes at this place, from 0, by its lowest node."""


@dataclass(frozen=True)
class PlanTotals:
    """Of plans whose districts are numbered by their lowest node."""

    problem: Region
    plans: Assignments

    def cut_edges(self) -> Floats:
        u, v = self.problem.edge_array.T
        return (self.plans[:, u] != self.plans[:, v]).sum(axis=1, dtype=np.float64)

    def by_district(self, by_node: Floats) -> Floats:
        return district_totals(self.plans, by_node, self.problem.districts)

    def cut_by_district(self, by_edge: Floats) -> Floats:
        a, b = (self.plans[:, end] for end in self.problem.edge_array.T)
        sides = (
            ((a == label) != (b == label)) @ by_edge for label in range(self.problem.districts)
        )
        return np.stack(list(sides), axis=1)

    def splits(self, groups: NDArray[np.int64]) -> Floats:
        order = np.argsort(groups)
        firsts = np.flatnonzero(np.diff(groups[order], prepend=-1))
        low, high = (f.reduceat(self.plans[:, order], firsts, 1) for f in (np.minimum, np.maximum))
        return (low != high).sum(axis=1, dtype=np.float64)

    def nth(self, by_district: Floats, place: int) -> Floats:
        return by_district[:, place]


def district_totals(plans: Assignments, by_node: Floats, districts: int) -> Floats:
    """Sum a quantity over each district: a row for each plan, a column for each district."""
    width = max(districts, int(plans.max(initial=0)) + 1)
    totals = np.empty((len(plans), width))
    for rows in batches(len(plans), plans.shape[1]):
        count = len(some := plans[rows])
        cells = some.astype(np.intp) + width * np.arange(count)[:, None]
        sums = np.bincount(cells.ravel(), np.tile(by_node, count), count * width)
        totals[rows] = sums.reshape(count, width)
    return totals[:, :districts]


@lru_cache(maxsize=64)
def votes(problem: Region, column: str) -> Floats:
    return np.array(counts_in(problem.graph, column, problem.node_ids), dtype=np.float64)


@lru_cache(maxsize=16)
def groups_in(problem: Region, column: str) -> NDArray[np.int64]:
    """Each node's value in a column of names, as a number from 0."""
    column = find_column(problem.graph, column)
    numbers: dict[str, int] = {}
    groups = []
    for node, value in problem.graph.nodes(data=column):
        if _is_blank(value):
            raise InputError(f"node {problem.node_ids[node]!r} has no {column}; fill it in")
        groups.append(numbers.setdefault(str(value).strip(), len(numbers)))
    return np.array(groups)


@lru_cache(maxsize=16)
def measures(problem: Region, area: str, border: str, length: str) -> tuple[Floats, Floats, Floats]:
    """Each node's area and its length of outer border, and each edge's length of shared border."""
    graph = problem.graph
    if "grid" in graph.graph and area not in graph.nodes[0]:
        sides = np.array([4.0 - len(around) for around in problem.neighbours])
        return np.ones(len(graph)), sides, np.ones(len(problem.edges))
    areas = votes(problem, area)
    if not areas.all():
        raise InputError(f"node {problem.node_ids[areas.argmin()]!r} has {area}=0; give its area")
    nodes, edges = list(graph.nodes.values()), [graph.edges[edge] for edge in problem.edges]
    outer = _lengths(nodes, "node", "border", [border] if border else _BORDERS)
    shared = _lengths(edges, "edge", "length", [length] if length else _LENGTHS)
    return areas, outer, shared


def _lengths(rows: list[dict[str, Any]], owner: str, setting: str, names: Any) -> Floats:
    name = next((name for name in names if any(name in row for row in rows)), None)
    if name is None:
        raise InputError(
            f"no {owner} has {' or '.join(names)}, which the isoperimetric score needs; "
            f"name the column with {setting}=NAME"
        )
    # GerryChain gives a node inside the region no outer border at all.
    given = [0 if owner == "node" and _is_blank(row.get(name)) else row.get(name) for row in rows]
    numbers = list(map(exact_number, given))
    if None in numbers:
        raise InputError(f"one {owner} has {name}={given[numbers.index(None)]!r}; give a length")
    return np.array(numbers, np.float64)


def _is_blank(value: object) -> bool:
    return (
        value is None
        or value == ""
        or (isinstance(value, float | np.floating) and math.isnan(value))
    )
