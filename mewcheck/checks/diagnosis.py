"""Name the known fault, or the pair of faults, whose exact rows a failing sampler has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations
from random import Random
from typing import Any

from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import Replayer
from mewcheck.replay.script import NotReplayable
from mewcheck.samplers.altered import AlteredWalk
from mewcheck.samplers.catalogue import FAULTS, SOUND_CHANGES
from mewcheck.spaces.marked_trees import LiftedSpace

_STATES_IN_A_PROBLEM = 24
_MOST_RUNS_IN_A_ROW = 20_000
_RUNS_FOR_THE_SUSPECT = 20_000
_SITE_TRIALS = 20
_SHAPES_TRIED = 6
_REDRAWING = {"redraw-until-balanced", "bounded-redraws", "redraw-after-rejection"}

Chances = dict[State, Any]


@dataclass
class _Rows:
    """A sampler's rows, invalid results and all."""

    sampler: Sampler
    runs: int = 0
    _replayers: dict[Problem, Replayer] = field(default_factory=dict)
    _explorers: dict[Problem, Explorer] = field(default_factory=dict)

    def at(self, problem: Problem, state: State) -> Chances | None:
        replayer = self._replayers.setdefault(problem, Replayer(self.sampler, problem, [], set()))
        try:
            with self.sampler.running(problem):
                runs = self.sampler.replay(problem, state, [()] * _SITE_TRIALS, seed=0, sites=True)
                replayer.steps += [(state, run) for run in runs]
                return replayer.explore(
                    lambda make: self._row(make(most_runs=_MOST_RUNS_IN_A_ROW), state)
                )
        except (NotReplayable, StepFailed):
            return None

    def _row(self, explorer: Explorer, state: State) -> Chances:
        # An explorer that has already tested the loops on this problem does less work.
        known = self._explorers.get(explorer.problem)
        if known and known.loops == explorer.loops:
            explorer = known
        self._explorers[explorer.problem], before = explorer, explorer.runs
        try:
            return explorer.row(state).chances
        finally:
            self.runs += explorer.runs - before


def diagnose(sampler: Sampler, spaces: Sequence[LiftedSpace]) -> list[list[str]]:
    """Each explanation is a list of faults. There are several where the problems cannot tell."""
    evidence = list(_evidence(sampler, spaces))
    if len(evidence) < min(8, sum(map(len, spaces))):
        return []
    for candidates in _candidates():
        fitting = [changes for changes in candidates if _fits(changes, evidence)]
        if fitting:
            named = (
                {change.partition(":")[0] for change in changes} & FAULTS.keys()
                for changes in fitting
            )
            explanations = {tuple(sorted(faults)) for faults in named}
            return [] if () in explanations else sorted(map(list, explanations))
    return []


def _evidence(
    sampler: Sampler, spaces: Sequence[LiftedSpace]
) -> Iterator[tuple[Problem, State, Chances]]:
    """Rows from each problem in turn, so that a wrong guess is dropped early."""
    rows = _Rows(sampler)
    picks = {
        space: Random(0).sample(range(len(space)), min(len(space), _STATES_IN_A_PROBLEM))
        for space in sorted(spaces, key=len)
        if not sampler.unsupported(space.problem)
    }
    while picks and rows.runs < _RUNS_FOR_THE_SUSPECT:
        for space in list(picks):
            state = space.state(picks[space].pop())
            chances = rows.at(space.problem, state)
            if chances and not all(isinstance(chance, Fraction) for chance in chances.values()):
                return  # a sampler built from symbols
            if chances:
                yield space.problem, state, chances
            if not (chances and picks[space]):
                del picks[space]


def _candidates() -> Iterator[list[frozenset[str]]]:
    """Simpler explanations first. A sound change may come with a fault, and is never named."""
    forms = [f"{name}:{form}" for name, fault in FAULTS.items() for form in fault.forms]
    faults = [name for name in FAULTS if name != "stale-tau"]
    yield [frozenset(), *(frozenset({change}) for change in SOUND_CHANGES)]
    yield [frozenset({change}) for change in faults + forms]
    yield [frozenset({fault, change}) for fault in faults for change in SOUND_CHANGES]
    yield [frozenset(pair) for pair in combinations(faults, 2) if not set(pair) <= _REDRAWING]


def _fits(changes: frozenset[str], evidence: list[tuple[Problem, State, Chances]]) -> bool:
    # Redrawing scales all moves alike, and its rows are costly: the rest must first fit in shape.
    once = frozenset(change for change in changes if change.partition(":")[0] not in _REDRAWING)
    if once != changes and not _agrees(once, evidence[:_SHAPES_TRIED], in_shape=True):
        return False
    return _agrees(changes, evidence, in_shape=False)


def _agrees(
    changes: frozenset[str], evidence: list[tuple[Problem, State, Chances]], *, in_shape: bool
) -> bool:
    rows = _Rows(PythonSampler(AlteredWalk(changes)))
    for problem, state, seen in evidence:
        predicted = rows.at(problem, state)
        if predicted is None:
            return False
        scale = 1
        if in_shape:
            moving, expected = (1 - row.get(state, 0) for row in (seen, predicted))
            scale = moving / expected if expected else 1
            if not scale and expected:
                return False
        if any(
            abs(scale * predicted.get(end, 0) - seen.get(end, 0)) > 1e-9
            for end in {*predicted, *seen} - {state}
        ):
            return False
    return True


def describe(explanations: list[list[str]]) -> str:
    def told(faults: list[str]) -> str:
        return "\nand ".join(
            f"`{f}`: it {FAULTS[f].mistake}. Fix: {FAULTS[f].fix}." for f in faults
        )

    return "It behaves like " + "\nOr, the same on this problem, like ".join(
        map(told, explanations)
    )
