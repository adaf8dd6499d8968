"""The one exception family. Each message is a line that names the cause and the remedy."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class MewcheckError(Exception):
    """Base of every error that mewcheck raises on purpose. The command exits with status 2.

    Examples
    --------
    >>> import mewcheck
    >>> try:
    ...     mewcheck.check("no-such-sampler")
    ... except mewcheck.MewcheckError:
    ...     print("no verdict")
    no verdict
    """


class InputError(MewcheckError, ValueError):
    """An argument, a file or a sampler's name cannot be used as given. It is a `ValueError`.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.Problem("grid:4x4", 2, epsilon=5)
    Traceback (most recent call last):
    mewcheck.errors.InputError: epsilon=5 ...
    """


class NoPlanError(InputError):
    """The problem has no valid plan, or a search found none.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.Problem("grid:3x3", 2, bounds=(5, 6))
    Traceback (most recent call last):
    mewcheck.errors.NoPlanError: ...
    """


class NoStartFound(NoPlanError):
    """A search found no plan, though there may be one."""


class TooLargeError(MewcheckError):
    """The work would pass one of the `limits` on size, time or memory.

    Parameters
    ----------
    cause : str
        What is too large.
    remedy : str, optional
        What to do about it.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.read_graph("grid:5000x5000")
    Traceback (most recent call last):
    mewcheck.errors.TooLargeError: ...
    """

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause = cause


class StepTimedOut(MewcheckError):
    """A Python step did not return within the limit `step_seconds`."""

    @classmethod
    def after(cls, seconds: int) -> "StepTimedOut":
        return cls(
            f"a step did not return within {seconds} s; look for a loop with no way out, "
            "or raise --limit step_seconds=N"
        )


def suggest(name: str, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a list of them."""
    names = {str(option).lower(): str(option) for option in known}
    if nearest := get_close_matches(name.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]!r}?"
    return f"choose from {some_of(names.values())}" if names else "there are none to choose from"


def some_of(items: Iterable[object], most: int = 8) -> str:
    """A list short enough for a one-line message."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """None among the choices makes the argument optional."""
    if not any(value == choice for choice in choices):
        raise InputError(
            f"{name}={value!r} is unknown; {suggest(str(value), filter(None, choices))}"
        )


def require_count(name: str, value: object, *, least: int = 1) -> None:
    """Refuse an argument that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name}={value!r} must be a whole number of at least {least}")


def require_share(name: str, value: float) -> None:
    if not isinstance(value, int | float) or not 0 < value < 1:
        raise InputError(f"{name}={value!r} must lie between 0 and 1")
