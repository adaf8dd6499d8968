"""The sample beside the target: each observable, the sorted vote shares, and the map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.sides import Side
from mewcheck.model.exhibits import SAMPLE, TARGET, Chart, Series, Table, distribution_chart
from mewcheck.model.features import CUT_EDGES, IMBALANCE, LOG_QUOTIENTS
from mewcheck.model.findings import Findings
from mewcheck.model.observables import RankedShare
from mewcheck.model.positions import edge_map
from mewcheck.model.totals import Floats
from mewcheck.truth.identities.measures import Measure

# The whiskers that reports on ensembles usually draw, and the quartiles.
_BOX = [0.01, 0.25, 0.5, 0.75, 0.99]
# An edge is pale if chance would give its gap one time in so many, and dark if it would so seldom
# give that gap anywhere on the map.
_RARELY = 0.01
# A listed law may have far tails that no sample shows, and that would squeeze the rest.
_UNSEEN = 1e-4
_MOST_MARKED = 5  # the colours that are left beside the sample's and the target's
_ALWAYS = (CUT_EDGES, IMBALANCE, LOG_QUOTIENTS)


def distributions(
    measures: Sequence[Measure], sides: Mapping[str, Side], plans: Mapping[str, Floats]
) -> list[Chart]:
    """`sides` has the sample, and the target if it is known. A plan is its measures' values."""
    plans = dict(list(plans.items())[:_MOST_MARKED])
    charts, ranks = [], dict[tuple[str, str], list[tuple[int, int]]]()
    # What was asked for, and the partisan scores, come before what is always observed.
    for row, measure in sorted(enumerate(measures), key=lambda pair: pair[1].name in _ALWAYS):
        if isinstance(source := measure.source, RankedShare):
            ranks.setdefault((source.party, source.rival), []).append((source.rank, row))
        elif np.ptp(np.concatenate([side.values[row] for side in sides.values()])):
            laws = {label: _body(side, row) for label, side in sides.items()}
            chart = distribution_chart(measure.name, "", laws, most_bars=30, style="outline")
            marks = (Series(name, [at[row]], [0], "mark") for name, at in plans.items())
            chart.series.extend(mark for mark in marks if not np.isnan(mark.x[0]))
            charts.append(chart)
    return charts + [
        _boxes(party, sorted(rows), sides, plans) for (party, _), rows in ranks.items()
    ]


def _body(side: Side, row: int) -> tuple[Floats, Floats]:
    low, high = side.laws[row].quantiles([_UNSEEN, 1 - _UNSEEN])
    return side.values[row].clip(low, high), side.runs.shares


def _boxes(
    party: str, rows: list[tuple[int, int]], sides: Mapping[str, Side], plans: Mapping[str, Floats]
) -> Chart:
    ranks = [float(rank) for rank, _ in rows]
    series = [
        Series(
            label,
            np.repeat(ranks, len(_BOX)).tolist(),
            np.concatenate([side.laws[row].quantiles(_BOX) for _, row in rows]).tolist(),
            "boxes",
        )
        for label, side in sides.items()
    ]
    series += [
        Series(name, ranks, [at[row] for _, row in rows], "points") for name, at in plans.items()
    ]
    return Chart(
        "Sorted vote shares", "districts, from the lowest share up", f"share of {party}, %", series
    )


def both_sides(found: Comparison) -> dict[str, Side]:
    return {TARGET: found.target, SAMPLE: found.sample}


def departures(found: Comparison) -> Findings:
    """The map, and a table of the distances."""
    problem, gaps = found.sample.problem, found.mean_gaps
    rows = [
        [
            measure.name,
            round(float(distance), 3),
            float(ours),
            float(theirs),
            None if found.trust.doubt else round(float(z), 1) + 0.0,
        ]
        for measure, distance, ours, theirs, z in zip(
            found.measures,
            found.distances,
            found.sample.means.value,
            found.target.means.value,
            gaps.z,
            strict=True,
        )
    ]
    title = "Ensemble against target: z of the mean, above 0 where the target has more"
    table = Table(title, ["observable", "KS distance", "its mean", "target's mean", "z"], rows)
    if not problem.edges or found.trust.doubt:
        return Findings(tables=[table])
    chances = found.edges.p_value()
    strength = (chances < _RARELY).astype(int) + (chances < _RARELY / len(chances))
    shade = 2 + np.sign(found.edges.value) * strength
    labels = [
        "cut more often, clearly",
        "cut more often, perhaps",
        "as under the target",
        "cut less often, perhaps",
        "cut less often, clearly",
    ]
    title = "District boundary in the ensemble, against the target"
    return Findings(tables=[table], charts=[edge_map(title, problem, shade, labels)])
