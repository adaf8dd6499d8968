"""frcw's `assignments`: a line for each accepted step."""

from __future__ import annotations

import re
from collections.abc import Iterator

from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import Batch, with_fields
from mewcheck.io.ensembles.reading import Block, Reading, batched
from mewcheck.io.text.files import InputFile, parse_json, truncated

_STEP_AND_PLAN = re.compile(r'\s*(\d{1,18})\s*,\s*"?(\[.*\])"?[\s,]*')


def has_accepted_steps(file: InputFile) -> bool:
    line = file.opening.partition("\n")[0]
    return bool(_STEP_AND_PLAN.fullmatch(line if "]" in line else f"{line}]"))


def read_accepted_steps(reading: Reading) -> Iterator[Block]:
    path = reading.path
    reading.accepted_only |= reading.weight_col is None

    def batches() -> Iterator[Batch]:
        for lines in batched(reading.file.lines(), reading.block_rows):
            plans, steps = [], []
            for number, line in lines:
                if not (match := _STEP_AND_PLAN.fullmatch(line)):
                    if not line.strip(", \n"):
                        continue
                    raise truncated(path, f"line {number} is not `step,[labels]`")
                plans.append((f"line {number}", parse_json(match[2], path, number)))
                steps.append(int(match[1]))
            if plans:
                yield plans, {"step": steps}

    return in_graph_order(reading, with_fields(reading, batches(), reading.as_labels))
