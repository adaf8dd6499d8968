"""The experiments on Texas: the two-variable target, and τ of two plans."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from mewcheck.errors import InputError
from mewcheck.experiments.setting import EPSILON, Setting
from mewcheck.experiments.stand_in import stand_in
from mewcheck.model.columns import find_column
from mewcheck.model.energies import Gaussian
from mewcheck.model.exhibits import Chart, Series
from mewcheck.model.observables import CutEdges, MeanMedian
from mewcheck.model.plans import Plan, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.trees import log_tau, quotient_edges
from mewcheck.model.validity import plan_defect
from mewcheck.stats.distances import mean_pairwise_ks

DISTRICTS = 38  # congressional
_COMPACT = Gaussian(CutEdges(), mean=3346, beta=0.01)  # the paper's, about the enacted plan
STAND_IN = "STAND-IN: this ran on a generated planar graph of Texas's size, not on Texas."
NO_ENACTED_PLAN = (
    "The graph has no enacted plan in a column CD. A plan of 38 districts stands in for it, drawn "
    "to have about the 3,346 cut edges of Texas's. If you have the plan, name its column with "
    "--enacted."
)


def texas_problem(
    graph: Any,
    pop_col: str = "TOTPOP",
    votes: tuple[str, str] = ("PRES16D", "PRES16R"),
    epsilon: str = EPSILON,
) -> Problem:
    energy = [_COMPACT, Gaussian(MeanMedian(*votes), mean=0, beta=100_000)]
    return Problem(graph, DISTRICTS, epsilon=epsilon, pop_col=pop_col, energy=energy)


def texas(setting: Setting) -> None:
    if setting.graph is None:
        setting.notes.append(STAND_IN)
        problem = texas_problem(stand_in(), epsilon=setting.epsilon)
    else:
        problem = texas_problem(setting.graph, setting.pop_col, setting.votes, setting.epsilon)
    terms = cast(tuple[Gaussian, ...], problem.target.energy)
    chains = setting.run(
        problem, setting.size(200_000, 4_000_000), *(term.observable for term in terms)
    )
    points = np.stack(chains, axis=2)
    later = points[:, points.shape[1] // 2 :]
    for term, values in zip(terms, chains, strict=True):
        setting.against_curve(problem.name, term.observable.name, values, term.mean, term.beta)
    label = "mean pairwise 2-D KS"
    setting.compare(
        label, 0.0285, setting.decay(problem.name, points, {label: mean_pairwise_ks})[label]
    )
    setting.compare("the same, on the second halves", None, mean_pairwise_ks(list(later)))
    setting.compare(
        "mean cut edges there, less 3,346", "shifted up", later[..., 0].mean() - _COMPACT.mean
    )
    setting.compare("mean of mean-median there", "around 0", later[..., 1].mean())


def _enacted_column(graph: Any, named: str | None) -> str | None:
    """None where a stand-in is called for, and the graph has edges enough to cut for one."""
    try:
        return find_column(graph, named or "CD")
    except InputError:
        if named or graph.size() - (len(graph) - DISTRICTS) < _COMPACT.mean:
            raise
        return None


def tau_of_two_plans(setting: Setting) -> None:
    """A plan from the spanning-tree target against the enacted one."""

    def last_plan(problem: Problem) -> Plan:
        stretch = setting.chain(problem).run(1, thin=setting.size(500_000, 4_000_000), plans=True)
        return plan_from_labels(stretch.plans[0].tolist())

    graph, pop_col = setting.graph, setting.pop_col
    if graph is None:
        setting.notes.append(STAND_IN)
        graph, pop_col = stand_in(), "TOTPOP"
    column = _enacted_column(graph, setting.enacted if setting.graph else None)
    if column is None:
        setting.notes.append(NO_ENACTED_PLAN)
        enacted = last_plan(
            Problem(graph, DISTRICTS, epsilon=setting.epsilon, pop_col=pop_col, energy=_COMPACT)
        )
    else:
        enacted = plan_from_labels(label for _, label in graph.nodes(data=column))
    problem = Problem(
        graph, len(enacted), epsilon=setting.epsilon, pop_col=pop_col, target="spanning-tree"
    )
    if defect := plan_defect(Problem(graph, len(enacted)), enacted):
        raise InputError(f"the plan in column {column} has no τ: {defect}")
    series, digits = [], []
    other = "stand-in for the enacted" if column is None else "enacted"
    for name, plan, paper in (("sampled", last_plan(problem), 5160), (other, enacted, 4694)):
        digits.append(log_tau(problem, plan) / math.log(10))
        cuts = len(quotient_edges(problem, plan))
        setting.compare(f"log₁₀ τ of the {name} plan (paper: Texas)", paper, digits[-1])
        setting.compare("its cut edges", 3346 if name == other else None, cuts)
        series.append(Series(name, [cuts], [digits[-1]], "points"))
    setting.compare("log₁₀ of their ratio", 466, digits[0] - digits[1])
    setting.charts.append(Chart(problem.name, "cut edges", "log₁₀ τ", series))
