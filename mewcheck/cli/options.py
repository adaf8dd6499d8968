"""Groups of options that several commands share."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

from typer import Argument, Option

from mewcheck.errors import InputError
from mewcheck.io.atomic import require_writable
from mewcheck.runtime.limits import limits
from mewcheck.runtime.pairs import pairs
from mewcheck.runtime.progress import printing_lines, showing_progress

invocation: ContextVar[Sequence[str]] = ContextVar("invocation", default=())
"""The command line's arguments, for a report's record of how to run it again."""

Seed = Annotated[
    int, Option(min=0, help="Seed of every random choice; the same seed gives the same result.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Alpha = Annotated[float, Option(help="The most that the chance of failing a sound sampler may be.")]
Seconds = Annotated[
    float | None, Option(help="Stop checking after this long; what is left open is inconclusive.")
]
Rounds = Annotated[
    int | None,
    Option(
        min=0, help="To repeat a run that --seconds cut short: the `rounds` in its JSON report."
    ),
]
AllowReducible = Annotated[
    bool,
    Option(
        "--allow-reducible", help="Only warn if it keeps the target but cannot reach every state."
    ),
]
On = Annotated[
    Literal["marked-trees", "forests", "plans", "draws"] | None,
    Option(
        help="What your step(problem, state, rng) takes and returns. Give draws for a sampler "
        "that is no chain, draw(problem, rng).  [default: marked-trees]"
    ),
]
Rng = Annotated[
    Literal["random", "numpy"] | None,
    Option(help="Whether your function's rng is a random.Random or NumPy's.  [default: guessed]"),
]
SamplerName = Annotated[
    str | None,
    Argument(metavar="SAMPLER", help="file.py:function, module:function, or see `mewcheck list`."),
]
Command = Annotated[
    str | None,
    Option(metavar='"PROGRAM ARGS"', help="A sampler in another language, in place of SAMPLER."),
]


@dataclass
class WorkerOptions:
    jobs: Annotated[
        int | None, Option(min=1, help="How many processes to use.  [default: one a core]")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None


@dataclass
class ReportOptions:
    json: Json = False
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show every check of a pass too.")] = (
        False
    )
    junit: Annotated[Path | None, Option(metavar="FILE", help="Also write JUnit XML.")] = None
    html: Annotated[Path | None, Option(metavar="FILE", help="Also write one HTML page.")] = None
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the charts as PNG, SVG or PDF.")
    ] = None

    def __post_init__(self) -> None:
        for path in filter(None, (self.junit, self.html, self.plot)):
            require_writable(path)
        if self.plot and self.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {self.plot} must end in .png, .svg or .pdf")


@dataclass
class Printout:
    """What a command leaves on standard output, and its exit status."""

    text: str
    status: int = 0
    afterwards: Callable[[], None] | None = None
    """Writes files once the text is out, so that a full disk does not lose the result."""


def chosen_sampler(name: str | None, cmd: str | None) -> Any:
    if (name is None) == (cmd is None):
        raise InputError('give one sampler: a name, file.py:function, or --cmd "PROGRAM ARGS"')
    if cmd is None:
        return name
    from mewcheck.adapters.program import Program

    return Program(cmd)


_Limit = Annotated[
    list[str] | None, Option(metavar="NAME=N", help="Raise a limit that a message has named.")
]


def command(function: Callable[..., Printout]) -> Callable[..., Printout]:
    """Spread each parameter that is a group of options into its flags, and add `--limit`.

    Whatever is printed while the command runs goes to standard error, so that a sampler's own
    output cannot spoil `--json`.
    """
    hints = get_type_hints(function, include_extras=True)
    groups: dict[str, Any] = {n: h for n, h in hints.items() if is_dataclass(h) and n != "return"}
    flags = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name in groups:
            types = get_type_hints(groups[name], include_extras=True)
            flags += [(f.name, types[f.name], f.default) for f in fields(groups[name])]
        else:
            flags.append((name, hints[name], parameter.default))
    flags.append(("limit", _Limit, None))

    @wraps(function)
    def run(**values: Any) -> Printout:
        raised = _parse_limits(values.pop("limit") or [])
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in fields(group)})
        with ExitStack() as stack:
            stack.enter_context(limits(**raised))
            stack.enter_context(showing_progress() if sys.stderr.isatty() else printing_lines())
            stack.enter_context(redirect_stdout(sys.stderr))
            stack.enter_context(_native_output_to_stderr())
            return function(**values)

    keyword = inspect.Parameter.KEYWORD_ONLY
    vars(run)["__signature__"] = inspect.Signature(
        [inspect.Parameter(n, keyword, default=d, annotation=a) for n, a, d in flags]
    )
    run.__annotations__ = {name: annotation for name, annotation, _ in flags}
    return run


@contextmanager
def _native_output_to_stderr() -> Iterator[None]:
    """Extensions and child processes write to descriptor 1 without asking `sys.stdout`."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _parse_limits(items: list[str]) -> dict[str, int]:
    try:
        return {name: int(float(value)) for name, value in pairs("--limit", items).items()}
    except (ValueError, OverflowError):
        raise InputError(f"--limit {' '.join(items)} must be NAME=N, such as plans=1e7") from None
