"""Allocate the compiled walk's arrays for a problem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled import layout
from mewcheck.compiled.counties import Counties
from mewcheck.compiled.counts import column_sizes
from mewcheck.compiled.dice import DRAWS_IN_A_STEP
from mewcheck.compiled.layout import Districts, Factor, Goal, Map, Splitting, Tree
from mewcheck.compiled.tallies import tally_settings
from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.energies import Custom, CutEdgeTable, Gaussian
from mewcheck.model.observables import Observable, OnlyObserved
from mewcheck.model.problem import Problem
from mewcheck.model.requirements import Require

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
    return _factor_of(len(rank), rank[problem.edge_array])


def _factor_of(nodes: int, edges: NDArray[np.integer]) -> Factor:
    starts, neighbours, _ = adjacency(nodes, edges)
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


def build_counties(problem: Problem, rank: NDArray[np.uint32]) -> tuple[Counties, Factor]:
    """With all nodes in district 0, until a plan is loaded. The `Factor` is for counting h."""
    nodes, d, edges = len(rank), problem.districts, problem.edge_array
    given = np.array(problem.county_of)
    # The counties are eliminated in the order of their last nodes, which keeps their factor sparse.
    last = np.zeros(count := given.max() + 1, np.uint32)
    np.maximum.at(last, given, rank)
    county = last.argsort().argsort()[given].astype(np.uint32)
    inside = county[edges[:, 0]] == county[edges[:, 1]]
    gates = np.concatenate([edges[~inside], edges[~inside, ::-1]]).astype(np.uint32)
    starts, neighbours, _ = adjacency(nodes, edges[inside])
    held, people = np.zeros((2, d, count), np.int64)
    np.add.at(held[0], county, 1)
    np.add.at(people[0], county, machine_populations(problem)[0])
    counties = Counties(
        0.0,
        0,
        np.zeros(nodes, np.uint32),
        np.zeros(d, np.int64),
        county,
        machine_populations(problem)[0].copy(),
        *_grouped(county, np.arange(nodes, dtype=np.uint32), count),
        starts,
        neighbours,
        *_grouped(county[gates[:, 0]], gates, count),
        label=np.zeros(nodes, np.uint32),
        held=held,
        people=people,
        spread=np.ones(count, np.int64),
        links=np.zeros((2, d, d), np.int64),
        shares=np.zeros((d, d), np.uint8),
        cluster=np.zeros(d, np.int64),
        seams=np.zeros((d, d), np.int64),
        pieces=np.zeros(count, np.uint32),
        top=np.zeros(count, np.uint32),
        joined=np.zeros(count, np.uint8),
        below=np.zeros(count, np.int64),
        reach=np.zeros(count, np.int64),
        quotient_power=float(problem.target.quotient_power),
        rank=rank,
        node_keys=_node_keys(nodes),
        bits=np.zeros((nodes + count) // 64 + 1, np.uint64),
        key=np.zeros(2, np.uint64),
        quotient=np.zeros((d, d), np.int64),
        scratch=np.zeros((d, d)),
    )
    both = np.concatenate([rank[edges[inside]], nodes + county[edges[~inside]]])
    return counties, _factor_of(nodes + count, both)


def _grouped(groups: NDArray, items: NDArray, count: int) -> tuple[NDArray[np.uint32], NDArray]:
    """Where each group begins among the items, and the items in the order of their groups."""
    order = groups.argsort(kind="stable")
    return groups[order].searchsorted(np.arange(count + 1)).astype(np.uint32), items[order]


def _node_keys(nodes: int) -> NDArray[np.uint64]:
    return np.random.SeedSequence(0).generate_state(2 * nodes, np.uint64).reshape(-1, 2)


def build_goal(
    problem: Problem,
    recorded: Sequence[Observable | OnlyObserved],
    rank: NDArray[np.uint32],
    *,
    on_plans: bool,
    flip_share: float | None = None,
) -> Goal:
    """The recorded observables come first; those that only the target needs follow.

    Only the mixture has a `flip_share`. With counties, the step counts the trees itself.
    """
    # By itself the Marked Edge Walk favours ∏t · t(Q), and recombination ∏t.
    plain = problem.county_of is None
    quotient_power = float(problem.target.quotient_power - (not on_plans)) if plain else 0.0
    forest_power = float(problem.target.forest_power - 1)
    built_in = [term for term in problem.target.energy if not isinstance(term, Custom)]
    terms = [*problem.target.require, *built_in]
    observables = [*recorded, *(term.observable for term in terms)]
    nodes = len(problem.populations)
    degrees = np.bincount(problem.edge_array.ravel(), minlength=nodes)
    shapes = np.zeros((len(terms), 2), np.int64)
    settings, tables = np.zeros((len(terms), 2)), np.zeros((len(terms), len(problem.edges) + 1))
    for row, term in enumerate(terms):
        shapes[row, 1] = len(recorded) + row
        if isinstance(term, Require):
            shapes[row, 0], settings[row] = layout.WITHIN, term.limits
        elif isinstance(term, Gaussian):
            shapes[row, 0], settings[row] = layout.GAUSSIAN, (term.mean, term.beta)
        elif isinstance(term, CutEdgeTable):
            shapes[row, 0], tables[row] = layout.TABLE, term.table
        else:
            shapes[row, 0], settings[row, 0] = layout.LINEAR, term.slope
    return Goal(
        forest_power=forest_power,
        quotient_power=quotient_power,
        weighs_trees=int(plain and forest_power != 0 and flip_share is None),
        keeps_trees=int(plain and (forest_power != 0 or bool(flip_share))),
        flip_share=flip_share or 0.0,
        keeps_links=int(plain and (on_plans or (quotient_power != 0 and problem.districts > 2))),
        **tally_settings(problem, observables),
        terms=shapes,
        settings=settings,
        tables=tables,
        node_keys=_node_keys(nodes),
        rank=rank,
        hubs=np.argsort(-degrees, kind="stable").astype(np.uint32),
        scratch=np.zeros((problem.districts, problem.districts)),
    )
