"""What `audit` says of samples whose truth is known, and what it costs.

    python benchmarks/audits.py DATA [rates] [short] [redist] [speed] [--samples N] [--keep FOLDER]

DATA is the folder that holds graphs/ and redist/. Samples are cut from one long run of `fast-recom`
for each state, so they overlap; the run shares no seed with the baseline.
"""

import argparse
import resource
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import mewcheck
from mewcheck import Problem
from mewcheck.checks.audit.observed import observed
from mewcheck.checks.comparison.rounds import compare, compared_measures
from mewcheck.checks.local.findings import local_findings
from mewcheck.diagnostics import ks_distance
from mewcheck.model.findings import ALPHA, Check
from mewcheck.model.plans import Assignments
from mewcheck.runtime.rounds import in_full
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.fast.recom_sampler import ReComSampler
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.truth.best import best_truth
from mewcheck.truth.identities.measures import values_of
from mewcheck.truth.protocol import TargetSample, finished

# File, districts, tolerance, population, and steps between plans that are nearly independent.
STATES = {
    "Iowa": ("iowa.json", 4, 0.05, "pop", 150),
    "Connecticut": ("ct.json", 5, 0.02, "POP20", 200),
    "Georgia": ("georgia.json.gz", 14, 0.02, "TOTPOP", 600),
}
PLANS = 5000
# The plans in each long run, and its share of the samples. Connecticut's cost six times as much.
LONG = {"Iowa": (30_000, 0.7), "Connecticut": (16_000, 0.3)}
Values = dict[str, np.ndarray]


def rank(values: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(values, kind="stable")) / len(values)


# Each names what it moves, and gives each plan's chance of being kept.
DOCTORS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "both tails cut off": ("mean-median", lambda x: abs(rank(x) - 0.5) < 0.395),
    "one tail cut off": ("efficiency-gap", lambda x: rank(x) < 0.89),
    "a smooth tilt": ("cut edges", lambda x: np.exp(-0.95 * rank(x))),
    "narrower bounds": ("population imbalance", lambda x: rank(x) < 0.89),
    "a hole in the middle": ("ranked-share-1", lambda x: abs(rank(x) - 0.5) > 0.09),
    "one edge cut less": ("edge", lambda x: 1 - 0.45 * x),
}


class SharedTruth:
    """One baseline for all of a state's samples. It skips the short chains from their plans."""

    grade, law, cut_edge_law = "baseline", None, None

    def __init__(self, problem: Problem) -> None:
        self.problem, self.answers = problem, dict[int, TargetSample]()
        self.baseline = best_truth(problem)

    def sample(self, worth: int, observe: Any, **_: Any) -> Iterator[TargetSample]:
        if worth not in self.answers:
            self.answers[worth] = finished(self.baseline.sample(worth, observe=observe))
        yield self.answers[worth]


class State:
    def __init__(self, name: str, data: Path, folder: Path) -> None:
        file, districts, epsilon, people, self.thin = STATES[name]
        graph, self.name, self.folder = data / "graphs" / file, name, folder
        self.problem = Problem(graph, districts, epsilon=epsilon, pop_col=people, target="forest")
        self.observe, self.truth = observed(self.problem, ()).compared, SharedTruth(self.problem)

    def run(self, plans: int, thin: int, seed: int = 1, sampler: Any = None) -> Assignments:
        sampler, seeds = sampler or ReComSampler(), np.random.SeedSequence([seed, *b"bench"])
        start = some_start(sampler, self.problem, seed)
        chain = start_chain(sampler, self.problem, start, seeds, ())
        return chain.run(plans + plans // 10, thin=thin, plans=True).plans[-plans:]

    def saved(self, plans: int) -> Path:
        if not (file := self.folder / f"{self.name}-{plans}.npy").exists():
            np.save(file, self.run(plans, self.thin))
        return file

    def values(self, plans: Assignments) -> Values:
        measures = compared_measures(self.problem, self.observe)
        rows = values_of(measures, self.problem, plans)
        return {measure.name: row for measure, row in zip(measures, rows, strict=True)}

    def compared(self, runs: list[Assignments], alpha: float = ALPHA / 2) -> Check:
        rounds = compare(runs, self.truth, alpha=alpha, observe=self.observe)  # type: ignore[arg-type]
        return in_full(rounds).checks[0]

    def identities(self, runs: list[Assignments], alpha: float = ALPHA / 2) -> Check:
        """On an eighth of the plans that an audit gives them, which saves most of their time."""
        with mewcheck.limits(local_cells=300_000):
            rng = np.random.default_rng(0)
            return local_findings(self.problem, runs, alpha=alpha, rng=rng, workers=SERIAL).checks[
                0
            ]


class Bench:
    def __init__(self, data: Path, folder: Path, samples: int) -> None:
        self.data, self.samples = data, samples
        self.state = cache(lambda name: State(name, data, folder))

    def rates(self) -> Iterator[str]:
        """Sound and doctored samples of 5,000 plans, in one, two or four chains."""
        for name, (length, share) in LONG.items():
            state, rng = self.state(name), np.random.default_rng(0)
            long = np.load(state.saved(length))
            values = state.values(long)
            cuts = np.array([long[:, u] != long[:, v] for u, v in state.problem.edges])
            common = cuts[np.argsort(abs(cuts.mean(axis=1) - 0.5))[:5]]
            for kind in ("sound", "doctored"):
                tally, worths, moved, low = Counter[str](), [], [], 0
                for number in range(round(self.samples * share)):
                    label, kept = kind, np.arange(length)
                    if kind == "doctored":
                        label, (what, chance) = list(DOCTORS.items())[number % len(DOCTORS)]
                        series = values.get(what, common[number % 5].astype(float))
                        if np.ptp(np.quantile(series, [0.1, 0.9])) < 1e-9:
                            # The efficiency gap hardly varies where one party wins every seat.
                            series = values["ranked-share-2"]
                        kept = kept[rng.random(length) < chance(series)]
                    for _ in range(1000):
                        rows = _stretches(kept, 2 ** (number // len(DOCTORS) % 3), rng)
                        if kind == "sound":
                            break
                        if (gap := ks_distance(series[rows.ravel()], series)) >= 0.1:
                            moved.append(gap)
                            break
                    else:
                        raise SystemExit(f"{name}: {label} does not reach a KS of 0.1")
                    found = state.compared(list(long[rows]))
                    verdict = found.verdict
                    if kind == "sound":
                        local = state.identities(list(long[rows])).verdict
                        verdict = local if local in ("fail", "inconclusive") else verdict
                    tally[f"{label}: {verdict}"] += 1
                    worths.append(found.figures["effective_samples"])
                    true = max(ks_distance(row[rows.ravel()], row) for row in values.values())
                    low += found.figures["bound"] < true
                yield f"{name}: {dict(sorted(tally.items()))}; {low} bounds below the true distance"
                yield f"  median worth on the slowest observable {np.median(worths):,.0f}"
                if moved:
                    yield f"  doctored to a KS of {min(moved):.3f} to {max(moved):.3f}"

    def short(self) -> Iterator[str]:
        """Sound chains of `fast` that are too short or slow, where false failures would show."""
        from mewcheck.samplers.fast.sampler import FastSampler

        state, tally = self.state("Iowa"), Counter[str]()
        shapes = [(1, 300, 30), (1, 2000, 30), (4, 250, 100), (2, 500, 500), (16, 60, 100)]
        for number in range(self.samples // 2):
            chains, plans, thin = shapes[number % len(shapes)]
            runs = [state.run(plans, thin, 100 * number + k, FastSampler()) for k in range(chains)]
            for found in (state.compared(runs), state.identities(runs)):
                tally[f"{found.name}: {found.verdict}"] += 1
                tally[f"{found.name}: p below 0.05"] += bool(found.figures.get("p_value", 1) < 0.05)
        yield str(dict(sorted(tally.items())))

    def redist(self) -> Iterator[str]:
        for file in sorted(self.data.glob("redist/[ic]*.rds")):
            if file.stem != "iowa-map":
                state = self.state("Iowa" if file.stem.startswith("iowa") else "Connecticut")
                report = mewcheck.audit(file, state.problem, jobs=1)
                told = (f"{c.name} {c.verdict}: {c.message}" for c in report.checks[1:])
                yield f"{file.name}: {report.verdict}\n  " + "\n  ".join(told)

    def speed(self) -> Iterator[str]:
        """The first audit fills the baseline's cache if it is empty, and the second finds it."""
        for name, plans in (("Iowa", PLANS), ("Georgia", 2000)):
            state = self.state(name)
            file = state.saved(plans)
            for which in ("first", "second"):
                used = processor_seconds()
                verdict = mewcheck.audit(file, state.problem, jobs=1).verdict
                used = processor_seconds() - used
                peak = max(usage.ru_maxrss for usage in _usages()) / 1000
                yield f"{name}, {which}: {verdict}, {used:.0f} s of processor, peak {peak:.0f} MB"


def _stretches(kept: np.ndarray, chains: int, rng: np.random.Generator) -> np.ndarray:
    """A row for each chain: a stretch from its own part of the run, so that none overlap."""
    part, length = len(kept) // chains, PLANS // chains
    firsts = part * np.arange(chains) + rng.integers(part - length, size=chains)
    return kept[firsts[:, None] + np.arange(length)]


def _usages() -> Iterator[Any]:
    return map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def processor_seconds() -> float:
    return sum(usage.ru_utime + usage.ru_stime for usage in _usages())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="+", choices=["rates", "short", "redist", "speed"])
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the long runs for next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, arguments.keep or Path(scratch), arguments.samples)
        for part in arguments.parts:
            for line in getattr(bench, part)():
                print(line, flush=True)
            print(f"{part}: {processor_seconds():.0f} s of processor so far", flush=True)
