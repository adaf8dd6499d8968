"""mewcheck bench"""

from typing import Annotated

from typer import Argument, Option

from mewcheck.cli.options import On, Printout, ReportOptions, Seed, WorkerOptions, chosen_sampler
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import Observe, ProblemOptions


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
    on: On = None,
    observe: Observe = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Compare samplers: speed, effective samples, exact mixing. Exits with 1 if one is wrong."""
    from mewcheck.api.bench import bench
    from mewcheck.cli.energy_flag import parse_observable

    entrants = [*(samplers or []), *(chosen_sampler(None, command) for command in cmd or [])]
    report = bench(
        entrants,
        problem.problem_if_given(),
        on=on,
        seconds=seconds,
        observe=[parse_observable(text) for text in observe or []],
        seed=seed,
        **vars(workers),
    )
    return deliver(report, output, judged=False)
