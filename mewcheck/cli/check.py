"""mewcheck check"""

from typing import Annotated, Literal

from typer import Option

from mewcheck.cli.options import (
    AllowReducible,
    Alpha,
    Command,
    On,
    Printout,
    ReportOptions,
    Rng,
    Rounds,
    SamplerName,
    Seconds,
    Seed,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import Observe, ProblemOptions
from mewcheck.cli.subject import sampler_and_problem


def run(
    *,
    sampler: SamplerName = None,
    cmd: Command = None,
    problem: ProblemOptions,
    on: On = None,
    rng: Rng = None,
    method: Annotated[
        Literal["auto", "exact", "statistical"],
        Option(
            help="exact follows every random choice; auto does so where it can, and else samples."
        ),
    ] = "auto",
    expect: Annotated[
        Literal["paper"] | None,
        Option(help="Also fail if it is not exactly the Marked Edge Walk as published."),
    ] = None,
    alpha: Alpha = 1e-5,
    tolerance: Annotated[
        float, Option(help="The relative error to put down to the rounding of floats.")
    ] = 1e-9,
    detect: Annotated[
        float | None,
        Option(
            metavar="B", help="Sample until a bias above B is found or ruled out, however long."
        ),
    ] = None,
    walks: Annotated[
        int | None,
        Option(help="How many short chains, or drawn plans, the statistical tests begin with."),
    ] = None,
    allow_reducible: AllowReducible = False,
    seconds: Seconds = None,
    rounds: Rounds = None,
    observe: Observe = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Does a sampler draw from its target? Without --graph, try it on a suite of small graphs."""
    from mewcheck.api.check import check
    from mewcheck.cli.energy_flag import parse_observable

    report = check(
        *sampler_and_problem(chosen_sampler(sampler, cmd), problem, on),
        on=on,
        rng=rng,
        detect=detect,
        allow_reducible=allow_reducible,
        seconds=seconds,
        rounds=rounds,
        observe=[parse_observable(text) for text in observe or []],
        method=method,
        expect=expect,
        alpha=alpha,
        tolerance=tolerance,
        walks=walks,
        seed=seed,
        **vars(workers),
    )
    return deliver(report, output)
