"""A lock between processes that ends with its holder, however that dies."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path


@contextmanager
def locked(path: Path, *, wait: bool) -> Iterator[None]:
    """Raises `BlockingIOError` if another holds it. Only SQLite's works on every platform."""
    path.touch()
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as holder:
        while not _take(holder, path):
            if not wait:
                raise BlockingIOError(f"{path} is locked")
            time.sleep(0.1)
        yield


def _take(holder: sqlite3.Connection, path: Path) -> bool:
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise OSError(f"cannot lock {path}: {error}") from None
        return False
    return True
