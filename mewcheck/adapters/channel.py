"""Lines of JSON to and from another process, which may do anything but hang us."""

from __future__ import annotations

import json
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from mewcheck.errors import InputError, MewcheckError
from mewcheck.runtime import pulse

_TAIL, _SHOWN = 2000, 300
_CHUNK = 1 << 16
"""What a pipe holds on Linux."""
_SECONDS_TO_DRAIN = 0.5
"""For a thread to read what is already in a pipe, even on a busy machine."""


class ProgramError(MewcheckError):
    """The program crashed, hung or broke the protocol, so nothing is known of its sampler."""


class Channel:
    """Threads do all that can block, since Windows cannot wait on a pipe with a time limit."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self._name, self._request, self._errors = arguments[0], b"", b""
        pipe = subprocess.PIPE
        try:
            # Its own session, so that whatever it starts can be stopped with it.
            self._process = subprocess.Popen(
                arguments, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"cannot start {self._name!r}: {reason}; --cmd takes a program and its arguments, "
                "and is not given to a shell"
            ) from None
        pulse.own.counts[pulse.GROUP] = self._process.pid
        self._requests: SimpleQueue[tuple[bytes, int] | None] = SimpleQueue()
        self._answers: SimpleQueue[bytearray | None] = SimpleQueue()
        self._exited = threading.Event()
        self._talker = _started(self._talk, self._process.stdin, self._process.stdout)
        self._listener = _started(self._read_errors, self._process.stderr)
        self._threads = [self._talker, self._listener, _started(self._await_end)]

    def ask(self, request: dict[str, Any], *, seconds: float, most_bytes: int) -> dict[str, Any]:
        self._request = json.dumps(request, separators=(",", ":")).encode()
        line, _, extra = self._exchange(seconds, most_bytes).partition(b"\n")
        try:
            answer = json.loads(line)
        except (ValueError, RecursionError):
            answer = None
        if not isinstance(answer, dict) or extra.strip():
            stray = (extra if isinstance(answer, dict) else line)[:_SHOWN].decode(errors="replace")
            raise self.broken(
                f"printed {stray!r}, which is not one JSON answer; log to standard error"
            )
        return answer

    def _exchange(self, seconds: float, most_bytes: int) -> bytearray:
        self._requests.put((self._request + b"\n", most_bytes))
        try:
            received = self._answers.get(timeout=min(seconds, threading.TIMEOUT_MAX))
        except Empty:
            raise self.broken(
                f"did not answer within {seconds:g} s; flush after each answer, "
                "or raise --limit step_seconds=N"
            ) from None
        if received is None:
            raise self._ended()
        if b"\n" not in received:
            raise self.broken(f"printed over {most_bytes:,} bytes without ending the line")
        return received

    def _talk(self, stdin: IO[bytes], stdout: IO[bytes]) -> None:
        with stdout, stdin:
            for request, most_bytes in iter(self._requests.get, None):
                unsent, received = memoryview(request), bytearray()
                with suppress(OSError):  # what it printed before it stopped reading tells more
                    while unsent:
                        unsent = unsent[stdin.write(unsent) :]
                while chunk := stdout.read(_CHUNK):
                    received += chunk
                    if b"\n" in chunk or len(received) > most_bytes:
                        break
                self._answers.put(received if chunk else None)

    def _read_errors(self, stderr: IO[bytes]) -> None:
        with stderr:
            while chunk := stderr.read(_CHUNK):
                self._errors = (self._errors + chunk)[-_TAIL:]

    def _await_end(self) -> None:
        """Its output does not end with it if a child of its own still holds the pipe."""
        self._process.wait()
        self._exited.set()
        self._talker.join(_SECONDS_TO_DRAIN)
        self._answers.put(None)

    def _ended(self) -> ProgramError:
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(1)
            how = (
                f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            )
            return self.broken(f"{how} before it answered")
        return self.broken("closed its output before it answered")

    def broken(self, what: str) -> ProgramError:
        self._listener.join(_SECONDS_TO_DRAIN)
        request = self._request[:_SHOWN].decode() + "..." * (len(self._request) > _SHOWN)
        errors = self._errors.decode(errors="replace").strip() or "(nothing)"
        return ProgramError(
            f"{self._name} {what}\n  request: {request}\n  its standard error ends: {errors}"
        )

    def close(self, *, gently: bool) -> None:
        try:
            self._requests.put(None)
            if gently:
                self._exited.wait(_SECONDS_TO_DRAIN)
        finally:
            pulse.kill_group(self._process.pid)
            pulse.own.counts[pulse.GROUP] = 0
            self._process.kill()
            for thread in self._threads:
                thread.join(_SECONDS_TO_DRAIN)


def _started(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
