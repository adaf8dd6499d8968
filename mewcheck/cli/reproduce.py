"""mewcheck reproduce"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mewcheck.cli.graph_options import GraphOptions
from mewcheck.cli.options import Printout, ReportOptions, Seed, WorkerOptions
from mewcheck.cli.output import deliver
from mewcheck.errors import InputError


def run(
    *,
    name: Annotated[
        str | None,
        Argument(metavar="NAME", help="The paper's experiment to run. Without it, list them."),
    ] = None,
    source: GraphOptions,
    full: Annotated[bool, Option("--full", help="Run at the paper's length.")] = False,
    like_authors: Annotated[
        bool,
        Option(
            "--like-authors",
            help="Follow the authors' scripts where they differ from the paper: epsilon "
            "0.10, only balanced proposals count as steps, joint energies.",
        ),
    ] = False,
    pop_col: Annotated[str, Option(metavar="NAME", help="Population column.")] = "TOTPOP",
    votes: Annotated[tuple[str, str], Option(metavar="PARTY RIVAL", help="Vote columns.")] = (
        "PRES16D",
        "PRES16R",
    ),
    enacted: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The enacted plan's column.  [default: CD, or else a sampled plan stands in]",
        ),
    ] = None,
    seed: Seed = 0,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Run the paper's experiments. The plot goes to mewcheck-NAME.png, or to --plot or --html."""
    from mewcheck.experiments.reproduce import EXPERIMENTS, reproduce
    from mewcheck.model.exhibits import Table
    from mewcheck.report.report import Report

    if name is None:
        rows = [[each, about, needs] for each, (_, about, needs) in EXPERIMENTS.items()]
        table = Table("Experiments", ["name", "what it shows", "--graph"], rows)
        return deliver(Report("reproduce", "NAME", tables=[table]), output, judged=False)
    given = [flag.replace("_", "-") for flag, value in vars(source).items() if value]
    if given and source.graph is None:
        raise InputError(f"--{given[0]} says how to read a graph, so it needs --graph too")
    report = reproduce(
        name,
        None if source.graph is None else source.read(),
        full=full,
        like_authors=like_authors,
        pop_col=pop_col,
        votes=votes,
        enacted=enacted,
        seed=seed,
        **vars(workers),
    )
    if not (output.plot or output.html):
        output = replace(output, plot=Path(f"mewcheck-{name}.png"))
        report.notes.append(f"The plot is in {output.plot}.")
    return deliver(report, output, judged=False)
