"""Plans on disk, each batch under a hash of all that decides it.

A file is a SHA-256 of its name and the rest, then its plans' labels, little-endian and deflated. It
is written whole or not at all, and any two writers of one name write plans that are equally good.
So nothing is locked, and a file that fails its hash is as if it were not there. Any file can be
made again, so those that have gone unread the longest make room for new ones.
"""

from __future__ import annotations

import logging
import os
import re
import zlib
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from mewcheck.errors import MewcheckError
from mewcheck.io.atomic import write_bytes
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits

FORMAT = 1
_HASH_BYTES = sha256().digest_size
_BLOCK = 4096  # the least that a file takes on the usual disks
_OURS = re.compile(r"\.?[0-9a-f]{32}(\.[0-9a-f]+\.part)?")  # or what a killed writer has left
_SLACK = 10  # the folder is measured again after each tenth of its limit, as that takes a while


def cache_folder() -> Path:
    moved = os.environ.get("MEWCHECK_CACHE")
    return Path(moved).expanduser() if moved else user_cache_path("mewcheck", appauthor=False)


class Store:
    def __init__(self, problem: Problem, key: str) -> None:
        self.folder = cache_folder() / f"baselines-{FORMAT}" / key
        self._labels = label_type(problem.districts).newbyteorder("<")
        self._nodes, self._has_warned = len(problem.populations), False
        self._room = 0

    def read(self, name: str, count: int) -> Assignments | None:
        path, size = self.folder / name, count * self._nodes * self._labels.itemsize
        try:
            # Deflating never doubles a size, beyond a header that is shorter than the hash.
            if not path.is_file() or path.stat().st_size > 2 * (size + _HASH_BYTES):
                return None
            content = path.read_bytes()
            if content != self._sealed(name, packed := content[_HASH_BYTES:]):
                return None
            labels = np.frombuffer(zlib.decompress(packed), self._labels)
            with suppress(OSError):  # a folder that is read-only still serves
                os.utime(path)
            return labels.reshape(count, self._nodes)
        except (OSError, ValueError, zlib.error):
            return None

    def write(self, name: str, plans: Assignments) -> None:
        """Where it cannot, the work goes on in memory."""
        packed = zlib.compress(plans.astype(self._labels).tobytes(), level=1)
        try:
            self._make_room(max(_BLOCK, _HASH_BYTES + len(packed)))
            self.folder.mkdir(parents=True, exist_ok=True)
            write_bytes(self.folder / name, self._sealed(name, packed))
        except (OSError, MewcheckError):
            if not self._has_warned:
                logging.getLogger("mewcheck").warning(
                    "mewcheck: cannot write to %s, so the baseline is not kept for next time; "
                    "free some space, or set MEWCHECK_CACHE to another folder",
                    self.folder,
                )
            self._has_warned = True

    def _make_room(self, size: int) -> None:
        if size > self._room:
            limit = current_limits().cache_bytes
            self._room = max(size, limit // _SLACK)
            _shrink(self.folder.parent.parent, limit - self._room)
        self._room -= size

    def _sealed(self, name: str, packed: bytes) -> bytes:
        return sha256(name.encode() + packed).digest() + packed


def _shrink(cache: Path, size: int) -> None:
    """Baselines of every version count. Other processes may be removing the same files."""
    files = []
    for path in cache.glob("baselines-*/*/*"):
        with suppress(OSError):
            if _OURS.fullmatch(path.name) and _OURS.fullmatch(path.parent.name):
                status = path.lstat()
                files.append((status.st_mtime_ns, max(_BLOCK, status.st_size), path))
    for _, taken, path in sorted(files, reverse=True):
        if (size := size - taken) < 0:
            with suppress(OSError):
                path.unlink()
                path.parent.rmdir()  # if that was its last
