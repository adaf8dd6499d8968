"""mewcheck prove"""

from typing import Annotated

from typer import Option

from mewcheck.cli.options import (
    AllowReducible,
    Command,
    On,
    Printout,
    ReportOptions,
    Rng,
    SamplerName,
    Seconds,
    WorkerOptions,
    chosen_sampler,
)
from mewcheck.cli.output import deliver
from mewcheck.cli.problem_options import ProblemOptions
from mewcheck.cli.subject import sampler_and_problem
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
    on: On = None,
    rng: Rng = None,
    allow_reducible: AllowReducible = False,
    seconds: Seconds = None,
    workers: WorkerOptions,
    output: ReportOptions,
) -> Printout:
    """Prove on small graphs that a sampler is right for every target at once."""
    if ratio is None:
        from mewcheck.api.prove import prove

        subject = sampler_and_problem(chosen_sampler(sampler, cmd), problem, on)
        report = prove(
            *subject,
            on=on,
            rng=rng,
            allow_reducible=allow_reducible,
            seconds=seconds,
            **vars(workers),
        )
        return deliver(report, output)
    if sampler or cmd or problem.problem_if_given():
        raise InputError(
            "--ratio is proved for every graph; give it without a sampler or a problem"
        )
    from mewcheck.api.prove_ratio import prove_ratio

    return deliver(prove_ratio(ratio), output)
