"""Twenty statistical checks and audits: idle, beside two busy processes, and again from `rerun`.

    python benchmarks/clock.py [SECONDS]

SECONDS is each one's limit. By default it cuts some of the busy runs short.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import mewcheck
from mewcheck import Problem, Report

SAMPLERS = ("reference", "must-swap", "redraw-until-balanced", "tau-upside-down", "merge-split")
DESCRIPTIVE = ("problem", "observables")  # of the settings, these are no arguments


def cases(folder: Path) -> Iterator[tuple[Callable[..., Report], dict[str, object]]]:
    small = Problem("grid:2x3", 2, bounds=(2, 4))
    for name in SAMPLERS:
        for seed in (0, 1):
            settings = {"method": "statistical", "walks": 300, "seed": seed}
            yield partial(mewcheck.check, name, small), settings
    wide = partial(Problem, "grid:9x9", 3, epsilon=0.1)
    for seed, steps in enumerate((10_000, 30_000, 60_000, 100_000, 150_000)):
        file = folder / f"{seed}.csv"
        mewcheck.sample(
            wide(target="forest"), "fast-recom", steps=steps, thin=30, seed=seed, out=file
        )
        for target in ("forest", "spanning-tree"):
            yield partial(mewcheck.audit, file, wide(target=target)), {"seed": seed}


def findings(report: Report) -> dict[str, object]:
    return {key: value for key, value in json.loads(report.to_json()).items() if key != "rerun"}


def main(seconds: float, folder: Path) -> None:
    work = list(cases(folder))
    idle = [run(seconds=seconds, **settings) for run, settings in work]
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        busy = [run(seconds=seconds, **settings) for run, settings in work]
    finally:
        for hog in hogs:
            hog.kill()
    tally = Counter[str]()
    for (run, _), first, second in zip(work, idle, busy, strict=True):
        if findings(first) == findings(second):
            tally[f"the same report: {first.verdict}"] += 1
        elif any(check.doubt == "time" for check in first.checks + second.checks):
            tally[f"cut short: {first.verdict}, then {second.verdict}"] += 1
        else:
            tally["DIFFERENT"] += 1
        # Equal settings give equal reruns, so each is made once.
        for report in {json.dumps(each.rerun): each for each in (first, second)}.values():
            settings = {k: v for k, v in report.rerun["settings"].items() if k not in DESCRIPTIVE}
            same = run(**settings).to_json() == report.to_json()
            tally["rerun gives the same" if same else "RERUN DIFFERS"] += 1
    print(*(f"{count:3} {what}" for what, count in sorted(tally.items())), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 3, Path(scratch))
