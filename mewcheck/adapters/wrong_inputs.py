"""Tell a step that was given the wrong thing from one that is broken."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice, product
from numbers import Number
from random import Random
from typing import Any, get_args

import networkx as nx
import numpy as np

from mewcheck.adapters.in_process import Habits, Rng
from mewcheck.adapters.tracebacks import described, users_frames
from mewcheck.errors import InputError, MewcheckError, suggest
from mewcheck.model.plans import Plan, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.spaces.kinds import KINDS
from mewcheck.spaces.partitions import PLANS

_TRIES = 2000  # a failure in one step of 500 recurs among so many 49 times in 50
_STEPS = 300  # a chain that moves once in 50 steps has moved by then, 399 times in 400
_OF_A_PARTITION = {"assignment", "parts", "flip", "graph", "parent", "subgraphs"}
_AS_A_CONTAINER = r"'Problem' (object )?(is not (iterable|subscriptable|a container)|has no len)"
"""Python's own words, since a `TypeError` does not hold the object."""


def require_arguments(step: Callable[..., Any], name: str, arguments: tuple[str, ...]) -> None:
    try:
        signature = inspect.signature(step)
    except (ValueError, TypeError):
        return  # a compiled function may not tell its signature
    try:
        signature.bind(*arguments)
    except TypeError:
        hint = ""
        if "partition" in signature.parameters:
            hint = "; wrap a GerryChain proposal in mewcheck.GerryChainSampler"
        elif len(signature.parameters) == 4:
            hint = "; wrap a function of (problem, plan, steps, rng) in mewcheck.plan_runner"
        elif len(signature.parameters) == 2:
            hint = "; for a function of (problem, rng), give --on draws, or on='draws'"
        elif len(signature.parameters) == 3 and len(arguments) == 2:
            hint = "; for a step of a chain, name its states with --on, such as --on plans"
        raise InputError(
            f"sampler {name!r} must be a function of ({', '.join(arguments)}){hint}"
        ) from None


def require_fit(sampler: Any, problem: Problem, start: Position) -> None:
    """Each explanation is put to the test: given what it wanted, the step must stop failing."""
    plan = assignment_of(sampler.kind.plan_of(problem, start))
    # A step that fails at once has not yet shown which generator it wants.
    generators = [sampler.declared] if sampler.declared else get_args(Rng)
    for kind, generator in product(() if sampler.lifts_plans else KINDS.values(), generators):
        other = copy(sampler)
        other.kind, other.habits = kind, Habits(generator)
        if kind is not sampler.kind and _runs(other, problem, kind.lift(problem, plan, Random(0))):
            raise InputError(
                f"{sampler.name} moves on {kind.name}, not on {sampler.kind.name}; "
                f"say so with --on {kind.name}, or on={kind.name!r}"
            )
    failure = _failure(sampler, problem, start)
    error = failure and failure.__cause__
    if failure:
        _require_rng_last(sampler)
    if is_step := sampler.is_chain and not sampler.lifts_plans:
        _require_one_state(sampler, problem, start)
    if failure and is_step:
        _require_sets_of_nodes(sampler, problem, plan_from_labels(plan), generators)
    if not (failure and error):
        return
    if isinstance(error, AttributeError) and error.obj is start and error.name in _OF_A_PARTITION:
        raise InputError(
            f"{sampler.name} takes a GerryChain Partition: {described(error)}; give its "
            "MarkovChain, or wrap its proposal in mewcheck.GerryChainSampler"
        )
    if _wanted_a_graph(error, problem):
        raise InputError(
            f"{sampler.name} takes a graph first: {described(error)}; wrap it in a function of "
            f"({', '.join(sampler.arguments)}) that passes it problem.graph, and name its states "
            "with --on, such as --on plans"
        )
    require_columns(sampler, problem, start, failure)


def _require_rng_last(sampler: Any) -> None:
    try:
        names = list(inspect.signature(sampler.step).parameters)
    except (ValueError, TypeError):
        return
    if "rng" in names and names.index("rng") != len(sampler.arguments) - 1:
        runs_chains = "steps" in names and not sampler.lifts_plans
        raise InputError(
            f"{sampler.name} takes ({', '.join(names)}), but is called with "
            f"({', '.join(sampler.arguments)}); "
            + ("wrap it in mewcheck.plan_runner" if runs_chains else "put them in that order")
        )


def _require_one_state(sampler: Any, problem: Problem, start: Position) -> None:
    try:
        with sampler.seeded(0) as rng:
            returned = sampler.call(sampler.step, problem, start, rng, start=start)
            items = sampler.call(lambda: list(islice(returned, 2)), start=start)
    except StepFailed:
        return
    if isinstance(returned, tuple) and [isinstance(item, Number) for item in items] == [
        False,
        True,
    ]:
        raise InputError(
            f"{sampler.name} returns a state with a number; return the state alone or, if that is "
            "its ratio, decorate it with @mewcheck.Proposal"
        )
    if items and _is_a_state(sampler, problem, items[0]):
        raise InputError(
            f"{sampler.name} returns more than the next state; return that alone, or wrap a "
            "function that runs a whole chain in mewcheck.plan_runner"
        )


def _is_a_state(sampler: Any, problem: Problem, thing: Any) -> bool:
    try:
        return not sampler.kind.defect(problem, sampler.kind.read(problem, thing))
    except (TypeError, ValueError, MewcheckError):
        return False


def _require_sets_of_nodes(sampler: Any, problem: Problem, plan: Plan, generators: Any) -> None:
    forms: dict[str, Callable[..., Any]] = {
        "list": list,
        "dictionary": lambda labels: dict(enumerate(labels)),
        "NumPy array": np.array,
    }
    for (name, form), generator in product(forms.items(), generators):
        other = copy(sampler)
        other.kind, other.habits = PLANS, Habits(generator)
        other.step = lambda on, now, rng, form=form: sampler.step(on, form(assignment_of(now)), rng)
        if _runs(other, problem, plan):
            raise InputError(
                f"{sampler.name} takes a {name} of labels, but with --on plans a step is given "
                "sets of nodes; begin it with {n: k for k, d in enumerate(plan) for n in d}"
            )


def _wanted_a_graph(error: BaseException, problem: Problem) -> bool:
    if isinstance(error, AttributeError):
        return error.obj is problem and hasattr(problem.graph, error.name or "")
    return isinstance(error, TypeError) and bool(re.search(_AS_A_CONTAINER, str(error)))


def require_columns(
    sampler: Any, problem: Problem, start: Position, failure: StepFailed | None = None
) -> None:
    failure = failure or _failure(sampler, problem, start)
    if not (error := failure and failure.__cause__):
        return
    for name in _names_near(error):
        if name not in _columns(problem):
            again = _failure(sampler, with_column(problem, name), start)
            if str(again) != str(failure):
                raise missing_column(sampler.name, problem, name, error)


def missing_column(name: str, problem: Problem, column: str, error: BaseException) -> InputError:
    return InputError(
        f"{name} reads the column {column!r}, which {problem.name} lacks ({described(error)}); "
        f"give a graph that has it with --graph, or {suggest(column, _columns(problem))}"
    )


def with_column(problem: Problem, name: str) -> Problem:
    """The same problem with one more column of ones, on its nodes and on its edges."""
    graph = nx.Graph(problem.graph)
    nx.set_node_attributes(graph, 1, name)
    nx.set_edge_attributes(graph, 1, name)
    other = problem.with_target(problem.target)
    vars(other).update(graph=nx.freeze(graph))
    vars(other).pop("_columns", None)
    return other


def _columns(problem: Problem) -> list[str]:
    rows = [*problem.graph.nodes.values(), *problem.graph.edges.values()]
    return list(dict.fromkeys(name for row in rows for name in row))


def _names_near(error: BaseException) -> Iterator[str]:
    """The key that was missed, and the words quoted in the functions that were running."""
    words = [error.args[0]] if isinstance(error, KeyError) and error.args else []
    files, trace = {frame.filename for frame in users_frames(error)}, error.__traceback__
    while trace:
        if (code := trace.tb_frame.f_code).co_filename in files:
            words += [*code.co_consts, *map(trace.tb_frame.f_globals.get, code.co_names)]
        trace = trace.tb_next
    return iter(
        dict.fromkeys(w for w in words if type(w) is str and re.fullmatch(r"[\w .-]{1,40}", w))
    )


def _failure(sampler: Any, problem: Problem, start: Position) -> StepFailed | None:
    try:
        sampler.walks(
            problem,
            [start] * (_TRIES if sampler.is_chain else sampler.trial_steps + 1),
            records=1,
            thin=1,
            seed=0,
        )
    except StepFailed as failure:
        return failure
    return None


def _runs(sampler: Any, problem: Problem, start: Position) -> bool:
    """Whether it stays valid and goes somewhere."""
    try:
        (walk,) = sampler.walks(problem, [start], records=_STEPS, thin=1, seed=0)
        states = set(walk)
        return states != {start} and not any(sampler.kind.defect(problem, s) for s in states)
    except (MewcheckError, TypeError, ValueError):
        return False
