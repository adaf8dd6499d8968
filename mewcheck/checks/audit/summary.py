"""The paper's diagnostics of saved chains. They change no verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mewcheck.checks.audit.series import KnownLaw
from mewcheck.model.exhibits import Chart, Series, Table, distribution_chart
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import Findings
from mewcheck.model.totals import Floats
from mewcheck.stats import convergence
from mewcheck.stats.distances import mean_ks_to, mean_pairwise_ks

_MOST_PAIRED = 16
_LABELS = {
    "effective_samples": "effective sample size",
    "r_hat": "R-hat",
    "pairwise_ks": "mean pairwise KS",
    "ks_to_target": "mean KS to the target",
    "coverage": "share of all plans seen",
}


def summarise(
    cuts: Sequence[Floats], stride: float, known: KnownLaw | None, coverage: float | None
) -> Findings:
    """`cuts` has each run's cut edges, at every `stride` saved steps."""
    figures: dict[str, Any] = {
        "effective_samples": convergence.effective_sample_size(cuts),
        "r_hat": convergence.r_hat(cuts),
    }
    distances: dict[str, Callable[..., float]] = {}
    laws: dict[str, Any] = {"sampled": (np.concatenate(cuts), None)}
    if len(cuts) > 1:
        distances["pairwise_ks"] = lambda runs: mean_pairwise_ks(runs[:_MOST_PAIRED])
    if known:
        possible = known.probabilities > 1e-12
        values, weights = known.features[CUT_EDGES][possible], known.probabilities[possible]
        distances["ks_to_target"] = partial(mean_ks_to, baseline=values, weights=weights)
        laws["exact"] = values, weights
    decays = []
    for name, distance in distances.items():
        lengths, found = convergence.decay(cuts, distance)
        figures[name] = distance(cuts)
        decays.append(Series(_LABELS[name], [length * stride for length in lengths], found))
    if coverage is not None:
        figures["coverage"] = coverage
    rows = [[_LABELS[name], value] for name, value in figures.items()]
    charts = [distribution_chart("Cut edges", CUT_EDGES, laws)]
    if decays:
        charts.append(Chart("KS distance on cut edges", "saved steps", "KS", decays, True, True))
    table = Table("Diagnostics, on cut edges after burn-in", ["figure", "value"], rows)
    return Findings(tables=[table], charts=charts, figures=figures)
