"""The paper's diagnostics of saved chains. They change no verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from mewcheck.model.exhibits import Chart, Series, Table
from mewcheck.model.findings import Findings
from mewcheck.model.totals import Floats
from mewcheck.stats import convergence
from mewcheck.stats.distances import Steps, mean_ks_to, mean_pairwise_ks

# The mean distance of more runs than these would take long, and be much the same.
_MOST_PAIRED, _MOST_ALONE = 16, 256
_LABELS = {
    "effective_samples": "effective sample size",
    "r_hat": "R-hat",
    "pairwise_ks": "mean pairwise KS",
    "ks_to_target": "mean KS to the target",
    "coverage": "share of all plans seen",
}


def summarise(
    cuts: Sequence[Floats], stride: float, target: Steps | None, coverage: float | None
) -> Findings:
    """`cuts` has each run's cut edges, at every `stride` saved steps."""
    figures: dict[str, Any] = {
        "effective_samples": convergence.effective_sample_size(cuts),
        "r_hat": convergence.r_hat(cuts),
    }
    distances: dict[str, Callable[..., float]] = {}
    if len(cuts) > 1:
        distances["pairwise_ks"] = lambda runs: mean_pairwise_ks(runs[:_MOST_PAIRED])
    if target:
        distances["ks_to_target"] = lambda runs: mean_ks_to(runs[:_MOST_ALONE], target)
    decays = []
    for name, distance in distances.items():
        lengths, found = convergence.decay(cuts, distance)
        figures[name] = distance(cuts)
        decays.append(Series(_LABELS[name], [length * stride for length in lengths], found))
    if coverage is not None:
        figures["coverage"] = coverage
    rows = [[_LABELS[name], value] for name, value in figures.items()]
    chart = Chart("KS distance on cut edges", "saved steps", "KS", decays, True, True)
    charts = [chart] if decays else []
    table = Table("Diagnostics, on cut edges after burn-in", ["figure", "value"], rows)
    return Findings(tables=[table], charts=charts, figures=figures)
