"""From whatever names or is a sampler to the adapter that drives it."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from copy import copy
from typing import Any

from mewcheck.adapters.draws import sampler_on
from mewcheck.adapters.in_process import Rng
from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import InputError, require_choice, suggest
from mewcheck.model.columns import unused_populations
from mewcheck.model.findings import FOREWARNING, Check, Findings
from mewcheck.model.problem import Problem, with_bounds_unstated
from mewcheck.report.report import Report
from mewcheck.report.rerun import rerun_record
from mewcheck.runtime.importing import import_function
from mewcheck.samplers.catalogue import NAMES, RECOM, named_sampler
from mewcheck.spaces.draws import DRAWS
from mewcheck.spaces.kinds import SAMPLER_KINDS, On
from mewcheck.spaces.space import Kind

has_endured = ContextVar("has_endured", default=False)
"""Set by a caller that knows the sampler to have had its long unbroken run already."""


def resolve(sampler: Any, *, on: On | None = None, rng: Rng | None = None) -> Sampler:
    """An adapter of the caller's is copied, so that what is learned of it stays here."""
    require_choice("on", on, (*SAMPLER_KINDS, None))
    kind = SAMPLER_KINDS[on or "marked-trees"]
    require_choice("rng", rng, ("random", "numpy", None))
    adapter = _adapter(sampler, kind, None)
    if on and adapter.kind is not kind:
        does = f"moves on {adapter.kind.name}" if adapter.is_chain else "is no chain"
        raise InputError(f"{adapter.name} {does}, so it cannot go with on={on!r}")
    declared = (
        adapter.declaring(rng) if rng and getattr(adapter, "declared", None) != rng else adapter
    )
    if declared is None:
        raise InputError(
            f"rng={rng!r} is only for a Python step; {adapter.name} has its own generator"
        )
    return declared


def _adapter(sampler: Any, kind: Kind, name: str | None) -> Sampler:
    if isinstance(sampler, Sampler):
        return copy(sampler)
    if any(base.__name__ == "MarkovChain" for base in type(sampler).__mro__):
        from mewcheck.adapters.gerrychain import GerryChainSampler

        return GerryChainSampler.of_chain(sampler, name)
    if callable(sampler):
        return sampler_on(kind, sampler, name)
    if not isinstance(sampler, str):
        arguments = "problem, rng" if kind is DRAWS else "problem, state, rng"
        raise InputError(f"sampler={sampler!r:.60} must be a function of ({arguments})")
    return _adapter(import_function(sampler), kind, sampler) if ":" in sampler else _named(sampler)


def _named(name: str) -> Sampler:
    if name == "fast":
        from mewcheck.samplers.fast.sampler import FastSampler

        return FastSampler()
    if name == "fast-recom":
        from mewcheck.samplers.fast.recom_sampler import ReComSampler

        return ReComSampler()
    if name == "baseline":
        from mewcheck.samplers.fast.recom_sampler import BaselineSampler

        return BaselineSampler()
    if name == "flip":
        from mewcheck.samplers.fast.flip_sampler import FlipSampler

        return FlipSampler()
    if name in RECOM:
        from mewcheck.samplers.recom import recom_sampler

        return recom_sampler(name)
    if name not in NAMES:
        hint = f"add the name of its function or chain, as in {name}:step"
        hint = hint if name.endswith(".py") else suggest(name, NAMES)
        raise InputError(f"there is no sampler {name!r}; {hint}")
    return named_sampler(name)


def problem_for(sampler: Sampler, problem: Problem | None) -> Problem | None:
    if problem is not None:
        require_problem(problem)
        if sampler.own_problem():
            require_support(sampler, problem)
        return problem
    return with_bounds_unstated(Problem(**own)) if (own := sampler.own_problem()) else None


def observables(problem: Problem | None, observe: Any) -> Sequence[Any]:
    if not observe:
        return ()
    if problem is None:
        raise InputError("observe names columns of your own graph, so it needs --graph too")
    from mewcheck.truth.identities.measures import as_observables

    return as_observables(problem, observe)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem={problem!r:.60} must be a mewcheck.Problem")


def require_support(sampler: Sampler, problem: Problem) -> None:
    require_problem(problem)
    if reason := sampler.unsupported(problem):
        raise InputError(f"{sampler.name} cannot take {problem}: {reason}")


def forewarn(sampler: Sampler) -> None:
    if warning := sampler.forewarning():
        print(f"mewcheck: {warning}", file=sys.stderr, flush=True)


def graph_notes(problem: Problem | None) -> list[str]:
    if not problem:
        return []
    notes = list(problem.graph.graph.get("notes", []))
    if "bounds" in problem.stated and (
        unused := unused_populations(problem.graph, problem.populations)
    ):
        notes.append(f"Each node counts as 1. To balance {next(iter(unused))}, give --pop-col.")
    return notes


def rerun(problem: Problem | None, files: Iterable[Any] = (), **settings: Any) -> dict[str, Any]:
    graphs = problem.graph.graph.get("path", []) if problem else []
    return rerun_record([*graphs, *files], problem=problem and str(problem), **settings)


def report(
    command: str, sampler: Sampler, problem: Problem | None, found: Findings, **settings: Any
) -> Report:
    notes = list(dict.fromkeys(graph_notes(problem) + found.notes))
    warnings = (
        [Check("no-known-target", FOREWARNING, "warn", "exact", text)]
        if (text := sampler.forewarning())
        else []
    )
    exhibits = found.tables, found.charts, found.heat_maps, found.figures
    return Report(
        command,
        sampler.name,
        warnings + found.checks,
        notes,
        *exhibits,
        rerun(problem, sampler.files, **settings),
    )
