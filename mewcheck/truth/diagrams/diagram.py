"""What counts, lists and draws need of a diagram, whichever method built it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import TooLargeError
from mewcheck.model.plans import Assignments
from mewcheck.runtime.limits import current_limits, over_limit

ARC_COLUMNS = 3
SOURCE, LABEL, GOAL = range(ARC_COLUMNS)
_INSTEAD = "use a smaller graph or tighter bounds, sample it instead"


class Diagram:
    """Each plan is one path, and the labels along it spell the plan out."""

    layers: list[NDArray[np.int32]]
    """Arcs (source, label, goal). Each lies on some path; there are none if there is no plan."""
    uncounted_cut_edges = 0
    """What a plan has beyond the sum over its labels."""

    def cut_edges(self) -> NDArray[np.int64]:
        """What each label adds to a plan's."""
        raise NotImplementedError

    def log_trees(self) -> NDArray[np.float64]:
        """What each label adds to ln ∏t. Only where a label is a whole district."""
        raise NotImplementedError

    def rows(self, paths: NDArray[np.int32]) -> Assignments:
        """The plans with these labels, one for each layer."""
        raise NotImplementedError


def drop_dead_states(layers: list[NDArray[np.int32]]) -> None:
    """Keep the arcs that lead to the end, and number the states that are left afresh."""
    numbers = np.zeros(1, np.int32)
    for depth in reversed(range(len(layers))):
        arcs = layers[depth]
        arcs[:, GOAL] = numbers[arcs[:, GOAL].clip(max=len(numbers) - 1)]
        layers[depth] = arcs = arcs.compress(arcs[:, GOAL] >= 0, axis=0)
        alive = np.zeros(arcs[:, SOURCE].max(initial=0) + 2, bool)
        alive[arcs[:, SOURCE]] = True
        numbers = np.where(alive, alive.cumsum(dtype=np.int32) - 1, np.int32(-1))
        arcs[:, SOURCE] = numbers[arcs[:, SOURCE]]


def too_long(what: str) -> TooLargeError:
    return over_limit("search_steps", what, instead=_INSTEAD)


def require_memory(size: float) -> None:
    if size > current_limits().memory_bytes:
        what = f"the enumeration needs about {size:,.0f} bytes"
        raise over_limit("memory_bytes", what, instead=_INSTEAD)
