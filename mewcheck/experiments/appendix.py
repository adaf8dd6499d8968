"""The appendix: an asymmetric transition, and the shift of an exponential observable."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.special import ndtri
from scipy.stats import linregress, norm

from mew_reference import propose
from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.checks.exact import witness
from mewcheck.experiments.setting import Setting, settled
from mewcheck.model.energies import Gaussian
from mewcheck.model.exhibits import Chart, Series
from mewcheck.model.findings import Check, Verdict
from mewcheck.model.observables import ExponentialScore
from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.replay.explore import Explorer

_MEAN = 2  # of the appendix's Gaussian energy
_COLUMNS = ("weight", "one less weight")


def asymmetry(setting: Setting) -> None:
    """The cycle step gives u = 1 a third neighbour, and the mark then turns about u."""
    problem = Problem("grid:2x3", 2, target="spanning-tree")
    x = State(frozenset({(0, 1), (1, 2), (0, 3), (3, 4), (2, 5)}), frozenset({(1, 2)}))
    y = State(x.tree - {(3, 4)} | {(1, 4)}, frozenset({(0, 1)}))
    explorer = Explorer(ClaimSampler(propose), problem)
    (forth,), (back,) = (
        [leaf for leaf in explorer.row(start).leaves if leaf.outcome.state == end]
        for start, end in ((x, y), (y, x))
    )
    neighbour = [Fraction(1, leaf.draws[-1].options) for leaf in (forth, back)]
    whole = [
        Fraction(1, int(np.prod([draw.options for draw in leaf.draws]))) for leaf in (forth, back)
    ]
    setting.compare("chance of the neighbour, forward", "1/3", str(neighbour[0]))
    setting.compare("chance of the neighbour, in reverse", "1/2", str(neighbour[1]))
    setting.compare("P(x|x′) / P(x′|x), by replay", None, str(whole[1] / whole[0]))
    setting.compare("the same, by the paper's equation", None, str(forth.outcome.ratio))
    lines = [witness.describe_move(problem, x, y), f"P(y|x) = {whole[0]} and P(x|y) = {whole[1]}"]
    verdict: Verdict = "pass" if whole[1] / whole[0] == forth.outcome.ratio else "fail"
    message = "The paper's ratio, against the probabilities of the reference's own draws."
    picture = witness.picture(problem, {"x": x, "y": y}, lines)
    setting.checks.append(
        Check("transition-ratio", str(problem), verdict, "exact", message, {}, picture)
    )
    bars = [
        Series(name, [0], [float(p)], "bars")
        for name, p in zip(("x to y", "y to x"), whole, strict=True)
    ]
    setting.charts.append(Chart("An asymmetric transition", "", "proposal probability", bars))


def exponential_shift(setting: Setting) -> None:
    graph, steps = nx.Graph(setting.new_hampshire().graph), setting.size(40_000, 1_000_000)
    # Evenly spaced and shuffled: independent weights would add their own total's luck to every z.
    weights = (np.random.default_rng(setting.seed).permutation(len(graph)) + 0.5) / len(graph)
    for node, weight in enumerate(weights.tolist()):
        graph.nodes[node].update(zip(_COLUMNS, (weight, 1 - weight), strict=True))
    weighted = replace(setting, graph=graph)

    def scores(rate: float, beta: float | None) -> np.ndarray:
        score = ExponentialScore(*_COLUMNS, rate)
        problem = weighted.new_hampshire(energy=Gaussian(score, _MEAN, beta) if beta else None)
        (chains,) = weighted.run(problem, steps, score)
        return settled(chains)

    # The paper takes z to be standard normal. With fixed weights and half of all nodes, it is not.
    z = -ndtri(np.exp(-scores(1, None)))
    setting.compare("mean of z with no energy", 0, z.mean())
    setting.compare("its variance", 1, z.var())

    def predicted(rate: float, beta: float, luck: float = 0) -> float:
        values = np.linspace(-8, 8, 20_001)
        score = -norm.logsf(values) / rate
        logs = norm.logpdf(values, z.mean() + luck, z.std()) - beta * (score - _MEAN) ** 2
        return float(np.average(score, weights=np.exp(logs - logs.max())) - _MEAN)

    sweeps: list[tuple[str, str, float, list[tuple[float, float]]]] = [
        ("1/β", "λ = 1", -0.57, [(1, beta) for beta in (2, 4, 8, 16, 32, 64)]),
        ("λ/β", "β = 32", -0.87, [(rate, 32) for rate in (0.25, 0.5, 1, 1.5, 2, 3)]),
    ]
    for x_label, fixed, paper, cells in sweeps:
        runs = [scores(*cell) for cell in cells]
        x = [rate / beta for rate, beta in cells]
        shifts = [float(run.mean() - _MEAN) for run in runs]
        expected, fit = [predicted(*cell) for cell in cells], linregress(x, shifts)
        setting.compare(f"slope of the shift on {x_label}, at {fixed}", paper, fit.slope)
        setting.compare("its correlation", -0.97, fit.rvalue)
        setting.compare(
            "that slope as z's own distribution predicts it", -0.5, linregress(x, expected).slope
        )
        # Independent weights would move the mean of z by a normal amount of variance 1/2.
        lucky = [
            linregress(x, [predicted(*cell, luck) for cell in cells]).slope
            for luck in (-(0.5**0.5), 0.5**0.5)
        ]
        setting.compare(
            "predicted for weights that total one s.d. less, or more",
            None,
            "{:.2f} to {:.2f}".format(*lucky),
        )
        if x_label == "1/β":
            setting.compare(
                "slope of the variance on 1/β",
                0.49,
                linregress(x, [run.var() for run in runs]).slope,
            )
        series = [
            Series("sampled", x, shifts, "points"),
            Series("predicted from z's distribution", x, expected),
            Series("−λ/2β", x, [-value / 2 for value in x]),
        ]
        setting.charts.append(Chart(f"The shift at {fixed}", x_label, "shift of the mean", series))
