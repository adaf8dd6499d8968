"""Limits that make oversized work stop early with a message instead of exhausting the machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace

from mewcheck.errors import InputError, TooLargeError, suggest
from mewcheck.runtime.numbers import takes_numpy


@dataclass(frozen=True)
class Limits:
    graph_bytes: int = 500_000_000
    ensemble_bytes: int = 100_000_000_000
    line_bytes: int = 200_000_000
    nesting: int = 100
    nodes: int = 1_000_000
    samples: int = 100_000_000
    plans: int = 5_000_000
    memory_bytes: int = 2_000_000_000
    search_steps: int = 2_000_000_000
    states: int = 2_500_000
    replays: int = 30_000_000
    step_seconds: int = 30
    local_cells: int = 10_000_000
    baseline_steps: int = 20_000_000_000
    cache_bytes: int = 1_000_000_000


_DEFAULTS = Limits()
_current = ContextVar("limits", default=_DEFAULTS)


def current_limits() -> Limits:
    return _current.get()


@takes_numpy
@contextmanager
def limits(**changes: int) -> Iterator[None]:
    """Change limits on size, time and memory inside a ``with`` block.

    Parameters
    ----------
    **changes : int
        Each is named as in the message of a `TooLargeError`.

    Returns
    -------
    context manager
        The old limits are back when it ends.

    Raises
    ------
    InputError
        If there is no such limit, or a value is below 1.

    Examples
    --------
    >>> import mewcheck
    >>> with mewcheck.limits(nodes=2_000_000):
    ...     graph = mewcheck.read_graph("grid:2x3")
    """
    known = [field.name for field in fields(Limits)]
    for name, value in changes.items():
        if name not in known:
            raise InputError(f"there is no limit {name!r}; {suggest(name, known)}")
        if not value >= 1:
            raise InputError(f"limit {name}={value} must be at least 1")
    token = _current.set(replace(current_limits(), **changes))
    try:
        yield
    finally:
        _current.reset(token)


def over_limit(name: str, what: str, *, instead: str = "") -> TooLargeError:
    """The error for `what`, a clause such as "the graph has 3,000,000 nodes"."""
    remedy = f"{instead}, or raise" if instead else "raise"
    return TooLargeError(
        f"{what}, over the limit {name}={getattr(current_limits(), name):,}",
        f"{remedy} it with --limit {name}=N",
    )
