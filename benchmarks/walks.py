"""The Marked Edge Walk beside ReCom and Cycle Walk, under each named target.

    python benchmarks/walks.py [SECONDS]

These are the figures of `mewcheck bench`, without its checks of the large problem.
"""

import sys

import mewcheck
from mewcheck.api.bench import time_chain
from mewcheck.api.resolve import resolve
from mewcheck.checks.exact.limit import spectral_gap
from mewcheck.diagnostics import effective_sample_size
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL

WALKS = (
    "fast",
    "reference",
    "cycle-walk",
    "merge-split",
    "fast-recom",
    "reversible-recom-reference",
)
TARGETS = ("spanning-tree", "forest", "uniform")
FEWEST_EFFECTIVE = 30


def relaxation(name: str, target: str) -> str:
    sampler = resolve("fast" if name == "reference" else name)  # the same kernel, far sooner
    space = sampler.kind.space(mewcheck.Problem("grid:3x3", 3, bounds=(2, 4), target=target))
    return f"{1 / spectral_gap(recover_kernel(sampler, space, SERIAL).moves):.0f}"


def effective(name: str, target: str, seconds: float) -> str:
    timed = time_chain(
        resolve(name), mewcheck.Problem("grid:6x6", 3, epsilon=0.1, target=target), seconds, 0
    )
    size = effective_sample_size([timed.cut_edges])
    if size < FEWEST_EFFECTIVE:
        return f"under {FEWEST_EFFECTIVE / timed.seconds:.0f}"
    return f"{size / timed.seconds:,.0f} ({timed.steps / size:,.0f})"


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 8
    for title, cell in (
        ("Relaxation time in steps", relaxation),
        ("Effective samples a second (steps for each)", lambda *pair: effective(*pair, seconds)),
    ):
        print(f"\n| {title} | {' | '.join(TARGETS)} |\n|---|---|---|---|")
        for name in WALKS:
            print(f"| `{name}` | {' | '.join(cell(name, t) for t in TARGETS)} |", flush=True)
