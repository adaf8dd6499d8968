"""Write files so that the final name only ever holds a whole one."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mewcheck.errors import InputError, MewcheckError


def require_writable(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a hopeless destination before the work is done, not after."""
    if path.is_dir() or not path.parent.is_dir():
        found = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot write {path}: {found}; choose another path")
    if path.exists() and any(Path(other).exists() and path.samefile(other) for other in inputs):
        raise InputError(f"cannot write {path}: it is also an input; choose another path")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new file to fill. It takes the place of `path` if the block ends well."""
    require_writable(path)
    device = path.exists() and not path.is_file()  # such as /dev/stdout, which cannot be replaced
    final = path if device else path.resolve()
    partial = final if device else final.with_name(f".{final.name}.{secrets.token_hex(4)}.part")
    try:
        yield partial
        if not device:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(final)
    except OSError as error:
        raise MewcheckError(
            f"cannot write {path}: {error.strerror or error}; any earlier file is unchanged, "
            "so free some space or choose another path"
        ) from None
    finally:
        if not device:
            partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
