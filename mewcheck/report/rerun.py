"""What a reader needs to run a result again."""

import hashlib
import os
import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

_PACKAGES = ("mewcheck", "networkx", "numpy", "scipy", "numba", "sympy", "gerrychain")


def rerun_record(inputs: Iterable[str | os.PathLike[str]] = (), **settings: Any) -> dict[str, Any]:
    """Versions, the settings that are not None, and the SHA-256 of each input file."""
    return {
        "versions": dict(_versions()),
        "settings": {name: value for name, value in settings.items() if value is not None},
        "inputs": {str(path): _sha256(Path(path)) for path in inputs if Path(path).is_file()},
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
