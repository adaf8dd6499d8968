"""mewcheck bench"""

from typing import Annotated

from typer import Argument, Option

from mewcheck.cli.options import Printout, ReportOptions, Seed, WorkerOptions, chosen_sampler
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import ProblemOptions


def run(
    *,
    samplers: Annotated[
        list[str] | None, Argument(metavar="SAMPLER...", help="As for `check`.")
    ] = None,
    cmd: Annotated[
        list[str] | None, Option(metavar='"PROGRAM ARGS"', help="A sampler in another process.")
    ] = None,
    problem: ProblemOptions,
    seconds: Annotated[float, Option(help="How long each sampler runs.")] = 5,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Compare samplers: speed, effective samples, exact mixing. Exits with 1 if one is wrong."""
    from mewcheck.api.bench import bench

    entrants = [*(samplers or []), *(chosen_sampler(None, command) for command in cmd or [])]
    report = bench(
        entrants, problem.problem_if_given(), seconds=seconds, seed=seed, **vars(workers)
    )
    return deliver(report, output, judged=False)
