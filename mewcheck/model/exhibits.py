"""Tables and charts, as plain data that a report can store and draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

SAMPLE, TARGET = "sample", "target"
TO_RECOM = "The baseline, on cut edges"
CONCLUSION = "Percentiles of the plans, with 95% intervals"

Style = Literal[
    "line",
    "bars",
    "points",
    "interval",
    "map",
    "outline",
    "mark",
    "boxes",
    "edges",
    "floor",
    "joined",
    "at-least",
]
"""An interval is its low end, middle and high end. A mark is an upright line. Boxes have five
points each, from whisker to whisker. A map's five series are its shades, of nodes or of edges; an
edge is two points. A floor is a level line, joined points are marked on their line, and at-least
points are lower bounds."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Any]]


@dataclass(frozen=True)
class Series:
    label: str
    x: list[float]
    y: list[float]
    style: Style = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class HeatMap:
    title: str
    x_label: str
    y_label: str
    value_label: str
    x: list[float]
    y: list[float]
    values: list[list[float]]
    """A row for each y."""


def distribution_chart(
    title: str,
    x_label: str,
    laws: Mapping[str, tuple[ArrayLike, ArrayLike | None]],
    most_bars: int = 60,
    style: Style = "bars",
) -> Chart:
    """Histograms on shared bins. Each law is its values, with their weights or None."""
    arrays: dict[str, Any] = {
        label: (np.asarray(x, float), w) for label, (x, w) in laws.items() if np.size(x)
    }
    low = min(x.min() for x, _ in arrays.values())
    high = max(x.max() for x, _ in arrays.values())
    if all((x == np.rint(x)).all() for x, _ in arrays.values()):
        width = np.ceil((high - low + 1) / most_bars)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high + 1e-12, most_bars + 1)
    middles = ((edges[1:] + edges[:-1]) / 2).tolist()
    series = []
    for label, (values, weights) in arrays.items():
        counts = np.histogram(values, edges, weights=weights)[0]
        series.append(Series(label, middles, (counts / counts.sum()).tolist(), style))
    return Chart(title, x_label, "probability", series)
