"""Lines of JSON to and from another process, which may do anything but hang us."""

from __future__ import annotations

import json
import os
import selectors
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mewcheck.errors import InputError, MewcheckError
from mewcheck.runtime.forks import kill_group, note_group

_TAIL, _SHOWN = 2000, 300


class ProgramError(MewcheckError):
    """The program crashed, hung or broke the protocol, so nothing is known of its sampler."""


class Channel:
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
        note_group(self._process.pid)
        self._pipes: list[Any] = [self._process.stdin, self._process.stdout, self._process.stderr]
        for each in self._pipes:
            os.set_blocking(each.fileno(), False)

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
        stdin, stdout, stderr = self._pipes
        unsent, received = memoryview(self._request + b"\n"), bytearray()
        deadline = time.monotonic() + seconds
        with selectors.DefaultSelector() as selector:
            selector.register(stdin, selectors.EVENT_WRITE)
            selector.register(stdout, selectors.EVENT_READ)
            selector.register(stderr, selectors.EVENT_READ)
            while time.monotonic() < deadline:
                events = selector.select(0.2)
                if not events and self._process.poll() is not None:
                    raise self._ended()  # though a child of its own still holds the pipes
                for key, _ in events:
                    if key.fileobj is stdin:
                        try:
                            unsent = unsent[os.write(key.fd, unsent[: 1 << 16]) :]
                        except BrokenPipeError:
                            unsent = unsent[:0]
                        if not unsent:
                            selector.unregister(stdin)
                    elif key.fileobj is stderr:
                        if not self._read_errors():
                            selector.unregister(stderr)
                    elif not (chunk := os.read(key.fd, 1 << 20)):
                        raise self._ended()
                    else:
                        received += chunk
                        if b"\n" in chunk:
                            return received
                        if len(received) > most_bytes:
                            raise self.broken(
                                f"printed over {most_bytes:,} bytes without ending the line"
                            )
        raise self.broken(
            f"did not answer within {seconds:g} s; flush after each answer, "
            "or raise --limit step_seconds=N"
        )

    def _read_errors(self) -> bool:
        chunk = b""
        with suppress(BlockingIOError):
            chunk = os.read(self._pipes[2].fileno(), 1 << 20)
        self._errors = (self._errors + chunk)[-_TAIL:]
        return bool(chunk)

    def _ended(self) -> ProgramError:
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(1)
            how = (
                f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            )
            return self.broken(f"{how} before it answered")
        return self.broken("closed its output before it answered")

    def broken(self, what: str) -> ProgramError:
        self._read_errors()
        request = self._request[:_SHOWN].decode() + "..." * (len(self._request) > _SHOWN)
        errors = self._errors.decode(errors="replace").strip() or "(nothing)"
        return ProgramError(
            f"{self._name} {what}\n  request: {request}\n  its standard error ends: {errors}"
        )

    def close(self, *, gently: bool) -> None:
        try:
            self._pipes[0].close()
            if gently:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(0.5)
        finally:
            kill_group(self._process.pid)
            note_group(0)
            self._process.wait()
            for each in self._pipes:
                each.close()
