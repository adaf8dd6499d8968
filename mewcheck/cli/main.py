"""The `mewcheck` command."""

import atexit
import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated

import typer

from mewcheck.cli.options import Printout, command, invocation
from mewcheck.errors import MewcheckError

_COMMANDS = (
    "check",
    "prove",
    "audit",
    "enumerate",
    "sample",
    "bench",
    "reproduce",
    "list",
    "vectors",
)
_BAD_INPUT = 2
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports and replay make many objects that last, which Python's 2,000 or 700 would sift often."""


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"mewcheck {version('mewcheck')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Does this redistricting sampler draw from the distribution that it claims?

    Exit status: 0 pass or done, 1 fail, 2 bad input or usage, 3 inconclusive.
    """


def _print(printout: Printout, **_: object) -> None:
    if printout.text:
        encoding = sys.stdout.encoding or "utf-8"
        typer.echo(printout.text.encode(encoding, "backslashreplace").decode(encoding))
    if printout.afterwards:
        printout.afterwards()
    raise typer.Exit(printout.status)


def build_app() -> typer.Typer:
    """Each command is the function `run` of the module with its name."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback(result_callback=_print)(_root)
    for name in _COMMANDS:
        app.command(name)(command(import_module(f"mewcheck.cli.{name}").run))
    return app


@contextmanager
def _terminate_like_interrupt() -> Iterator[None]:
    """Let `finally` blocks remove partial files and child programs when CI cancels a job."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def main(arguments: Sequence[str] | None = None) -> None:
    # The work is split over processes; threads inside each would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or Python takes every library apart before it exits
    invocation.set(sys.argv[1:] if arguments is None else arguments)
    try:
        with _terminate_like_interrupt():
            build_app()(arguments, prog_name="mewcheck")
    except (MewcheckError, OSError) as error:
        message = str(error)
    except MemoryError:
        message = "out of memory; use a smaller problem, fewer --jobs or a lower --limit"
    except Exception:
        # Python's own status 1 would read as a verdict on the sampler.
        message = f"this is a bug in mewcheck, and no verdict\n{traceback.format_exc()}"
    else:
        return
    from mewcheck.report.text import printable

    print(f"mewcheck: {printable(message)}", file=sys.stderr)
    sys.exit(_BAD_INPUT)
