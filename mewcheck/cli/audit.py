"""mewcheck audit"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from mewcheck.cli.options import (
    Alpha,
    Printout,
    ReportOptions,
    Rounds,
    Seconds,
    Seed,
    WorkerOptions,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import Observe, ProblemOptions


def run(
    *,
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="Saved plans: one chain in each, or the runs that it names."
        ),
    ],
    problem: ProblemOptions,
    observe: Observe = None,
    plan: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A plan to rank in the ensemble, such as the enacted one. May be repeated.",
        ),
    ] = None,
    plan_col: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The same for a plan in a column of the graph."),
    ] = None,
    smc: Annotated[
        bool, Option("--smc", help="The plans come from SMC and not from a chain.")
    ] = False,
    burn_in: Annotated[
        float,
        Option(help="How much of each chain's start to leave out: a share below 1, or steps."),
    ] = 0.1,
    alpha: Alpha = 1e-5,
    detect: Annotated[
        float,
        Option(metavar="B", help="To pass, no percentile may be off by more than 100·B points."),
    ] = 0.05,
    plans_in: Annotated[
        Literal["rows", "columns"] | None,
        Option(help="Whether each plan is a row or a column of the file."),
    ] = None,
    node_order: Annotated[
        Literal["graph", "ids"] | None,
        Option(help="The file's order of nodes: as in the graph, or by ascending id."),
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="A,B", help="The columns that an Atlas file's keys are made of.")
    ] = None,
    weight_col: Annotated[
        str | None,
        Option(metavar="NAME", help="The file's field of weights; `none` counts each plan once."),
    ] = None,
    accepted_only: Annotated[
        bool,
        Option(
            "--accepted-only", help="Only accepted steps were saved, each with its step number."
        ),
    ] = False,
    baseline: Annotated[
        Literal["corrected", "gerrychain", "plain"] | None,
        Option(help="Also give the KS distance to this kind of ReCom. It changes no verdict."),
    ] = None,
    draws: Annotated[
        int | None,
        Option(
            help="How many draws of the target to compare with at first; more are added if needed."
        ),
    ] = None,
    seconds: Seconds = None,
    rounds: Rounds = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Do these saved plans follow the target?"""
    from mewcheck.api.audit import audit
    from mewcheck.cli.energy_flag import parse_observable

    report = audit(
        files,
        problem.problem_for(files[0]),
        observe=list(map(parse_observable, observe or [])),
        plan=plan or (),
        plan_col=plan_col or (),
        smc=smc,
        seconds=seconds,
        rounds=rounds,
        burn_in=burn_in,
        alpha=alpha,
        detect=detect,
        plans_in=plans_in,
        node_order=node_order,
        levels=levels.split(",") if levels else None,
        weight_col=weight_col,
        accepted_only=accepted_only,
        encoding=problem.encoding,
        baseline=baseline,
        draws=draws,
        seed=seed,
        **vars(workers),
    )
    return deliver(report, output)
