"""Small connected pieces of a large problem, with its populations, columns and kind of target."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from random import Random
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.checks.case import WINDOW_NODES
from mewcheck.checks.exact.connectivity import is_easily_connected, reference_classes
from mewcheck.checks.window_constraints import (
    binds_unevenly,
    counties_matter,
    new_counties,
    new_requirements,
)
from mewcheck.errors import MewcheckError, NoPlanError, some_of
from mewcheck.model.energies import CutEdgeTilt, Gaussian, Linear
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target
from mewcheck.model.trees import count_trees, log_tau, quotient_count
from mewcheck.spaces.county_trees import on_any_trees
from mewcheck.spaces.space import Kind
from mewcheck.truth.law import list_plans, plan_law

WINDOWS = 6  # three for each of two cores
_ATTEMPTS = 240  # about a second of search
_MOST_STATES, _MOST_TREES = 160, 45  # a kernel of about a second, even for a step that draws trees
_PEOPLE = "mewcheck_population"


def cut_windows(problem: Problem, kind: Kind, seed: int) -> list[Problem]:
    """Those on which most can go wrong, beginning with the one whose plans differ most in τ."""
    # A requirement that binds on so few nodes often leaves only plans that are too much alike to
    # show any other fault, so on half of the windows it is slack.
    binds = [True, False] if problem.target.require and problem.districts > 1 else [False]
    found = [_best(problem, kind, Random(seed), WINDOWS // len(binds), bind) for bind in binds]
    # Without one that binds, they would pass a sampler that is wrong only at the limit.
    return sorted(chain(*found), key=_spread_of_tau, reverse=True) if found[0] else []


def _best(problem: Problem, kind: Kind, rng: Random, count: int, bind: bool) -> list[Problem]:
    found: dict[frozenset[int], tuple[int, Problem]] = {}
    for attempt in range(_ATTEMPTS):
        districts = min(problem.districts, 3 + (attempt % 3 == 2))
        size = rng.randint(districts + 3, min(WINDOW_NODES, districts + 5))
        size += -size % districts * _is_exact(problem)
        nodes = _grown(problem, size, rng)
        if nodes not in found and (window := _window(problem, nodes, districts, rng, bind)):
            found[nodes] = _promise(window, kind, bind), window
        if sum(promise == _IDEAL for promise, _ in found.values()) == count:
            break
    best = sorted((pair for pair in found.values() if pair[0]), key=lambda pair: -pair[0])
    return [window for _, window in best[:count]]


def _is_exact(problem: Problem) -> bool:
    """Whether the bounds leave every district one and the same population."""
    populations, lo, hi = problem.whole_populations
    return problem.districts > 1 and hi - lo < math.gcd(*populations)


def _spread_of_tau(window: Problem) -> float:
    law = plan_law(window)
    logs = [log_tau(window, plan_from_labels(row)) for row in law.plans.tolist()]
    return float(np.cov(logs, aweights=law.probabilities, ddof=0))


_IDEAL = 5  # every factor of `_promise` varies


def _promise(window: Problem, kind: Kind, bind: bool) -> int:
    """0 unless it is small and easily connected, and its constraints bind; more for each factor
    that varies."""
    if count_trees(len(window.populations), window.edges) > _MOST_TREES:
        return 0
    try:
        space = kind.space(window, _MOST_STATES)
    except MewcheckError:
        return 0
    connected = (
        not reference_classes(space).any() if _is_exact(window) else is_easily_connected(space)
    )
    if len(space) < 3 or len(space.plans) < min(2, window.districts) or not connected:
        return 0
    cycles = len(window.edges) - len(window.populations) + 1
    rows = list_plans(window)
    if not all(binds_unevenly(window, looser) for looser in _less_constrained(window, bind)):
        return 0
    return 1 + sum(
        [
            cycles >= 2,
            len(space.plans) >= min(5, len(space)) or window.districts == 1,
            len({quotient_count(window, plan) for plan in space.plans}) > 1
            or window.districts == 1,
            all(np.ptp(term.values(window, rows)) for term in window.target.energy),
        ]
    )


def _grown(problem: Problem, size: int, rng: Random) -> frozenset[int]:
    nodes = {rng.randrange(len(problem.populations))}
    while len(nodes) < size:
        touching = Counter(
            v for u in sorted(nodes) for v in problem.neighbours[u] if v not in nodes
        )
        nodes.update(rng.choices(list(touching), [count**2 for count in touching.values()]))
    return frozenset(nodes)


def _window(
    problem: Problem, nodes: frozenset[int], districts: int, rng: Random, bind: bool
) -> Problem | None:
    ids, graph = problem.node_ids, nx.Graph()
    graph.name = (
        f"the window {some_of((ids[node] for node in sorted(nodes)), WINDOW_NODES)}".replace(
            ",", ""
        )
    )
    graph.add_nodes_from(
        (ids[n], {**problem.graph.nodes[n], _PEOPLE: problem.populations[n]}) for n in sorted(nodes)
    )
    if counties_matter(problem):
        counties = new_counties(problem, nodes, rng)
        graph.add_nodes_from((ids[node], county) for node, county in counties.items())
        graph.name += (
            f" (in counties {' '.join(str(*counties[n].values()) for n in sorted(nodes))})"
        )
    graph.add_edges_from(
        (ids[u], ids[v], data) for u, v, data in problem.graph.subgraph(nodes).edges(data=True)
    )
    loose = Problem(graph, districts, pop_col=_PEOPLE)
    plans = list_plans(loose)
    sizes = [
        [sum(loose.populations[n] for n in d) for d in plan_from_labels(row)]
        for row in plans.tolist()
    ]
    # The most even plans set the bounds, so some lie exactly on them and others beyond.
    sizes.sort(key=lambda people: max(people) - min(people))
    count = max(4, int(len(sizes) * rng.uniform(0.15, 1 if bind else 0.6)))
    kept = sizes[: 1 if _is_exact(problem) else count]
    bounds = min(map(min, kept)), max(map(max, kept))
    if not bounds[1]:
        return None
    window = Problem(graph, districts, bounds=bounds, pop_col=_PEOPLE)
    if _is_exact(window) != _is_exact(problem):
        return None
    try:
        plans = list_plans(window.with_target(Target(0, 0, counties=problem.target.counties)))
    except NoPlanError:
        return None
    required = tuple(new_requirements(problem, window, plans, bind=bind))
    for each in required:
        plans = plans[each.met_by(window, plans)]
    terms = tuple(_rescaled(problem, window, plans))
    window = window.with_target(replace(problem.target, energy=terms, require=required))
    return on_any_trees(window, problem.any_trees)


def unbounded(window: Problem) -> Problem:
    loose = Problem(window.graph, window.districts, pop_col=_PEOPLE).with_target(window.target)
    return on_any_trees(loose, window.any_trees)


def _less_constrained(window: Problem, bind: bool) -> Iterator[Problem]:
    if bind:
        yield window.with_target(replace(window.target, require=()))
    if counties_matter(window) and window.districts > 1:
        yield window.with_target(replace(window.target, counties=None))


def loosened(window: Problem) -> list[tuple[str, Problem]]:
    """Problems that differ from it in one respect, which a sampler that reads them must notice."""
    others = [("bounds", unbounded(window))]
    if energy := window.target.energy:
        others.append(("weights", window.with_target(replace(window.target, energy=energy * 3))))
    free = _less_constrained(window, bool(window.target.require))
    plans = len(list_plans(window))
    return others + [("constraints", each) for each in free if len(list_plans(each)) > plans]


def _rescaled(problem: Problem, window: Problem, plans: Assignments) -> Iterator[Any]:
    """An energy meant for a state would put all of a window's weight on one plan."""
    for term in problem.target.energy:
        spread = 0.0
        if isinstance(term, Gaussian | Linear) and not isinstance(term, CutEdgeTilt):
            try:
                values = term.observable.values(window, plans)
                spread = float(np.ptp(values))
            except MewcheckError:  # it names a district or a shape that the window has not
                pass
        if spread and isinstance(term, Gaussian):
            beta = float(f"{np.sign(term.beta) * 1.5 / spread**2:.2g}")
            yield replace(term, mean=float(f"{values.min() + spread / 4:.3g}"), beta=beta)
        elif spread and isinstance(term, Linear):
            yield replace(term, slope=float(f"{np.sign(term.slope) * 1.5 / spread:.2g}"))
        else:
            yield Linear(CutEdges(), -0.5)
