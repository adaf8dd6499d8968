"""Charts, drawn with Matplotlib and without its global state."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mewcheck.model.exhibits import SAMPLE, TARGET, Chart, HeatMap
from mewcheck.report.text import printable

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666")
_SIDES = {SAMPLE: COLOURS[0], TARGET: COLOURS[-1]}
_SHADES = ("#d55e00", "#f0b27a", "#d0d0d0", "#8cc4e8", "#0072b2")
_MARKS = {"line": "-", "points": "o", "joined": "-o", "at-least": "^"}


def colours_of(charts: Sequence[Chart | HeatMap]) -> dict[str, str]:
    """One for each series' name, in whichever charts it appears; the least used of those free."""
    together = [
        [series.label for series in chart.series]
        for chart in charts
        if isinstance(chart, Chart) and style_of(chart) not in ("interval", "map", "edges")
    ]
    colours = {
        label: colour
        for label, colour in _SIDES.items()
        if any(label in each for each in together if SAMPLE in each)
    }
    for label in dict.fromkeys(
        label for labels in together for label in labels if label not in colours
    ):
        beside = {colours.get(other) for labels in together if label in labels for other in labels}
        used = list(colours.values())
        colours[label] = min(COLOURS, key=lambda colour: (colour in beside, used.count(colour)))
    return colours


def style_of(chart: Chart) -> str:
    return chart.series[0].style if chart.series else ""


def render_plots(
    charts: Sequence[Chart | HeatMap],
    kind: str,
    colours: dict[str, str] | None = None,
    size: tuple[float, float] = (5.6, 3.7),
) -> bytes:
    """Give `colours` where these charts are only some of a report's."""
    colours = colours or colours_of(charts)
    columns = min(2, len(charts))
    rows = -(-len(charts) // columns)
    picture = BytesIO()
    with (
        rc_context({"svg.hashsalt": "mewcheck", "font.size": 9}),
        warnings.catch_warnings(action="ignore"),
    ):
        figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
        for place, chart in enumerate(charts, 1):
            axes = figure.add_subplot(rows, columns, place)
            if isinstance(chart, HeatMap):
                _draw_heat(figure, axes, chart)
            elif style_of(chart) == "interval":
                _draw_intervals(axes, chart)
            elif style_of(chart) == "map":
                _draw_map(axes, chart)
            elif style_of(chart) == "edges":
                _draw_edges(axes, chart)
            else:
                _draw_series(axes, chart, colours)
            axes.set_title(
                textwrap.fill(_literal(chart.title), int(11 * size[0]) + 1), loc="left", fontsize=10
            )
            axes.set(xlabel=_literal(chart.x_label), ylabel=_literal(chart.y_label))
        figure.savefig(
            picture, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None
        )
    return picture.getvalue()


def _literal(text: str) -> str:
    """Matplotlib reads what lies between dollar signs as a formula."""
    return printable(text).replace("$", r"\$").replace("`", "")


def _draw_series(axes: Axes, chart: Chart, colours: dict[str, str]) -> None:
    bars = sum(series.style == "bars" for series in chart.series)
    handles: list[Any] = []
    for number, series in enumerate(chart.series):
        x, y, colour = np.array(series.x, float), np.array(series.y, float), colours[series.label]
        if series.style == "bars":
            width = 0.85 * (np.diff(x).min() if len(x) > 1 else 1) / bars
            handles.append(axes.bar(x + (number - (bars - 1) / 2) * width, y, width, color=colour))
        elif series.style == "outline":
            half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
            look: Any = {"fill": True, "alpha": 0.35} if series.label == TARGET else {"lw": 1.6}
            handles.append(axes.stairs(y, np.append(x - half, x[-1] + half), color=colour, **look))
        elif series.style == "mark":
            handles.append(axes.axvline(x[0], color=colour, linestyle="--"))
        elif series.style == "boxes":
            handles.append(
                _draw_boxes(axes, x[::5] + (number - 0.5) * 0.36, y.reshape(-1, 5), colour)
            )
        elif series.style == "floor":
            handles.append(axes.axhline(y[0], color=colour, linestyle=":"))
            note: Any = {"xycoords": ("axes fraction", "data"), "color": colour, "va": "bottom"}
            axes.annotate("floor", (0.01, y[0]), **note)
        else:
            handles += axes.plot(x, y, _MARKS[series.style], color=colour, ms=4, zorder=3)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    if style_of(chart) in ("bars", "outline", "boxes") and all(
        float(x).is_integer() for x in chart.series[0].x
    ):
        axes.locator_params("x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    named: dict[str, Any] = {}
    for series, handle in zip(chart.series, handles, strict=True):
        named.setdefault("ensemble" if series.label == SAMPLE else _literal(series.label), handle)
    axes.legend(list(named.values()), list(named), frameon=False, fontsize=8.5)


def _draw_boxes(axes: Axes, places: NDArray, quantiles: NDArray, colour: str) -> Any:
    low, first, median, third, high = quantiles.T
    axes.use_sticky_edges = False
    axes.set_xlim(0.4, len(places) + 0.6)
    axes.vlines(places, low, high, color=colour, linewidth=1)
    axes.hlines(median, places - 0.15, places + 0.15, color="black", linewidth=1, zorder=2.5)
    if low.min() < 50 < high.max():
        axes.axhline(50, color=_SHADES[2], linewidth=1, zorder=0)
    return axes.bar(places, third - first, 0.3, first, color=to_rgba(colour, 0.6))


def _draw_edges(axes: Axes, chart: Chart) -> None:
    width = np.clip(60 / np.sqrt(sum(len(series.x) for series in chart.series) or 1), 1, 3)
    for number, (series, colour) in enumerate(zip(chart.series, _SHADES, strict=False)):
        # One broken line, since thousands of separate ones would make a large picture.
        x, y = (
            np.insert(np.array(v, float), range(2, len(v), 2), np.nan) for v in (series.x, series.y)
        )
        layer, label = abs(number - 2), f"{_literal(series.label)} ({len(series.x) // 2:,})"
        axes.plot(x, y, color=colour, lw=width * (0.5 + layer * 0.6), label=label, zorder=layer)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)


def _draw_intervals(axes: Axes, chart: Chart) -> None:
    axes.axvline(0, color=COLOURS[-1], linewidth=1)
    for series in chart.series:
        axes.plot(series.x, series.y, "-o", color=COLOURS[0], markevery=[1])
    places = [series.y[0] for series in chart.series]
    labels = [
        "\n".join(textwrap.fill(line, 30) for line in s.label.splitlines()) for s in chart.series
    ]
    axes.set_yticks(places, list(map(_literal, labels)))
    axes.set_ylim(min(places) - 0.7, max(places) + 0.7)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_map(axes: Axes, chart: Chart) -> None:
    size = np.clip(9000 / sum(len(series.x) for series in chart.series), 2, 90)
    for number, (series, colour) in enumerate(zip(chart.series, _SHADES, strict=False)):
        label, layer = _literal(series.label), abs(number - 2)
        axes.scatter(series.x, series.y, size, colour, linewidths=0, label=label, zorder=layer)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.legend(
        frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), markerscale=6 / size**0.5
    )


def _ticks(values: list[float]) -> list[str]:
    return [f"{value:.2g}" if value < 1 else f"{value:g}" for value in values]


def _draw_heat(figure: Figure, axes: Axes, heat: HeatMap) -> None:
    image = axes.imshow(
        np.array(heat.values, float), origin="lower", aspect="auto", cmap="magma", vmin=0
    )
    axes.set_xticks(range(len(heat.x)), _ticks(heat.x), rotation=45)
    axes.set_yticks(range(len(heat.y)), _ticks(heat.y))
    figure.colorbar(image, ax=axes, label=_literal(heat.value_label))
