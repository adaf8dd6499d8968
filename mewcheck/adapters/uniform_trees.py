"""Uniform spanning trees that replay takes as one draw, since it cannot follow Wilson's walk."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.adapters.county_trees import Pairs, counties_on, random_tree, replayed_tree
from mewcheck.errors import InputError
from mewcheck.replay.recorder import active

TreeCalls = dict[tuple[Any, ...], Callable[[], Any]]
"""For each marked function, subgraph and `Counties`, a call that draws one more tree of it."""

_calls: ContextVar[TreeCalls | None] = ContextVar("calls", default=None)


def uniform_tree(graph: nx.Graph, rng: Any, *, counties: Any = None) -> frozenset[tuple[Any, Any]]:
    """Draw a uniform spanning tree, in a way that replay can follow.

    This is Wilson's algorithm in ordinary use, and one draw among all the trees under replay.

    Parameters
    ----------
    graph : networkx.Graph
        A connected graph, such as a subgraph of `problem.graph`.
    rng : random.Random or numpy.random.Generator
        The generator that the sampler was given.
    counties : str, sequence or mapping, optional
        A column of the graph, or each node's county, such as `problem.county_of`. The tree is then
        uniform among those that also span each connected piece of each county.

    Returns
    -------
    frozenset of tuple
        The tree's edges, each `(u, v)` with u < v.

    Raises
    ------
    InputError
        If the graph is not simple and connected, or a node has no county.

    Examples
    --------
    >>> import random, networkx as nx
    >>> from mewcheck import uniform_tree
    >>> len(uniform_tree(nx.cycle_graph(4), random.Random(0)))
    3
    >>> uniform_tree(nx.cycle_graph(4), random.Random(0), counties=[1, 1, 2, 2]) > {(0, 1), (2, 3)}
    True
    """
    if not isinstance(graph, nx.Graph) or graph.is_multigraph() or graph.is_directed():
        raise InputError(f"graph={graph!r:.60} must be a simple, undirected NetworkX graph")
    around = {node: sorted(graph[node]) for node in sorted(graph)}
    if not around or len(_parents(around, next(iter(around)))) < len(around):
        raise InputError("the graph is empty or not connected, so it has no spanning tree")
    edges = tuple((u, v) for u in around for v in around[u] if u < v)
    county, recorder = counties_on(graph, edges, counties), active.get(None)
    if recorder and (tree := replayed_tree(recorder, edges, county)) is not None:
        return tree
    return random_tree(edges, county, lambda ways: ways[int(rng.random() * len(ways))])


def tree_sampler(function: Any = None, *, counties: Any = None) -> Any:
    """Mark a function of your own as one that draws a uniform spanning tree.

    `check` tests it apart on the subgraphs that it is given, and replays it as one draw.

    Parameters
    ----------
    function : callable
        Its first graph argument holds the tree's edges; it may span all of that graph or only some
        of its nodes. It returns a graph, a collection of edges, or each node's parent in a
        dictionary.
    counties : str, sequence or mapping, optional
        As for `uniform_tree`, if the function draws only trees that respect counties.

    Returns
    -------
    callable
        The marked function; or, given only `counties`, a decorator.

    Raises
    ------
    InputError
        In a check, if the function is called with no graph.

    Examples
    --------
    >>> import random, mewcheck, networkx as nx
    >>> @mewcheck.tree_sampler
    ... def my_tree(graph, rng):
    ...     return nx.random_spanning_tree(graph, seed=rng)
    >>> my_tree(nx.cycle_graph(4), random.Random(0)).number_of_edges()
    3
    """
    if function is None:
        return partial(tree_sampler, counties=counties)

    @wraps(function)
    def marked(*arguments: Any, **options: Any) -> Any:
        recorder, calls = active.get(None), _calls.get()
        if not recorder and calls is None:
            return function(*arguments, **options)
        graph = next((a for a in (*arguments, *options.values()) if _is_graph(a)), None)
        if graph is None:
            raise InputError(
                f"{function.__name__} is marked with tree_sampler, but takes no graph; pass it "
                "the NetworkX graph whose tree it draws"
            )
        if not recorder:
            assert calls is not None
            tree = function(*arguments, **options)
            edges = _edges_spanned(graph, tree)
            key = function.__name__, edges, counties_on(graph, edges, counties)
            if key not in calls:  # on copies, since the caller may go on to change its own
                kept = {name: _kept(value) for name, value in options.items()}
                calls[key] = partial(function, *map(_kept, arguments), **kept)
            return tree
        with recorder.aside():  # only to learn the nodes and the form
            model = function(*arguments, **options)
        edges = _edges_spanned(graph, model)
        drawn = (
            replayed_tree(recorder, edges, counties_on(graph, edges, counties)) if edges else None
        )
        return (
            model if drawn is None else _shaped_like(model, [e for e in edges if e in drawn], graph)
        )

    return marked


@contextmanager
def noting_tree_calls() -> Iterator[TreeCalls]:
    calls: TreeCalls = {}
    token = _calls.set(calls)
    try:
        yield calls
    finally:
        _calls.reset(token)


def noted_tree_calls() -> TreeCalls | None:
    """For a sampler that notes its own, while a check is listening."""
    return _calls.get()


def edges_of(tree: Any) -> list[tuple[Any, Any]]:
    if isinstance(tree, dict):
        return [(node, above) for node, above in tree.items() if above not in (None, node)]
    return [(edge[0], edge[1]) for edge in (tree.edges if _is_graph(tree) else tree)]


def _is_graph(value: Any) -> bool:
    return isinstance(value, nx.Graph) or type(value).__module__.startswith("gerrychain.graph")


def _kept(value: Any) -> Any:
    return value.copy() if isinstance(value, nx.Graph | list | set | dict | np.ndarray) else value


def _edges_spanned(graph: Any, tree: Any) -> Pairs:
    nodes = {node for edge in edges_of(tree) for node in edge}
    return tuple(sorted((min(e), max(e)) for e in edges_of(graph) if nodes.issuperset(e)))


def _shaped_like(model: Any, edges: list[tuple[Any, Any]], graph: Any) -> Any:
    if isinstance(model, nx.Graph):
        tree = type(model)()
        tree.add_nodes_from(model.nodes(data=True))
        keeps_data = isinstance(graph, nx.Graph) and any(
            data for *_, data in model.edges(data=True)
        )
        tree.add_edges_from((u, v, graph[u][v] if keeps_data else {}) for u, v in edges)
        return tree
    if _is_graph(model):
        return gerrychain_tree(graph, edges)
    given = edges_of(model)
    if isinstance(model, dict) or any(u > v for u, v in given):
        # Its edges may point to a root, or away from one.
        for flip in (1, -1):
            roots = {edge[::flip][1] for edge in given} - {edge[::flip][0] for edge in given}
            if len(roots) == 1 and len({edge[::flip][0] for edge in given}) == len(given):
                root = roots.pop()
                parents = _parents(nx.Graph(edges), root)
                edges = [(node, above)[::flip] for node, above in parents.items() if node != root]
                break
    return {**model, **dict(edges)} if isinstance(model, dict) else type(model)(edges)


def gerrychain_tree(graph: Any, edges: Any) -> Any:
    """These edges on the nodes of one of GerryChain's graphs, in the same form."""
    import rustworkx
    from gerrychain import Graph

    if graph.is_nx_graph():
        tree = nx.Graph(list(edges))
        tree.add_nodes_from(graph.nodes)
        return Graph.from_networkx(tree)
    numbered: Any = rustworkx.PyGraph()
    numbered.add_nodes_from([graph.node_data(node) for node in sorted(graph.node_indices)])
    numbered.add_edges_from([(u, v, {}) for u, v in sorted(edges)])
    return Graph.from_rustworkx(numbered)


def _parents(around: Any, root: Hashable) -> dict[Any, Any]:
    parents, queue = {root: root}, [root]
    for node in queue:
        for other in around[node]:
            if other not in parents:
                parents[other] = node
                queue.append(other)
    return parents
