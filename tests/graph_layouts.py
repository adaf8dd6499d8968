"""A graph written in each layout that is read. Each gives the file's text, or its lines' cells."""

import json

import networkx as nx


def _rows(graph):
    return [[node, *graph[node]] for node in graph]


def _matrix(graph):
    return nx.to_numpy_array(graph, dtype=int).tolist()


def _padded(rows):
    return [row + ["NA"] * (max(map(len, rows)) - len(row)) for row in rows]


def _by_place(graph, first):
    return [row[1:] for row in _rows(nx.convert_node_labels_to_integers(graph, first))]


NAMED = {
    "node-link": lambda g: json.dumps(nx.node_link_data(g, edges="links")),
    "adjacency": lambda g: json.dumps(nx.adjacency_data(g)),
    "dict of lists": lambda g: json.dumps(nx.to_dict_of_lists(g)),
    "dict of dicts": lambda g: json.dumps(nx.to_dict_of_dicts(g)),
    "with the outside": lambda g: json.dumps(
        {"OUT_OF_STATE": list(g)} | {n: [*g[n], "OUT_OF_STATE"] for n in g}
    ),
    "pairs": lambda g: json.dumps(list(g.edges)),
    "graphml": lambda g: "\n".join(nx.generate_graphml(g)),
    "gml": lambda g: "\n".join(nx.generate_gml(g)),
    "edges": lambda g: [["source", "target"], *g.edges],
    "bare edges": lambda g: list(g.edges),
    "edges both ways": lambda g: [["from", "to"], *g.to_directed().edges],
    "edges under other names": lambda g: [["left", "right"], *g.edges],
    "edges from pandas": lambda g: [["", 0, 1], *([k, *e] for k, e in enumerate(g.edges))],
    "numbered edges": lambda g: [["edge", "a", "b"], *([k, *e] for k, e in enumerate(g.edges, 1))],
    "weighted edges": lambda g: [["weight", "u", "v"], *([2.5, *e] for e in g.edges)],
    "neighbours": _rows,
    "padded neighbours": lambda g: _padded(_rows(g)),
    "neighbours in a cell": lambda g: [
        ["id", "neighbors"],
        *([n, "|".join(map(str, g[n]))] for n in g),
    ],
    "matrix with names": lambda g: [
        ["", *g],
        *([n, *r] for n, r in zip(g, _matrix(g), strict=True)),
    ],
    "matrix under names": lambda g: [list(g), *_matrix(g)],
}
BY_PLACE = {
    "bare matrix": _matrix,
    "matrix from R": lambda g: [
        ["", *(f"V{k + 1}" for k in range(len(g)))],
        *([k, *row] for k, row in enumerate(_matrix(g), 1)),
    ],
    "weighted matrix": lambda g: [[2.5 * cell for cell in row] for row in _matrix(g)],
    "redist's adjacency": lambda g: json.dumps(_by_place(g, 0)),
    "neighbours from 1": lambda g: _by_place(g, 1),
}
MAY_BE_REFUSED = {
    "bare numbered edges": lambda g: [[k, *e] for k, e in enumerate(g.edges, 1)],
    "bare weighted edges": lambda g: [[*e, k % 3 + 1] for k, e in enumerate(g.edges)],
    "each edge at one end": lambda g: [line.split("\t") for line in nx.generate_adjlist(g, "\t")],
    "with its counts": lambda g: [[len(g), g.number_of_edges()], *g.edges],
}
