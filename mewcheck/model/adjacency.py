"""A graph as the flat arrays that compiled code reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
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
    scaled, lo, hi = problem.whole_populations
    if sum(scaled) >= 2**63:
        raise InputError(
            "the populations need more than 18 digits in all, too many to add exactly in compiled "
            "code; round the population column to fewer decimals"
        )
    return np.array(scaled, dtype=np.int64), lo, hi
