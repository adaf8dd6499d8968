"""mewcheck bench"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from mewcheck.cli.options import (
    On,
    Printout,
    ReportOptions,
    Rng,
    Seed,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import Observe, ProblemOptions
from mewcheck.cli.subject import sampler_and_problem


def run(
    *,
    samplers: Annotated[
        list[str] | None, Argument(metavar="SAMPLER...", help="As for `check`.")
    ] = None,
    cmd: Annotated[
        list[str] | None, Option(metavar='"PROGRAM ARGS"', help="A sampler in another process.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Run on standard problems: quick (two minutes a sampler) or standard. With "
            "--graph and no target, run that map under each of their targets.",
        ),
    ] = None,
    problem: ProblemOptions,
    seconds: Annotated[
        float | None,
        Option(help="How long each sampler runs on each problem.  [default: 5, or 15 in a suite]"),
    ] = None,
    steps: Annotated[
        int | None, Option(help="The length of each of the 20 chains, in place of --seconds.")
    ] = None,
    method: Annotated[
        Literal["auto", "statistical"], Option(help="auto is exact where it can be.")
    ] = "auto",
    no_check: Annotated[
        bool, Option("--no-check", help="Only measure; do not check that a sampler is right.")
    ] = False,
    against: Annotated[
        Path | None,
        Option(metavar="FILE", help="Exit with 1 if a sampler is worse than in this --json."),
    ] = None,
    relative_to: Annotated[
        str | None,
        Option(
            metavar="SAMPLER",
            help="With --against, compare times as ratios to this sampler's, and not steps.",
        ),
    ] = None,
    on: On = None,
    rng: Rng = None,
    observe: Observe = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """What does an independent draw cost each sampler? Exits with 1 if one is wrong."""
    from mewcheck.api.bench import bench, entrant
    from mewcheck.cli.energy_flag import parse_observable

    given = [*(samplers or []), *(chosen_sampler(None, command) for command in cmd or [])]
    entrants = [entrant(each, on, rng) for each in given]
    chain = next((each for each in entrants if each.own_problem()), None)
    report = bench(
        entrants,
        sampler_and_problem(chain, problem, None)[1] if chain else problem.problem_if_given(),
        suite=suite,
        seconds=seconds,
        steps=steps,
        method=method,
        check=not no_check,
        against=against,
        relative_to=relative_to,
        observe=[parse_observable(text) for text in observe or []],
        seed=seed,
        **vars(workers),
    )
    return deliver(report, output, judged=against is not None)
