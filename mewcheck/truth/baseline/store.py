"""Plans on disk, each batch under a hash of all that decides it.

A file is a SHA-256 of its name and the rest, then its plans' labels, little-endian and deflated. It
is written whole or not at all, and any two writers of one name write plans that are equally good.
So nothing is locked, and a file that fails its hash is as if it were not there.
"""

from __future__ import annotations

import logging
import os
import zlib
from hashlib import sha256
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from mewcheck.errors import MewcheckError
from mewcheck.io.atomic import write_bytes
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem

FORMAT = 1
_HASH_BYTES = sha256().digest_size


def cache_folder() -> Path:
    moved = os.environ.get("MEWCHECK_CACHE")
    return Path(moved).expanduser() if moved else user_cache_path("mewcheck", appauthor=False)


class Store:
    def __init__(self, problem: Problem, key: str) -> None:
        self.folder = cache_folder() / f"baselines-{FORMAT}" / key
        self._labels = label_type(problem.districts).newbyteorder("<")
        self._nodes, self._has_warned = len(problem.populations), False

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
            return labels.reshape(count, self._nodes)
        except (OSError, ValueError, zlib.error):
            return None

    def write(self, name: str, plans: Assignments) -> None:
        """Where it cannot, the work goes on in memory."""
        packed = zlib.compress(plans.astype(self._labels).tobytes(), level=1)
        try:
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

    def _sealed(self, name: str, packed: bytes) -> bytes:
        return sha256(name.encode() + packed).digest() + packed
