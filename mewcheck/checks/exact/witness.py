"""Counterexamples that a sampler's author can act on."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mewcheck.model.findings import Counterexample, PicturedState
from mewcheck.model.plans import Edge, State, assignment_of, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.recover import Replayer
from mewcheck.replay.rows import Row
from mewcheck.replay.script import Draw, NotReplayable, Replayable

_MOST_DRAWS_SHOWN = 10


def picture(problem: Problem, states: Mapping[str, State], lines: list[str]) -> Counterexample:
    grid = problem.graph.graph.get("grid")
    whole_grid = grid and grid[0] * grid[1] == len(problem.node_ids)
    return Counterexample(
        node_ids=list(map(str, problem.node_ids)),
        edges=list(map(list, problem.edges)),
        grid=list(grid) if whole_grid else None,
        states=[
            PicturedState(
                label, _listed(state[0]), _listed(state[1]), assignment_of(plan_of(state))
            )
            for label, state in states.items()
        ],
        lines=lines,
    )


def _listed(edges: frozenset[Edge]) -> list[list[int]]:
    return [[int(u), int(v)] for u, v in sorted(edges)]


def show(number: Any) -> str:
    if isinstance(number, Fraction) and number.denominator < 10**18 and number.numerator < 10**18:
        return str(number)
    try:
        return f"{float(number):.10g}"
    except (TypeError, OverflowError):
        return str(number)


def describe_move(problem: Problem, old: State, new: State) -> str:
    def named(edges: frozenset[Edge]) -> str:
        return " ".join(f"{problem.node_ids[u]}-{problem.node_ids[v]}" for u, v in sorted(edges))

    parts = []
    if old.tree != new.tree:
        parts.append(f"adds {named(new.tree - old.tree)} and removes {named(old.tree - new.tree)}")
    if old.marked != new.marked:
        gone, come = named(old.marked - new.marked), named(new.marked - old.marked)
        parts.append(f"moves the mark {gone} to {come}")
    return "The move from x to y " + ", and ".join(parts) + "."


def describe_draws(draws: list[Draw]) -> str:
    words = []
    for draw in draws[:_MOST_DRAWS_SHOWN]:
        if draw.kind == "index":
            words.append(f"option {int(draw.taken) + 1} of {draw.options}")
        elif draw.kind == "float":
            words.append(f"uniform = {draw.taken:.4g}")
        elif draw.kind == "threshold" and draw.chances:
            words.append(f"uniform {'>' if draw.taken else '<'} {show(draw.chances[0])}")
    return ", ".join(words) + ", ..." * (len(draws) > _MOST_DRAWS_SHOWN) or "no draws"


def ways_to(row: Row, outcome: Any) -> str:
    ways = sorted(
        (leaf.draws for leaf in row.leaves if leaf.outcome == outcome),
        key=lambda draws: (len(draws), [draw.taken for draw in draws]),
    )
    if not ways:
        return "no draws lead there"
    others = f" (and {len(ways) - 1} other way{'s' * (len(ways) > 2)})" if len(ways) > 1 else ""
    return describe_draws(ways[0]) + others


def draws_between(sampler: Replayable, problem: Problem, x: State, y: State) -> list[str]:
    """Lines that give the draws from x to y and back; none if they cannot be had."""

    def rows(make: Any) -> list[Row]:
        with sampler.running(problem):
            return [make().row(x), make().row(y)]

    try:
        from_x, from_y = Replayer.after_trial(sampler, problem, [x, y]).explore(rows)
    except (NotReplayable, StepFailed):
        return []
    return [f"draws x -> y: {ways_to(from_x, y)}", f"draws y -> x: {ways_to(from_y, x)}"]


def flow_lines(densities: tuple[Any, Any], chances: tuple[Any, Any]) -> list[str]:
    return [
        f"flow {a} -> {b}: p({a}) P({a},{b}) = {show(density)} * {show(chance)} = "
        f"{show(density * chance)}"
        for (a, b), density, chance in zip(
            (("x", "y"), ("y", "x")), densities, chances, strict=True
        )
    ]
