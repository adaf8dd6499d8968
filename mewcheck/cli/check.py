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
        Literal["auto", "exact", "statistical"], Option(help="auto is exact where it can be.")
    ] = "auto",
    expect: Annotated[
        Literal["paper"] | None, Option(help="Fail on any difference from the paper's walk.")
    ] = None,
    alpha: Alpha = 1e-5,
    tolerance: Annotated[float, Option(help="Relative, for code that computes in floats.")] = 1e-9,
    detect: Annotated[
        float | None,
        Option(metavar="B", help="Size the statistical tests for a long-run bias of B."),
    ] = None,
    walks: Annotated[
        int | None, Option(help="Number of the statistical tests' first walks.")
    ] = None,
    allow_reducible: AllowReducible = False,
    seconds: Seconds = None,
    rounds: Rounds = None,
    observe: Observe = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Is the sampler right? Without --graph, run the default suite."""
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
