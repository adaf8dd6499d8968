"""A chain that saves only its accepted steps: each plan lasts until the next step number."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import NO_WEIGHTS, Block, Reading, with_first_plans

# Gaps left by rejections go up and down all along; thinning and lost stretches change them seldom.
# A chain that accepts more than 19 steps in 20 is left to the user's word.
_LEAST_SHARE_OF_TURNS = 0.05


def with_durations(reading: Reading, blocks: Iterable[Block]) -> Iterator[Block]:
    first, blocks = with_first_plans(blocks)
    counted = any(b.weights is not None and (b.weights != 1).any() for b in first)
    if counted or (reading.weight_col and not reading.accepted_only):
        return blocks
    if not reading.accepted_only:
        if not (reading.counts_steps and _shows_rejections(reading, first)):
            return _watched(reading, blocks)
        reading.note(
            "its step numbers have uneven gaps and no plan comes twice running, so each plan was "
            f"taken to last until the next step number; --weight-col {NO_WEIGHTS} counts each once"
        )
    return _lasting(reading, blocks)


def _shows_rejections(reading: Reading, first: list[Block]) -> bool:
    if reading.algorithm == "smc" or any(
        block.steps is None or block.log_importance is not None for block in first
    ):
        return False
    runs, turns = defaultdict(list), []
    for block in first:
        runs[block.run].append(block)
    for blocks in runs.values():
        labels = np.concatenate([block.labels for block in blocks])
        gaps = np.diff(np.concatenate([block.steps for block in blocks]))
        if (gaps <= 0).any() or (labels[1:] == labels[:-1]).all(axis=1).any():
            return False
        turns.append(np.diff(gaps[1:-1]))
    every = np.concatenate([np.empty(0), *turns])
    return min(int((every > 0).sum()), int((every < 0).sum())) > max(
        1, _LEAST_SHARE_OF_TURNS * len(every)
    )


def _watched(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    gaps, last = Counter[int](), dict[int, int]()
    for block in blocks:
        if block.steps is not None:
            between = np.diff(block.steps, prepend=last.get(block.run, block.steps[:0]))
            sizes, counts = np.unique(between, return_counts=True)
            gaps.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))
            last[block.run] = block.steps[-1]
        yield block
    # A thinned run may also keep its very first and last steps.
    if gaps and min(gaps) > 0 and gaps.total() - max(gaps.values()) > 2 * len(last):
        reading.note("its step numbers have uneven gaps, and each plan was counted once")
        reading.unsettled.append(
            f"{reading.path.name} has uneven gaps in its step numbers; give --accepted-only if "
            f"each plan lasted until the next, or --weight-col {NO_WEIGHTS} if each counts once"
        )


def _lasting(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    """How long a run's last plan lasted is not recorded, so it counts once."""
    waiting: dict[int, Block] = {}

    def until(block: Block, following: int | None) -> Block:
        assert block.steps is not None
        gaps = np.diff(block.steps, append=block.steps[-1] + 1 if following is None else following)
        if (gaps < 0).any():
            raise InputError(
                f"{reading.path}: the steps go back after {block.steps[gaps.argmin()]:,}; "
                "sort them, or tell its runs apart with a field `chain`"
            )
        return block._replace(weights=gaps.astype(float))

    for block in blocks:
        if block.steps is None:
            raise InputError(
                f"{reading.path} has no step numbers, so --accepted-only cannot tell how long each "
                "plan lasted; save a field `step`, or every step"
            )
        if before := waiting.get(block.run):
            yield until(before, block.steps[0])
        waiting[block.run] = block
    yield from (until(block, None) for block in waiting.values())
