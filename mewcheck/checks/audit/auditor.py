"""Judge runs that have been read: by an exact distribution if there is one, and by local moves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mewcheck.checks.audit import exact
from mewcheck.checks.audit.chains import Comparison, compare, describe_comparison
from mewcheck.checks.audit.copies import dropped_repeats
from mewcheck.checks.audit.estimates import Batched
from mewcheck.checks.audit.saved import SavedRun
from mewcheck.checks.audit.series import KnownLaw
from mewcheck.checks.audit.summary import summarise
from mewcheck.checks.local.findings import AGREEMENT, LocalJudge
from mewcheck.checks.local.mixing import TIGHT
from mewcheck.errors import InputError
from mewcheck.model.findings import COARSEST, Check, Findings
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.stats.error_bars import HEAVY_WEIGHTS, are_too_uneven
from mewcheck.truth.draws import Truth
from mewcheck.truth.identities.flux import most_plans
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import pooled
from mewcheck.truth.law import PlanLaw

DISTRIBUTION = "distribution"
_PLANS_BESIDE_A_LIST = 3000


class Auditor:
    def __init__(
        self,
        problem: Problem,
        truth: Truth | None,
        saved: Sequence[SavedRun],
        measures: Sequence[Measure],
        *,
        burn_in: float,
        particles: bool,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self.problem, self.truth, self.saved, self.measures = problem, truth, saved, measures
        self.particles, self.rng, self.workers = particles, rng, workers
        self.law = truth.law if truth else None
        self.burned = [burn_in if burn_in < 1 else burn_in / run.steps for run in saved]
        if particles:
            self.burned = [0.0] * len(saved)
        self.chains = []
        for run, share in zip(saved, self.burned, strict=True):
            if share >= 1:
                raise InputError(f"burn_in={burn_in:g} leaves nothing of {run.name}; lower it")
            self.chains.append(run.chain.between(share, 1))
        cut_edges = self.law.values(CutEdges()) if self.law else np.arange(len(problem.edges) + 1.0)
        self.cuts = [cut_edges[chain.evenly()] for chain in self.chains]
        self.known: KnownLaw | None = None

    def judge(self, alpha: float, draws: int) -> Iterator[Findings]:
        """The findings, stage by stage. What one stage has found stands if no other follows."""
        plans = sum(len(run.chain.codes) for run in self.saved)
        message = f"All {plans:,} plans are contiguous and balanced."
        yield _found(
            Check("valid-plans", "", "pass", "exact", message, {"plans": plans}, None, ["valid"])
        )
        if self.law:
            yield from self._with_a_list(self.law, alpha / 2)
        elif self.truth:
            yield from self._with_draws(self.truth, draws, alpha / 2)
        else:
            message = "No exact distribution is within reach."
            yield _found(Check(DISTRIBUTION, "", "skipped", "statistical", message))
            yield self._local.findings(alpha)
        if "_local" in vars(self):
            yield self._local.map()
        if not self.particles:
            yield _found(*dropped_repeats(self.problem, self.saved, self.law))
        coverage = None
        if self.law:
            visits = Batched([run.chain for run in self.saved]).visits(len(self.law.plans))
            coverage = float((visits > 0).mean())
        yield summarise(self.cuts, self.chains[0].steps / len(self.cuts[0]), self.known, coverage)

    @cached_property
    def _local(self) -> LocalJudge:
        plans, weights = [], []
        for run, share in zip(self.saved, self.burned, strict=True):
            plans.append(run.plans[int(share * len(run.plans)) :])
            given = np.ones(len(run.plans)) if run.importance is None else run.importance
            weights.append(given[-len(plans[-1]) :])
        most = _PLANS_BESIDE_A_LIST if self.law else most_plans(self.problem, self.measures)
        weighted = any(run.importance is not None for run in self.saved)
        particles = self.particles or (False if self.law else None)
        pool = pooled(self.problem, plans, most, weights if weighted else None, particles)
        return LocalJudge(self.problem, self.measures, pool, self.rng, self.workers)

    def _with_a_list(self, law: PlanLaw, alpha: float) -> Iterator[Findings]:
        known = self.known = exact.listed_law(law, self.measures)
        found = self._vetted(compare(self.chains, known, alpha, particles=self.particles))
        suspect = found.verdict == "fail" or found.shunned is not None
        classes = exact.reducibility(self.chains, known, alpha) if suspect else ""
        if classes:
            found = replace(found, verdict="inconclusive", doubt=classes)
        elif classes is None:
            found = self._if_tight(found)
        others = []
        if found.verdict == "fail" or (found.shunned is not None and not classes):
            others = list(exact.other_listed_targets(self.problem, self.chains, self.particles))
        if others and found.worst and found.p_value <= alpha:
            # A chain that covers all of another target is not stuck.
            found = replace(found, verdict="fail", doubt="")
        yield _found(_distribution(found, alpha, "total variation"), *others)
        if len(law.plans) > 1:
            narrower = not classes and exact.fills_narrower_bounds(self.chains, law, found)
            doubt = "" if narrower else found.doubt
            local = self._local.findings(alpha, decisive=False, doubt=doubt)
            if local.failed and not suspect:
                classes = exact.reducibility(self.chains, known, alpha)
                local = self._local.findings(alpha, doubt=classes) if classes else local
            local.checks = [c for c in local.checks if c.name not in ("other-target", AGREEMENT)]
            yield local

    def _with_draws(self, truth: Truth, draws: int, alpha: float) -> Iterator[Findings]:
        local, counted = self._local, truth.cut_edge_law
        sample = self.problem, self.measures, local.pool, local.survey.values
        drawn = truth.draw_many(draws, self.rng, self.workers)
        found, self.known = exact.against_draws(*sample, drawn, alpha / 2, self.workers)
        if counted is not None and not local.pool.runs.particles:
            self.known = KnownLaw.of_cut_edges(counted)
            found = exact.with_exact_cut_edges(found, compare(self.chains, self.known, alpha / 2))
        found = self._if_tight(self._vetted(found))
        # Where the draws are too few for a pass, the identities may supply the resolution.
        coarse = found.verdict == "pass" and found.resolution > COARSEST
        findings = local.findings(alpha, decisive=coarse)
        findings.checks = [check for check in findings.checks if check.name != AGREEMENT]
        check = _distribution(found, alpha, "KS distance")
        if coarse and findings.checks[0].verdict == "pass":
            check = _distribution(found, alpha, "KS distance", alone=False)
        yield _found(check)
        yield findings

    def _vetted(self, found: Comparison) -> Comparison:
        """Uneven weights can make a sound sample look wrong, but not a wrong one look right."""
        weights = [
            np.diff(run.chain.ends, prepend=0)
            for run in self.saved
            if run.importance is not None and run.chain.ends is not None
        ]
        if found.verdict != "pass" and weights and are_too_uneven(weights):
            return Comparison("inconclusive", HEAVY_WEIGHTS, found.effective)
        return found

    def _if_tight(self, found: Comparison) -> Comparison:
        """Classes that cannot be listed may still cost a sound walk a small part of the target."""
        slight = found.verdict == "fail" and found.largest_gap <= COARSEST and not self.particles
        if slight and not len(self._local.survey.single.origin):
            return replace(found, verdict="inconclusive", doubt=TIGHT)
        return found


def _found(*checks: Check) -> Findings:
    return Findings(list(checks))


def _distribution(found: Comparison, alpha: float, distance: str, alone: bool = True) -> Check:
    """`alpha` is this check's half of the bound for the whole audit."""
    message, figures = describe_comparison(found, 2 * alpha)
    check = Check(DISTRIBUTION, "", found.verdict, "statistical", message, figures, None, ["keeps"])
    if found.verdict != "pass":
        return check
    bound = f"{found.resolution:.2g} in {distance}"
    if found.resolution > COARSEST and alone:
        message += (
            f" But a long-run bias of {bound} could hide; a pass needs {COARSEST}, and so about "
            f"{np.ceil((found.resolution / COARSEST) ** 2):.0f} times as many plans"
            f"{' and --draws' * (distance == 'KS distance')}."
        )
        return replace(check, verdict="inconclusive", message=message, resolution=found.resolution)
    message += f" No long-run bias is above {bound}."
    return replace(check, message=message, claims=["keeps", "reaches"], resolution=found.resolution)
