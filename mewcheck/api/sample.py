"""Run chains."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.in_process import Rng
from mewcheck.adapters.sampler import Sampler
from mewcheck.api import resolve
from mewcheck.errors import InputError, NoPlanError, NoStartFound, require_count
from mewcheck.io.ensembles.named_plans import read_single_plan
from mewcheck.io.ensembles.reading import Reading
from mewcheck.io.ensembles.writers import require_destination, write_plans
from mewcheck.model.adjacency import require_exact_balance
from mewcheck.model.energies import Custom
from mewcheck.model.narrowing import narrowed
from mewcheck.model.observables import CutEdges, Observable
from mewcheck.model.plans import as_plan, assignment_of, label_type, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.model.stretch import Stretch
from mewcheck.model.validity import plan_defect, weight_defect
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.progress import progress
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.runs import is_compiled, start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.kinds import On

_CHECKPOINT_SECONDS = 2  # the most that a kill loses; a save takes milliseconds
_CELLS_IN_A_STRETCH = 2_000_000  # 8 MB of labels, as compiled code writes them
_BYTES_FOR_A_HELD_NODE = 300  # generous for an edge's tuple and its place in a frozenset
# Under a second between updates of the progress bar, for `fast` and for the slower walks. They
# set where a Python sampler is seeded anew, so a change would change its chains.
_STEPS_IN_A_STRETCH = {True: 200_000, False: 2000}


@dataclass(frozen=True)
class Sample:
    values: dict[Observable, NDArray[np.float64]]
    """For each observable, a row for each chain and a column for each record."""
    files: list[Path]


@takes_numpy
def sample(
    problem: Problem,
    sampler: Any = None,
    *,
    steps: int,
    thin: int = 1,
    chains: int = 1,
    seed: int = 0,
    start: Any = None,
    on: On | None = None,
    rng: Rng | None = None,
    observables: Sequence[Observable] = (CutEdges(),),
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sample:
    """Run chains of a sampler, and record observables along them.

    Parameters
    ----------
    problem : Problem
        What to sample.
    sampler : callable or str
        As for `check`. The default is the compiled Marked Edge Walk.
    steps : int
        The length of each chain. Its start is not recorded.
    thin : int
        Record every so many steps.
    chains : int
        The number of chains.
    seed : int
        The seed of every random choice.
    start : plan, Partition or path, optional
        Where every chain begins. Without it, each has a random start of its own.
    on, rng
        As for `check`.
    observables : sequence
        What to record; cut edges by default.
    out : path, optional
        A CSV, JSON Lines or BEN file for the plans. Several chains get -1, -2 and so on in
        their names.
    checkpoint : path, optional
        A folder. The same call then goes on from where a compiled walk last stopped.
    jobs : int, optional
        The number of processes; one a core by default.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Sample
        ``values`` has an array for each observable, with a row for each chain. ``files`` lists
        what was written.

    Raises
    ------
    InputError
        If an argument cannot be used, or `start` is no valid plan.
    NoPlanError
        If no start is found.
    TooLargeError
        If it would record more values than the `limits` allow.

    Examples
    --------
    >>> import mewcheck
    >>> problem = mewcheck.Problem("grid:3x3", 2, bounds=(4, 5))
    >>> run = mewcheck.sample(problem, "reference", steps=100, thin=10)
    >>> run.values[mewcheck.CutEdges()].shape
    (1, 10)
    """
    for name, value, least in (
        ("thin", thin, 1),
        ("steps", steps, thin),
        ("chains", chains, 1),
        ("seed", seed, 0),
    ):
        require_count(name, value, least=least)
    resolve.require_problem(problem)
    adapter = resolve.resolve(
        usual_sampler(problem) if sampler is None else sampler, on=on, rng=rng
    )
    resolve.require_support(adapter, problem)
    if checkpoint and not is_compiled(adapter):
        raise InputError(
            "only `fast`, `fast-recom` and `baseline` can be resumed; leave out the checkpoint"
        )
    if (total := steps // thin * chains * len(observables)) > current_limits().samples:
        raise over_limit("samples", f"the run would record {total:,} values", instead="use --thin")
    files = _file_names(Path(out), chains) if out else []
    inputs = list(problem.graph.graph.get("path", []))
    if isinstance(start, os.PathLike) or (
        isinstance(start, str) and not _spells_plan(problem, start)
    ):
        inputs.append(str(start))
        start = _plan_in_file(problem, Path(start))
    for path in files:
        require_destination(path, inputs)
    plan = None if start is None else as_plan(problem.node_ids, start)
    if plan is not None and (defect := plan_defect(problem, plan)):
        raise InputError(f"the start is not a valid plan: {defect}")
    if plan is not None and (defect := weight_defect(problem, plan)):
        raise InputError(
            f"the start has a weight of zero: {defect}; give another, or leave the start out "
            "and one will be found"
        )
    job = _Job(
        adapter,
        problem,
        chains,
        steps // thin,
        thin,
        seed,
        plan,
        tuple(observables),
        files,
        checkpoint,
    )
    if is_compiled(adapter) and chains > 1 and not scheduler:
        job.chain(0).run(1)  # compile once
    values = np.empty((len(observables), chains, job.records))
    label = "Chains" if chains > 1 else ""
    runs = (
        map(job.run, [0])
        if chains == 1 and not scheduler
        else Workers(jobs, scheduler).map(job.run, range(chains), label=label)
    )
    for number, recorded in enumerate(runs):
        values[:, number] = recorded.T
    return Sample(dict(zip(observables, values, strict=True)), files)


def usual_sampler(problem: Problem) -> str:
    """Only the readable samplers take a Python energy, and only merge-split respects counties."""
    plain = problem.county_of is None
    if any(isinstance(term, Custom) for term in problem.target.energy):
        return "reference" if plain else "merge-split"
    return "fast" if plain else "fast-recom"


def _spells_plan(problem: Problem, text: str) -> bool:
    """Such as "AABB", with a letter for each node."""
    return len(text) == len(problem.node_ids) and len(set(text)) == problem.districts


def _plan_in_file(problem: Problem, path: Path) -> list[int]:
    def all_valid(rows: NDArray[np.integer]) -> bool:
        return not any(plan_defect(problem, plan_from_labels(row)) for row in rows.tolist())

    known: dict[str, Any] = {"populations": problem.populations, "districts": problem.districts}
    return read_single_plan(
        Reading(path, problem.graph, problem.node_ids, all_valid, has_flags=False, **known)
    )


def _file_names(out: Path, chains: int) -> list[Path]:
    ending = "".join(
        out.suffixes[-2:] if out.suffix in (".gz", ".bz2", ".xz") else out.suffixes[-1:]
    )
    stem = out.name.removesuffix(ending)
    return (
        [out] if chains == 1 else [out.with_name(f"{stem}-{k + 1}{ending}") for k in range(chains)]
    )


@dataclass(frozen=True)
class _Job:
    sampler: Sampler
    problem: Problem
    chains: int
    records: int
    thin: int
    seed: int
    plan: Any
    observables: tuple[Observable, ...]
    files: list[Path]
    checkpoint: str | os.PathLike[str] | None

    def start(self, number: int) -> Position:
        seed = int(np.random.SeedSequence([self.seed, number, 1]).generate_state(1)[0])
        if self.plan is None:
            try:
                return some_start(self.sampler, self.problem, seed)
            except NoStartFound as error:
                raise NoPlanError(f"{error}, or give a plan with --start COLUMN|FILE") from None
        return self.sampler.kind.lift(self.problem, assignment_of(self.plan), Random(seed))

    def chain(self, number: int) -> Any:
        seed, start = np.random.SeedSequence([self.seed, number]), self.start(number)
        steps = self.chains * self.records * self.thin
        return start_chain(self.sampler, self.problem, start, seed, self.observables, steps=steps)

    def run(self, number: int) -> NDArray[np.float64]:
        chain = self.chain(number)
        values = np.empty((self.records, len(self.observables)))

        def plans(stretches: Iterator[Stretch]) -> Iterator[NDArray]:
            done = 0
            with progress("Sampling", self.records) as advance:
                for stretch in stretches:
                    values[done : done + len(stretch.values)] = stretch.values
                    done += len(stretch.values)
                    advance(len(stretch.values))
                    yield stretch.plans

        with self.sampler.running(self.problem):
            blocks = plans(
                self._resumable(chain, number) if self.checkpoint else self._stretches(chain, 0)
            )
            if self.files:
                write_plans(self.files[number], self.problem.node_ids, blocks)
            for _ in blocks:
                pass
        return values

    @property
    def _stretch(self) -> int:
        if self.sampler.lifts_plans:
            # It loses its own state at each break. A record is held as Python sets meanwhile.
            held = _BYTES_FOR_A_HELD_NODE * (len(self.problem.populations) + 10)
            return max(1, current_limits().memory_bytes // held)
        brisk = is_compiled(self.sampler) and not self.sampler.on_plans
        by_steps = _STEPS_IN_A_STRETCH[brisk] // self.thin
        return max(1, min(by_steps, _CELLS_IN_A_STRETCH // len(self.problem.populations)))

    def _stretches(self, chain: Any, done: int) -> Iterator[Stretch]:
        doubtful = is_compiled(self.sampler) and not narrowed(*self.problem.whole_populations).exact
        for first in range(done, self.records, self._stretch):
            records = min(self._stretch, self.records - first)
            stretch = chain.run(records, thin=self.thin, plans=bool(self.files) or doubtful)
            if doubtful:
                require_exact_balance(self.problem, stretch.plans)
            yield stretch

    def _resumable(self, chain: Any, number: int) -> Iterator[Stretch]:
        from mewcheck.samplers.checkpoint import Checkpoint, fingerprint

        problem, goal = self.problem, chain.goal
        nodes = len(problem.populations) if self.files else 0
        record = np.dtype(
            [
                ("values", "<f8", (len(self.observables),)),
                ("plan", label_type(problem.districts), (nodes,)),
            ]
        )
        graph = (problem.edges, problem.whole_populations, problem.districts)
        target = (goal.forest_power, goal.quotient_power, goal.terms, goal.settings, goal.tables)
        recorded = (len(self.observables), goal.observables, goal.rates, goal.votes, nodes)
        start = self.plan and assignment_of(self.plan)
        # Only where they are used, so that earlier checkpoints keep their fingerprint.
        tallies = (each for each in (goal.borders, goal.groups) if each.size)
        walk = [self.sampler.name] * self.sampler.on_plans
        walk += chain.county_settings
        run = fingerprint(*graph, *target, *recorded, start, self.seed, self.thin, *tallies, *walk)
        with Checkpoint.open(Path(self.checkpoint or ""), number + 1, run, record) as checkpoint:
            if snapshot := checkpoint.resume():
                chain.restore(snapshot)
            saved_at = 0.0
            for stretch in self._stretches(chain, checkpoint.records):
                records = np.zeros(len(stretch.values), record)
                records["values"], records["plan"] = stretch.values, stretch.plans if nodes else 0
                checkpoint.append(records)
                if (
                    checkpoint.records == self.records
                    or time.monotonic() > saved_at + _CHECKPOINT_SECONDS
                ):
                    checkpoint.save(chain.snapshot())
                    saved_at = time.monotonic()
            for first in range(0, self.records, self._stretch):
                records = checkpoint.read(first, min(self._stretch, self.records - first))
                yield Stretch(records["values"], records["plan"])
