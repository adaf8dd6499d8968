"""Compare a sample with the truth, and ask for more truth while its error stands in the way."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import count
from typing import Any

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.relatives import with_families
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.words import finding, without_truth
from mewcheck.model.energies import Custom
from mewcheck.model.features import LOG_FORESTS, LOG_QUOTIENTS
from mewcheck.model.findings import COARSEST, Findings
from mewcheck.model.observables import RankedShare
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.rounds import InRounds
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.stats.bounds import MISS, share_margin
from mewcheck.truth.identities.measures import Measure, measures_of, values_of
from mewcheck.truth.identities.pool import Pool, pooled
from mewcheck.truth.protocol import TargetSample, Truth

Look = Comparison | TargetSample

# A longer list takes more time to observe than draws from it that are ample.
_MOST_LISTED = 200_000
# The first truth is so long that its error takes two fifths of the bound: 3,400 draws for 0.05.
_SHARE_OF_THE_BOUND = 0.4
# With fewer, a percentile under the target is not known to within 3.
_LEAST_TRUTH = 1000
# A baseline gets this share of its limit on work before the first look, which may need no more.
_FIRST_WORK = 0.1


def compare(
    runs: Sequence[Assignments],
    truth: Truth,
    *,
    alpha: float,
    wanted: float = COARSEST,
    observe: Sequence[Any] = (),
    importance: Sequence[Floats] | None = None,
    particles: bool = False,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> InRounds[Findings]:
    """One check, "distribution", on independent runs of valid plans with their burn-in removed.

    Its `resolution` bounds the distance of these plans from the target, on each observable.
    """
    pool, measures = pooled(runs, importance, particles), compared_measures(truth.problem, observe)
    answer = yield from last_of(looks(pool, truth, measures, alpha, wanted, None, seed, workers))
    if isinstance(answer, TargetSample):
        return Findings([without_truth(truth.problem, answer)])
    return Findings([finding(answer)])


def last_of(rounds: Iterator[Look]) -> Generator[Findings, None, Look]:
    """Nothing stands until the last."""
    for latest in rounds:  # noqa: B007
        yield Findings()
    return latest


def compared_measures(problem: Problem, observe: Sequence[Any]) -> list[Measure]:
    """ln ∏t is left to the identities: it takes long to work out, and cut edges follow it.

    ln t(Q) goes last, so that a report names cut edges where the two tie, as in two districts.
    """
    kept = (m for m in measures_of(problem, observe) if m.tested and m.name != LOG_FORESTS)
    return sorted(kept, key=lambda measure: measure.name == LOG_QUOTIENTS)


def looks(
    pool: Pool,
    truth: Truth,
    measures: Sequence[Measure],
    alpha: float,
    wanted: float,
    draws: int | None,
    seed: int,
    workers: Workers,
) -> Iterator[Look]:
    """One for each round. The last is the answer: a comparison, or an uncertified baseline."""
    problem, law = truth.problem, truth.law
    values = values_of(measures, problem, pool.plans)

    def look(target: Side, worth: float, share: float) -> Comparison:
        ours = with_families(problem, pool, target)
        sample = Side(problem, ours.plans, values, ours.runs)
        return Comparison(
            measures, ours, sample, target, truth.grade, worth, law, alpha, wanted, share
        )

    if law and len(law.plans) <= _MOST_LISTED:
        yield look(Side.of_law(law, measures), math.inf, 1.0)
        return
    # The ranks are many, and the comparison itself allows for what each is worth.
    observe = [m.source for m in measures if m.source and not isinstance(m.source, RankedShare)]
    # A Python energy may be −∞ on the baseline's plans, which it watches in its own way.
    observe = [s for s in observe if not (isinstance(s, Custom) and s in problem.target.energy)]
    usual = (share_margin(1, MISS) / _SHARE_OF_THE_BOUND / wanted) ** 2
    goal = draws or max(_LEAST_TRUTH, min(usual, 2 * len(pool.plans)))

    def asked(worth: float) -> Generator[TargetSample, None, TargetSample]:
        for drawn in truth.sample(
            math.ceil(worth), seed=seed, workers=workers, observe=observe, suspects=pool.plans
        ):
            if not drawn.certified:
                yield drawn
        return drawn

    if truth.grade == "baseline" and not draws:
        if not (least := (yield from asked(_LEAST_TRUTH))).certified:
            return
        affordable = least.worth * _FIRST_WORK * current_limits().baseline_steps / least.steps
        goal = min(goal, max(_LEAST_TRUTH, affordable))
    for number in count(1):
        drawn = yield from asked(goal)
        if not drawn.certified:
            return
        found = look(Side.of_truth(problem, drawn, measures), drawn.worth, 0.5**number)
        yield found
        if drawn.worth < goal or not found.wants_more_truth:
            return
        goal = 2 * drawn.worth
