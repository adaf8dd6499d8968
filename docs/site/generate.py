"""Make the manual's notebook, and all its pictures or those named."""

import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import matplotlib
import nbformat
import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import mewcheck
from mewcheck.cli.main import main
from mewcheck.model.exhibits import Chart, Series
from mewcheck.report.plots import COLOURS, render_plots

DOCS = Path(__file__).resolve().parents[1]
PANEL = (4.4, 2.9)


def notebook():
    """The audit tutorial, a cell to a block. Its quoted output is left for the reader's run."""
    text = (DOCS / "tutorials/audit.md").read_text()
    text = re.sub(r"```text\n.*?```\n", "", text, flags=re.DOTALL)
    parts = re.split(r"```python\n(.*?)```\n", text, flags=re.DOTALL)
    kinds = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    cells = [kinds[n % 2](part.strip(), id=f"cell-{n}") for n, part in enumerate(parts)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def audit():
    """The README's own commands, and two charts of their report."""
    readme = (DOCS.parent / "README.md").read_text()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for command in re.findall(r"^\$ mewcheck ((?:sample|audit) .*)", readme, re.MULTILINE):
            with open("report.json", "w") as out, redirect_stdout(out), suppress(SystemExit):
                main([*command.split(), "--json"])
        charts = {chart.title: chart for chart in mewcheck.Report.load("report.json").charts}
    return render_plots([charts["cut edges"], charts["population imbalance"]], "svg", size=PANEL)


def histogram():
    problem = mewcheck.Problem("grid:3x3", 2, bounds=(4, 5))
    report = mewcheck.check("redraw-until-balanced", problem)
    (law,) = (check.figures["plan_law"] for check in report.checks if check.name == "stationarity")
    errors = sorted(100 * (plan["stationary"] / plan["target"] - 1) for plan in law)
    target, sampler = report.charts[0].series
    sampler = replace(sampler, label="sampler")
    bars = [Series(sampler.label, list(range(1, len(errors) + 1)), errors, "bars")]
    charts = [
        Chart("The histogram looks right", "cut edges", "probability", [target, sampler]),
        Chart("No plan is drawn as often as it should be", "plan", "too often, in percent", bars),
    ]
    return render_plots(charts, "svg", size=PANEL)


def walk():
    grid = mewcheck.read_graph("grid:3x4")
    place = {node: np.array([node % 4, -(node // 4)]) for node in grid}
    tree = {
        (0, 1),
        (0, 4),
        (4, 8),
        (8, 9),
        (1, 5),
        (5, 6),
        (2, 6),
        (2, 3),
        (3, 7),
        (7, 11),
        (10, 11),
    }
    added, removed, old = (6, 10), (3, 7), (5, 6)
    swapped = tree - {removed} | {added}
    stages = [
        ("A state: a tree, and a mark\nthat parts two districts", tree, old, []),
        ("1. Add an edge,\nwhich closes a cycle", tree | {added}, old, [added]),
        ("2. Remove an unmarked\nedge of that cycle", swapped, old, [added]),
        ("3. Turn the mark about an end.\nAccept all this, or stay", swapped, (1, 5), []),
    ]
    figure = Figure((9.2, 2.4), layout="constrained")
    for axes, (title, edges, mark, fresh) in zip(figure.subplots(1, 4), stages, strict=True):
        left = nx.node_connected_component(nx.Graph([*edges - {mark}]), 0)
        for chosen, colour, width, style in (
            (grid.edges, "#dddddd", 1, "solid"),
            (edges - {mark}, "#333333", 2.5, "solid"),
            (fresh, COLOURS[2], 4, "solid"),
            ([mark], COLOURS[1], 4, (0, (1, 0.6))),
        ):
            nx.draw_networkx_edges(grid, place, list(chosen), width, colour, style, ax=axes)
        colours = [COLOURS[0] if node in left else COLOURS[4] for node in grid]
        nx.draw_networkx_nodes(grid, place, node_size=170, node_color=colours, ax=axes)
        axes.set_title(title, fontsize=10)
        axes.set(aspect="equal", xlim=(-0.4, 3.4), ylim=(-2.3, 0.3))
        axes.set_axis_off()
    picture = BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "mewcheck"}):
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


if __name__ == "__main__":
    nbformat.write(notebook(), DOCS / "tutorials/audit.ipynb")
    for draw in (walk, histogram, audit):
        if draw.__name__ in sys.argv or len(sys.argv) == 1:
            (DOCS / f"pictures/{draw.__name__}.svg").write_bytes(draw())
