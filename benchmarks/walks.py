"""The published walks side by side, on the standard suite and on three states.

    python benchmarks/walks.py SECONDS suite [FIRST LAST]
    python benchmarks/walks.py SECONDS iowa|georgia|texas GRAPHS

Each line is one `mewcheck bench --no-check`. FIRST and LAST pick problems of the suite, from 1.
GRAPHS is a folder with the states' files.
"""

import sys
from pathlib import Path

from timing import heading, row

import mewcheck
from mewcheck.benchmark.rows import COLD_START, FLOOR, SECONDS, STEPS, estimate_in, written
from mewcheck.benchmark.suites import suite_problems

WALKS = ("fast", "cycle-walk", "fast-recom", "reversible-recom-reference", "flip", "recom-mst")
STATES = {
    "iowa": ("iowa.json", None, "pop", 4, 0.05),
    "georgia": ("georgia.json.gz", None, "TOTPOP", 14, 0.02),
    "texas": ("texas-neighbours.json.gz", "texas-nodes.csv.gz", "TOTAL_POP", 38, 0.02),
}
FIGURES = (
    (STEPS, "mean_edge"),
    (STEPS, "worst_edge"),
    (SECONDS, "mean_edge"),
    (COLD_START, "seconds"),
    (FLOOR, "mean_edge"),
    (FLOOR, "worst_edge"),
)


def state(name: str, folder: Path) -> mewcheck.Problem:
    file, nodes, people, districts, epsilon = STATES[name]
    graph = mewcheck.read_graph(folder / file, nodes=nodes and folder / nodes)
    return mewcheck.Problem(graph, districts, epsilon=epsilon, pop_col=people, target="forest")


if __name__ == "__main__":
    seconds, part, *rest = sys.argv[1:]
    if part == "suite":
        first, last = map(int, rest or (1, 99))
        problems = suite_problems("standard-1")[first - 1 : last]
    else:
        problems = [state(part, Path(rest[0]))]
    for problem in problems:
        report = mewcheck.bench(WALKS, problem, seconds=float(seconds), check=False, jobs=1)
        heading(str(problem), "basis", "steps/s", *map(", ".join, FIGURES))
        for each in report.figures["samplers"]:
            cells = (written(estimate_in(each, *figure)) for figure in FIGURES)
            row(each["sampler"], each["basis"], round(each["steps_per_second"] or 0), *cells)
        print(*(note for note in report.notes if "Not run" in note or "no truth" in note), sep="\n")
