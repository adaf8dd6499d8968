"""A graph as the flat arrays that compiled code reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.narrowing import narrowed, too_close
from mewcheck.model.problem import Problem


class Adjacency(NamedTuple):
    """Node u's neighbours are `nodes[starts[u]:starts[u + 1]]`, ascending, by way of `edges`."""

    starts: NDArray[np.uint32]
    nodes: NDArray[np.uint32]
    edges: NDArray[np.uint32]


def adjacency(nodes: int, edges: NDArray[np.integer]) -> Adjacency:
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.lexsort((heads, tails))
    starts = np.searchsorted(tails[order], np.arange(nodes + 1))
    numbers = np.tile(np.arange(len(edges)), 2)
    return Adjacency(*(part.astype(np.uint32) for part in (starts, heads[order], numbers[order])))


def machine_populations(problem: Problem) -> tuple[NDArray[np.int64], int, int]:
    """`problem.whole_populations` in 64 bits."""
    populations, lo, hi, _ = narrowed(*problem.whole_populations)
    return np.array(populations, dtype=np.int64), lo, hi


def require_exact_balance(problem: Problem, plans: NDArray[np.integer]) -> None:
    """For plans made with `machine_populations`: add exactly the districts close to a bound."""
    small, lo, hi = machine_populations(problem)
    whole, least, most = problem.whole_populations
    for district in range(problem.districts):
        held = (plans == district) @ small
        for plan in plans[(held - lo <= len(small)) | (hi - held <= len(small))]:
            if not least <= sum(whole[node] for node in np.flatnonzero(plan == district)) <= most:
                raise too_close()
