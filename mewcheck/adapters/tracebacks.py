"""An exception from a user's step, told by the lines of their own code."""

import traceback
from pathlib import Path
from traceback import FrameSummary

from mewcheck.replay.sources import is_library, is_ours


def users_frames(error: BaseException) -> list[FrameSummary]:
    """Outermost first. An installed package counts as the user's if the step itself is in it."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not is_ours(f.filename)]
    if not frames:
        return []
    first = frames[0].filename
    # Libraries also make functions on the fly, in files with names such as "<class ...>".
    written = (f for f in frames if f.filename == first or not f.filename.startswith("<"))
    return [
        f
        for f in written
        if not is_library(f.filename) or Path(f.filename).is_relative_to(Path(first).parent)
    ]


def described(error: BaseException) -> str:
    """The exception, and the innermost line of the sampler's own code that led to it."""
    text = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    frames = users_frames(error)
    if not frames:
        return text
    # The reference's parts are a library to those who build on them.
    callers = [frame for frame in frames if "mew_reference" not in Path(frame.filename).parts]
    outer = (
        f", called from {_place(callers[-1])}" if callers and callers[-1] is not frames[-1] else ""
    )
    return f"{text}, at {_place(frames[-1])}{outer}"


def _place(frame: FrameSummary) -> str:
    return f"{Path(frame.filename).name}:{frame.lineno}: `{frame.line}`"
