"""Charts that several commands draw."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mewcheck.report.records import Chart, Series

_MOST_BARS = 60


def distribution_chart(
    title: str, x_label: str, laws: Mapping[str, tuple[ArrayLike, ArrayLike | None]]
) -> Chart:
    """Histograms on shared bins. Each law is its values, with their weights or None."""
    arrays = {label: (np.asarray(x, float), w) for label, (x, w) in laws.items() if np.size(x)}
    low = min(x.min() for x, _ in arrays.values())
    high = max(x.max() for x, _ in arrays.values())
    if all((x == np.rint(x)).all() for x, _ in arrays.values()):
        width = np.ceil((high - low + 1) / _MOST_BARS)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high + 1e-12, _MOST_BARS + 1)
    middles = ((edges[1:] + edges[:-1]) / 2).tolist()
    series = []
    for label, (values, weights) in arrays.items():
        counts = np.histogram(values, edges, weights=weights)[0]
        series.append(Series(label, middles, (counts / counts.sum()).tolist(), "bars"))
    return Chart(title, x_label, "probability", series)
