"""Can the runs be believed? One that is stuck, or still on its way, breaks the identities too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mewcheck.model.findings import COARSEST
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.stats.convergence import effective_sample_size, r_hat
from mewcheck.stats.error_bars import HEAVY_WEIGHTS, Runs, are_too_uneven
from mewcheck.truth.identities.balance import Balance
from mewcheck.truth.identities.flux import Survey
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import Pool

LARGEST_R_HAT = 1.05
TIGHT = "the balance is so tight that no node can move, and a sound walk may be reducible"
_FEWEST_PLANS, _FEWEST_EFFECTIVE_SUMS, _WELL_MIXED = 100, 30, 25
_MOST_KEPT_BOUNDARY = 0.5
_EFFECTIVE_TO_AGREE, _EFFECTIVE_PLACES, _PLACES = 200, 50, 24
# Up to here, the classes of a reducible walk can differ grossly from the target.
_FEW_NODES = 36


def doubt_about_sample(problem: Problem, pool: Pool, survey: Survey) -> str:
    """Why no sum on these plans means anything, as a clause; or nothing."""
    if pool.importance and are_too_uneven(pool.importance):
        return HEAVY_WEIGHTS
    if len(pool.plans) < _FEWEST_PLANS:
        return f"it has only {len(pool.plans)} plans of the {_FEWEST_PLANS} needed"
    u, v = problem.edge_array.T
    stuck = 0.0
    cuts, shares = pool.runs.split(survey.values[2]), pool.runs.split(pool.runs.shares)
    for plans, counts, share in zip(pool.runs.split(pool.plans), cuts, shares, strict=True):
        marks = plans[np.linspace(0, len(plans) - 1, 25).astype(int)]
        cut = marks[:, u] != marks[:, v]
        kept = (cut[6:] & cut[:-6]).sum() / max(1, cut[6:].sum())
        if kept > _MOST_KEPT_BOUNDARY and effective_sample_size([counts]) < _WELL_MIXED:
            stuck += share.sum()
    if stuck > 0.25 and pool.in_order:
        return "it is too short or stuck: most of a boundary outlasts a quarter of a run"
    return ""


def doubt_about_failure(problem: Problem, pool: Pool, survey: Survey, failed: Balance) -> str:
    """Why a sound sampler might have given this sum, as a clause; or nothing."""
    if not len(survey.single.origin) and (
        len(problem.populations) <= _FEW_NODES or failed.distance <= COARSEST
    ):
        return TIGHT
    if not pool.in_order:
        return ""
    if failed.mean.effective < _FEWEST_EFFECTIVE_SUMS:
        return f"it is too short: the sum has {failed.mean.effective:.0f} effective draws"
    runs, way = pool.runs, np.sign(failed.mean.value)
    values = survey.values[failed.row]
    quarter = np.concatenate([4 * np.arange(size) // size for size in runs.sizes])
    first, last = (_mean_of(values, runs, quarter == which) for which in (0, 3))
    cell = 4 * runs.run + quarter
    local = np.bincount(cell, values) / np.bincount(cell).clip(1)
    drifts = way * (last - first) > (values - local[cell]).std()
    fades = _mean_of(failed.sums, runs, quarter >= 2) / failed.mean.value < 0.5
    if drifts or fades:
        return (
            f"its {failed.measure.name} is still moving toward the target; leave out more burn-in"
        )
    return ""


def disagreement(problem: Problem, pool: Pool, survey: Survey, measures: Sequence[Measure]) -> str:
    """Why the runs cannot be said to agree, as a clause; or nothing."""
    runs = pool.runs
    if len(runs.sizes) < 2:
        return "one run cannot show that it misses no region; give two or more independent ones"
    if runs.shares @ np.bincount(runs.run, runs.shares)[runs.run] > 0.75:
        return "one run holds nearly all the plans; give runs of like length"
    series = [
        (measure.name, survey.values[row], _EFFECTIVE_TO_AGREE)
        for row, measure in enumerate(measures)
        if measure.tested and survey.varies(row)
    ]
    # Runs may agree on every total and yet draw their districts in different places.
    ends = np.random.default_rng(0).integers(len(problem.populations), size=(_PLACES, 2, 8))
    for u, v in ends:
        together = (pool.plans[:, u] == pool.plans[:, v]).mean(axis=1)
        if np.ptp(together):
            series.append(("which nodes share a district", together, _EFFECTIVE_PLACES))
    for name, values, needed in series:
        if not pool.importance and (found := r_hat(runs.split(values))) > LARGEST_R_HAT:
            return f"they differ in {name} (R-hat {found:.3g}); run them for longer"
        if (found := runs.mean(values).effective) < needed:
            return f"they give {found:.0f} effective draws of {name}, of the {needed} needed"
    return ""


def _mean_of(values: Floats, runs: Runs, chosen: np.ndarray) -> float:
    return float(runs.shares @ (values * chosen) / max(runs.shares @ chosen, 1e-300))
