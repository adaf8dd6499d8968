"""What a file of plans says about the problem that they were drawn for."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple

from mewcheck.errors import InputError


class Claim(NamedTuple):
    """None stands for what the file does not say."""

    districts: int | None = None
    bounds: tuple[float, float] | None = None
    forest_power: float | None = None
    """Of ∏t. No tool that records its target has t(Q) in it."""
    isoperimetric_slope: float = 0
    beyond: tuple[str, ...] = ()
    """What else shapes its target, and cannot be stated here."""
    counties: tuple[Any, ...] = ()
    """Each node's label: in the file's order, and in the graph's once a block has been read."""


def finite(value: Any) -> Any:
    """`value` if it is a finite number, and else None."""
    return value if type(value) is int or (type(value) is float and math.isfinite(value)) else None


def recorded_districts(value: Any) -> int | None:
    return int(value) if finite(value) and value >= 1 and value == int(value) else None


def recorded_bounds(path: Path, name: str, values: Any) -> tuple[float, float] | None:
    """redist has the ideal population between the two."""
    if not values:
        return None
    if isinstance(values, list) and len(values) in (2, 3):
        lo, hi = finite(values[0]), finite(values[-1])
        if lo is not None and hi is not None and lo <= hi:
            return max(lo, 0), hi
    raise InputError(f"{path} has {values!r:.60} for its {name}, which are no bounds; mend them")


def multi_member(path: Path, seats: Any, districts: Any) -> InputError:
    return InputError(
        f"{path} has multi-member districts ({seats:g} seats in {districts:g} districts), which "
        "mewcheck does not support: it needs the same bounds for every district"
    )
