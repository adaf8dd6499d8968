"""Plans written in each layout that is read, from the nodes' names and a row for each plan."""

import io
import json

import numpy as np
import pandas as pd


def _dicts(names, plans):
    return [dict(zip(names, plan, strict=True)) for plan in plans]


def _lines(entries):
    return "\n".join(map(json.dumps, entries))


def _by_node(names, plans):
    return [list(row) for row in zip(names, *plans, strict=True)]


def _long(names, plans):
    return [[k, *pair] for k, plan in enumerate(_dicts(names, plans)) for pair in plan.items()]


def _samples(plans, first=1):
    return [f"V{k}" for k in range(first, first + len(plans))]


def _atlas(maps, **header):
    head = ["This is an Atlas for Redistricting Maps", header, {}]
    return _lines([*head, *({"name": f"step{k}", "weight": 1} | m for k, m in enumerate(maps))])


def _array(plans):
    np.save(file := io.BytesIO(), plans)
    return file.getvalue()


NAMED = {
    "rows": lambda n, p: [n, *p],
    "rows from pandas": lambda n, p: [["", *n], *([k, *r] for k, r in enumerate(p))],
    "rows with statistics": lambda n, p: [
        ["step", *n, "cut_edges", "accepted"],
        *([k, *r, k % 3, "True"] for k, r in enumerate(p)),
    ],
    "rows under a comment": lambda n, p: [[f"# {n[0]}", *n[1:]], *p],
    "rows after a reference": lambda n, p: [
        ["draw", *n],
        ["enacted", *p[-1]],
        *([k, *r] for k, r in enumerate(p, 1)),
    ],
    "columns": lambda n, p: [["GEOID", *_samples(p)], *_by_node(n, p)],
    "bare columns with names": _by_node,
    "columns from a data frame": lambda n, p: [
        ["", "GEOID", "enacted", *_samples(p, 2)],
        *([k, *row] for k, row in enumerate(_by_node(n, [p[-1], *p]), 1)),
    ],
    "long": lambda n, p: [["step", "node", "district"], *_long(n, p)],
    "long by node": lambda n, p: [
        ["draw", "precinct", "assignment"],
        *sorted(_long(n, p), key=lambda row: (str(row[1]), -row[0])),
    ],
    "list of dicts": lambda n, p: json.dumps(_dicts(n, p), indent=1),
    "lines of dicts": lambda n, p: _lines(_dicts(n, p)),
    "lines of assignments": lambda n, p: _lines({"assignment": d} for d in _dicts(n, p)),
    "named plans": lambda n, p: json.dumps({"plans": [{"plan": d} for d in _dicts(n, p)]}),
    "dict of dicts": lambda n, p: json.dumps(dict(zip(_samples(p), _dicts(n, p), strict=True))),
    "json from pandas": lambda n, p: pd.DataFrame(p, columns=n).to_json(),
    "districts' nodes": lambda n, p: _lines(
        [[x for x in n if d[x] == label] for label in set(d.values())] for d in _dicts(n, p)
    ),
    "parquet": lambda n, p: pd.DataFrame(p, columns=list(map(str, n))).to_parquet(),
    "parquet by node": lambda n, p: pd.DataFrame(p, _samples(p), n).T.to_parquet(),
    "long parquet": lambda n, p: pd.DataFrame(
        _long(n, p), columns=["sample", "GEOID", "district"]
    ).to_parquet(),
    "atlas 1": lambda n, p: _atlas(
        {"districting": [{json.dumps([str(k)]): v} for k, v in d.items()]} for d in _dicts(n, p)
    ),
    "atlas 2": lambda n, p: _atlas(({"assignment": d} for d in _dicts(n, p)), formatVersion="2"),
}
BY_PLACE = {
    "bare rows": lambda p: p,
    "numbered rows": lambda p: [[k, *r] for k, r in enumerate(p, 1)],
    "rows from R": lambda p: [["", *_samples(p[0])], *([k, *r] for k, r in enumerate(p, 1))],
    "bare columns": lambda p: list(zip(*p, strict=True)),
    "columns from R": lambda p: [["", *_samples(p)], *_by_node(range(1, len(p[0]) + 1), p)],
    "columns from pandas": lambda p: [range(len(p)), *zip(*p, strict=True)],
    "reference, no row names": lambda p: [
        ["enacted", *[""] * len(p)],
        *zip(p[-1], *p, strict=True),
    ],
    "references, write.table": lambda p: [
        ['"cd_2010"', '"<init> 1"', *['""'] * len(p)],
        *_by_node(range(1, len(p[0]) + 1), [p[-1], p[0], *p]),
    ],
    "reference, unquoted": lambda p: "\n".join(
        " ".join(map(str, row))
        for row in [["enacted", *[""] * len(p)], *_by_node(range(1, len(p[0]) + 1), [p[-1], *p])]
    ),
    "list of lists": json.dumps,
    "lines of lists": _lines,
    "parquet of lists": lambda p: pd.DataFrame({"assignment": p}).to_parquet(),
    "array": _array,
}
