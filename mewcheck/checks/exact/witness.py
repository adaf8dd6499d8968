"""Counterexamples that a sampler's author can act on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import some_of
from mewcheck.model.findings import Check, Counterexample, PicturedState
from mewcheck.model.plans import Edge, assignment_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.narration import show
from mewcheck.replay.recover import Replayer
from mewcheck.replay.rows import Row
from mewcheck.replay.script import Draw, NotReplayable
from mewcheck.spaces.kinds import kind_of
from mewcheck.spaces.partitions import PLANS

_MOST_DRAWS_SHOWN = 10  # twice a step of the paper's walk


def invalid_step(sampler: Sampler, problem: Problem, failure: StepFailed) -> Check:
    """For a failure that a real generator has led to."""
    start, example = failure.start, None
    if start is not None and not sampler.kind.defect(problem, start):
        example = picture(problem, {"x": start}, [f"From x, {failure}"])
    figures = {"raised": failure.raised} if failure.raised else {}
    message = f"The step fails: {failure}"
    return Check(
        "valid-states", str(problem), "fail", "exact", message, figures, example, ["valid"]
    )


def picture(problem: Problem, states: Mapping[str, Position], lines: list[str]) -> Counterexample:
    ids = problem.node_ids
    if any(line.startswith("random choices") for line in lines) and ids != tuple(range(len(ids))):
        numbers = some_of(f"{number} for {name}" for number, name in enumerate(ids))
        lines = [*lines, f"In the random choices, nodes are numbered from 0: {numbers}."]
    grid = problem.graph.graph.get("grid")
    whole_grid = grid and grid[0] * grid[1] == len(problem.node_ids)
    return Counterexample(
        node_ids=list(map(str, problem.node_ids)),
        edges=list(map(list, problem.edges)),
        grid=list(grid) if whole_grid else None,
        states=[_pictured(problem, label, state) for label, state in states.items()],
        lines=lines,
    )


def _pictured(problem: Problem, label: str, state: Position) -> PicturedState:
    kind = kind_of(state)
    tree, marked = ((), ()) if kind is PLANS else kind.edges(problem, state)
    listed = ([[int(u), int(v)] for u, v in sorted(edges)] for edges in (tree, marked))
    return PicturedState(
        label, next(listed), next(listed), assignment_of(kind.plan_of(problem, state))
    )


def describe_move(problem: Problem, old: Position, new: Position) -> str:
    ids, kind = problem.node_ids, kind_of(old)

    def named(edges: frozenset[Edge]) -> str:
        return " ".join(f"{ids[u]}-{ids[v]}" for u, v in sorted(edges))

    if kind is PLANS:
        moved = [node for d in new - old for node in d - max(old, key=lambda o: len(o & d))]
        nodes = " ".join(str(ids[node]) for node in sorted(moved)[:20])
        return f"The step from x to y changes the district of node{'s' * (len(moved) > 1)} {nodes}."
    (tree, marked), (new_tree, new_marked) = (kind.edges(problem, state) for state in (old, new))
    parts = []
    if tree != new_tree:
        parts.append(f"adds {named(new_tree - tree)} and removes {named(tree - new_tree)}")
    if marked != new_marked:
        parts.append(f"moves the mark {named(marked - new_marked)} to {named(new_marked - marked)}")
    return "The step from x to y " + ", and ".join(parts) + "."


def draws_between(sampler: Sampler, problem: Problem, x: Position, y: Position) -> list[str]:
    """Lines that give the draws from x to y and back; none if they cannot be had."""

    def rows(make: Any) -> list[Row]:
        return [make().row(x), make().row(y)]

    try:
        with sampler.running(problem):
            from_x, from_y = Replayer.after_trial(sampler, problem, [x, y], 30).explore(rows)
            return [
                *told(
                    sampler,
                    problem,
                    x,
                    "x -> y",
                    [f.draws for f in from_x.leaves if f.outcome == y],
                ),
                *told(
                    sampler,
                    problem,
                    y,
                    "y -> x",
                    [f.draws for f in from_y.leaves if f.outcome == x],
                ),
            ]
    except (NotReplayable, StepFailed):
        return []


def told(
    sampler: Sampler, problem: Problem, start: Position, move: str, ways: list[list[Draw]]
) -> list[str]:
    if not ways:
        return [f"random choices {move}: none lead there"]
    plainest = min(ways, key=lambda draws: (len(draws), [draw.taken for draw in draws]))
    lines = sampler.narrate(problem, start, plainest) or ["none"]
    shown = lines[:_MOST_DRAWS_SHOWN] + ["..."] * (len(lines) > _MOST_DRAWS_SHOWN)
    among = f" (one of {len(ways)} ways)" if len(ways) > 1 else ""
    return [f"random choices {move}{among}:", *(f"  {line}" for line in shown)]


def flow_lines(densities: tuple[Any, Any], chances: tuple[Any, Any]) -> list[str]:
    return [
        f"flow {a} -> {b}: p({a}) P({a},{b}) = {show(density)} * {show(chance)} = "
        f"{show(density * chance)}"
        for (a, b), density, chance in zip(
            (("x", "y"), ("y", "x")), densities, chances, strict=True
        )
    ]
