"""A graph written in each layout that is read. Each gives the file's text, or its lines' cells."""

import json
from itertools import islice

import networkx as nx

from ensemble_layouts import r_file, workbook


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


def _metis(graph, weighted):
    rows = [
        [9] * weighted + [x for v in row for x in [v, 4][: 1 + weighted]]
        for row in _by_place(graph, 1)
    ]
    header = [len(graph), graph.number_of_edges(), *["011"] * weighted]
    return "% a comment\n" * weighted + "".join(
        " ".join(map(str, r)) + "\n" for r in [header, *rows]
    )


def _contacts(graph):
    corners = [(*pair, 0) for pair in islice(nx.non_edges(graph), 3)]
    rows = [*((*edge, 7.5) for edge in graph.to_directed().edges), *corners]
    return [["OID", "src_ID", "nbr_ID", "LENGTH"], *([k, *r] for k, r in enumerate(rows, 1))]


def _with_outside(graph, marker):
    return nx.compose(graph, nx.Graph((node, marker) for node in list(graph)[:4]))


NAMED |= {
    "workbook": lambda g: workbook(notes=[["By hand"]], edges=[["source", "target"], *g.edges]),
    "matrix in a workbook": lambda g: workbook(x=NAMED["matrix with names"](g)),
    "records": lambda g: json.dumps([{"from": u, "to": v} for u, v in g.edges]),
    "records of nodes": lambda g: "\n".join(
        json.dumps({"id": n, "pop": 5, "neighbors": list(g[n])}) for n in g
    ),
    "contacts": _contacts,
    "edges under a title": lambda g: [
        ["Adjacency", " Lake County"],
        ["source", "target"],
        *g.edges,
    ],
    "edges under a long title": lambda g: [["Lake", " Ohio", " 2020"], ["u", "v"], *g.edges],
    "edges to the outside": lambda g: NAMED["edges"](_with_outside(g, "Outside")),
    "neighbours of the outside": lambda g: _rows(_with_outside(g, "OUT_OF_STATE"))[:-1],
    "node-link with the outside": lambda g: NAMED["node-link"](_with_outside(g, "exterior")),
    "matrix with the outside": lambda g: NAMED["matrix with names"](_with_outside(g, "OUTSIDE")),
}
BY_PLACE |= {
    "metis": lambda g: _metis(g, 0),
    "metis with weights": lambda g: _metis(g, 1),
    "a matrix in a workspace": lambda g: r_file({"adjacency": nx.to_numpy_array(g)}, True),
}
