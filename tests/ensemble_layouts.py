"""Plans written in each layout that is read, from the nodes' names and a row for each plan."""

import io
import json
import lzma
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import rdata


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


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


def r_file(value, workspace=False):
    """Through rdata's writer. What R itself saves is tested apart."""
    with tempfile.TemporaryDirectory() as folder:
        (rdata.write_rda if workspace else rdata.write_rds)(path := Path(folder, "r"), value)
        return path.read_bytes()


def pcompress(plans):
    content, before = b"", [None] * len(plans[0])
    for plan in plans:
        changed, at = [node for node, label in enumerate(plan) if label != before[node]], 0
        for label in sorted({plan[node] for node in changed}):
            content += b"\xff\xfe" + bytes([label - at]) if label else b""
            content += b"".join(node.to_bytes(2) for node in changed if plan[node] == label)
            at = label
        content, before = content + b"\xff\xff", plan
    return lzma.compress(content)


def _records(rows):
    header, *body = rows
    return [dict(zip(header, row, strict=True)) for row in body]


def _in_cells(cells):
    return pd.DataFrame({"step": range(len(cells)), "assignment": cells}).to_csv(index=False)


def _long_frame(names, plans):
    return pd.DataFrame(_long(names, plans), columns=["step", "GEOID", "district"])


NAMED |= {
    "workbook": lambda n, p: workbook(plans=[["Plans, first run"], [], n, *p]),
    "workbook by node": lambda n, p: workbook(about=[["Notes"]], x=NAMED["columns"](n, p)),
    "long workbook": lambda n, p: workbook(plans=NAMED["long"](n, p)),
    "records": lambda n, p: json.dumps(_records(NAMED["long"](n, p))),
    "lines of records": lambda n, p: _lines(_records(NAMED["long by node"](n, p))),
    "records by node": lambda n, p: json.dumps(_records(NAMED["columns"](n, p))),
    "long json from pandas": lambda n, p: _long_frame(n, p).to_json(),
    "split json from pandas": lambda n, p: pd.DataFrame(p, columns=n).to_json(orient="split"),
    "cells of dicts": lambda n, p: _in_cells(_dicts(n, p)),
    "a long data frame": lambda n, p: r_file(
        _long_frame(list(map(str, n)), p).astype({"GEOID": object})
    ),
    "rows under a title": lambda n, p: [["Plans for Lake County", " first run", " final"], n, *p],
}
BY_PLACE |= {
    "cells of lists": _in_cells,
    "cells of arrays": lambda p: _in_cells(list(np.array(p))),
    "cells from R": lambda p: _in_cells([f"c{tuple(plan)}" for plan in p]),
    "cells of labels": lambda p: _in_cells([" ".join(map(str, plan)) for plan in p]),
    "pcompress from 1": pcompress,
    "pcompress from 0": lambda p: pcompress((np.array(p) - 1).tolist()),
    "a workspace": lambda p: r_file({"plans": np.array(p, np.int32).T, "note": "x"}, True),
}


def _rows_with(names, plans, fields):
    return [
        [*fields, *names],
        *([*(v[k] for v in fields.values()), *p] for k, p in enumerate(plans)),
    ]


def _entries_with(plans, fields):
    return [{n: v[k] for n, v in fields.items()} | {"assignment": p} for k, p in enumerate(plans)]


def _long_with(names, plans, fields):
    fields = fields if "step" in fields else {"step": range(len(plans))} | fields
    about = [[values[k] for values in fields.values()] for k in range(len(plans))]
    return [[*fields, "node", "district"], *([*about[k], *r] for k, *r in _long(names, plans))]


def _csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


# Each takes `fields` too: for each name, a value for each plan.
WITH_FIELDS = {
    "rows": lambda n, p, f: _csv(_rows_with(n, p, f)),
    "long": lambda n, p, f: _csv(_long_with(n, p, f)),
    "cells": lambda n, p, f: pd.DataFrame(_entries_with(p, f)).to_csv(index=False),
    "workbook": lambda n, p, f: workbook(plans=_rows_with(n, p, f)),
    "lines": lambda n, p, f: _lines(_entries_with(p, f)),
    "lines by node": lambda n, p, f: _lines(_records(_rows_with(n, p, f))),
    "document": lambda n, p, f: json.dumps({"plans": p} | f),
    "records": lambda n, p, f: json.dumps(_records(_long_with(n, p, f))),
    "parquet": lambda n, p, f: pd.DataFrame(_records(_rows_with(n, p, f))).to_parquet(),
    "parquet of lists": lambda n, p, f: pd.DataFrame(_entries_with(p, f)).to_parquet(),
    "atlas": lambda n, p, f: _lines(
        ["This is an Atlas for Redistricting Maps", {}, {}, *_entries_with(_dicts(n, p), f)]
    ),
    "R list": lambda n, p, f: r_file(
        {"plans": np.array(p, np.int32).T} | {name: np.array(values) for name, values in f.items()}
    ),
}
