"""Tell an ensemble's format from its content, and stream its plans."""

from collections.abc import Iterator

from mewcheck.errors import InputError
from mewcheck.io import (
    ensemble_atlas,
    ensemble_binary,
    ensemble_csv,
    ensemble_lines,
    ensemble_redist,
)
from mewcheck.io.files import first_bytes, open_text
from mewcheck.io.r_objects import is_rds
from mewcheck.io.reading import Block, Reading


def read_ensemble(reading: Reading) -> Iterator[Block]:
    """Blocks of plans, with columns in the graph's order."""
    empty = True
    for block in _blocks(reading):
        empty = False
        yield block
    if empty:
        raise InputError(f"{reading.path} holds no plans; check that it is the right file")


def _blocks(reading: Reading) -> Iterator[Block]:
    start = first_bytes(reading.path, "ensemble_bytes")
    if is_rds(start):
        return ensemble_redist.read_redist_plans(reading)
    if start.startswith(b"\x93NUMPY"):
        return ensemble_binary.read_array(reading)
    if start.startswith(b"BENDL") or b"BEN FILE" in start[:24]:
        return ensemble_binary.read_ben(reading, bundle=start.startswith(b"BENDL"))
    with open_text(reading.path, "ensemble_bytes") as text:
        line = text.read(4000).lstrip().partition("\n")[0]
    if ensemble_atlas.BANNER in line[:40]:
        return ensemble_atlas.read_atlas(reading)
    if line.startswith(("{", "[")):
        return ensemble_lines.read_json_lines(reading)
    if ensemble_lines.STEP_AND_PLAN.fullmatch(line.rstrip('"] ') + "]"):
        return ensemble_lines.read_accepted_steps(reading)
    return ensemble_csv.read_table(reading)
