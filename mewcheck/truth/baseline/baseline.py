"""The baseline as truth: double its chains until they are certified, then lengthen them on need."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mewcheck.errors import NoStartFound
from mewcheck.model.observables import TIE
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.stats.weights import kish_size
from mewcheck.truth.baseline import certificate, energies
from mewcheck.truth.baseline.certificate import RECORDS, CutRates, Objection
from mewcheck.truth.baseline.chains import CHAINS, FIRST_LEG, LEG, Chains
from mewcheck.truth.baseline.scores import Scores, python_energy
from mewcheck.truth.baseline.suspects import all_join, spaced
from mewcheck.truth.protocol import Grade, Score, TargetSample

# A frozen run may yet thaw, so no forecast goes further than this. Forecasts are rough, so one must
# pass twice the limit. A frozen run thus ends after 80 to 160 million steps, or about ten seconds.
_FURTHEST_FORECAST, _FORECAST_MARGIN = 500, 2
_TREND = 3  # doublings, over which a forecast should fall eightfold: far more than its noise
_CHANCES_FOR_IDENTITIES = 3  # a sound run misses each of them one time in a thousand
_PLANS_FOR_A_DRAW = 3  # at which every other plan can go, for a loss of a tenth of the worth

_TOO_FEW = Objection("coarse", "it is not yet worth as many draws as are needed")
_APART = Objection(
    "reducible",
    "chains started from some of the ensemble's plans do not come to where its own chains are",
)


class Baseline:
    """See `Truth`. A Python energy is left out of the walk, and made up for by weights."""

    grade: Grade = "baseline"
    law = cut_edge_law = None

    def __init__(self, problem: Problem) -> None:
        self.problem, self._scores = problem, Scores(problem, ())
        compiled = tuple(t for t in problem.target.energy if t not in self._scores.reweighted)
        self._walked = problem.with_target(replace(problem.target, energy=compiled))
        self._chains = Chains(self._walked)
        self._identities_hold, self._misses = False, list[Objection]()
        self._joined: set[bytes] = set()
        self._agreed_at = math.inf
        self._forecasts: dict[int, float] = {}  # by the chains' length, since they last agreed

    def sample(
        self,
        worth: int,
        *,
        seed: int = 0,
        workers: Workers = SERIAL,
        observe: Sequence[Score] = (),
        suspects: Assignments | None = None,
    ) -> Iterator[TargetSample]:
        chains = self._chains
        if list(observe) != self._scores.observe:
            self._scores, self._joined = Scores(self.problem, observe), set()
        if not chains.records and (objection := self._begin(workers)):
            yield self._doubted(objection)
            return
        while True:
            rates = CutRates(self.problem, chains.plans)
            if objection := self._objection(rates, workers):
                final = self._giving_up(objection)
                yield self._doubted(final or objection)
                if final:
                    return
                chains.double(workers)
            elif objection := self._overlooked(suspects, rates, workers):
                yield self._doubted(objection)
                return
            else:
                found = self._certified(rates, workers)
                if not (legs := self._legs_toward(worth, found)):
                    yield found
                    return
                yield replace(found, doubt=_TOO_FEW.doubt, reason=_TOO_FEW.reason)
                if self._is_crowded(rates):
                    chains.double(workers)
                else:
                    chains.lengthen(legs, self._legs_foreseen(worth, found), workers)

    def _begin(self, workers: Workers) -> Objection | None:
        if (work := self._chains.work_for(FIRST_LEG)) > current_limits().baseline_steps:
            what = f"its first round takes {work:,} steps"
            return Objection("no-truth", str(over_limit("baseline_steps", what)))
        try:
            self._chains.begin(workers)
        except NoStartFound as missed:
            if self._walked.target.is_limited:
                return Objection("no-truth", f"its search for starts {missed}")
            return Objection("no-truth", "random trees gave it no balanced plan to start from")
        return None

    def _values(self, workers: Workers) -> Floats:
        return self._scores.along(self._chains.plans, self._chains.thin, workers)

    def _objection(self, rates: CutRates, workers: Workers) -> Objection | None:
        if len(self._misses) == _CHANCES_FOR_IDENTITIES:
            return self._misses[-1]
        chains, scores = self._chains, self._scores
        most = certificate.allowance(max(1, chains.length / self._agreed_at))
        objection = (
            rates.objection(most)
            or certificate.objection_to_values(scores.names, self._values(workers), most)
            or energies.objection_to_counts(
                self.problem, scores, self._values(workers), CHAINS * chains.length
            )
            or self._objection_of_identities(workers)
        )
        if objection:
            self._forecasts[chains.length] = min(objection.longer, _FURTHEST_FORECAST)
        else:
            self._forecasts, self._agreed_at = {}, min(self._agreed_at, chains.length)
        return objection

    def _objection_of_identities(self, workers: Workers) -> Objection | None:
        """Once they hold, a longer run of the same chains is not asked again."""
        if self._identities_hold:
            return None
        objection = certificate.objection_of_identities(self._walked, self._chains.plans, workers)
        self._identities_hold = not objection
        self._misses += [objection] if objection else []
        return objection

    def _forecast(self) -> float:
        """How many times as long a run is needed, at the pace at which that has been falling."""
        *earlier, latest = self._forecasts.values()
        if len(earlier) < _TREND:
            return latest
        pace = min(1, math.log2(earlier[-_TREND] / latest) / _TREND)
        if math.log(latest) >= pace * math.log(_FURTHEST_FORECAST):
            return _FURTHEST_FORECAST
        return latest ** (1 / pace)

    def _giving_up(self, objection: Objection) -> Objection | None:
        """The last word, if a longer run is no use or is beyond the limit."""
        if len(self._misses) == _CHANCES_FOR_IDENTITIES:
            return objection
        chains, longer = self._chains, self._forecast()
        hopeful = chains.work * longer <= _FORECAST_MARGIN * current_limits().baseline_steps
        if hopeful and chains.can_double():
            return None
        what = f"settling that would take {max(2, longer):.0f} times its {chains.work:,} steps"
        told = over_limit("baseline_steps", f"{what} or more")
        return objection._replace(reason=f"{objection.reason}; {told}")

    def _overlooked(
        self, suspects: Assignments | None, rates: CutRates, workers: Workers
    ) -> Objection | None:
        """Whether part of the target may lie where the chains have not been."""
        scores, values = self._scores, self._values(workers)
        seen = None if suspects is None or not len(suspects) else spaced(suspects)
        if scores.reweighted:
            elsewhere = np.empty(0) if seen is None else python_energy(scores.of(seen))
            if objection := energies.objection_to_weights(python_energy(values), elsewhere):
                return objection
        if seen is not None and seen.tobytes() not in self._joined:
            if not all_join(seen, self._chains, rates, scores, values, workers):
                return _APART
            self._joined.add(seen.tobytes())
        return None

    def _sample(self) -> TargetSample:
        chains = self._chains
        plans = chains.plans.reshape(-1, chains.plans.shape[2])
        return TargetSample(self.grade, plans, CHAINS, 0.0, steps=chains.work)

    def _doubted(self, objection: Objection) -> TargetSample:
        return replace(self._sample(), doubt=objection.doubt, reason=objection.reason)

    def _certified(self, rates: CutRates, workers: Workers) -> TargetSample:
        found, values = self._sample(), self._values(workers).reshape(len(self._scores.names), -1)
        worth = min(len(found.plans), rates.worth(self._chains.plans))
        weighty = np.ones(len(found.plans), bool)
        if self._scores.reweighted:
            energy = python_energy(values)
            weights = np.exp(energy - energy.max())
            found = replace(found, weights=weights / weights.mean())
            worth *= kish_size(weights) / len(weights)
            weighty = weights > TIE  # a penalty can hold a score fixed on all the plans that count
        varying = (row for row in values if certificate.varies(row[weighty]))
        observed = [found.runs.mean(row).effective for row in varying]
        return replace(found, worth=float(min([worth, *observed])))

    def _is_crowded(self, rates: CutRates) -> bool:
        """Settled before the first lengthening and on edges alone, so that requests share legs."""
        chains = self._chains
        if chains.records > RECORDS or not chains.can_double():
            return False
        return _PLANS_FOR_A_DRAW * rates.worth(chains.plans) < CHAINS * RECORDS

    def _legs_toward(self, wanted: int, found: TargetSample) -> int:
        """0 if it is enough, or if no more is to be had."""
        chains = self._chains
        if found.worth >= wanted:
            return 0
        # With memory full plans can only be set further apart, which soon gains nothing.
        if chains.room() < LEG and 2 * found.worth > len(found.plans):
            return 0
        # No round more than doubles the run, so that a noisy forecast wastes little.
        legs = min(self._legs_foreseen(wanted, found), math.ceil(chains.records / LEG))
        return min(legs, chains.most_legs())

    def _legs_foreseen(self, wanted: int, found: TargetSample) -> int:
        return math.ceil(self._chains.records * (wanted / found.worth - 1) / LEG)
