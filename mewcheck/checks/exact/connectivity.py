"""Does a kernel connect its space as well as that space's reference walk does?"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from mewcheck.checks.exact import balance, limit, paper, witness
from mewcheck.model.counties import can_merge
from mewcheck.model.findings import Check, Doubt, Outcome
from mewcheck.model.plans import Edge, Plan
from mewcheck.spaces.space import Space

Labels = NDArray[np.int32]


def _papers(space: Any) -> Labels:
    """By moves likely enough for a sampler that computes in floats to make them."""
    moves = paper.paper_kernel(space).moves > 10 * balance.RESOLUTION
    return _among_the_likely(space, limit.classes(moves))


def _recoms(space: Space) -> Labels:
    """One step joins the plans that agree but for two districts."""

    def keys(plan: Any, _: Any) -> Iterator[Hashable]:
        pairs = combinations(plan, 2)
        return (plan - set(pair) for pair in pairs if can_merge(space.problem, *pair))

    return _joined_by(space, keys)


def _cycle_walks(space: Space) -> Labels:
    """Steps join a plan's forests, and those that two more edges of one seam make alike."""

    @lru_cache(maxsize=1)
    def seams(plan: Plan) -> list[list[Edge]]:
        district, found = {node: each for each in plan for node in each}, defaultdict(list)
        for u, v in space.problem.edges:
            if district[u] is not district[v]:
                found[frozenset((district[u], district[v]))].append((u, v))
        return [seam for pair, seam in found.items() if can_merge(space.problem, *pair)]

    def keys(plan: Any, forest: Any) -> Iterator[Hashable]:
        yield plan
        yield from (forest.union(two) for seam in seams(plan) for two in combinations(seam, 2))

    return _joined_by(space, keys)


def _joined_by(space: Space, keys: Callable[[Any, Any], Iterator[Hashable]]) -> Labels:
    first: dict[Hashable, int] = {}
    links = [(0, 0)] + [
        (index, first.setdefault(key, index))
        for index, plan in enumerate(space.plan_index.tolist())
        if space.likely[index]
        for key in keys(space.plans[plan], space.state(index))
    ]
    graph = coo_array((np.ones(len(links), bool), np.transpose(links)), (len(space),) * 2)
    return _among_the_likely(space, connected_components(graph, directed=False)[1])


def _among_the_likely(space: Space, label: Labels) -> Labels:
    """A state too unlikely ever to be drawn makes no class of its own."""
    if space.likely.all():
        return label
    label = np.where(space.likely, label, label[space.likely.argmax()])
    return np.unique(label, return_inverse=True)[1].astype(np.int32)


_REFERENCES = {"marked-trees": _papers, "forests": _cycle_walks, "plans": _recoms}


def reference_classes(space: Space) -> Labels:
    return _REFERENCES[space.kind.name](space)


def is_easily_connected(space: Space) -> bool:
    """Even by the smallest moves, each alone: a swap or a slide, or the flip of one node.

    Sound walks that make only those are connected on a real graph, but often not on a tight piece.
    """

    def swaps_and_slides(_: Any, state: Any) -> Iterator[Hashable]:
        tree, marked = state
        yield from ((tree | {edge}, marked) for edge in space.problem.edges if edge not in tree)
        yield from ((tree, marked - {mark}, end) for mark in marked for end in mark)

    def flips(plan: Any, _: Any) -> Iterator[Hashable]:
        return (frozenset(d - {node} for d in plan) for node in space.problem.graph)

    keys = {"marked-trees": swaps_and_slides, "plans": flips}.get(space.kind.name)
    return not (_joined_by(space, keys) if keys else reference_classes(space)).any()


def connectivity(
    moves: csr_array, space: Space, *, keeps: bool = False, allowed: bool = False
) -> Check:
    """`keeps` says that the chain is known to keep the target, and `allowed` that it may be
    reducible."""
    label, reference = limit.classes(moves), space.kind.reference
    message, example = "Every state can reach every other.", None
    sizes = np.bincount(label)
    if label.any() and not space.likely.all():
        label = _among_the_likely(space, label)
        sizes = np.bincount(label[space.likely])
        message = f"{message[:-1]}, but for plans too unlikely ever to be drawn."
    figures = {"classes": len(sizes), "largest_class": int(sizes.max())}
    split = (
        f"The {len(space):,} states fall into {len(sizes):,} classes that no chain leaves, "
        f"the largest of {sizes.max():,}"
    )
    verdict: Outcome = "pass"
    if len(sizes) > 1 and len(space) > paper.MOST_STATES:
        verdict, message = (
            "inconclusive",
            (
                f"{split}. They are too many to tell whether {reference} does better; try a "
                "smaller graph."
            ),
        )
    elif len(sizes) > 1:
        theirs = reference_classes(space)
        figures["reference_classes"] = count = int(theirs.max()) + 1
        verdict = "warn" if len(sizes) <= count else "fail"
        message = f"{split}, where {reference} has {'one class' if count == 1 else f'{count:,}'}."
        if verdict == "warn":
            message = (
                f"{split}. {reference[0].upper()}{reference[1:]} cannot connect this problem "
                "either, so the plans that you get depend on the start. Wider bounds may connect "
                "it."
            )
        else:
            verdict, figures["connects_less"] = "warn" if allowed else "fail", True
            if keeps:
                message += (
                    " It keeps the target, but a chain never sees the plans outside its start's "
                    "class."
                )
                message += " If that is meant, give --allow-reducible." * (not allowed)
            likely = np.flatnonzero(space.likely)
            leaders = likely[np.unique(theirs[likely], return_index=True)[1]][theirs]
            y = int(np.argmax(label != label[leaders]))
            apart = {"x": space.state(int(leaders[y])), "y": space.state(y)}
            example = witness.picture(
                space.problem, apart, ["No chain leads from one of these to the other."]
            )
    doubt: Doubt | None = "reducible" if verdict == "inconclusive" else None
    problem = str(space.problem)
    return Check(
        "connectivity",
        problem,
        verdict,
        "exact",
        message,
        figures,
        example,
        ["reaches"],
        None,
        doubt,
    )
