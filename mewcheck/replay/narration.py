"""Tell a scripted step's draws as its author knows them: by their source line and their value."""

from __future__ import annotations

import linecache
import sys
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from types import FrameType
from typing import Any

from mewcheck.replay.lazy import LazyUniform
from mewcheck.replay.recorder import Recorder
from mewcheck.replay.script import Draw
from mewcheck.replay.sources import is_ours

_LONGEST_VALUE = 60  # with its place, a draw then fits about one line of a terminal


def show(number: Any) -> str:
    """A short fraction as it is, and anything that was rounded as a float."""
    if isinstance(number, Fraction) and max(number.denominator, abs(number.numerator)) < 10**9:
        return str(number)
    try:
        return f"{float(number):.10g}"
    except (TypeError, OverflowError):
        return str(number)


def describe_draw(draw: Draw) -> str:
    if draw.values:
        return f"the tree of the edges {draw.values[int(draw.taken)]}"
    if draw.kind == "index":
        return f"index {draw.taken} of 0..{draw.options - 1}"
    if draw.kind == "float":
        return f"uniform = {draw.taken:.4g}"
    return f"uniform {'>' if draw.taken else '<'} {show(draw.chances and draw.chances[0])}"


def narrate(recorder: Recorder, step: Callable[[], object]) -> list[str]:
    """One line for each call of a generator, or comparison of a uniform, that `step` makes."""
    lines: list[str] = []
    told = 0

    def on_return(frame: FrameType, event: str, value: Any) -> None:
        nonlocal told
        caller = frame.f_back
        if event != "return" or len(recorder.draws) == told or not caller or _is_inner(caller):
            return
        last, told = recorder.draws[-1], len(recorder.draws)
        source = linecache.getline(caller.f_code.co_filename, caller.f_lineno).strip()
        place = f"{Path(caller.f_code.co_filename).name}:{caller.f_lineno}"
        asked = isinstance(frame.f_locals.get("self"), LazyUniform) and last.kind != "index"
        outcome = describe_draw(last) if asked else f"gives {_plainly(frame, value)}"
        lines.append(f"{place}  {source}  {outcome}" if source else f"{place}  {outcome}")

    profiler = sys.getprofile()
    sys.setprofile(on_return)
    try:
        step()
    finally:
        sys.setprofile(profiler)
    return lines


def _is_inner(frame: FrameType) -> bool:
    return is_ours(frame.f_code.co_filename) or frame.f_globals.get("__name__") == "random"


def _plainly(frame: FrameType, value: Any) -> str:
    value = frame.f_locals.get("x") if value is None else value  # what `shuffle` has shuffled
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    text = " ".join(repr(value.tolist() if hasattr(type(value), "tolist") else value).split())
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
