"""A sampler in another process, behind the line protocol."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from random import Random
from typing import Any, TypeVar

from mewcheck.adapters import protocol
from mewcheck.adapters.channel import Channel
from mewcheck.adapters.sampler import Sampler
from mewcheck.adapters.watchdog import STEPS_FOR_THE_LIMIT
from mewcheck.errors import InputError
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.script import NotReplayable, Run, Script
from mewcheck.runtime.limits import current_limits
from mewcheck.spaces.space import Kind, require_valid

Answer = TypeVar("Answer")

_BYTES_OF_A_POPULATION = 1 << 28  # 10,000 plans of a state's precincts


def _split(command: str) -> list[str]:
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":  # where backslashes and apostrophes belong to paths
        words.escape, words.quotes = "", '"'
    return list(words)


class Program(Sampler):
    """A sampler in another process, which speaks mewcheck's line protocol.

    Parameters
    ----------
    command : str or sequence of str
        The program and its arguments, or a string to split into them. No shell runs it, and it
        is started only when it is used.

    Raises
    ------
    InputError
        If the command is empty or cannot be split.

    Examples
    --------
    >>> import mewcheck
    >>> sampler = mewcheck.Program("Rscript examples/r/mew.R")
    """

    def __init__(self, command: str | Sequence[str | os.PathLike[str]]) -> None:
        try:
            self._arguments = _split(command) if isinstance(command, str) else [*map(str, command)]
        except ValueError as error:
            raise InputError(f"cannot split the command {command!r}: {error}") from None
        if not self._arguments:
            raise InputError("the command is empty; give a program and its arguments")
        self.name = shlex.join(self._arguments)
        words = shutil.which(self._arguments[0]) or "", *self._arguments[1:]
        self.files = tuple(filter(os.path.isfile, words))
        self._channel: Channel | None = None
        self._serving: tuple[int, Problem] | None = None
        self._refusals: dict[Problem, str | None] = {}
        self._most_bytes = 1 << 20

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_channel": None}

    @cached_property
    def _abilities(self) -> protocol.Abilities:
        with self._started():
            return vars(self)["_abilities"]

    @property
    def kind(self) -> Kind:  # type: ignore[override]
        return self._abilities.kind

    @property
    def lifts_plans(self) -> bool:  # type: ignore[override]
        return self._abilities.lifts_plans

    @property
    def ends_only(self) -> bool:
        return self._abilities.ends_only

    @property
    def heeds_constraints(self) -> bool:  # type: ignore[override]
        return bool(self._abilities.requirements) or self._abilities.counties

    def remark_on(self, runs: Sequence[Run], *, stuck: bool) -> str | None:
        sites = {draw.site for run in runs for draw in run.draws}
        indices = {draw.site for run in runs for draw in run.draws if draw.kind == "index"}
        several = any(len({d.options for d in run.draws if d.kind == "index"}) > 1 for run in runs)
        if len(indices) != 1 or not several or (None in indices and not stuck):
            return None
        shared = "report no site" if None in indices else f"share one site, {next(iter(indices))!r}"
        return (
            f"All of the program's {'draws' if len(sites) == 1 else 'index draws'} {shared}, so a "
            "loop among them cannot be recognised and summed. If they go through one helper, give "
            "it a parameter `int site = __builtin_LINE()` and pass that on to `rng.index`; in R, "
            "give each call its own `site =` name."
        )

    def unsupported(self, problem: Problem) -> str | None:
        if problem not in self._refusals and not self._abilities.lack(problem):
            with self.running(problem):
                pass
        return self._abilities.lack(problem) or self._refusals[problem]

    @contextmanager
    def _started(self) -> Iterator[None]:
        outer = self._channel, self._serving
        self._channel, gently = Channel(self._arguments), False
        try:
            hello = {"type": "hello", "protocol": protocol.VERSION}
            vars(self)["_abilities"] = self._ask(hello, "hello", protocol.Abilities.decode)
            yield
            gently = True
        finally:
            channel, (self._channel, self._serving) = self._channel, outer
            channel.close(gently=gently)

    @contextmanager
    def running(self, problem: Problem) -> Iterator[None]:
        if self._channel and self._serving == (os.getpid(), problem):  # a fork needs its own
            yield
            return
        with self._started():
            self._serving = os.getpid(), problem
            request = {"type": "problem", **protocol.encode_problem(problem)}
            self._refusals[problem] = self._ask(
                request, "ready", lambda ready: ready.get("unsupported")
            )
            # Generous for any honest answer: a state and a few hundred draws for each step.
            self._most_bytes = (1 << 22) + STEPS_FOR_THE_LIMIT * (
                20_000 + 24 * len(problem.populations)
            )
            self._most_bytes += _BYTES_OF_A_POPULATION * (not self.is_chain)
            yield

    def _ask(
        self,
        request: dict[str, Any],
        kind: str,
        decode: Callable[[Any], Answer],
        *,
        steps: int = 1,
        records: int = 1,
        start: Position | None = None,
    ) -> Answer:
        assert self._channel is not None
        seconds = current_limits().step_seconds * max(1, steps / STEPS_FOR_THE_LIMIT)
        most_bytes = self._most_bytes * -(-records // STEPS_FOR_THE_LIMIT)
        answer = self._channel.ask(request, seconds=seconds, most_bytes=most_bytes)
        if answer.get("type") == "error" and kind in ("runs", "walks"):
            message = f"it reported the error {str(answer.get('message'))[:300]!r}"
            raise StepFailed(message, start, raised="error")
        try:
            if answer.get("type") != kind:
                raise ValueError(f"its type is not {kind!r}")
            return decode(answer)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise self._channel.broken(f"answered {answer!r:.200}, but {reason}") from None

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        seeds, thin = Random(seed), thin if self.is_chain else 1
        stretch = min(records, max(1, STEPS_FOR_THE_LIMIT // thin))
        if self.lifts_plans:  # a new request would lift the plan anew
            stretch = 1 if self.ends_only else records
        size = max(1, STEPS_FOR_THE_LIMIT // (stretch * thin))
        walks: list[list[Position]] = [[start] for start in starts]
        for first in range(0, len(walks), size):
            batch = walks[first : first + size]
            for done in range(0, records, stretch):
                count = min(stretch, records - done)
                more = self._walk(
                    problem,
                    [walk[-1 if self.is_chain else 0] for walk in batch],
                    count,
                    thin,
                    seeds.getrandbits(31),
                )
                for walk, positions in zip(batch, more, strict=True):
                    walk += positions
                    if records > stretch:  # it is about to be sent back
                        require_valid(self.kind, problem, walk[-1], None)
        return [walk[1:] for walk in walks]

    def _walk(
        self, problem: Problem, starts: list[Position], records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        def decode(answer: Any) -> list[list[Position]]:
            if list(map(len, answer["walks"])) != [records] * len(starts):
                raise ValueError(f"{len(starts)} walks of {records} records were asked for")
            return [
                [protocol.decode_position(problem, p, self.kind) for p in w]
                for w in answer["walks"]
            ]

        encoded = [protocol.encode_position(problem, start) for start in starts]
        request = {
            "type": "walk",
            "starts": encoded,
            "records": records,
            "thin": thin,
            "seed": seed,
        }
        return self._ask(
            request, "walks", decode, steps=records * thin * len(starts), records=records
        )

    def replay(
        self,
        problem: Problem,
        state: Position,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        if "scripted" not in self._abilities.modes:
            raise NotReplayable('the program does not list "scripted" among the modes of its hello')
        runs: list[Run] = []
        for first in range(0, len(scripts), STEPS_FOR_THE_LIMIT):
            runs += self._replay(
                problem, state, scripts[first : first + STEPS_FOR_THE_LIMIT], seed + first
            )
        return runs

    def _replay(
        self, problem: Problem, state: Position, scripts: Sequence[Script], seed: int
    ) -> list[Run]:
        def decode(answer: Any) -> list[Run]:
            if len(answer["runs"]) != len(scripts):
                raise ValueError(f"{len(scripts)} runs were asked for")
            return [protocol.decode_run(problem, run, self.kind) for run in answer["runs"]]

        start = protocol.encode_position(problem, state)
        request = {"type": "replay", "state": start, "scripts": scripts, "seed": seed % 2**31}
        return self._ask(request, "runs", decode, start=state)
