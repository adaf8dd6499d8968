"""A large problem's constraints, made anew for a window, where its own would seldom bind."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np

from mewcheck.checks.case import Case
from mewcheck.errors import MewcheckError
from mewcheck.model.columns import find_column
from mewcheck.model.energies import Custom
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, Plan
from mewcheck.model.problem import Problem
from mewcheck.model.requirements import Require
from mewcheck.model.steps import StepFailed
from mewcheck.samplers.costs import walk_cost
from mewcheck.samplers.starts import some_start
from mewcheck.truth.law import list_plans

_BARRED = 0.3  # of a window's plans: enough to be met often, and to leave the rest connected
_MOST_PROBING_STEPS, _SECONDS_TO_PROBE = 2000, 2  # nominal


def with_constraints_met(case: Case) -> Problem | None:
    """The problem, with a stand-in requirement if its Python energy is seen to forbid a plan.

    A sampler need not cope with a weight of zero that it never meets. None if it never calls that
    energy: it may then hold a copy, for which nothing can stand in.
    """
    problem, sampler, target = case.problem, case.sampler, case.problem.target
    if not any(isinstance(term, Custom) for term in target.energy):
        return problem
    values: set[float] = set()

    def watched(term: Custom) -> Custom:
        def energy(plan: Plan) -> float:
            values.add(value := term.at(plan))
            return value

        return Custom(energy)

    def seen() -> set[float]:
        terms = tuple(watched(t) if isinstance(t, Custom) else t for t in target.energy)
        spy, start = (
            problem.with_target(replace(target, energy=terms)),
            some_start(sampler, problem, 0),
        )
        with suppress(StepFailed):
            sampler.prepare(spy, start)
            affordable = walk_cost(sampler, spy, start).steps_in(_SECONDS_TO_PROBE)
            steps = max(1, min(_MOST_PROBING_STEPS, affordable))
            with sampler.running(spy):
                sampler.walks(spy, [start], records=1, thin=steps, seed=case.seed)
        return values

    met = case.workers.alone(seen)
    if target.require or -math.inf not in met:
        return problem if met else None
    stand_in = Require(CutEdges(), max=len(problem.edges))
    return problem.with_target(replace(target, require=(stand_in,)))


def binds_unevenly(window: Problem, looser: Problem) -> bool:
    """Whether some of its plans are nearer than others to those that it bars. Otherwise, drawing
    again in place of a rejection may do no harm."""
    u, v = np.triu_indices(len(window.populations), 1)
    kept, every = (rows[:, u] == rows[:, v] for rows in map(list_plans, (window, looser)))
    apart = (kept[:, None] != every).sum(axis=2)  # pairs of nodes that only one plan joins
    return len(np.unique(np.sort(apart[:, apart.all(axis=0)]), axis=0)) > 1


def counties_matter(problem: Problem) -> bool:
    """One county for all nodes, or one for each, changes no weight."""
    return 1 < len(set(problem.county_of or ())) < len(problem.populations)


def new_counties(problem: Problem, nodes: frozenset[int], rng: Random) -> dict[int, dict]:
    """For each node, its column of counties: two or three, under names from the large graph."""
    assert problem.target.counties is not None
    column = find_column(problem.graph, problem.target.counties)
    names = list({str(name).strip(): name for _, name in problem.graph.nodes(data=column)}.values())
    county = dict(zip(rng.sample(sorted(nodes), rng.choice([2, 3])), names, strict=False))
    while len(county) < len(nodes):
        edges = [(u, v) for u in county for v in problem.neighbours[u] if v in nodes - {*county}]
        inside, outside = rng.choice(edges)
        county[outside] = county[inside]
    return {node: {column: name} for node, name in county.items()}


def new_requirements(
    problem: Problem, window: Problem, plans: Assignments, *, bind: bool
) -> Iterator[Require]:
    """With the same sides, and a plan exactly on each limit, since those are inclusive.

    To `bind` is to bar some of the plans that the requirements before it have left.
    """
    for given in problem.target.require:
        for observable in (given.observable, CutEdges()):
            try:
                values = observable.values(window, plans)
            except MewcheckError:  # it names a district or a shape that the window has not
                continue
            _, first, counts = np.unique(values.round(9), return_index=True, return_counts=True)
            if bind and len(first) == 1 and not isinstance(observable, CutEdges):
                continue
            if bind and len(first) > 1:
                low = given.min is not None and (given.max is None or len(plans) % 2 == 1)
                below = np.cumsum(counts[:-1]) / len(plans)
                edge = 1 + np.abs(below - (_BARRED if low else 1 - _BARRED)).argmin()
                first = first[edge:] if low else first[:edge]
            least, most = values[first[[0, -1]]].tolist()
            made = Require(
                observable,
                None if given.min is None else least,
                None if given.max is None else most,
            )
            plans = plans[made.allows(values)]
            yield made
            break
