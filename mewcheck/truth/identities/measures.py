"""The observables that the identities are tested on. ln w is a linear function of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mewcheck.errors import InputError
from mewcheck.model.energies import Custom, CutEdgeTable, Gaussian, Linear
from mewcheck.model.features import CUT_EDGES, IMBALANCE, LOG_FORESTS, LOG_QUOTIENTS, imbalance
from mewcheck.model.observables import CutEdges, Observable, Splits, require_observable
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, groups_in

if TYPE_CHECKING:
    from mewcheck.truth.moves.neighbours import Neighbours

_COUNTY_WORDS = ("county", "counties", "cty", "cnty", "parish")


@dataclass(frozen=True)
class Measure:
    name: str
    source: Any = None
    """An observable or an energy term; None for the tree counts and the imbalance."""
    claimed: float = 0.0
    """Its coefficient in the target's ln w."""
    fitted: bool = True
    tested: bool = True
    """If not, it only serves to explain a failure."""

    def of(self, near: Neighbours) -> Floats:
        source = self.source
        if isinstance(source, Custom):
            return source.values(near.problem, near.written_out())
        if isinstance(source, Gaussian):
            return source.of(source.observable.of(near))
        if isinstance(source, CutEdgeTable):
            return np.array(source.table)[near.cut_edges().astype(int)]
        if source is not None:
            return source.of(near)
        if self.name == IMBALANCE:
            return imbalance(near)
        return near.log_forests if self.name == LOG_FORESTS else near.log_quotients()


def as_observables(
    problem: Problem, observe: Observable | Callable | Sequence[Any]
) -> list[Observable | Custom]:
    """What a user asks to observe, with a bad column refused at once."""
    found: list[Any] = []
    for each in observe if isinstance(observe, list | tuple) else [observe]:
        if isinstance(each, Custom):
            found.append(each)
        elif callable(each) and not isinstance(each, type):
            found.append(Custom(each))
        else:
            require_observable(each)
            found.append(each)
            found[-1].values(problem, np.zeros((1, len(problem.populations)), int))
    return found


def measures_of(problem: Problem, observe: Sequence[Any] = ()) -> list[Measure]:
    """ln ∏t and ln t(Q) come first."""
    target = problem.target
    claims: list[tuple[Any, float]] = []
    for term in target.energy:
        if isinstance(term, Linear):
            claims.append((term.observable, float(term.slope)))
        else:
            claims += [(term, 1.0)] + (
                [(term.observable, 0.0)] if isinstance(term, Gaussian) else []
            )
    claims += [(each, 0.0) for each in as_observables(problem, observe)]
    measures = [
        Measure(LOG_FORESTS, claimed=float(target.forest_power)),
        Measure(LOG_QUOTIENTS, claimed=float(target.quotient_power)),
        Measure(CUT_EDGES, CutEdges(), fitted=False),
        Measure(IMBALANCE, fitted=False),
    ]
    for source, claimed in claims:
        at = next((k for k, known in enumerate(measures) if known.source == source), len(measures))
        if at == len(measures):
            measures.append(Measure(getattr(source, "name", None) or str(source), source))
        measures[at] = replace(measures[at], claimed=measures[at].claimed + claimed, fitted=True)
    if (counties := _counties(problem)) and all(each.source != counties for each in measures):
        measures.append(Measure(Splits.name, counties, fitted=False, tested=False))
    return _told_apart(measures)


def is_costly(measures: Sequence[Measure]) -> bool:
    return any(isinstance(measure.source, Custom) for measure in measures)


def _counties(problem: Problem) -> Splits | None:
    for column in map(str, problem.graph.nodes[0]):
        if any(word in column.lower() for word in _COUNTY_WORDS):
            try:
                groups = groups_in(problem, column)
            except InputError:
                continue
            if 0 < groups.max() < len(groups) / 2:
                return Splits(column)
    return None


def _told_apart(measures: list[Measure]) -> list[Measure]:
    counts, named = Counter(measure.name for measure in measures), []
    for number, measure in enumerate(measures, 1):
        if counts[measure.name] > 1:
            settings = (
                astuple(measure.source) if isinstance(measure.source, Observable) else [number]
            )
            measure = replace(measure, name=f"{measure.name}({', '.join(map(str, settings))})")
        named.append(measure)
    return named
