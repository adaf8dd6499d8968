"""From whatever names or is a sampler to the adapter that drives it."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random
from typing import Any

from mew_reference import balanced_start
from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import InputError, NoPlanError, TooLargeError, suggest
from mewcheck.model.plans import State, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.report.rerun import rerun_record
from mewcheck.runtime.importing import import_function
from mewcheck.samplers.catalogue import FAULTS, RECOM, SOUND, named_step

NAMES = (*SOUND, *RECOM, *FAULTS)


def resolve(sampler: Any) -> Sampler:
    if isinstance(sampler, Sampler):
        return sampler
    if not isinstance(sampler, str):
        if not callable(sampler):
            raise InputError(f"sampler={sampler!r:.60} must be a function of (problem, state, rng)")
        return PythonSampler(sampler)
    if ":" in sampler:
        found = import_function(sampler)
        return (
            resolve(found)
            if isinstance(found, Sampler) or not callable(found)
            else PythonSampler(found, sampler)
        )
    if sampler == "fast":
        from mewcheck.samplers.fast.sampler import FastSampler

        return FastSampler()
    if sampler in RECOM:
        from mewcheck.samplers.recom import recom_sampler

        return recom_sampler(sampler)
    if sampler in NAMES:
        return PythonSampler(named_step(sampler), sampler)
    hint = f"write {sampler}:FUNCTION" if sampler.endswith(".py") else suggest(sampler, NAMES)
    raise InputError(f"there is no sampler {sampler!r}; {hint}")


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem={problem!r:.60} must be a mewcheck.Problem")


def require_support(sampler: Sampler, problem: Problem) -> None:
    require_problem(problem)
    if reason := sampler.unsupported(problem):
        raise InputError(f"{sampler.name} cannot take {problem}: {reason}")


def some_start(sampler: Sampler, problem: Problem, seed: int) -> Position:
    """A balanced place to begin, from no particular distribution."""
    as_reference: Any = problem
    try:
        state = State(*balanced_start(as_reference, Random(seed), attempts=40))
    except ValueError:
        import numpy as np

        from mewcheck.model.targets import Target
        from mewcheck.truth.draws import find_truth

        try:
            truth = find_truth(problem.with_target(Target(0, 0)))
        except TooLargeError:
            raise NoPlanError(
                f"found no balanced plan for {problem} by cutting random trees; widen the bounds"
            ) from None
        (state,) = truth.draw_states(1, np.random.default_rng(seed))
    return plan_of(state) if sampler.on_plans else state


def graph_notes(problem: Problem | None) -> list[str]:
    return list(problem.graph.graph.get("notes", [])) if problem else []


def rerun(problem: Problem | None, files: Iterable[Any] = (), **settings: Any) -> dict[str, Any]:
    graphs = problem.graph.graph.get("path", []) if problem else []
    return rerun_record([*graphs, *files], problem=problem and str(problem), **settings)
