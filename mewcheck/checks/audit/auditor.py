"""Judge chains that have been read, and put the findings into words."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mewcheck.checks import convergence
from mewcheck.checks.audit.chains import Comparison, compare
from mewcheck.checks.audit.saved import SavedChain
from mewcheck.checks.audit.series import Chain, Yardstick
from mewcheck.checks.features import CUT_EDGES
from mewcheck.errors import InputError, TooLargeError
from mewcheck.model.exhibits import Chart, Series, Table, distribution_chart
from mewcheck.model.findings import Check, Dossier
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS, Target
from mewcheck.runtime.workers import Workers
from mewcheck.truth.draws import Truth, find_truth

_INTERVAL_LEVEL = 0.05
# Another target is said to fit only if it passes a far harsher test than the claimed one had to.
_FITS = 1e-3
_LABELS = {
    "effective_samples": "effective sample size",
    "r_hat": "R-hat",
    "pairwise_ks": "mean pairwise KS",
    "ks_to_target": "mean KS to the target",
    "coverage": "share of all plans seen",
}


def describe_comparison(comparison: Comparison, alpha: float) -> tuple[str, dict[str, Any]]:
    figures: dict[str, Any] = {
        "effective_samples": comparison.effective,
        "false_alarm_bound": alpha,
    }
    sentences = []
    if comparison.verdict == "inconclusive":
        sentences.append(f"The sample cannot be judged, as {comparison.doubt}.")
    elif comparison.worst and comparison.verdict == "fail":
        worst = comparison.worst
        within = "" if comparison.shunned is None else " on the plans that it visits"
        sentences.append(
            f"The sample does not follow the target (p = {comparison.p_value:.2g}): {worst.name} "
            f"is {worst.observed:.4g}, against {worst.expected:.4g}{within}."
        )
    else:
        figures["detectable_bias"] = comparison.visible_shift
        sentences.append(
            f"No bias found (p = {comparison.p_value:.2g}). A shift of "
            f"{comparison.visible_shift:.2g} "
            "in the share of a tested set of plans would have shown."
        )
    if cuts := comparison.cut_edges:
        bias, margin = cuts.observed - cuts.expected, cuts.margin(_INTERVAL_LEVEL)
        direction = "more" if bias > margin else "fewer" if bias < -margin else None
        figures |= {"p_value": comparison.p_value, "mean_cut_edges": cuts.observed}
        figures |= {"target_mean_cut_edges": cuts.expected, "bias": bias}
        figures |= {"bias_interval": [bias - margin, bias + margin]}
        leaning = (
            f", toward {direction} cut edges" if direction and comparison.verdict == "fail" else ""
        )
        sentences.append(
            f"Mean cut edges are {cuts.observed:.4g} against the target's {cuts.expected:.4g}: a "
            f"difference of {bias:+.3g} (95% interval {bias - margin:+.3g} to "
            f"{bias + margin:+.3g}){leaning}."
        )
    return " ".join(sentences), figures


class Auditor:
    def __init__(
        self,
        report: Dossier,
        problem: Problem,
        truth: Truth | None,
        saved: list[SavedChain],
        burn_in: float,
    ) -> None:
        self.report, self.problem, self.truth, self.saved = report, problem, truth, saved
        self.law = truth.law if truth else None
        self.chains: list[Chain] = []
        for each in saved:
            share = burn_in if burn_in < 1 else burn_in / each.chain.steps
            if share >= 1:
                raise InputError(f"burn_in={burn_in:g} leaves nothing of {each.name}; lower it")
            self.chains.append(each.chain.between(share, 1))
        cut_edges = self.law.values(CutEdges()) if self.law else np.arange(len(problem.edges) + 1.0)
        self.cuts = [cut_edges[chain.evenly()] for chain in self.chains]

    def judge(self, alpha: float, draws: int, rng: np.random.Generator, workers: Workers) -> None:
        plans = sum(len(each.chain.codes) for each in self.saved)
        message = f"All {plans:,} plans are contiguous and balanced."
        self._add(Check("valid-plans", "", "pass", "exact", message, {"plans": plans}))
        yardstick = Yardstick.of_truth(self.truth, draws, rng, workers) if self.truth else None
        if yardstick is None:
            message = (
                "No exact distribution is within reach for this problem. Chains that agree "
                "with each "
                "other prove nothing about the target, so only diagnostics follow."
            )
            self._add(Check("distribution", "", "inconclusive", "statistical", message))
        else:
            comparison = compare(self.chains, yardstick, alpha)
            message, figures = describe_comparison(comparison, alpha)
            self._add(
                Check("distribution", "", comparison.verdict, "statistical", message, figures)
            )
            if comparison.verdict == "fail":
                self._other_targets(draws, rng, workers)
            if not self.law:
                self.report.notes.append(
                    "The plans are too many to list, so only cut edges were compared."
                )
        self._repeats()
        self._diagnostics(yardstick)

    def _other_targets(self, draws: int, rng: np.random.Generator, workers: Workers) -> None:
        for name, powers in NAMED_POWERS.items():
            other = self.problem.with_target(Target(*powers, self.problem.target.energy))
            with suppress(TooLargeError):
                truth = find_truth(other)
                if name != self.problem.target.name and bool(truth.law) == bool(self.law):
                    fit = compare(
                        self.chains, Yardstick.of_truth(truth, draws, rng, workers), _FITS
                    )
                    if fit.verdict == "pass":
                        message = f"The sample does fit the {name} target (p = {fit.p_value:.2g})."
                        self._add(
                            Check(
                                "other-target", "", "warn", "statistical", message, {"target": name}
                            )
                        )

    def _repeats(self) -> None:
        """A Metropolis chain often stays put, and even independent draws sometimes repeat."""
        by_chance = float(self.law.probabilities @ self.law.probabilities) if self.law else 0.0
        for each in self.saved:
            steps = len(each.chain.codes) - 1
            if not each.repeats and (
                steps * by_chance > 15 or each.near_moves > max(200, steps / 2)
            ):
                message = (
                    f"No plan in {each.name} equals the one before it, so repeats seem to "
                    "have been "
                    "dropped. A rejected step is a sample too."
                )
                self._add(
                    Check(
                        "dropped-repeats", "", "warn", "statistical", message, {"file": each.name}
                    )
                )

    def _diagnostics(self, yardstick: Yardstick | None) -> None:
        figures: dict[str, Any] = {
            "effective_samples": convergence.effective_sample_size(self.cuts),
            "r_hat": convergence.r_hat(self.cuts),
        }
        distances: dict[str, Callable[..., float]] = {}
        laws: dict[str, Any] = {"sampled": (np.concatenate(self.cuts), None)}
        if len(self.cuts) > 1:
            distances["pairwise_ks"] = convergence.mean_pairwise_ks
        if yardstick:
            possible = yardstick.probabilities > 1e-12
            values, weights = (
                yardstick.features[CUT_EDGES][possible],
                yardstick.probabilities[possible],
            )
            distances["ks_to_target"] = partial(
                convergence.mean_ks_to, baseline=values, weights=weights
            )
            laws["exact"] = values, weights
        decays = []
        for name, distance in distances.items():
            lengths, found = convergence.decay(self.cuts, distance)
            figures[name], stride = distance(self.cuts), self.chains[0].steps / len(self.cuts[0])
            decays.append(Series(_LABELS[name], [length * stride for length in lengths], found))
        if self.law:
            visits = np.sum([each.chain.visits(len(self.law.plans)) for each in self.saved], axis=0)
            figures["coverage"] = float((visits > 0).mean())
        self.report.figures.update(figures)
        rows = [[_LABELS[name], value] for name, value in figures.items()]
        self.report.tables.append(
            Table("Diagnostics, on cut edges after burn-in", ["figure", "value"], rows)
        )
        self.report.charts.append(distribution_chart("Cut edges", CUT_EDGES, laws))
        if decays:
            self.report.charts.append(
                Chart("KS distance on cut edges", "saved steps", "KS", decays, True, True)
            )

    def against_recom(
        self, kind: str, draws: int, seed: int, workers: Workers, start: Callable[[], Any]
    ) -> None:
        from mewcheck.samplers.recom import recom_baseline

        baseline = recom_baseline(
            self.problem, kind, draws, seed=seed, workers=workers, start=start
        )
        values = CutEdges().values(self.problem, baseline.plans)
        distance = convergence.mean_ks_to(self.cuts, values, weights=baseline.weights)
        self.report.figures["ks_to_baseline"] = distance
        self.report.tables[-1].rows.append(
            [f"mean KS to {len(values):,} draws of {baseline.label}", distance]
        )

    def _add(self, check: Check) -> None:
        self.report.checks.append(replace(check, problem=str(self.problem)))
