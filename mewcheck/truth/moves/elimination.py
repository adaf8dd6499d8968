"""Tree counts and Green's functions of districts, by star-mesh elimination.

Removing a node whose conductances sum to s joins each two of its neighbours by their product over
s, and divides the tree count by s. Nodes go in one fixed order, and here are numbered by it.
Indices are unsigned, which spares Numba its test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.problem import Problem
from mewcheck.runtime.compiled import lean


class Ground(NamedTuple):
    starts: NDArray
    neighbours: NDArray
    populations: NDArray
    lo: int
    hi: int
    # A node's later neighbours when its turn comes in the whole graph; no district gives it more.
    column: NDArray
    later: NDArray
    entry: NDArray  # where in `later` each of `neighbours` is; past its end for an earlier node
    height: int


class Mesh(NamedTuple):
    """What an elimination leaves: each node's later neighbours, and their shares."""

    pending: NDArray
    spread: NDArray
    later: NDArray
    shares: NDArray
    ends: NDArray
    pivots: NDArray


def build_ground(problem: Problem, rank: NDArray[np.int64]) -> Ground:
    nodes = len(rank)
    starts, neighbours, _ = (a.astype(np.int64) for a in adjacency(nodes, rank[problem.edge_array]))
    tails = np.repeat(np.arange(nodes), np.diff(starts))
    joined = [
        {other for other in neighbours[starts[node] : starts[node + 1]].tolist() if other > node}
        for node in range(nodes)
    ]
    heights = [1] * nodes
    for node, others in enumerate(joined[:-1]):
        parent = min(others)
        joined[parent] |= others - {parent}
        heights[parent] = max(heights[parent], heights[node] + 1)
    keys = np.array([n * nodes + o for n in range(nodes) for o in sorted(joined[n])], np.int64)
    entry = np.where(
        neighbours > tails, np.searchsorted(keys, tails * nodes + neighbours), len(keys)
    )
    column = np.searchsorted(keys, np.arange(nodes + 1) * nodes)
    populations, lo, hi = machine_populations(problem)
    people = populations[np.argsort(rank)]
    around, pattern = (starts, neighbours), (column, keys % nodes, entry)
    first, second = ([array.astype(np.uint32) for array in part] for part in (around, pattern))
    return Ground(first[0], first[1], people, lo, hi, second[0], second[1], second[2], heights[-1])


def new_mesh(ground: Ground) -> Mesh:
    entries, nodes = len(ground.later) + 1, len(ground.populations)
    later, ends = np.zeros(entries, np.uint32), np.zeros(nodes, np.uint32)
    return Mesh(np.zeros(entries), np.zeros(nodes), later, np.zeros(entries), ends, np.zeros(nodes))


@lean
def eliminate(ground: Ground, mesh: Mesh, label: NDArray, members: NDArray) -> float:
    """ln ∏t of the districts that `members`, in ascending order, make up."""
    pending, spread, later, shares, _, _ = mesh
    column, pattern = ground.column, ground.later
    total, product = 0.0, 1.0
    for node in members:
        for slot in range(ground.starts[node], ground.starts[node + 1]):
            pending[ground.entry[slot]] += label[ground.neighbours[slot]] == label[node]
        end, pivot = column[node], 0.0
        for entry in range(column[node], column[node + 1]):
            later[end], shares[end] = pattern[entry], pending[entry]
            end = np.uint32(end + (pending[entry] > 0))
            pivot += pending[entry]
            pending[entry] = 0
        mesh.ends[node], mesh.pivots[node] = end, pivot
        product *= pivot if pivot else 1.0
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
        for kept in range(column[node], end):
            spread[later[kept]] = max(shares[kept], 1e-100)  # an underflow must not erase a link
        for kept in range(column[node], end):
            other = later[kept]
            share = shares[kept] = spread[other] / pivot
            spread[other] = 0
            if kept + 1 < end:
                for entry in range(column[other], column[other + 1]):
                    pending[entry] += share * spread[pattern[entry]]
    return total + math.log(product)
