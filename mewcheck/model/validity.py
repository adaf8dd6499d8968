"""Whether something that a sampler returned is a balanced state or plan, and if not, why.

`compiled.scan` is the twin of `plan_defect` for files of many plans.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.columns import show_number
from mewcheck.model.plans import (
    Assignments,
    Edge,
    Plan,
    State,
    assignment_of,
    components,
    in_order,
    plan_of,
)
from mewcheck.model.problem import Problem


def state_defect(problem: Problem, state: State) -> str | None:
    """Why `state` is not a balanced lifted state, as a clause; None if it is one."""
    nodes = len(problem.populations)
    if defect := _unknown_edge(problem, state.tree | state.marked):
        return defect
    if len(state.tree) != nodes - 1 or len(components(nodes, state.tree)) != 1:
        return f"its {len(state.tree)} tree edges do not form a spanning tree of {nodes} nodes"
    if outside := state.marked - state.tree:
        return f"the marked edge {min(outside)} is not in its tree"
    if len(state.marked) != problem.districts - 1:
        return f"it has {len(state.marked)} marked edges, not {problem.districts - 1}"
    return imbalance(problem, plan_of(state))


def forest_defect(problem: Problem, forest: frozenset[Edge]) -> str | None:
    """Why `forest` is not a spanning tree of each district of a valid plan; None if it is."""
    if defect := _unknown_edge(problem, forest):
        return defect
    plan = components(nodes := len(problem.populations), forest)
    return (
        plan_defect(problem, plan) if len(forest) + len(plan) == nodes else "its edges hold a cycle"
    )


def plan_defect(problem: Problem, plan: Plan) -> str | None:
    """Why `plan` is not a balanced, contiguous plan, as a clause; None if it is one."""
    nodes = len(problem.populations)
    label = {node: number for number, district in enumerate(plan) for node in district}
    if label.keys() != set(range(nodes)) or sum(map(len, plan)) != nodes:
        return f"it does not put each of the {nodes} nodes in exactly one district"
    if not all(plan):
        return "it has an empty district"
    if len(plan) != problem.districts:
        return f"it has {len(plan)} districts, not {problem.districts}"
    pieces = components(nodes, ((u, v) for u, v in problem.edges if label[u] == label[v]))
    if broken := plan - pieces:
        node = problem.node_ids[min(map(min, broken))]
        return f"the district of node {node!r} is not contiguous"
    return imbalance(problem, plan)


def have_weight(problem: Problem, plans: Assignments) -> NDArray[np.bool_]:
    """Whether each balanced, contiguous plan has weight."""
    return problem.target.have_weight(problem, plans)


def weight_defect(problem: Problem, plan: Plan) -> str | None:
    """Why a contiguous plan has no weight, as a clause; None if it has some."""
    return problem.why_no_weight(plan)


def weightless(problem: Problem, plan: Plan) -> str | None:
    """The same, as a defect of the plan."""
    return (reason := problem.why_no_weight(plan)) and f"it has a weight of zero, as {reason}"


def tree_defect(problem: Problem, edges: frozenset[Edge]) -> str | None:
    """Why a tree or forest of the graph does not respect the counties; None if it does."""
    if (county := problem.county_of) is None:
        return None
    tree = assignment_of(components(len(county), edges))
    inner = ((u, v) for u, v in edges if county[u] == county[v])
    piece = assignment_of(components(len(county), inner))
    for u, v in problem.edges:
        if (county[u], tree[u]) == (county[v], tree[v]) and piece[u] != piece[v]:
            a, b = problem.node_ids[u], problem.node_ids[v]
            return f"its tree leaves the county of the neighbours {a!r} and {b!r} to join them"
    return None


def _unknown_edge(problem: Problem, edges: frozenset[Edge]) -> str | None:
    if unknown := edges.difference(problem.edge_numbers):
        return f"{next(iter(unknown))!r} is not an edge (u, v) of the graph with u < v"
    return None


def imbalance(problem: Problem, plan: Plan) -> str | None:
    lo, hi = problem.bounds
    for district in in_order(plan):
        population = sum(problem.populations[node] for node in district)
        if not lo <= population <= hi:
            return (
                f"the district of node {problem.node_ids[min(district)]!r} has population "
                f"{show_number(population)}, outside {show_number(lo)}..{show_number(hi)}"
            )
    return None
