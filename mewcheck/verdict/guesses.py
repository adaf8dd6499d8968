"""What the user left unsaid about a chain's problem is a guess, and a guess never fails it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mewcheck.checks.case import Case, Found
from mewcheck.model.columns import show_number, unused_populations
from mewcheck.model.plans import Plan
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.samplers.costs import walk_cost

_MOST_STEPS, _SECONDS = 5000, 3  # nominal; a flip chain meets its bounds hundreds of times
_BY_CHANCE = 1e-3  # a question asked in vain costs its user one flag


def has_guesses(case: Case, found: Found) -> bool:
    return found.failed and case.role == "given" and bool(case.sampler.own_problem())


def what_to_state(case: Case, found: Found) -> str:
    """What to tell the user, where a guess could explain the failure; or nothing."""
    chain: Any = case.sampler
    problem, own = case.problem, chain.own_problem()["bounds"]
    for column in unused_populations(problem.graph, problem.populations):
        if column in chain.tallied_columns():
            return (
                f"{chain.name} tallies {column!r}, and fails where each node counts as 1; give "
                f"--pop-col {column}, or drop that tally if it balances the number of nodes"
            )
    if "bounds" in problem.stated:
        return ""
    is_read = own is not None and list(map(float, own)) == list(map(float, problem.bounds))
    if _refuses_the_uneven(chain, problem) if is_read else _is_walled(found):
        bounds = " ".join(map(show_number, problem.bounds))
        return (
            f"{chain.name} may have population bounds that mewcheck cannot read, as in an "
            "acceptance function, and it fails without them; give them with --epsilon or --bounds, "
            f"or --bounds {bounds} if it has {'no others' if is_read else 'none'}"
        )
    return ""


def _is_walled(found: Found) -> bool:
    return bool(found.facts & {"bars", "large"}) or any(
        check.claims == ["reaches"] or "raised" in check.figures for check in found.failures
    )


def _refuses_the_uneven(chain: Any, problem: Problem) -> bool:
    """Whether more refused moves lie beyond all the accepted ones than chance would put there."""
    start = chain.own_start(problem)
    try:
        chain.prepare(problem, start)
        steps = min(_MOST_STEPS, walk_cost(chain, problem, start).steps_in(_SECONDS))
        moves = chain.moves_offered(problem, start, max(1, steps))
    except StepFailed:
        return False

    def end(pick: Callable[..., Any], plan: Plan) -> Any:
        return pick(sum(problem.populations[node] for node in district) for district in plan)

    taken = [start, *(plan for plan, accepted in moves if accepted)]
    lo, hi = min(end(min, plan) for plan in taken), max(end(max, plan) for plan in taken)
    beyond = sum(end(min, plan) < lo or end(max, plan) > hi for plan, _ in moves)
    return (1 - len(taken) / (len(moves) + 1)) ** beyond < _BY_CHANCE
