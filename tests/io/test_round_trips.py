"""Whatever is written, in any layout and any order of nodes, reads back the same or is refused."""

from contextlib import suppress
from random import Random

import networkx as nx
import numpy as np
import pytest

import ensemble_layouts
import graph_layouts
from ensemble_reading import read, reading_of
from mewcheck import InputError, Problem, read_graph
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.model.plans import renumbered

SEEDS = 14
NAMINGS = [
    lambda k: k,
    lambda k: k + 1,
    lambda k: f"P{k + 1}",
    lambda k: f"0{9001 + 37 * k}",
    lambda k: 1900000 + 13 * k,
    lambda k: f"Coös {'abcdefghijklmnopqrstuvwxyz'[k]}",
    lambda k: f"v{k:02}-x",
]


def random_graph(rng, seed):
    """A grid with some diagonals, under one of the namings, with its nodes in a random order."""
    rows, columns = rng.randint(2, 4), rng.randint(3, 5)
    grid = nx.grid_2d_graph(rows, columns)
    corners = [(r, c) for r in range(rows - 1) for c in range(columns - 1) if rng.random() < 0.3]
    grid.add_edges_from(((r, c), (r + 1, c + 1)) for r, c in corners)
    name = {node: NAMINGS[seed % len(NAMINGS)](k) for k, node in enumerate(grid)}
    graph = nx.Graph()
    graph.add_nodes_from(rng.sample([*name.values()], len(name)) if seed % 2 else name.values())
    graph.add_edges_from((name[u], name[v]) for u, v in rng.sample([*grid.edges], len(grid.edges)))
    return graph


def random_plan(rng, graph, districts):
    label = {node: k for k, node in enumerate(rng.sample(list(graph), districts), 1)}
    while frontier := [(u, v) for u in label for v in graph[u] if v not in label]:
        u, v = rng.choice(frontier)
        label[v] = label[u]
    return [label[node] for node in graph]


def saved(path, content, rng):
    if not isinstance(content, str | bytes):
        delimiter = rng.choice(",;\t")
        content = "".join(delimiter.join(map(str, row)) + "\n" for row in content)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def edges_of(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges}


GRAPHS = graph_layouts.NAMED | graph_layouts.BY_PLACE | graph_layouts.MAY_BE_REFUSED


@pytest.mark.parametrize("layout", GRAPHS)
def test_graphs(tmp_path, layout):
    for seed in range(SEEDS):
        graph = random_graph(rng := Random(seed), seed)
        try:
            found = read_graph(saved(tmp_path / "graph", GRAPHS[layout](graph), rng))
        except InputError:
            if layout in graph_layouts.MAY_BE_REFUSED:
                continue
            raise
        if layout in graph_layouts.BY_PLACE:
            found, graph = map(nx.convert_node_labels_to_integers, (found, graph))
        assert (len(found), edges_of(found)) == (len(graph), edges_of(graph)), seed


def random_ensemble(seed):
    graph = random_graph(rng := Random(seed), seed)
    districts = rng.randint(2, 3)
    count = rng.choice([3, len(graph) - 1, len(graph), len(graph) + 1, 30])
    plans = np.array([random_plan(rng, graph, districts) for _ in range(count)])
    return rng, Problem(graph, districts), plans


def assert_same_or_ambiguous(path, problem, plans, seed):
    try:
        assert read(path, problem) == renumbered(plans).tolist(), seed
    except InputError as error:
        square = abs(len(plans) - len(problem.graph)) <= 1 and "--plans-in" in str(error)
        if not (square or "is ambiguous" in str(error)):
            raise


@pytest.mark.parametrize("layout", ensemble_layouts.NAMED)
def test_ensembles_that_name_their_nodes(tmp_path, layout):
    for seed in range(SEEDS):
        rng, problem, plans = random_ensemble(seed)
        order = rng.sample(range(len(problem.graph)), len(problem.graph))
        if seed % 3 == 0:
            order.sort(key=problem.node_ids.__getitem__)
        names = [problem.node_ids[node] for node in order]
        content = ensemble_layouts.NAMED[layout](names, plans[:, order].tolist())
        assert_same_or_ambiguous(saved(tmp_path / "plans", content, rng), problem, plans, seed)


@pytest.mark.parametrize("layout", ensemble_layouts.BY_PLACE)
def test_ensembles_that_do_not(tmp_path, layout):
    write = ensemble_layouts.BY_PLACE[layout]
    for seed in range(SEEDS):
        rng, problem, plans = random_ensemble(seed)
        path = saved(tmp_path / "plans", write(plans.tolist()), rng)
        assert_same_or_ambiguous(path, problem, plans, seed)
        if len(plans) == 30:
            order = rng.sample(range(len(problem.graph)), len(problem.graph))
            reading = reading_of(saved(path, write(plans[:, order].tolist()), rng), problem)
            # In another order only validity can show it, and on a small graph many stay valid.
            with suppress(InputError):
                labels = np.concatenate([block.labels for block in read_ensemble(reading)])
                valid = [reading.all_valid(plan[None]) for plan in np.unique(labels, axis=0)]
                assert 2 * sum(valid) >= len(valid) or reading.all_valid(labels[:3]), seed
