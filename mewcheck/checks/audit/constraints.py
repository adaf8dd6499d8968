"""Constraints that a sample plainly obeys and its target lacks, with the flags that state them."""

from __future__ import annotations

import math
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.relatives import with_families
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.local.causes import COUNTY_CONSTRAINT, HINT, MANY_MISSING
from mewcheck.errors import InputError
from mewcheck.model.counties import fit_counties
from mewcheck.model.findings import Check
from mewcheck.model.observables import Isoperimetric, Observable, OnlyObserved, Splits
from mewcheck.model.plans import Assignments
from mewcheck.model.requirements import Require
from mewcheck.model.totals import Floats, groups_in
from mewcheck.stats.edges import sharpness
from mewcheck.truth.identities.measures import Measure, values_of
from mewcheck.truth.identities.pool import Pool, by_batches

# No test notices so few missing draws, so limits that differ by them are as good as each other.
_UNNOTICED = 3
_GLANCE = 32  # plans, which rule out nearly every column that is no county


class _Series(NamedTuple):
    observable: Any
    ours: Floats
    theirs: Floats


@dataclass
class Suspicion:
    """A sample beside plans of its target, each with its worth in independent draws."""

    measures: Sequence[Measure]
    pool: Pool
    sample: Side
    draws: float
    target: Side
    worth: float
    comparison: Comparison | None

    def warnings(self, failed: bool, saved: Callable[[], Iterable[Assignments]]) -> list[Check]:
        """`saved` gives every plan of the files, since a suggested limit must allow them all."""
        limits, kept = self._limits(self._edges(failed), saved)
        fits, explains = self._tried(kept) if limits else (False, False)
        barred, counties = float(self.target.runs.shares @ ~kept), self._counties()
        # Counties limit the splits too, and such a limit may keep a sample within the county rule.
        if counties and fits and barred > counties[1] + _UNNOTICED / self.draws:
            counties = None
        found = [self._on_counties(*counties)] if counties else []
        if fits or (explains and not counties):
            found.append(self._on_limits(limits, barred, fits))
        return found

    def _is_missed(self, beyond: NDArray[np.bool_], kept: Any = True) -> bool:
        """Whether the `kept` part of the target has too many plans `beyond` to miss by chance."""
        shares = self.target.runs.shares * kept
        whole = shares.sum()
        return bool(whole and shares @ beyond * min(self.draws / whole, self.worth) > MANY_MISSING)

    @cached_property
    def _label_columns(self) -> list[str]:
        """Those whose values mostly come in connected patches, as counties do."""
        problem, found = self.sample.problem, []
        for column, value in problem.graph.nodes[0].items():
            if isinstance(value, str | int | float | np.generic):
                with suppress(InputError):
                    groups = groups_in(problem, str(column))
                    inner = np.equal(*groups[problem.edge_array.T]).sum()
                    if groups.any() and 2 * inner >= len(groups) - groups.max() - 1 > 0:
                        found.append(str(column))
        return found

    def _counties(self) -> tuple[str, float] | None:
        """The column whose rule the sample obeys, and the share of the target that breaks it."""
        problem, plans, broken = self.sample.problem, self.sample.plans, dict[str, float]()
        for column in self._label_columns if problem.county_of is None else []:
            other = problem.with_target(replace(problem.target, counties=column))
            looks = plans[:: math.ceil(len(plans) / _GLANCE)], plans
            if all(by_batches(fit_counties, other, some).all() for some in looks):
                breaking = ~by_batches(fit_counties, other, self.target.plans)
                if self._is_missed(breaking):
                    broken[column] = float(self.target.runs.shares @ breaking)
        return max(broken.items(), key=lambda pair: pair[1], default=None)

    def _series(self, failed: bool) -> Iterator[_Series]:
        """What was observed; and after a failure, what else a limit is often set on."""
        sides, known = (self.sample, self.target), [each.source for each in self.measures]
        for row, source in enumerate(known):
            if isinstance(source, Observable | OnlyObserved):
                yield _Series(source, *(side.values[row] for side in sides))
        usual: list[Any] = [*map(Splits, self._label_columns), Isoperimetric()] if failed else []
        for source in usual:
            if source not in known:
                with suppress(InputError):  # the graph may have no areas
                    measure = [Measure(source.name, source)]
                    values = [values_of(measure, side.problem, side.plans)[0] for side in sides]
                    yield _Series(source, *values)

    def _edges(self, failed: bool) -> list[tuple[_Series, int]]:
        """Each with 1 for an upper edge or −1. The one that bars most may explain the others."""
        # A limit on a count, such as seats, is also one on the shares behind it.
        series = sorted(self._series(failed), key=lambda each: bool((each.ours % 1).any()))
        edges = [(each, sign) for each in series for sign in (1, -1)]
        kept, found = np.ones(len(self.target.plans), bool), list[tuple[_Series, int]]()
        draws, exact = self.sample.runs.shares * self.draws, self.worth == math.inf
        while True:
            worth, sharp = self.target.runs.shares * kept * (1 if exact else self.worth), []
            for each, sign in edges:
                ours, theirs = sign * each.ours, sign * each.theirs
                if (
                    self._is_missed(beyond := theirs > ours.max(), kept)
                    and sharpness(ours, draws, theirs, worth, exact) > MANY_MISSING
                ):
                    sharp.append((each, sign, beyond, self.draws * (worth @ beyond) / worth.sum()))
            if not sharp:
                return found
            most = max(missing for *_, missing in sharp)
            each, sign, beyond, _ = next(one for one in sharp if one[3] >= most - _UNNOTICED)
            found.append((each, sign))
            kept = kept & ~beyond

    def _limits(
        self, edges: list[tuple[_Series, int]], saved: Callable[[], Iterable[Assignments]]
    ) -> tuple[list[Require], NDArray[np.bool_]]:
        """The requirements, and which of the target's plans meet them."""
        ends = np.full(len(edges), -np.inf)
        for plans in saved() if edges else []:
            seen = (sign * s.observable.values(self.sample.problem, plans) for s, sign in edges)
            ends = np.maximum(ends, [values.max() for values in seen])
        limits, kept = dict[Any, dict[str, float]](), np.ones(len(self.target.plans), bool)
        for (each, sign), end in zip(edges, ends.tolist(), strict=True):
            limit = self._rounded(end, sign * each.ours, sign * each.theirs)
            limits.setdefault(each.observable, {})["max" if sign > 0 else "min"] = (
                sign * limit + 0.0
            )
            kept &= sign * each.theirs <= max(limit, (sign * each.ours).max())
        return [Require(observable, **given) for observable, given in limits.items()], kept

    def _rounded(self, end: float, ours: Floats, theirs: Floats) -> float:
        """Up, to the fewest decimals that let in no plans to speak of. People set round limits."""
        shares, last = self.target.runs.shares, max(end, ours.max())
        for digits in count():
            limit = math.ceil(round(end * 10**digits, 12 - digits)) / 10**digits
            gained = shares @ ((last < theirs) & (theirs <= limit))
            # Where the target's plans are few, the sample's own, as far inside, stand for them.
            mirrored = self.sample.runs.shares @ ((2 * end - limit < ours) & (ours < ours.max()))
            allowed = _UNNOTICED / self.draws
            if gained <= allowed * (shares @ (theirs <= last)) and mirrored <= allowed:
                break
        return limit

    def _tried(self, kept: NDArray[np.bool_]) -> tuple[bool, bool]:
        """Whether the sample fits that part of the target; and if not, whether it may come near."""
        found, share = self.comparison, float(self.target.runs.shares @ kept)
        if not found or self.worth * share < _GLANCE:
            return False, True
        part = self.target.among(kept)
        pool = with_families(part.problem, self.pool, part)
        after = replace(found, pool=pool, sample=replace(self.sample, runs=pool.runs))
        after = replace(after, target=part, truth_worth=found.truth_worth * share, law=None)
        nearer = after.distance - after.margin(HINT, after.worth) < found.distance / 2
        return not after.trust.doubt and after.p_value > HINT, nearer

    def _on_counties(self, column: str, barred: float) -> Check:
        message = (
            f"Every plan obeys redist's `counties` rule on the column {column}, though "
            f"{barred:.0%} of the target does not. If that rule was used, state it with "
            f"--counties {shlex.quote(column)}."
        )
        figures = {"column": column, "counties": column, "barred": barred}
        return Check(COUNTY_CONSTRAINT, "", "warn", "statistical", message, figures)

    def _on_limits(self, limits: list[Require], barred: float, fits: bool) -> Check:
        names = " and ".join(each.observable.name for each in limits)
        flags = " ".join(f"--require {shlex.quote(str(each))}" for each in limits)
        message = (
            f"The ensemble stops at a sharp edge in {names}, though {barred:.0%} of the target "
            f"lies beyond it. If its sampler has such a limit, state it with {flags}"
        ) + (" and the ensemble will fit." if fits else " and audit it again.")
        figures = {"require": list(map(str, limits)), "barred": barred, "fits": bool(fits)}
        return Check("hard-limit", "", "warn", "statistical", message, figures)
