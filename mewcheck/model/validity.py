"""Whether something that a sampler returned is a balanced state or plan, and if not, why."""

from __future__ import annotations

from operator import index
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.columns import show_number
from mewcheck.model.plans import Assignments, Plan, State, components, plan_of
from mewcheck.model.problem import Problem


def as_state(returned: Any) -> State:
    """Any pair of edge collections as a `State`. Raises TypeError or ValueError otherwise."""
    tree, marked = returned
    if type(tree) is frozenset and type(marked) is frozenset:
        return State(tree, marked)
    return State(*(frozenset((index(u), index(v)) for u, v in part) for part in (tree, marked)))


def state_defect(problem: Problem, state: State) -> str | None:
    """Why `state` is not a balanced lifted state, as a clause; None if it is one."""
    nodes = len(problem.populations)
    if strangers := (state.tree | state.marked).difference(problem.edge_numbers):
        return f"{next(iter(strangers))!r} is not an edge (u, v) of the graph with u < v"
    if len(state.tree) != nodes - 1 or len(components(nodes, state.tree)) != 1:
        return f"its {len(state.tree)} tree edges do not form a spanning tree of {nodes} nodes"
    if outside := state.marked - state.tree:
        return f"the marked edge {min(outside)} is not in its tree"
    if len(state.marked) != problem.districts - 1:
        return f"it has {len(state.marked)} marked edges, not {problem.districts - 1}"
    return _imbalance(problem, plan_of(state))


def plan_defect(problem: Problem, plan: Plan) -> str | None:
    """Why `plan` is not a balanced, contiguous plan, as a clause; None if it is one."""
    nodes = len(problem.populations)
    label = {node: number for number, district in enumerate(plan) for node in district}
    if label.keys() != set(range(nodes)) or sum(map(len, plan)) != nodes:
        return f"it does not put each of the {nodes} nodes in exactly one district"
    if len(plan) != problem.districts:
        return f"it has {len(plan)} districts, not {problem.districts}"
    pieces = components(nodes, ((u, v) for u, v in problem.edges if label[u] == label[v]))
    if broken := plan - pieces:
        node = problem.node_ids[min(map(min, broken))]
        return f"the district of node {node!r} is not contiguous"
    return _imbalance(problem, plan)


def _imbalance(problem: Problem, plan: Plan) -> str | None:
    lo, hi = problem.bounds
    for district in sorted(plan, key=min):
        population = sum(problem.populations[node] for node in district)
        if not lo <= population <= hi:
            return (
                f"the district of node {problem.node_ids[min(district)]!r} has population "
                f"{show_number(population)}, outside {show_number(lo)}..{show_number(hi)}"
            )
    return None


def are_valid(problem: Problem, plans: Assignments) -> NDArray[np.bool_]:
    """For each row, whether it is d contiguous, balanced districts."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    (count, nodes), d = plans.shape, problem.districts
    populations, lo, hi = problem.whole_populations
    people = np.array(populations, np.int64 if sum(populations) < 2**63 else object)
    valid = plans.max(axis=1) == d - 1
    for label in range(d):
        held = (plans == label) @ people
        valid &= (lo <= held) & (held <= hi)
    u, v = problem.edge_array.T
    row, edge = np.nonzero(plans[:, u] == plans[:, v])
    links = coo_array(
        (np.ones(len(row), bool), (row * nodes + u[edge], row * nodes + v[edge])),
        (count * nodes,) * 2,
    )
    piece = connected_components(links, directed=False)[1]
    firsts = np.unique(piece, return_index=True)[1]
    return valid & (np.bincount(firsts // nodes, minlength=count) == d)
