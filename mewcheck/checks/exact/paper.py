"""The paper's kernel, worked out directly on bitmasks. It shares no code with the reference."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import add

from mewcheck.model.plans import bits
from mewcheck.model.problem import Problem
from mewcheck.replay.kernel import Kernel, kernel_from_rows
from mewcheck.spaces.marked_trees import LiftedSpace

MOST_STATES = 200_000
"""Larger spaces are not compared with the paper's walk, whose kernel would take minutes."""

Path = tuple[int, int, int]
"""(n, p, q): a path is drawn with probability 1/n and has the ratio p/q."""


class PaperWalk:
    """Trees and marks are masks of the problem's edges; a single edge is a mask of one bit."""

    def __init__(self, problem: Problem) -> None:
        self.ends = {1 << number: edge for number, edge in enumerate(problem.edges)}
        self.everything = (1 << len(self.ends)) - 1
        self.touching = [0] * len(problem.populations)
        for bit, (u, v) in self.ends.items():
            self.touching[u] |= bit
            self.touching[v] |= bit

    def cycles(self, tree: int) -> dict[int, int]:
        """The cycle that each outside edge closes."""
        to_root, queue = {0: 0}, [0]
        for node in queue:
            for bit in bits(self.touching[node] & tree):
                if (other := sum(self.ends[bit]) - node) not in to_root:
                    to_root[other] = to_root[node] | bit
                    queue.append(other)
        outside = ((bit, self.ends[bit]) for bit in bits(self.everything ^ tree))
        return {bit: bit | to_root[u] ^ to_root[v] for bit, (u, v) in outside}

    def between(self, tree: int, marks: int, new_tree: int, new_marks: int) -> list[Path]:
        """Every path from one state to another."""
        entering, leaving = new_tree & ~tree, tree & ~new_tree
        return [
            path
            for added, cycle in (self.cycles(tree) or {0: 0}).items()
            if not entering or (added == entering and leaving & cycle & ~marks)
            for path in self.paths(tree, marks, added, cycle, new_tree, new_marks)
        ]

    def paths(
        self, tree: int, marks: int, added: int, cycle: int, new_tree: int, new_marks: int
    ) -> Iterator[Path]:
        """The ways from one state to another that begin by adding this edge (0 if none can be)."""
        free = (cycle & ~marks).bit_count()
        swaps = max(1, (self.everything ^ tree).bit_count() * free)
        if not marks:
            yield swaps, 1, 1
            return
        choices = swaps * marks.bit_count() * 2
        if new_marks == marks:
            for mark in bits(marks):
                du, dv = ((self.touching[end] & tree).bit_count() for end in self.ends[mark])
                eu, ev = ((self.touching[end] & new_tree).bit_count() for end in self.ends[mark])
                yield choices * eu, eu * ev * (du + dv), du * dv * (eu + ev)
                yield choices * ev, eu * ev * (du + dv), du * dv * (eu + ev)
            return
        old, new = marks & ~new_marks, new_marks & ~marks
        if old.bit_count() == 1 and new != added and old & new_tree:
            for u in set(self.ends[old]) & set(self.ends[new]):
                du, eu = ((self.touching[u] & edges).bit_count() for edges in (tree, new_tree))
                yield choices * eu, max(1, free) * eu, max(1, (cycle & ~new_marks).bit_count()) * du


@lru_cache(maxsize=2)
def paper_kernel(space: LiftedSpace) -> Kernel:
    walk, plan_of = PaperWalk(space.problem), space.plan_index.tolist()
    on_tree = defaultdict(list)
    for index, (tree, marks) in enumerate(zip(space.trees, space.marks, strict=True)):
        on_tree[tree].append((index, marks))

    @cache
    def odds(old_plan: int, new_plan: int) -> tuple[int, int]:
        return (space.densities[new_plan] / space.densities[old_plan]).as_integer_ratio()

    @cache
    def chance(paths: tuple[Path, ...], top: int, bottom: int) -> Fraction:
        """The sum over the paths of min(1, odds · p/q) / n."""
        return reduce(
            add, (Fraction(min(top * p, bottom * q), bottom * q * n) for n, p, q in paths)
        )

    rows = []
    for start, (tree, marks) in enumerate(zip(space.trees, space.marks, strict=True)):
        ways: dict[int, list[Path]] = defaultdict(list)
        for added, cycle in (walk.cycles(tree) or {0: 0}).items():
            for removed in bits(cycle & ~marks) if added else [0]:
                new_tree = tree ^ added ^ removed
                for end, new_marks in on_tree.get(new_tree, ()):
                    if end != start:
                        ways[end] += walk.paths(tree, marks, added, cycle, new_tree, new_marks)
        plan = plan_of[start]
        rows.append(
            {end: chance(tuple(p), *odds(plan, plan_of[end])) for end, p in ways.items() if p}
        )
    return kernel_from_rows(rows, rounded=False)
