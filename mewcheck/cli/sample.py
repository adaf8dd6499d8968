"""mewcheck sample"""

from json import dumps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mewcheck.cli.options import (
    Command,
    Json,
    On,
    Printout,
    Rng,
    SamplerName,
    Seed,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.problem_options import ProblemOptions
from mewcheck.errors import InputError


def run(
    *,
    sampler: SamplerName = None,
    cmd: Command = None,
    problem: ProblemOptions,
    on: On = None,
    rng: Rng = None,
    steps: Annotated[int, Option(help="Steps in each chain.")] = 10_000,
    thin: Annotated[int, Option(help="Keep one plan in every so many steps.")] = 1,
    chains: Annotated[int, Option(help="Number of chains.")] = 1,
    seed: Seed = 0,
    start: Annotated[
        str | None, Option(metavar="COLUMN|FILE", help="Begin at the plan in this column or file.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the plans: .csv, .jsonl or .ben; a file for each chain."),
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save progress here, and resume from it.")
    ] = None,
    correct_shift: Annotated[
        bool,
        Option(
            "--correct-shift",
            help="Adjust a Gaussian energy on cut edges by pilot chains, so that the plans' cut "
            "edges follow that curve itself.",
        ),
    ] = False,
    workers: WorkerOptions,
    json: Json = False,
) -> Printout:
    """Run chains. The default sampler is `fast`, or `fast-recom` with --counties.

    With a Python energy it is `reference`, or `merge-split` with --counties.
    """
    from mewcheck.api import resolve, shift
    from mewcheck.api.sample import sample, usual_sampler
    from mewcheck.model.energies import Custom
    from mewcheck.model.exhibits import Table
    from mewcheck.model.observables import CutEdges
    from mewcheck.report.report import FORMAT, Report

    chosen = problem.problem()
    built_in = [term for term in chosen.target.energy if not isinstance(term, Custom)]
    adapter = resolve.resolve(
        chosen_sampler(sampler, cmd) if sampler or cmd else usual_sampler(chosen), on=on, rng=rng
    )
    read = (term.observable for term in (*built_in, *chosen.target.require))
    observables: list[Any] = list(dict.fromkeys([CutEdges(), *read]))
    if correct_shift:
        chosen = shift.correct_shift(chosen, seed=seed, jobs=workers.jobs)
    result = sample(
        chosen,
        adapter,
        steps=steps,
        thin=thin,
        chains=chains,
        seed=seed,
        start=_start(chosen, start) if start else None,
        observables=observables,
        out=out,
        checkpoint=checkpoint,
        **vars(workers),
    )
    means = [[each.name, values.mean(), values.std()] for each, values in result.values.items()]
    files, notes = list(map(str, result.files)), resolve.graph_notes(chosen)
    if json:
        content = {
            "format": FORMAT,
            "sampler": adapter.name,
            "problem": str(chosen),
            "chains": chains,
        }
        summaries = [dict(zip(("name", "mean", "sd"), row, strict=True)) for row in means]
        more = {"steps": steps, "thin": thin, "seed": seed, "observables": summaries}
        return Printout(dumps(content | more | {"files": files, "notes": notes}))
    table = Table(f"{chains:,} × {steps // thin:,} plans", ["observable", "mean", "sd"], means)
    notes.append(
        f"Saved: {', '.join(files)}" if files else "No plans were saved; --out FILE saves them."
    )
    return Printout(str(Report("sample", f"{adapter.name} on {chosen}", [], notes, [table])))


def _start(problem: Any, name: str) -> Any:
    from mewcheck.model.columns import find_column

    try:
        column = find_column(problem.graph, name)
    except InputError as error:
        if Path(name).exists():
            return Path(name)
        raise InputError(f"--start {name} is no file, and {error}") from None
    return [label for _, label in problem.graph.nodes(data=column)]
