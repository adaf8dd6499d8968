"""Hypothesis strategies for small graphs, problems and states. They shrink to the simplest."""

from collections.abc import Sequence
from itertools import combinations
from random import Random
from typing import Any

import networkx as nx
from hypothesis import strategies as st

from mewcheck.errors import require_count
from mewcheck.model.plans import components
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.targets import NAMED_POWERS
from mewcheck.model.trees import quotient_edges
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.spaces.kinds import On, kind_named

__all__ = ["graphs", "problems", "states"]


@takes_numpy
@st.composite
def graphs(
    draw: st.DrawFn,
    *,
    min_nodes: int = 3,
    max_nodes: int = 6,
    min_cycles: int = 0,
    max_cycles: int = 3,
) -> nx.Graph:
    """Small connected graphs, with populations in a column ``"pop"``.

    Parameters
    ----------
    min_nodes, max_nodes : int
        The range of their sizes.
    min_cycles, max_cycles : int
        The range of their numbers of edges beyond a spanning tree.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of NetworkX graphs.

    Raises
    ------
    InputError
        On drawing, if the range of sizes is empty.

    Examples
    --------
    >>> from hypothesis import find
    >>> from mewcheck import strategies
    >>> len(find(strategies.graphs(), lambda graph: True))
    3
    """
    require_count("min_nodes", min_nodes)
    require_count("max_nodes", max_nodes, least=min_nodes)
    while (min_nodes - 1) * (min_nodes - 2) // 2 < min_cycles:
        min_nodes += 1
    nodes = draw(st.integers(min_nodes, max_nodes))
    graph = nx.Graph()
    for node in range(nodes):
        graph.add_node(node, pop=draw(st.sampled_from([1, 2, 3, 0])))
        if node:
            graph.add_edge(draw(st.integers(0, node - 1)), node)
    if absent := [pair for pair in combinations(range(nodes), 2) if not graph.has_edge(*pair)]:
        extra = st.lists(
            st.sampled_from(absent), min_size=min_cycles, max_size=max_cycles, unique=True
        )
        graph.add_edges_from(draw(extra))
    graph.name = "the graph " + " ".join(f"{u}-{v}" for u, v in graph.edges)
    graph.name += f" with populations {[pop for _, pop in graph.nodes(data='pop')]}"
    return graph


_GRAPHS = graphs(min_cycles=1)
_CONSTRAINTS = [("require",), ("counties",), ("require", "counties")]


@takes_numpy
@st.composite
def problems(
    draw: st.DrawFn,
    graphs: st.SearchStrategy[nx.Graph] = _GRAPHS,
    *,
    min_districts: int = 2,
    max_districts: int = 3,
    targets: Sequence[str] = tuple(NAMED_POWERS),
    constrained: bool = False,
) -> Problem:
    """Small problems with at least one valid plan.

    Parameters
    ----------
    graphs : SearchStrategy
        Of graphs with a column ``"pop"``. By default, none is a tree.
    min_districts, max_districts : int
        The range of their numbers of districts.
    targets : sequence of str
        The named targets to choose from; all three by default.
    constrained : bool
        Give each problem counties, in the column ``"county"``, a limit on cut edges, or both.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of `Problem`.

    Examples
    --------
    >>> from hypothesis import find
    >>> from mewcheck import strategies
    >>> find(strategies.problems(), lambda problem: True).districts
    2
    """
    graph = draw(graphs.filter(lambda graph: len(graph) >= min_districts))
    districts = draw(st.integers(min_districts, min(max_districts, len(graph))))
    rules = draw(st.sampled_from(_CONSTRAINTS)) if constrained else ()
    if counties := "county" if "counties" in rules else None:
        graph, labels = graph.copy(), [draw(st.sampled_from("abc")) for _ in graph]
        nx.set_node_attributes(graph, dict(zip(graph, labels, strict=True)), counties)
        graph.name += f" and counties {''.join(labels)}"
    whole = Problem(graph, 1, pop_col="pop", counties=counties)
    tree = list(nx.bfs_edges(whole.graph, 0))
    if counties:
        tree = sorted(lift(whole, [0] * len(graph), Random(0)).tree)
    plan = components(len(graph), draw(st.permutations(tree))[districts - 1 :])
    sizes = [sum(whole.populations[node] for node in district) for district in plan]
    # The loosest bounds are the simplest.
    lo = draw(st.integers(0, int(min(sizes))))
    hi = sum(sizes) - draw(st.integers(0, int(sum(sizes) - max(sizes))))
    settings: dict[str, Any] = {"target": draw(st.sampled_from(targets)), "counties": counties}
    if "require" in rules:
        side = draw(st.sampled_from(["max", "min"]))
        settings["require"] = f"cut-edges,{side}={len(quotient_edges(whole, plan))}"
    return Problem(graph, districts, bounds=(lo, hi), pop_col="pop", **settings)


def states(problem: Problem, *, on: On | None = None) -> st.SearchStrategy[Any]:
    """The valid states of a small problem.

    Parameters
    ----------
    problem : Problem
        Small enough for its states to be listed.
    on : {"marked-trees", "forests", "plans"}, optional
        The kind of state; marked trees by default.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of states.

    Raises
    ------
    TooLargeError
        If there are more states than the `limits` allow.

    Examples
    --------
    >>> from hypothesis import find
    >>> from mewcheck import Problem, strategies
    >>> len(find(strategies.states(Problem("grid:2x3", 3)), lambda state: True).marked)
    2
    """
    space = kind_named(on).space(problem)
    return st.integers(0, len(space) - 1).map(space.state)
