"""mewcheck vectors"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from mewcheck.cli.options import On, Printout
from mewcheck.cli.problem_options import ProblemOptions
from mewcheck.io.atomic import require_writable, write_bytes


def run(
    *,
    problem: ProblemOptions,
    on: On = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here instead of printing.")
    ] = None,
) -> Printout:
    """Give a reference walk's exact transition rows as JSON."""
    from mewcheck.api.resolve import graph_notes
    from mewcheck.api.vectors import conformance_vectors

    chosen = problem.problem()
    text = conformance_vectors(chosen, on)
    for note in graph_notes(chosen):
        print(note, file=sys.stderr)
    if out is None:
        return Printout(text)
    require_writable(out, chosen.graph.graph.get("path", []))
    write_bytes(out, f"{text}\n".encode())
    return Printout("")
