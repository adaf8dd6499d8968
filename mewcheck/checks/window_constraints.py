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

_BARRED = 0.3  # of a window's plans: enough to be met often, and to leave the rest connected
_MOST_PROBING_STEPS, _SECONDS_TO_PROBE = 2000, 2  # nominal


def with_constraints_met(case: Case) -> Problem:
    """The problem, with a stand-in requirement if its Python energy is seen to forbid a plan.

    A sampler need not cope with a weight of zero that it never meets.
    """
    problem, sampler, target = case.problem, case.sampler, case.problem.target
    if target.require or not any(isinstance(term, Custom) for term in target.energy):
        return problem
    values: set[float] = set()

    def watched(term: Custom) -> Custom:
        def energy(plan: Plan) -> float:
            values.add(value := term.at(plan))
            return value

        return Custom(energy)

    def forbids() -> bool:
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
        return -math.inf in values

    stand_in = Require(CutEdges(), max=len(problem.edges))
    forbidding = case.workers.alone(forbids)
    return problem.with_target(replace(target, require=(stand_in,))) if forbidding else problem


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


def new_requirements(problem: Problem, window: Problem, plans: Assignments) -> Iterator[Require]:
    """Each bars some of the plans that those before it have left, and on the same side."""
    for given in problem.target.require:
        for observable in (given.observable, CutEdges()):
            try:
                values = observable.values(window, plans)
            except MewcheckError:  # it names a district or a shape that the window has not
                continue
            if len(levels := np.unique(values.round(9))) > 1:
                low = given.min is not None and (given.max is None or len(plans) % 2 == 1)
                barred = [np.mean(values.round(9) < level) for level in levels[1:]]
                k = np.abs(np.array(barred) - (_BARRED if low else 1 - _BARRED)).argmin()
                # A plan lies exactly on the limit, which is inclusive.
                limit = values[values.round(9) == levels[k + low]][0]
                made = Require(observable, **{"min" if low else "max": float(limit)})
                plans = plans[made.allows(values)]
                yield made
                break
