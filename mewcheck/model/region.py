"""What is to be divided, and into what: a problem without its target."""

import math
from collections.abc import Hashable
from functools import cached_property

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.model.columns import Exact
from mewcheck.model.plans import Edge


class Region:
    """The base of `Problem`, which fills it in. Targets and observables need no more."""

    graph: nx.Graph
    node_ids: tuple[Hashable, ...]
    """The user's own name for each of the nodes 0..n−1."""
    populations: tuple[Exact, ...]
    districts: int
    bounds: tuple[Exact, Exact]
    edges: tuple[Edge, ...]
    county_of: tuple[int, ...] | None = None
    """Each node's county, counted from 0 by lowest node; None if the target has no counties."""

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(self.graph[node]) for node in self.graph)

    @cached_property
    def edge_numbers(self) -> dict[Edge, int]:
        return {edge: number for number, edge in enumerate(self.edges)}

    @cached_property
    def edge_array(self) -> NDArray[np.int64]:
        return np.array(self.edges, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def whole_populations(self) -> tuple[tuple[int, ...], int, int]:
        """Populations, lo and hi, scaled to integers that allow exactly the same districts."""
        scale = math.lcm(*(population.denominator for population in self.populations))
        scaled = tuple(int(population * scale) for population in self.populations)
        lo, hi = self.bounds
        return scaled, math.ceil(lo * scale), min(math.floor(hi * scale), sum(scaled))
