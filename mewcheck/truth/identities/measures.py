"""The observables that the identities are tested on. ln w is a linear function of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mewcheck.errors import InputError
from mewcheck.model.energies import Custom, CutEdgeTable, Gaussian, Linear
from mewcheck.model.features import CUT_EDGES, IMBALANCE, LOG_FORESTS, LOG_QUOTIENTS, imbalance
from mewcheck.model.observables import (
    CutEdges,
    Observable,
    OnlyObserved,
    RankedShare,
    Splits,
    require_observable,
)
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.spelling import parse
from mewcheck.model.totals import Floats, PlanTotals, groups_in
from mewcheck.model.trees import log_quotient_counts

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

    def of(self, near: Neighbours | Standing) -> Floats:
        source = self.source
        if isinstance(source, Custom):
            values = source.values(near.problem, near.written_out())
            if not (self.claimed or np.isfinite(values).all()):
                raise InputError(
                    f"the observed function {source} returned -inf; to rule plans out, give it as "
                    "an energy"
                )
            return values
        if isinstance(source, Gaussian):
            return source.of(source.observable.of(near))
        if isinstance(source, CutEdgeTable):
            return np.array(source.table)[near.cut_edges().astype(int)]
        if source is not None:
            return source.of(near)
        if self.name == IMBALANCE:
            return imbalance(near)
        if self.name == LOG_QUOTIENTS:
            return near.log_quotients()
        return cast("Neighbours", near).log_forests


@dataclass(frozen=True)
class Standing(PlanTotals):
    """Plans as they stand, for every measure but ln ∏t. Each column is summed once for them all."""

    _summed: dict[bytes, Floats] = field(default_factory=dict)

    def by_district(self, by_node: Floats) -> Floats:
        if (key := by_node.tobytes()) not in self._summed:
            self._summed[key] = super().by_district(by_node)
        return self._summed[key]

    def log_quotients(self) -> Floats:
        return log_quotient_counts(self.problem, self.plans)

    def written_out(self) -> Assignments:
        return self.plans


def values_of(measures: Sequence[Measure], problem: Problem, plans: Assignments) -> Floats:
    """A row for each measure. They are rounded, so that plans alike by symmetry tie exactly."""
    parts = (Standing(problem, plans[rows]) for rows in batches(len(plans), len(problem.edges)))
    return np.hstack([[measure.of(part) for measure in measures] for part in parts]).round(10)


def as_observables(
    problem: Problem, observe: Observable | Callable | Sequence[Any]
) -> list[Observable | Custom]:
    """What a user asks to observe, with a bad column refused at once."""
    found: list[Any] = []
    for each in observe if isinstance(observe, list | tuple) else [observe]:
        each = parse("--observe", each, each, None) if isinstance(each, str) else each
        if isinstance(each, Custom):
            found.append(each)
        elif callable(each) and not isinstance(each, type):
            found.append(Custom(each))
        else:
            if not isinstance(each, OnlyObserved):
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
    limited = [each.observable for each in target.require]
    limited += [] if target.counties is None else [Splits(target.counties)]
    measures = [
        Measure(LOG_FORESTS, claimed=float(target.forest_power)),
        Measure(LOG_QUOTIENTS, claimed=float(target.quotient_power)),
        Measure(CUT_EDGES, CutEdges(), fitted=False),
        Measure(IMBALANCE, fitted=False),
    ]
    for source, claimed in claims:
        at = next((k for k, known in enumerate(measures) if known.source == source), len(measures))
        if at == len(measures):
            measures.append(Measure(_name_of(source), source))
        measures[at] = replace(measures[at], claimed=measures[at].claimed + claimed, fitted=True)
    for source in limited:
        if all(each.source != source for each in measures):
            measures.append(Measure(_name_of(source), source, fitted=False))
    counties = _counties(problem) if target.counties is None else None
    if counties and all(each.source != counties for each in measures):
        measures.append(Measure(Splits.name, counties, fitted=False, tested=False))
    return _told_apart(measures)


def is_costly(measures: Sequence[Measure]) -> bool:
    return any(isinstance(measure.source, Custom) for measure in measures)


def _name_of(source: Any) -> str:
    if isinstance(source, RankedShare):
        return f"{source.name}-{source.rank}"
    return getattr(source, "name", None) or str(source)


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
                astuple(measure.source)
                if isinstance(measure.source, Observable | OnlyObserved)
                else [number]
            )
            measure = replace(measure, name=f"{measure.name}({', '.join(map(str, settings))})")
        named.append(measure)
    return named
