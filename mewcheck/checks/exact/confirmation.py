"""Replay is a model of the generator. Real steps must bear it out before it has any say."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array

from mewcheck.checks.case import Case
from mewcheck.model.findings import Check
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.kernel import Kernel
from mewcheck.replay.script import NotReplayable
from mewcheck.samplers.costs import walk_cost
from mewcheck.spaces.space import Space, require_in_space
from mewcheck.stats.p_values import binomial, smallest_of

# A false alarm here costs only time: the statistical tests then take over.
FALSE_ALARM = 1e-8
_SPREAD_STEPS, _SUSPECT_STEPS = 1000, 1500  # at that level, these show a chance that is 0.08 off
_SECONDS_UNBROKEN, _SECONDS_TO_RECUR = 10, 15  # nominal; a small share of a check's minute
_MOST_TRIES, _TRIES_AT_ONCE = 500_000, 500  # the reference's steps in that time
PARTS_OF_THE_RUN = (1, 2, 8)  # the whole, and its last half and eighth, where a late fault shows

Steps = NDArray[np.int64]
"""Two rows: where each step began and where it ended."""


def confirm(
    case: Case, space: Space, kernel: Kernel, suspects: Sequence[int], *, long: bool
) -> Check:
    """Raises `NotReplayable` if real steps disagree with the rows, or `StepFailed`."""
    sampler, problem, rng = case.sampler, space.problem, np.random.default_rng([case.seed, 1])

    def walked(starts: Sequence[int], records: int) -> Steps:
        states = {index: space.state(index) for index in set(starts)}
        first = [space.kind.copy(states[index]) for index in starts]
        walks = sampler.walks(
            problem, first, records=records, thin=1, seed=int(rng.integers(2**31))
        )
        known: dict[Position, int | None] = {}
        for before, walk in zip(first, walks, strict=True):
            for state in walk:
                if state not in known and known.setdefault(state, space.index(state)) is None:
                    require_in_space(space.kind, problem, state, before)
                before = state
        places = np.array(
            [[s, *map(known.__getitem__, w)] for s, w in zip(starts, walks, strict=True)]
        )
        return np.array([places[:, :-1].ravel(), places[:, 1:].ravel()])

    spread = min(_SPREAD_STEPS, 100 + 3 * len(space))
    with sampler.running(problem):
        singles = [walked(rng.integers(len(space), size=spread).tolist(), 1)]
        singles += [walked([index] * _SUSPECT_STEPS, 1) for index in suspects]
        length = case.unbroken_steps if long else _SUSPECT_STEPS
        if length > _SUSPECT_STEPS:
            affordable = walk_cost(sampler, problem, space.state(0)).steps_in(_SECONDS_UNBROKEN)
            length = min(length, affordable + 100)
        run = walked([int(rng.choice(len(space), p=space.target))], length)
    samples = [
        np.hstack(singles),
        *(run[:, length - length // part :] for part in PARTS_OF_THE_RUN),
    ]
    p_values = [_agreement(kernel, space, steps) for steps in samples]
    if (p_value := smallest_of(p_values)) < FALSE_ALARM:
        where = "single steps" if p_values[0] == min(p_values) else f"a chain of {length:,} steps"
        raise NotReplayable(
            f"with a real generator, {where} did not move as replay predicts (p = {p_value:.1g})"
        )
    figures = {"single_steps": samples[0].shape[1], "unbroken_steps": length, "p_value": p_value}
    message = (
        f"With a real generator, {figures['single_steps']:,} single steps and a chain of "
        f"{length:,} move as replay predicts."
    )
    return case.finding("real-steps", "pass", "statistical", message, figures)


def _agreement(kernel: Kernel, space: Space, steps: Steps) -> float:
    """Each count against its rows: move by move, from plan to plan, and of moving at all."""
    visited, row = np.unique(steps[0], return_inverse=True)
    moves = kernel.moves[visited]
    shape = moves.shape
    staying = coo_array(
        ((1 - moves.sum(axis=1)).clip(min=0), (np.arange(len(visited)), visited)), shape
    )
    expected = (diags_array(np.bincount(row).astype(float)) @ (moves + staying)).tocsr()
    seen = coo_array((np.ones(len(row)), (row, steps[1])), shape).tocsr()
    states = np.arange(len(space))
    by_plan = csr_array((np.ones(len(space)), (states, space.plan_index)))
    pooled = [(by_plan[visited].T @ counts @ by_plan).tocsr() for counts in (seen, expected)]
    moved = (steps[0] != steps[1]).sum()
    overall = binomial(moved, len(row), float(np.bincount(row) @ moves.sum(axis=1)) / len(row))
    return smallest_of([_cells_agree(seen, expected), _cells_agree(*pooled), float(overall)])


def _cells_agree(seen: csr_array, expected: csr_array) -> float:
    both = (seen + expected * 1j).tocoo()
    trials = seen.sum(axis=1)[both.row]
    return smallest_of(
        binomial(both.data.real.astype(int), trials.astype(int), both.data.imag / trials)
    )


def recurrence(case: Case, failure: StepFailed) -> tuple[StepFailed | None, int]:
    """A replayed failure again, with a real generator, if it can be had; and the steps tried."""
    sampler, problem, tries = case.sampler, case.problem, 0
    wanted = min(_MOST_TRIES, 30 / failure.chance) if failure.chance else _MOST_TRIES / 25
    try:
        cost = walk_cost(sampler, problem, failure.start).of(1).likely
        with sampler.running(problem):
            while tries < min(wanted, _SECONDS_TO_RECUR / cost):
                starts = [sampler.kind.copy(failure.start) for _ in range(_TRIES_AT_ONCE)]
                walks = sampler.walks(problem, starts, records=1, thin=1, seed=case.seed + tries)
                for end in {walk[0] for walk in walks}:
                    require_in_space(sampler.kind, problem, end, failure.start)
                tries += _TRIES_AT_ONCE
    except StepFailed as again:
        again.start = failure.start
        return again, tries
    return None, tries
