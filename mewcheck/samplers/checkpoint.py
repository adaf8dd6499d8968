"""A chain's progress on disk, so that a run that is killed can go on as if it never was.

Records are appended to a spool. The snapshot, which is replaced whole, says how many of them
count; whatever a kill left beyond those is cut off.
"""

from __future__ import annotations

import hashlib
import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.atomic import write_bytes
from mewcheck.io.locks import locked

FORMAT = 1


def fingerprint(*parts: Any) -> str:
    """Of plain numbers, strings, arrays and sequences of them."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())
    return digest.hexdigest()


class Checkpoint:
    def __init__(self, snapshot: Path, spool: IO[bytes], run: str, record: np.dtype) -> None:
        self._snapshot, self._spool, self._run, self._record = snapshot, spool, run, record
        self.records = 0

    @classmethod
    @contextmanager
    def open(cls, folder: Path, chain: int, run: str, record: np.dtype) -> Iterator[Checkpoint]:
        """`run` is a fingerprint of everything that decides the chain."""
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            try:
                held.enter_context(locked(folder / f"chain-{chain}.lock", wait=False))
            except BlockingIOError:
                raise InputError(
                    f"another run is using the checkpoint {folder}; stop it first"
                ) from None
            spool = held.enter_context((folder / f"chain-{chain}.records").open("ab+"))
            yield cls(folder / f"chain-{chain}.npz", spool, run, record)

    def resume(self) -> dict[str, NDArray] | None:
        """The chain's last snapshot, if it has one."""
        saved = self._load() if self._snapshot.exists() else None
        self.records = int(saved["records"]) if saved else 0
        if self._spool.seek(0, os.SEEK_END) < self.records * self._record.itemsize:
            raise self._unusable("has lost some of its records")
        self._spool.truncate(self.records * self._record.itemsize)
        return saved

    def _load(self) -> dict[str, NDArray]:
        try:
            with np.load(self._snapshot, allow_pickle=False) as archive:
                saved = dict(archive)
            version, run = int(saved["format"]), str(saved["run"])
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            raise self._unusable("is damaged") from None
        if version != FORMAT:
            raise self._unusable(f"has format {version}, and this version reads {FORMAT}")
        if run != self._run:
            raise self._unusable("is from a run with another problem, seed, thinning or output")
        return saved

    def _unusable(self, why: str) -> InputError:
        return InputError(
            f"the checkpoint {self._snapshot} {why}; give another folder to start anew"
        )

    def append(self, records: NDArray) -> None:
        self._spool.write(records.tobytes())
        self.records += len(records)

    def save(self, snapshot: dict[str, Any]) -> None:
        self._spool.flush()
        os.fsync(self._spool.fileno())
        archive = BytesIO()
        np.savez(archive, format=FORMAT, run=self._run, records=self.records, **snapshot)
        write_bytes(self._snapshot, archive.getvalue())

    def read(self, first: int, count: int) -> NDArray:
        self._spool.seek(first * self._record.itemsize)
        return np.frombuffer(self._spool.read(count * self._record.itemsize), self._record)
