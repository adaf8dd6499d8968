"""What `audit` says of samples whose truth is known, and how long it takes.

    python benchmarks/audits.py DATA [level] [small] [power] [redist] [speed] [--jobs N]

DATA is the folder that holds graphs/ and redist/. Chains are made afresh, from fixed seeds.
"""

import argparse
import resource
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, MeanMedian, Problem, Report

NOMINAL = 0.05
STATES = {
    "Iowa": ("iowa.json", 4, 0.05, "pop"),
    "Connecticut": ("ct.json", 5, 0.02, "POP20"),
    "Georgia": ("georgia.json.gz", 14, 0.02, "TOTPOP"),
}
PARTISAN = MeanMedian("dem_08", "rep_08")
# State, powers, chains, plans in each, steps between plans, and samples.
SOUND = [
    ("Iowa", (1, 0), 4, 250, 2000, 40),
    ("Iowa", (1, 0), 4, 300, 200, 30),
    ("Iowa", (1, 0), 2, 100, 500, 35),
    ("Iowa", (1, 0), 1, 1000, 1000, 25),
    ("Iowa", (0, 0), 4, 200, 500, 15),
    ("Connecticut", (1, 0), 4, 100, 500, 20),
    ("Connecticut", (0, 0), 2, 100, 2000, 10),
    ("Connecticut", (1, 0), 4, 100, 10_000, 20),
    ("Iowa", (1, 1), 4, 1500, 3000, 6),
]


class Bench:
    def __init__(self, data: Path, folder: Path, jobs: int) -> None:
        self.data, self.folder, self.jobs = data, folder, jobs

    def state(self, name: str, **target: Any) -> Problem:
        file, districts, epsilon, people = STATES[name]
        graph = self.data / "graphs" / file
        return Problem(graph, districts, epsilon=epsilon, pop_col=people, **target)

    def chains(self, problem: Problem, count: int, plans: int, thin: int, **how: Any) -> list[Path]:
        settings = {"steps": plans * thin, "thin": thin, "chains": count, "jobs": self.jobs}
        return mewcheck.sample(problem, out=self.folder / "chain.ben", **settings, **how).files

    def audit(self, files: Any, problem: Problem, **options: Any) -> Report:
        return mewcheck.audit(files, problem, jobs=self.jobs, **options)

    def level(self) -> Iterator[str]:
        total: Counter[str] = Counter()
        for kind, (name, powers, *shape, samples) in enumerate(SOUND):
            problem, tally, scores = self.state(name, powers=powers), Counter[str](), []
            for seed in range(100 * kind + 100, 100 * kind + 100 + samples):
                files = self.chains(problem, *shape, seed=seed)
                observe = [PARTISAN] if name == "Iowa" else []
                report = self.audit(files, problem, alpha=NOMINAL, observe=observe, seed=seed)
                figures = report.checks[2].figures
                tally.update([report.verdict] + ["tested"] * ("p_value" in figures))
                scores += [z for kinds in figures.get("z", {}).values() for z in kinds.values()]
                for fit in report.figures.get("fitted_target", {}).values():
                    low, high = fit["interval"]
                    tally.update(["intervals"] + ["covering"] * (low <= fit["claimed"] <= high))
            spread = np.sqrt(np.mean(np.square(scores))) if scores else np.nan
            yield f"{problem}, {shape}: {dict(tally)}, root mean square z {spread:.2f}"
            total += tally
        yield f"all: {dict(total)}"

    def small(self) -> Iterator[str]:
        slow = Problem("grid:4x4", 2, epsilon=0.25, energy=Gaussian(CutEdges(), 10, 2))
        for problem in (slow, Problem("grid:4x4", 2, bounds=(7, 9), target="forest")):
            tally, least = Counter[str](), 1.0
            for seed in range(30):
                files = self.chains(problem, 1, 40_000, 10, seed=seed)
                report = self.audit(files, problem, alpha=NOMINAL)
                tally[report.verdict] += 1
                least = min(least, *(check.figures.get("p_value", 1) for check in report.checks))
            yield f"{problem}: {dict(tally)}, least p {least:.2g}"

    def power(self) -> Iterator[str]:
        for name, (count, plans, thin), claims in (
            ("Iowa", (4, 1000, 4000), ("forest", "spanning-tree", "uniform")),
            ("Connecticut", (4, 500, 40_000), ("forest", "spanning-tree")),
            ("Georgia", (4, 500, 40_000), ("spanning-tree", "forest")),
        ):
            files = self.chains(self.state(name, target=claims[0]), count, plans, thin)
            for claim in claims:
                report = self.audit(files, self.state(name, target=claim))
                yield f"{name}, {claims[0]} as {claim}: {outcome(report)}"
        forest = self.state("Iowa", target="forest")
        files = self.chains(
            self.state("Iowa", target="forest", energy=Linear(PARTISAN, 90)), 4, 1000, 12_000
        )
        yield f"Iowa, tilted by 90: {outcome(self.audit(files, forest, observe=PARTISAN))}"
        files = self.chains(forest, 4, 750, 2, sampler="recom-mst")
        yield f"Iowa, recom-mst: {outcome(self.audit(files, forest))}"

    def redist(self) -> Iterator[str]:
        for file in sorted(self.data.glob("redist/*.rds")):
            if file.stem != "iowa-map":
                name = "Iowa" if file.stem.startswith("iowa") else "Connecticut"
                yield f"{file.name}: {outcome(self.audit(file, self.state(name, target='forest')))}"

    def speed(self) -> Iterator[str]:
        squares = [
            row * 6 // 95 * 6 + column * 6 // 95 for row in range(95) for column in range(95)
        ]
        for problem, shape, start in (
            (self.state("Georgia", target="spanning-tree"), (4, 500, 40_000), None),
            (Problem("grid:95x95", 36, epsilon=0.15, gamma=0), (4, 500, 4000), squares),
            (self.state("Connecticut", target="spanning-tree"), (4, 250_000, 10), None),
        ):
            files = self.chains(problem, *shape, start=start)
            wall, used = time.perf_counter(), processor_seconds()
            self.audit(files, problem)
            wall, used = time.perf_counter() - wall, processor_seconds() - used
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            yield f"{problem}, {shape}: {wall:.0f} s, {used:.0f} s of processor, peak {peak:.0f} MB"


def processor_seconds() -> float:
    both = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in both)


def outcome(report: Report) -> str:
    local = next(check for check in report.checks if check.name == "local-balance")
    scores = [abs(z) for kinds in local.figures.get("z", {}).values() for z in kinds.values()]
    warnings = [check.name for check in report.checks if check.verdict == "warn"]
    largest = max(scores, default=np.nan)
    return f"{report.verdict}, largest |z| {largest:.1f} {warnings} {local.message}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="+", choices=["level", "small", "power", "redist", "speed"])
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch), arguments.jobs)
        for part in arguments.parts:
            for line in getattr(bench, part)():
                print(line, flush=True)
