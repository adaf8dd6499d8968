"""Lay out the running totals from which the compiled walk reads its observables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled import layout
from mewcheck.compiled.guides import RankedGroupShare
from mewcheck.model import observables as kinds
from mewcheck.model.observables import GroupHinge, Isoperimetric, Observable, OnlyObserved, Splits
from mewcheck.model.problem import Problem
from mewcheck.model.totals import groups_in, measures, votes

_KINDS = {
    kinds.CutEdges: layout.CUT_EDGES,
    kinds.VoteShare: layout.VOTE_SHARE,
    kinds.MeanMedian: layout.MEAN_MEDIAN,
    kinds.ExponentialScore: layout.EXPONENTIAL_SCORE,
    kinds.Seats: layout.SEATS,
    GroupHinge: layout.GROUP_HINGE,
    Splits: layout.SPLITS,
    Isoperimetric: layout.ISOPERIMETRIC,
    kinds.GroupDistricts: layout.GROUP_DISTRICTS,
    kinds.EfficiencyGap: layout.EFFICIENCY_GAP,
    kinds.RankedShare: layout.RANKED_SHARE,
    RankedGroupShare: layout.RANKED_GROUP_SHARE,
}


def tally_settings(
    problem: Problem, observables: Sequence[Observable | OnlyObserved]
) -> dict[str, Any]:
    """The fields of `Goal` that describe the observables."""
    nodes = len(problem.populations)
    names = list(dict.fromkeys(name for each in observables for name in _columns_of(each)))
    shapes = list(dict.fromkeys(each for each in observables if isinstance(each, Isoperimetric)))
    splits = list(dict.fromkeys(each for each in observables if isinstance(each, Splits)))
    counts = [votes(problem, name) for name in names]
    unit = _unit(np.sum(counts))
    areas, perimeters, borders, scales = [], [], [], []
    for shape in shapes:
        area, outer, shared = measures(problem, shape.area, shape.border, shape.length)
        area_unit, length_unit = _unit(area.sum()), _unit(abs(outer).sum() + abs(shared).sum())
        areas.append(area / area_unit)
        perimeters.append(outer / length_unit)
        borders.append(shared / length_unit)
        scales.append(length_unit**2 / area_unit)
    columns = [*(count / unit for count in counts), *areas, *perimeters]
    groups, taken = [], len(columns) + len(splits)
    for split in splits:
        groups.append(groups_in(problem, split.column) + taken)
        taken = groups[-1].max() + 1

    rows, rates = np.zeros((len(observables), 4), np.int64), [0.0] * len(observables)
    for number, (row, each) in enumerate(zip(rows, observables, strict=True)):
        each.values(problem, np.zeros((1, nodes), int))  # refuses a district that does not exist
        row[0], row[3] = _KINDS[type(each)], getattr(each, "district", getattr(each, "rank", 1)) - 1
        row[1:3] = list(map(names.index, _columns_of(each))) or 0
        rates[number] = getattr(each, "rate", getattr(each, "share", 0))
        if isinstance(each, GroupHinge):
            row[3] = len(rates)
            rates.append(each.power)
        elif isinstance(each, kinds.EfficiencyGap):
            rates[number] = unit / max(kinds.TIE, counts[row[1]].sum() + counts[row[2]].sum())
        elif isinstance(each, Splits):
            row[1] = len(columns) + splits.index(each)
        elif isinstance(each, Isoperimetric):
            row[2] = len(names) + shapes.index(each)
            row[1], rates[number] = row[2] + len(shapes), scales[shapes.index(each)]
    return {
        "votes": _whole(columns, nodes),
        "vote_unit": unit,
        "borders": _whole(borders, len(problem.edges)),
        "groups": _whole(groups, nodes),
        "tallied": None if all(isinstance(each, kinds.CutEdges) for each in observables) else 1,
        "observables": rows,
        "rates": np.array(rates, np.float64),
    }


def _columns_of(observable: Observable | OnlyObserved) -> list[str]:
    sides = ("party", "rival", "group", "total")
    return [getattr(observable, side) for side in sides if hasattr(observable, side)]


def _unit(total: float) -> float:
    """The finest power of two in which sums up to `total` fit 64 bits, with a sign and a margin."""
    return 2.0 ** (math.frexp(total)[1] - 61)


def _whole(columns: list[NDArray], rows: int) -> NDArray[np.int64]:
    return np.ascontiguousarray(np.rint(columns).reshape(len(columns), rows).T, dtype=np.int64)
