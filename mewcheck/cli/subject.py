"""A sampler, with the problem that the flags and the sampler itself describe between them."""

from dataclasses import replace
from typing import Any

from mewcheck.cli.problem_options import ProblemOptions


def sampler_and_problem(sampler: Any, flags: ProblemOptions, on: Any) -> tuple[Any, Any]:
    from mewcheck.api.resolve import resolve
    from mewcheck.model.problem import with_bounds_unstated

    adapter = resolve(sampler, on=on)
    own = adapter.own_problem()
    if flags.epsilon is not None:
        own.pop("bounds", None)
    open_flags = {name: value for name, value in own.items() if getattr(flags, name) is None}
    problem = replace(flags, **open_flags).problem_if_given()
    return adapter, with_bounds_unstated(problem) if problem and "bounds" in open_flags else problem
