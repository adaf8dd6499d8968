"""mewcheck prove"""

from typing import Annotated

from typer import Option

from mewcheck.cli.options import (
    Command,
    Printout,
    ReportOptions,
    SamplerName,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import ProblemOptions
from mewcheck.errors import InputError


def run(
    *,
    sampler: SamplerName = None,
    cmd: Command = None,
    ratio: Annotated[
        str | None,
        Option(
            metavar="FORMULA",
            help="In place of SAMPLER: a transition ratio in c, c_new, du, du_new, dv, dv_new, "
            "same and reversible; or 'paper' for the paper's three equations.",
        ),
    ] = None,
    problem: ProblemOptions,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Prove detailed balance for every target at once."""
    if ratio is None:
        from mewcheck.api.prove import prove

        report = prove(chosen_sampler(sampler, cmd), problem.problem_if_given(), **vars(workers))
        return deliver(report, output)
    if sampler or cmd or problem.problem_if_given():
        raise InputError(
            "--ratio is proved for every graph; give it without a sampler or a problem"
        )
    from mewcheck.api.prove_ratio import prove_ratio

    return deliver(prove_ratio(ratio), output)
