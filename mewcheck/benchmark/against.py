"""Has a sampler become worse than in an earlier run?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import stdtrit

from mewcheck.benchmark.rows import FLOOR, SECONDS, STEPS, Row, estimate_in, written
from mewcheck.benchmark.trial import WARM
from mewcheck.errors import InputError, some_of
from mewcheck.model.findings import Check, Evidence
from mewcheck.stats.draw_costs import LEVEL, Estimate

_FALSE_ALARM = 0.01  # for the whole run
_ROUNDING = 1e-6
_DRIFT = 1.1  # of a machine's speed between two samplers, which no lap of either one shows
_UNITS = {STEPS: "steps per draw", SECONDS: "relative time per draw", FLOOR: "error floor"}


class _Pair(NamedTuple):
    figure: str
    key: str
    problem: str
    old: Estimate
    new: Estimate

    def is_worse(self, widening: float) -> bool:
        low = self.new.low
        if 0 < low < self.new.value < math.inf:
            low *= (low / self.new.value) ** (widening - 1)
        high = self.old.high
        if self.old.low and high < math.inf:
            high *= (high / self.old.value) ** (widening - 1)
        return low > high * (1 + _ROUNDING)

    def __str__(self) -> str:
        change = f"went from {written(self.old)} to {written(self.new)}"
        return f"on {self.problem}, its {_UNITS[self.figure]} ({self.key}) {change}"


@dataclass(frozen=True)
class Earlier:
    """An earlier run's rows, by the present names of their samplers and by problem."""

    rows: dict[tuple[str, str], Row]
    relative_to: str | None

    @classmethod
    def matching(
        cls, rows: list[Row], names: Sequence[str], problems: Sequence[str], relative_to: str | None
    ) -> Earlier:
        """Samplers match by name. If just one is gone and one is new, it has been renamed."""
        known = list(dict.fromkeys(row["sampler"] for row in rows))
        gone, new = [n for n in known if n not in names], [n for n in names if n not in known]
        renamed = dict(zip(gone, new, strict=True)) if len(gone) == len(new) == 1 else {}
        found = {(renamed.get(r["sampler"]) or r["sampler"], r["problem"]): r for r in rows}
        if missing := [p for p in problems if not any(p == ran for _, ran in found)]:
            raise InputError(
                f"the earlier run has no figures on {missing[0]}, only on "
                f"{rows[0]['problem']}{' and others' * (len(rows) > len(known))}; give the same "
                "--suite and problem flags as then"
            )
        if not renamed and (len(new) == len(names) or relative_to in new):
            raise InputError(
                f"the earlier run has no sampler {relative_to or new[0]!r}, only {some_of(known)}; "
                "give the same samplers as then"
            )
        for row in found.values():  # so that a damaged file is refused before the work
            list(_pairs(row, row, None))
            int(row["chain_steps"] or 0)
        return cls(found, relative_to)

    def steps(self, sampler: str, problem: str) -> int | None:
        return self.rows.get((sampler, problem), {}).get("chain_steps")

    def was_wrong(self, sampler: str, problem: str) -> bool:
        return self.rows.get((sampler, problem), {}).get("verdict") == "fail"

    def findings(self, rows: list[Row]) -> list[Check]:
        units = {row["problem"]: row for row in rows if row["sampler"] == self.relative_to}
        pairs: dict[str, list[_Pair]] = {}
        lost: dict[str, str] = {}
        for row in rows:
            name, problem = row["sampler"], row["problem"]
            if not (old := self.rows.get((name, problem))):
                continue
            if old["basis"] and not row["basis"]:
                lost[name] = f"it no longer runs on {problem}"
            unit = None
            if self.relative_to and name != self.relative_to:
                unit = self.rows[self.relative_to, problem], units[problem]
            pairs.setdefault(name, []).extend(_pairs(old, row, unit))
        # Two intervals that only touch are √2 margins apart. Many comparisons need more than that.
        count = max(1, sum(p.new.low < p.new.high for some in pairs.values() for p in some))
        needed = stdtrit(2 * WARM - 2, _FALSE_ALARM / count) / stdtrit(WARM - 1, (1 - LEVEL) / 2)
        widening = max(1.0, needed / math.sqrt(2))
        return [_finding(name, some, lost.get(name), widening) for name, some in pairs.items()]


def _pairs(old: Row, new: Row, unit: tuple[Row, Row] | None) -> Iterator[_Pair]:
    for figure in (SECONDS if unit else STEPS, FLOOR):
        for key in new[figure] or ():
            both = [estimate_in(row, figure, key) for row in (old, new)]
            if unit and figure == SECONDS:
                both = list(map(_ratio, both, (estimate_in(row, figure, key) for row in unit)))
            if both[0] and both[1]:
                yield _Pair(figure, key, new["problem"], both[0], both[1])


def _ratio(time: Estimate | None, unit: Estimate | None) -> Estimate | None:
    if not (time and unit and 0 < unit.low <= unit.high < math.inf):
        return None
    return time.times(Estimate(1 / unit.value, 1 / unit.high / _DRIFT, _DRIFT / unit.low))


def _finding(sampler: str, pairs: list[_Pair], lost: str | None, widening: float) -> Check:
    costs = [pair for pair in pairs if pair.figure != FLOOR]
    exact = all(each.low == each.high for pair in pairs for each in (pair.old, pair.new))
    evidence: Evidence = "float" if exact else "statistical"
    worse = [*filter(None, [lost]), *(str(pair) for pair in pairs if pair.is_worse(widening))]
    if worse:
        more = f" {len(worse) - 1} other figures are worse too." * (len(worse) > 1)
        message = f"It has become worse: {worse[0]}.{more}"
        return Check("against", sampler, "fail", evidence, message, {"worse": worse})
    # A cost that was only a lower bound, then or now, could hide any change.
    told = [p for p in costs if p.old.low == math.inf or max(p.old.high, p.new.high) < math.inf]
    if not told:
        message = (
            "No cost was measured in both runs, so a change could hide. Give both more --seconds, "
            "or a smaller problem."
        )
        return Check("against", sampler, "inconclusive", evidence, message, doubt="unmixed")
    message = f"None of {len(told)} costs is worse beyond the intervals."
    if untold := len(costs) - len(told):
        message += f" {untold} others are only lower bounds, and could hide a change."
    return Check("against", sampler, "pass", evidence, message)
