"""A report as one self-contained page. The template escapes every value."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from mewcheck.checks.audit.percentiles import conclusion
from mewcheck.model.exhibits import CONCLUSION, Chart, HeatMap
from mewcheck.model.findings import DIAGNOSIS, Counterexample
from mewcheck.report.answer import GLOSSARY, answer, by_plan
from mewcheck.report.content import Content, qualifier
from mewcheck.report.drawing import district_letter
from mewcheck.report.plots import COLOURS, colours_of, render_plots, style_of
from mewcheck.report.text import by_problem, first_counterexample, show_cell

_MOST_NODES_DRAWN = 45
_MOST_CHARTS = 12
_AUDIT_CHARTS = (
    ("overlays", "outline", (3.8, 2.8)),
    ("boxes", "boxes", (8.5, 4.2)),
    ("maps", "edges", (8.5, 5.6)),
)
"""Each part of the page, the style of its charts, and their size in inches."""
_SIZE, _MARGIN = 300, 26
_MEANINGS = {
    "pass": "Every check that could be run found it right.",
    "fail": "At least one check shows that it is wrong.",
    "inconclusive": "The evidence neither confirms nor refutes the target.",
}


def render_html(report: Content) -> str:
    environment = Environment(
        loader=PackageLoader("mewcheck.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"cell": show_cell, "prose": _with_code}
    groups, pictured = by_problem(report.checks), first_counterexample(report.checks)
    unrun = [name for name, checks in groups.items() if [c.name for c in checks] == ["suite"]]
    failures = [check for check in report.checks if check.verdict == report.verdict != "pass"]
    # An audit that was stored before audits bounded their samples keeps the plain page.
    for_a_witness = report.command == "audit" and "detect" in report.rerun.get("settings", {})
    most = None if report.command == "bench" else _MOST_CHARTS
    charts: list[Chart | HeatMap] = [*report.charts[:most], *report.heat_maps]
    parts = _audit_parts(report) if for_a_witness else {"charts": _pictures(charts, charts)}
    return environment.get_template("audit.html" if for_a_witness else "page.html").render(
        report=report,
        qualifier=qualifier(report),
        meaning=_MEANINGS[report.verdict] if report.command in ("check", "audit") else "",
        headlines=[check for check in failures if check.problem == failures[0].problem],
        diagnosis=groups.pop(DIAGNOSIS, []),
        groups={name: checks for name, checks in groups.items() if name not in unrun},
        unrun=len(unrun),
        pictured=pictured,
        drawing=_drawing(pictured.counterexample) if pictured and pictured.counterexample else None,
        **parts,
    )


def _audit_parts(report: Content) -> dict[str, Any]:
    parts: dict[str, Any] = {
        "answer": answer(report),
        "glossary": GLOSSARY,
        "conclusions": list(map(conclusion, by_plan(report))),
        "percentiles": [table for table in report.tables if table.title == CONCLUSION],
    }
    rest = report.charts
    for part, style, size in _AUDIT_CHARTS:
        parts[part] = _pictures([c for c in rest if style_of(c) == style], report.charts, size=size)
        rest = [chart for chart in rest if style_of(chart) != style]
    return parts | {"charts": _pictures(rest, report.charts)}


def _pictures(
    charts: Sequence[Chart | HeatMap], every: Sequence[Chart | HeatMap], **look: Any
) -> list[tuple[str, str]]:
    colours = colours_of(every)
    drawn = (render_plots([chart], "svg", colours, **look) for chart in charts)
    return [(c.title, b64encode(svg).decode()) for c, svg in zip(charts, drawn, strict=True)]


def _with_code(text: str) -> Markup:
    """Messages put names between backticks, for the terminal."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def _drawing(example: Counterexample) -> dict[str, Any]:
    graph = nx.Graph(map(tuple, example.edges))
    graph.add_nodes_from(range(len(example.node_ids)))
    first, last = example.states[0], example.states[-1]
    changed = {
        edge
        for before, after in ((first.tree, last.tree), (first.marked, last.marked))
        for edge in set(map(tuple, before)) ^ set(map(tuple, after))
    }
    partial = len(graph) > _MOST_NODES_DRAWN
    if partial:
        centre = {node for edge in changed or map(tuple, first.marked) for node in edge} or {0}
        nearest = nx.multi_source_dijkstra_path_length(graph, centre)
        graph = graph.subgraph(list(nearest)[:_MOST_NODES_DRAWN])
    if example.grid:
        places = {node: divmod(node, example.grid[1])[::-1] for node in graph}
    else:
        places = nx.kamada_kawai_layout(graph)
    points = np.array(list(places.values()), float)
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1) * _SIZE + _MARGIN
    at = dict(zip(places, points.round(1).tolist(), strict=True))
    panels = []
    for state in example.states:
        roles = dict.fromkeys(map(tuple, state.tree), "tree") | dict.fromkeys(
            map(tuple, state.marked), "marked"
        )
        pairs = [(min(edge), max(edge)) for edge in graph.edges]
        edges = [(at[u], at[v], roles.get((u, v), "outside"), (u, v) in changed) for u, v in pairs]
        nodes = [
            (
                at[node],
                example.node_ids[node],
                district_letter(label),
                COLOURS[label % len(COLOURS)],
            )
            for node in graph
            for label in [state.districts[node]]
        ]
        panels.append({"label": state.label, "edges": edges, "nodes": nodes})
    width, height = points.max(axis=0) + _MARGIN
    radius = 15 if len(graph) <= 16 else 10
    return {
        "panels": panels,
        "width": width,
        "height": height,
        "radius": radius,
        "partial": partial,
    }
