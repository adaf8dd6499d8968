"""Whether a sample ends at a sharp edge, or only thins out."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from mewcheck.stats.error_bars import Floats

_CELLS = 16  # from the sample's median to its end, and as many beyond
_FEWEST_TO_GO_BY = 50  # draws of the reference there: three to a cell
_AMPLE = 1000  # a reference with so many draws to each of the sample's adds no noise


def sharpness(values: Floats, draws: Floats, others: Floats, worth: Floats, exact: bool) -> float:
    """−ln of the chance that a smooth tilt of a reference gives nothing above the sample's largest.

    Each of the sample's `values` counts for its `draws`, and each of the reference's `others` for
    its `worth`, unless that is an `exact` law. The log of their ratio is fitted on the sample's
    upper half, as a constant, a line or a parabola, and carried on beyond.

    >>> normal = np.random.default_rng(0).normal(size=(2, 2000))
    >>> cut, ones = normal[0][normal[0] < 1], np.ones(2000)
    >>> sharpness(cut, ones[: len(cut)], normal[1], ones, False) > 50
    True
    >>> sharpness(normal[0] - 2, ones, normal[1], ones, False) < 5
    True
    """
    top, median = values.max(), np.quantile(values, 0.5, weights=draws, method="inverted_cdf")
    span = top - min(median, np.unique(values)[-3:][0]) or others[others > top].min() - top

    def counted(at: Floats, weights: Floats | None) -> Floats:
        cells = np.ceil((at - top) / span * _CELLS).clip(-_CELLS - 1, _CELLS + 1).astype(int)
        return np.bincount(cells + _CELLS + 1, weights, 2 * _CELLS + 3)[1:-1].astype(np.float64)

    places = np.arange(-_CELLS, _CELLS + 1) / _CELLS
    ours, theirs, inside = counted(values, draws), counted(others, worth), places <= 0
    if not theirs[inside].sum() > (0 if exact else _FEWEST_TO_GO_BY):
        # The reference hardly comes here, so the sample's own shape is all there is to go by.
        step = 1 if (values % 1 == 0).all() else span / _CELLS**2
        theirs, exact = counted(top + np.arange(-span, span + step / 2, step), None), True
    if exact:
        theirs = theirs * (_AMPLE * ours.sum() / theirs[inside].sum())
    seen = inside & (ours + theirs > 0)
    misfits = [_fit(places[seen], ours[seen], theirs[seen], terms)[0] for terms in (1, 2, 3)]
    terms = 1 + int(np.argmin(misfits + 2 * np.arange(3)))  # Akaike's criterion
    # A ratio that is ragged within the sample may as well be so just beyond it.
    ragged = max(1, misfits[terms - 1] / max(1, int(seen.sum()) - terms))
    odds = _fit(places, ours, theirs, terms)[1]
    return float(theirs[~inside] @ np.logaddexp(0, odds[~inside]) / ragged)


def _fit(places: Floats, ours: Floats, theirs: Floats, terms: int) -> tuple[float, Floats]:
    """Logistic regression on a polynomial: its deviance, and the log odds of the sample."""
    from scipy.optimize import minimize

    powers, both = np.vander(places, terms), ours + theirs
    level = np.log(ours.sum() / theirs.sum())

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        odds = level + powers @ coefficients
        soft = np.logaddexp(0, odds)
        return both @ soft - ours @ odds, (both * np.exp(odds - soft) - ours) @ powers

    best = minimize(loss, np.zeros(terms), jac=True)
    least = (xlogy(both, both) - xlogy(ours, ours) - xlogy(theirs, theirs)).sum()
    return 2 * (best.fun - least), level + powers @ best.x
