"""Scripts, the draws that follow them, and what replay asks of a sampler."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

from mewcheck.model.problem import Problem
from mewcheck.spaces.space import Kind

Script = tuple[Any, ...]
"""The option to take at each of a step's first draws; for a "float" draw, its value."""

NEGLIGIBLE = 1e-14
"""A branch less likely than this is one that only rounding opens: about 100 times 2^-53."""

MOST_DRAWS = 100_000
"""A scripted step that draws more often than this is taken never to end. A step on a graph small
enough to replay makes tens of draws, and a loop's deepest test thousands."""


class Draw(NamedTuple):
    """One random choice made in a step."""

    kind: Literal["index", "threshold", "float", "condition"]
    """An integer; a uniform compared with a number (option 0 is "below"); a uniform that the
    code turned into a float; or, in proofs, a comparison that depends on the weights."""
    options: int
    chances: tuple[Any, ...] | None
    """Each option's probability as a Fraction, zeros allowed; None if all are equal."""
    taken: int | float
    site: Hashable = None
    """Where in the code it was drawn, if asked for. A site met twice suggests a loop."""
    values: Sequence[Any] | None = None
    """What a script must say to take each option, if not the option's number."""


class Run(NamedTuple):
    """One scripted step."""

    draws: list[Draw]
    result: Any
    """The state returned, not yet validated, or `Broken`."""
    rounded: bool = False
    """Whether any of the chances came from floating-point arithmetic."""


# Half the time of calling the classes, and replay makes millions.
new_draw, new_run = partial(tuple.__new__, Draw), partial(tuple.__new__, Run)


class Broken(NamedTuple):
    """The result of a scripted step that raised, or returned no state at all."""

    message: str


class NotReplayable(Exception):
    """The step's exact kernel cannot be recovered. The message says why, as a clause."""


class TooManyWays(NotReplayable):
    """Replay could follow the step, but not in reasonable time."""


class Replayable(Protocol):
    """The adapters' base class, `Sampler`, describes each method."""

    @property
    def kind(self) -> Kind: ...

    def running(self, problem: Problem) -> AbstractContextManager[None]: ...

    def prepare(self, problem: Problem, start: Any) -> None: ...

    def replay(
        self,
        problem: Problem,
        state: Any,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]: ...

    def trace(self, problem: Problem, start: Any, *, steps: int, seed: int) -> list[Run]: ...

    def successor(self, problem: Problem, start: Any, result: Any) -> Any: ...
