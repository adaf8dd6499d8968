"""mewcheck check"""

from typing import Annotated, Literal

from typer import Option

from mewcheck.cli.options import (
    Alpha,
    Command,
    Printout,
    ReportOptions,
    SamplerName,
    Seed,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import ProblemOptions


def run(
    *,
    sampler: SamplerName = None,
    cmd: Command = None,
    problem: ProblemOptions,
    method: Annotated[
        Literal["auto", "exact", "statistical"], Option(help="auto is exact where it can be.")
    ] = "auto",
    expect: Annotated[
        Literal["paper"] | None, Option(help="Fail on any difference from the paper's walk.")
    ] = None,
    alpha: Alpha = 1e-5,
    tolerance: Annotated[float, Option(help="Relative, for code that computes in floats.")] = 1e-9,
    walks: Annotated[int | None, Option(help="Size of the statistical tests.")] = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Is the sampler right? Without --graph, run the default suite."""
    from mewcheck.api.check import check

    report = check(
        chosen_sampler(sampler, cmd),
        problem.problem_if_given(),
        method=method,
        expect=expect,
        alpha=alpha,
        tolerance=tolerance,
        walks=walks,
        seed=seed,
        **vars(workers),
    )
    return deliver(report, output)
