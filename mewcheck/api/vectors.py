"""Exact rows of the paper's kernel, for unit tests in other languages."""

import json
from fractions import Fraction
from typing import Any

from mewcheck.adapters.protocol import encode_position, encode_problem
from mewcheck.checks.exact.paper import MOST_STATES, paper_kernel
from mewcheck.errors import InputError
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.spaces.marked_trees import lifted_space

FORMAT = 1


def conformance_vectors(problem: Problem) -> str:
    """JSON with one line for each state."""
    space = lifted_space(problem, most=MOST_STATES)
    if not space.rational:
        raise InputError(f"the weights of {problem} are not rational; use a named target alone")
    kernel, states = paper_kernel(space), []
    for index, plan in enumerate(space.plan_index.tolist()):
        ends = kernel.moves.indices[slice(*kernel.moves.indptr[index : index + 2])].tolist()
        row: dict[int, Any] = {end: kernel.exactly(index, end) for end in ends}
        row[index] = Fraction(1) - sum(row.values())
        states.append(
            encode_position(problem, space.state(index))
            | {"plan": assignment_of(space.plans[plan]), "tau": space.lifts[plan]}
            | {"probability": space.densities[plan].as_integer_ratio()}
            | {"row": [[end, *row[end].as_integer_ratio()] for end in sorted(row) if row[end]]}
        )
    head = json.dumps({"format": FORMAT, "name": str(problem), "problem": encode_problem(problem)})
    lines = ",\n".join(json.dumps(state, separators=(",", ":")) for state in states)
    return f'{head[:-1]}, "states": [\n{lines}\n]}}'
