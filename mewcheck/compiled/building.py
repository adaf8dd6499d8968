"""Allocate the compiled walk's arrays for a problem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled import layout
from mewcheck.compiled.counts import column_sizes
from mewcheck.compiled.dice import DRAWS_IN_A_STEP
from mewcheck.compiled.layout import Districts, Factor, Goal, Map, Splitting, Tree
from mewcheck.compiled.tallies import tally_settings
from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.energies import Custom, CutEdgeTable, Gaussian
from mewcheck.model.observables import Observable
from mewcheck.model.problem import Problem

_MEMO_SLOTS = 1 << 14  # 400 kB, which stays in a processor's second-level cache


def build_map(problem: Problem) -> Map:
    around = adjacency(len(problem.populations), problem.edge_array)
    return Map(*around, problem.edge_array.astype(np.uint32, "C"), *machine_populations(problem))


def build_tree(problem: Problem) -> Tree:
    nodes, edges = len(problem.populations), len(problem.edges)
    return Tree(
        role=np.zeros(edges + 1, np.uint8),
        spare=np.zeros(edges - nodes + 1, np.uint32),
        marks=np.zeros(problem.districts - 1, np.uint32),
        parent=np.zeros(nodes, np.uint32),
        up=np.zeros(nodes, np.uint32),
        degree=np.zeros(nodes, np.int64),
        below=np.zeros(nodes, np.int64),
        path=np.zeros((2, nodes), np.uint32),
        visit=np.zeros((nodes, 3), np.int64),
        queue=np.zeros(nodes + 1, np.uint32),
    )


def build_splitting(problem: Problem) -> Splitting:
    nodes = len(problem.populations)
    return Splitting(
        region=np.zeros(nodes, np.uint32),
        inside=np.zeros(2 * len(problem.edges), np.uint32),
        degree=np.zeros(nodes, np.uint32),
        joined=np.zeros(nodes, np.uint8),
        parent=np.zeros(nodes, np.uint32),
        order=np.zeros(nodes, np.uint32),
        below=np.zeros(nodes, np.int64),
        cuts=np.zeros(nodes, np.uint32),
        side=np.zeros(nodes, np.uint8),
        seen=np.zeros(nodes, np.uint8),
        asked=np.zeros((DRAWS_IN_A_STEP, 4), np.int64),
        given=np.zeros((DRAWS_IN_A_STEP, nodes), np.uint32),
    )


def build_districts(problem: Problem, goal: Goal) -> Districts:
    nodes, d = len(problem.populations), problem.districts
    words = (nodes + 63) // 64
    return Districts(
        label=np.zeros(nodes, np.uint32),
        population=np.zeros(d, np.int64),
        tallies=np.zeros((d + 1, goal.groups.max(initial=goal.votes.shape[1] - 1) + 1), np.int64),
        links=np.zeros((d, d), np.int64),
        members=np.zeros((d, words), np.uint64),
        ranked=np.zeros((d, words), np.uint64),
        key=np.zeros((d, 2), np.uint64),
        moved=np.zeros((2 * nodes, 2), np.uint32),
        counts=np.zeros(5, np.int64),
        log_trees=np.zeros((2, d)),
        log_density=np.zeros(1),
    )


def build_factor(problem: Problem, rank: NDArray[np.uint32]) -> Factor:
    nodes = len(rank)
    starts, neighbours, _ = adjacency(nodes, rank[problem.edge_array])
    sizes = np.array(column_sizes(starts.tolist(), neighbours.tolist()))
    return Factor(
        starts,
        neighbours,
        column=(sizes.cumsum() - sizes).astype(np.uint32),
        filled=np.zeros(nodes, np.uint32),
        rows=np.zeros(sizes.sum(), np.uint32),
        values=np.zeros(sizes.sum()),
        inverse_pivot=np.zeros(nodes),
        work=np.zeros(nodes),
        above=np.zeros(nodes, np.uint32),
        flag=np.zeros(nodes, np.uint32),
        pattern=np.zeros(nodes, np.uint32),
        memo_keys=np.zeros((_MEMO_SLOTS, 2), np.uint64),
        memo_values=np.zeros(_MEMO_SLOTS),
    )


def build_goal(
    problem: Problem,
    recorded: Sequence[Observable],
    rank: NDArray[np.uint32],
    *,
    on_plans: bool,
    flip_share: float | None = None,
) -> Goal:
    """The recorded observables come first; those that only the energy needs follow.

    Only the mixture has a `flip_share`.
    """
    # By itself the Marked Edge Walk favours ∏t · t(Q), and recombination ∏t.
    quotient_power = float(problem.target.quotient_power - (not on_plans))
    forest_power = float(problem.target.forest_power - 1)
    terms = [term for term in problem.target.energy if not isinstance(term, Custom)]
    observables = [*recorded, *(term.observable for term in terms)]
    nodes = len(problem.populations)
    degrees = np.bincount(problem.edge_array.ravel(), minlength=nodes)
    shapes = np.zeros((len(terms), 2), np.int64)
    settings, tables = np.zeros((len(terms), 2)), np.zeros((len(terms), len(problem.edges) + 1))
    for row, term in enumerate(terms):
        shapes[row, 1] = len(recorded) + row
        if isinstance(term, Gaussian):
            shapes[row, 0], settings[row] = layout.GAUSSIAN, (term.mean, term.beta)
        elif isinstance(term, CutEdgeTable):
            shapes[row, 0], tables[row] = layout.TABLE, term.table
        else:
            shapes[row, 0], settings[row, 0] = layout.LINEAR, term.slope
    return Goal(
        forest_power=forest_power,
        quotient_power=quotient_power,
        weighs_trees=int(forest_power != 0 and flip_share is None),
        keeps_trees=int(forest_power != 0 or bool(flip_share)),
        flip_share=flip_share or 0.0,
        keeps_links=int(on_plans or (quotient_power != 0 and problem.districts > 2)),
        **tally_settings(problem, observables),
        terms=shapes,
        settings=settings,
        tables=tables,
        node_keys=np.random.SeedSequence(0).generate_state(2 * nodes, np.uint64).reshape(-1, 2),
        rank=rank,
        hubs=np.argsort(-degrees, kind="stable").astype(np.uint32),
        scratch=np.zeros((problem.districts, problem.districts)),
    )
