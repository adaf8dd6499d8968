"""Name the known fault, or the pair of faults, whose exact rows a failing sampler has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, compress, zip_longest
from random import Random
from typing import Any

from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.checks.case import Case
from mewcheck.checks.draws.naming import fitting_faults
from mewcheck.errors import MewcheckError
from mewcheck.model.findings import DIAGNOSIS, Check
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import Replayer
from mewcheck.replay.script import Broken, NotReplayable
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.altered import AlteredWalk
from mewcheck.samplers.catalogue import FAULTS, LOOKALIKES, OTHER_FAULTS, SOUND_CHANGES
from mewcheck.spaces.marked_trees import MARKED_TREES

# A diagnosis changes no verdict, so these hold it to a few seconds. So many rows tell all the
# catalogue's faults apart, as its tests show.
_PROBLEMS, _STATES_IN_A_PROBLEM, _FEWEST_STATES, _SHAPES_TRIED = 8, 24, 6, 6
_MOST_STATES = _MOST_RUNS_IN_A_ROW = _RUNS_FOR_THE_SUSPECT = 20_000
_SITE_TRIALS = 20  # steps from each state, in which to meet its loops
_REDRAWING = {"redraw-until-balanced", "bounded-redraws", "redraw-after-rejection"}

Chances = dict[Position, Any]
Evidence = tuple[Problem, Position, Chances]


@dataclass
class _Rows:
    """A sampler's rows, invalid results and all."""

    sampler: Sampler
    runs: int = 0
    _replayers: dict[Problem, Replayer] = field(default_factory=dict)
    _explorers: dict[Problem, Explorer] = field(default_factory=dict)

    def at(self, problem: Problem, state: Position) -> Chances | None:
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

    def _row(self, explorer: Explorer, state: Position) -> Chances:
        # An explorer that has already tested the loops on this problem does less work.
        known = self._explorers.get(explorer.problem)
        if known and known.loops == explorer.loops:
            explorer = known
        self._explorers[explorer.problem], before = explorer, explorer.runs
        try:
            return explorer.row(state).chances
        finally:
            self.runs += explorer.runs - before


def diagnosis(cases: Sequence[Case], *, stale: bool) -> list[Check]:
    """`cases` are of one failing sampler, the one that failed first."""
    explanations = (
        [["stale-tau"]] if stale and cases[0].sampler.kind is MARKED_TREES else diagnose(cases)
    )
    if not explanations:
        return []
    figures = {"faults": explanations[0], "alternatives": explanations[1:]}
    return [Check("diagnosis", DIAGNOSIS, "warn", "float", _describe(explanations), figures)]


def diagnose(cases: Sequence[Case]) -> list[list[str]]:
    """Each explanation is a list of faults. There are several where the problems cannot tell."""
    chosen = [case for case in cases if not case.sampler.unsupported(case.problem)][:_PROBLEMS]
    workers, kind = cases[0].workers, cases[0].sampler.kind
    if not cases[0].sampler.is_chain:
        return _simplest(fitting_faults(chosen))
    rows = list(
        workers.map(lambda case: _rows_of(case, _RUNS_FOR_THE_SUSPECT // len(chosen)), chosen)
    )
    # Rows from each problem in turn, so that a wrong guess is dropped early.
    evidence = [row for turn in zip_longest(*rows) for row in turn if row]
    if not evidence:
        return []
    if kind is not MARKED_TREES:
        fitting = [
            faults
            for faults, step in LOOKALIKES[kind]
            if _agrees_in_proportion(PythonSampler(step, kind=kind), evidence)
        ]
        return _simplest(fitting)
    for candidates in _candidates():
        fits = workers.map(lambda changes: _fits(changes, evidence), candidates)
        if fitting_changes := list(compress(candidates, list(fits))):
            named = (
                {change.partition(":")[0] for change in changes} & FAULTS.keys()
                for changes in fitting_changes
            )
            explanations = {tuple(sorted(faults)) for faults in named}
            return [] if () in explanations else sorted(map(list, explanations))
    return []


def _simplest(fitting: list[list[str]]) -> list[list[str]]:
    fewest = min(map(len, fitting), default=0)
    return sorted(map(list, {tuple(faults) for faults in fitting if len(faults) == fewest > 0}))


def _rows_of(case: Case, most_runs: int) -> list[Evidence]:
    sampler, problem = case.sampler, case.problem

    def gather() -> list[Evidence]:
        space, rows, found = sampler.kind.space(problem, _MOST_STATES), _Rows(sampler), []
        sampler.prepare(problem, space.state(0))
        for index in Random(0).sample(range(len(space)), min(len(space), _STATES_IN_A_PROBLEM)):
            chances = rows.at(problem, state := space.state(index))
            if not chances or not all(isinstance(chance, Fraction) for chance in chances.values()):
                return []  # it cannot be replayed, or is built from symbols
            found.append((problem, state, {_plain(sampler, end): p for end, p in chances.items()}))
            if rows.runs > most_runs and len(found) >= _FEWEST_STATES:
                break
        return found

    def while_running() -> list[Evidence]:
        with sampler.running(problem):
            return gather()

    try:
        return SERIAL.alone(while_running)
    except (MewcheckError, NotReplayable):
        return []


def _plain(sampler: Sampler, end: Any) -> Any:
    """A step's own class of state may not leave its process."""
    return end if isinstance(end, Broken) else sampler.kind.copy(end)


def _agrees_in_proportion(lookalike: Sampler, evidence: list[Evidence]) -> bool:
    """On each problem every move may be rarer by one factor, as a larger M would make it."""
    rows = _Rows(lookalike)
    scales: dict[Problem, Fraction] = {}
    for problem, state, seen in evidence:
        if (predicted := rows.at(problem, state)) is None:
            return False
        for end in {*predicted, *seen} - {state}:
            if not (predicted.get(end) and seen.get(end)):
                return False
            ratio = seen[end] / predicted[end]
            if abs(scales.setdefault(problem, ratio) / ratio - 1) > 1e-6:
                return False
    return bool(scales)


def _candidates() -> Iterator[list[frozenset[str]]]:
    """Simpler explanations first. A sound change may come with a fault, and is never named."""
    forms = [f"{name}:{form}" for name, fault in FAULTS.items() for form in fault.forms]
    faults = [name for name in FAULTS if name != "stale-tau"]
    yield [frozenset(), *(frozenset({change}) for change in SOUND_CHANGES)]
    yield [frozenset({change}) for change in faults + forms]
    yield [frozenset({fault, change}) for fault in faults for change in SOUND_CHANGES]
    yield [frozenset(pair) for pair in combinations(faults, 2) if not set(pair) <= _REDRAWING]


def _fits(changes: frozenset[str], evidence: list[Evidence]) -> bool:
    # Redrawing scales all moves alike, and its rows are costly: the rest must first fit in shape.
    once = frozenset(change for change in changes if change.partition(":")[0] not in _REDRAWING)
    if once != changes and not _agrees(once, evidence[:_SHAPES_TRIED], in_shape=True):
        return False
    return _agrees(changes, evidence, in_shape=False)


def _agrees(changes: frozenset[str], evidence: list[Evidence], *, in_shape: bool) -> bool:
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


def _describe(explanations: list[list[str]]) -> str:
    def told(faults: list[str]) -> str:
        return "\nand ".join(
            f"`{f}`: it {(FAULTS | OTHER_FAULTS)[f].mistake}. Fix: "
            f"{(FAULTS | OTHER_FAULTS)[f].fix}."
            for f in faults
        )

    return "It behaves like " + "\nOr, as this problem cannot tell them apart, like ".join(
        map(told, explanations)
    )
