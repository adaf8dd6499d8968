"""The target that a sample really follows: the coefficients of ln w that balance the sums."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mewcheck.checks.comparison.words import LEVEL
from mewcheck.model.energies import Term
from mewcheck.model.exhibits import Chart, Series
from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import Mean, Runs
from mewcheck.truth.identities.balance import Sums, hidden_share
from mewcheck.truth.identities.flux import Survey
from mewcheck.truth.identities.measures import Measure

_MOST_STEPS = 25  # Newton's method takes under ten where there is a minimum
_COLLINEAR = 1e-6  # a measure that others explain so well would have a thousandfold error


class Coefficient(NamedTuple):
    measure: Measure
    fitted: Mean
    spread: float
    """The measure's standard deviation in the sample."""

    @property
    def margin(self) -> float:
        return self.fitted.margin(LEVEL)

    @property
    def departure(self) -> float:
        return self.fitted.value - self.measure.claimed

    def __str__(self) -> str:
        digits = max(0, 1 - math.floor(math.log10(self.margin * 2)))
        return f"{round(self.fitted.value, digits) + 0.0:.{digits}f} ± {self.margin:.{digits}f}"


def fit_target(
    measures: Sequence[Measure], rows: Sequence[int], survey: Survey, runs: Runs
) -> list[Coefficient]:
    """Those of the measures in `rows` that the moves can tell apart; none if nothing balances."""
    rows = _distinct(rows, survey, runs)
    claimed = np.array([measure.claimed for measure in measures])
    found = _minimum(claimed, rows, survey, runs) if rows else None
    if found is None:
        return []
    # One more step, in which each equation blends the two kinds of move as suits it best.
    under = Sums.under(found, survey, runs)
    sums = np.einsum("jk,jkn->kn", under.blend, under.sums)[rows]
    slopes = np.einsum("jk,jkl->kl", under.blend, under.slopes)[np.ix_(rows, rows)]
    floors = (under.blend**2 * under.floors).sum(axis=0)[rows]
    if not np.diag(slopes).all() or np.linalg.matrix_rank(_scaled(slopes)) < len(rows):
        return []
    fit = []
    for at, (row, pulls) in enumerate(zip(rows, np.linalg.solve(slopes, sums), strict=True)):
        mean = runs.mean(found[row] - pulls)
        floor = floors[at] / slopes[at, at] ** 2 / mean.effective
        mean = mean.widened(least=floor, by=hidden_share(survey.values[row], runs))
        fit.append(Coefficient(measures[row], mean, float(survey.values[row].std())))
    return fit if all(0 < each.margin < math.inf for each in fit) else []


def _scaled(matrix: Floats) -> Floats:
    size = np.sqrt(np.diag(matrix))
    return matrix / np.outer(size, size)


def _distinct(rows: Sequence[int], survey: Survey, runs: Runs) -> list[int]:
    gram = sum(
        (flux.changes * (runs.shares[flux.origin] * flux.weights)) @ flux.changes.T
        for flux in (survey.single, survey.pair)
    )
    kept: list[int] = []
    for row in rows:
        block = np.asarray(gram)[np.ix_([*kept, row], [*kept, row])]
        if (
            survey.varies(row)
            and block[-1, -1]
            and np.linalg.eigvalsh(_scaled(block))[0] > _COLLINEAR
        ):
            kept.append(row)
    return kept


def _minimum(start: Floats, rows: list[int], survey: Survey, runs: Runs) -> Floats | None:
    """The sums are the gradient of Σ weight · ln(1 + odds), which is convex. Newton's method."""
    kinds = survey.single, survey.pair

    def loss(at: Floats) -> float:
        return sum(
            float((runs.shares[f.origin] * f.weights) @ np.logaddexp(0, f.log_odds(at)))
            for f in kinds
        )

    # Where all odds are about even, no claim however wrong can saturate them.
    even = start.copy()
    even[rows] = [start[row].clip(0, 1) if row < 2 else 0 for row in rows]
    lowest, point = min((loss(start), start), (loss(even), even), key=lambda pair: pair[0])
    for _ in range(_MOST_STEPS):
        gradient = np.sum([f.sums(point)[rows] @ runs.shares for f in kinds], axis=0)
        slopes = np.sum([f.slopes(point, runs.shares)[0] for f in kinds], axis=0)[
            np.ix_(rows, rows)
        ]
        step = np.zeros(len(point))
        try:
            step[rows] = np.linalg.solve(slopes, gradient)
        except np.linalg.LinAlgError:
            return None
        if np.abs(step * survey.values.std(axis=1)).max() < 0.01:
            return point - step
        for _ in range(30):
            if (lower := loss(point - step)) < lowest:
                break
            step /= 2
        lowest, point = lower, point - step
    return None


def describe_fit(fit: Sequence[Coefficient], held: float | None) -> str:
    powers, tilts = [], []
    for each in fit:
        measure, apart = each.measure, abs(each.fitted.value) > each.margin
        if measure.source is None:
            base = measure.name.removeprefix("ln ").replace("∏t", "(∏t)")
            powers.append(f"{base}^{each}" if held == 0 else f"{base}^({each})")
        elif isinstance(measure.source, Term) and measure.claimed:
            tilts.append(f"{each} times the energy {measure.name}")
        elif apart or measure.claimed:
            tilts.append(f"a slope of {each} on {measure.name}")
        else:
            tilts.append(f"no tilt on {measure.name} (slope {each})")
    powers += [f"t(Q)^{held:g}"] if held else []
    rest = f", with {' and '.join(tilts)}" if tilts else ""
    given = "" if held is None else f", with the power of t(Q) held at {held:g}"
    key = " ∏t is the product of the districts' spanning-tree counts." * any(
        "∏" in p for p in powers
    )
    like = " · ".join(powers) or "its claim"
    return f"The ensemble behaves like {like}{rest} (95% intervals{given}).{key}"


def fit_figures(fit: Sequence[Coefficient]) -> dict[str, Any]:
    return {
        each.measure.name: {
            "claimed": each.measure.claimed,
            "fitted": each.fitted.value,
            "interval": [each.fitted.value - each.margin, each.fitted.value + each.margin],
        }
        for each in fit
    }


def fit_chart(fit: Sequence[Coefficient]) -> Chart:
    series = [
        Series(
            f"{each.measure.name}\n{each}, claimed {each.measure.claimed:g}",
            [(each.departure + side * each.margin) * each.spread for side in (-1, 0, 1)],
            [-place] * 3,
            "interval",
        )
        for place, each in enumerate(fit)
    ]
    title = "Fitted coefficients of ln w, with 95% intervals"
    return Chart(title, "fitted less claimed, for one standard deviation", "", series)
