"""Exact rows of a reference walk's kernel, for unit tests in other languages."""

import json
from fractions import Fraction
from typing import Any

from mew_reference.reversible_recom import most_balanced_cuts
from mewcheck.adapters.protocol import encode_position, encode_problem
from mewcheck.checks.exact.paper import MOST_STATES, paper_kernel
from mewcheck.errors import InputError
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.catalogue import named_sampler
from mewcheck.spaces.county_trees import LeavesCounties, on_any_trees
from mewcheck.spaces.kinds import On, kind_named
from mewcheck.spaces.partitions import PLANS

FORMAT = 1
_WALKS = {"forests": "cycle-walk", "plans": "reversible-recom-reference"}


def conformance_vectors(problem: Problem, on: On | None = None) -> str:
    """JSON with one line for each state."""
    try:
        return _vectors(problem, on)
    except LeavesCounties:
        return _vectors(on_any_trees(problem), on)


def _vectors(problem: Problem, on: On | None) -> str:
    space = kind_named(on).space(problem, MOST_STATES)
    if not space.rational:
        raise InputError(f"the weights of {problem} are not rational; use a named target alone")
    walk, states = _WALKS.get(space.kind.name), []
    kernel = recover_kernel(named_sampler(walk), space, Workers()) if walk else paper_kernel(space)
    for index, plan in enumerate(space.plan_index.tolist()):
        ends = kernel.moves.indices[slice(*kernel.moves.indptr[index : index + 2])].tolist()
        row: dict[int, Any] = {end: kernel.exactly(index, end) for end in ends}
        row[index] = Fraction(1) - sum(row.values())
        state = encode_position(problem, space.state(index))
        states.append(
            ({"state": state} if walk else state)
            | {
                "plan": assignment_of(space.plans[plan]),
                "lifts" if walk else "tau": space.lifts[plan],
            }
            | {"probability": space.densities[plan].as_integer_ratio()}
            | {"row": [[end, *row[end].as_integer_ratio()] for end in sorted(row) if row[end]]}
        )
    about: dict[str, Any] = {"space": space.kind.name, "walk": walk} if walk else {}
    if space.kind is PLANS:
        about["most_balanced_cuts"] = most_balanced_cuts(problem)
    elif problem.county_of:
        about["trees_respect_counties"] = not problem.any_trees
    head = json.dumps(
        {"format": FORMAT, "name": str(problem), **about, "problem": encode_problem(problem)}
    )
    lines = ",\n".join(json.dumps(state, separators=(",", ":")) for state in states)
    return f'{head[:-1]}, "states": [\n{lines}\n]}}'
