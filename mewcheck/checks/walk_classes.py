"""The classes of the paper's walk, as distributions on plans."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from mewcheck.errors import TooLargeError
from mewcheck.model.plans import assignment_of
from mewcheck.spaces.county_trees import on_any_trees
from mewcheck.spaces.marked_trees import LiftedSpace, lifted_space
from mewcheck.truth.law import PlanLaw

_MOST_STATES, _MOST_KEYS = 200_000, 8_000_000  # a few seconds, and under a gigabyte


def walk_classes(space: LiftedSpace) -> NDArray[np.int32]:
    """Each state's communicating class.

    Two states are a step apart just if they agree once each drops an unmarked edge from its tree,
    and forgets of one mark all but one end.
    """
    problem, count = space.problem, len(space)
    if problem.districts in (1, len(problem.populations)):
        return np.zeros(count, np.int32)
    edges, nodes = len(problem.edges), len(problem.populations)

    def members(masks: list[int]) -> NDArray[np.int64]:
        packed = b"".join(mask.to_bytes(edges // 8 + 1, "little") for mask in masks)
        bits = np.unpackbits(
            np.frombuffer(packed, np.uint8).reshape(count, -1), 1, bitorder="little"
        )
        return np.nonzero(bits)[1].reshape(count, -1)

    salts = np.random.SeedSequence(0).generate_state(2 * edges + nodes, np.uint64)
    marks = members(space.marks)
    plain = salts[members([tree ^ m for tree, m in zip(space.trees, space.marks, strict=True)])]
    in_tree = plain.sum(axis=1, keepdims=True) + salts[marks].sum(axis=1, keepdims=True)
    marked = salts[edges + marks]
    others = marked.sum(axis=1, keepdims=True) - marked
    slid = (others[..., None] + salts[2 * edges + problem.edge_array[marks]]).reshape(count, 1, -1)
    keys = np.unique(((in_tree - plain)[..., None] + slid).ravel(), return_inverse=True)[1]
    states, size = np.arange(len(keys)) // (len(keys) // count), count + keys.max() + 1
    links = coo_array((np.ones(len(keys), bool), (states, count + keys)), (size, size))
    return connected_components(links, directed=False)[1][:count]


def class_laws(law: PlanLaw) -> csr_array | None:
    """A row for each class, with the target's weight on each plan; None if out of reach."""
    problem = law.problem
    keys = max(1, 2 * (len(problem.populations) - problem.districts) * (problem.districts - 1))
    try:
        space = lifted_space(problem, most=min(_MOST_STATES, _MOST_KEYS // keys))
    except TooLargeError:
        return None
    plan = law.index(np.array(list(map(assignment_of, space.plans))))[space.plan_index]
    weights = (law.probabilities / np.bincount(plan))[plan]
    return coo_array((weights, (walk_classes(space), plan))).tocsr()


def bias_of_a_class(law: PlanLaw) -> float:
    """The largest total variation from the target of a class that can reach most of it."""
    both = [law.problem, on_any_trees(law.problem)] if law.problem.county_of else [law.problem]
    return max(_bias(replace(law, problem=problem)) for problem in both)


def _bias(law: PlanLaw) -> float:
    laws = class_laws(law)
    if laws is None or laws.shape[0] == 1:
        return 0.0
    wide = laws[np.flatnonzero((laws > 0) @ law.probabilities >= 0.5)].toarray()
    gaps = np.abs(wide / wide.sum(axis=1, keepdims=True) - law.probabilities)
    return float(gaps.sum(axis=1).max(initial=0) / 2)
