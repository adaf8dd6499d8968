"""Does the default check judge small edits of the reference as their exact kernels do?

    python benchmarks/mutation.py [--count N] [--seed S] [--jobs N]

The truth shares nothing with mewcheck's replay or its checks: a generator of its own walks every
sequence of draws, on the default suite's problems and on more that are made at random.
"""

import argparse
import sys
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from random import Random
from typing import Any

import networkx as nx
from mutants import Mutant, mutants

import mewcheck
from mew_reference import walk
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.suite import suite_cases
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.verdict.judge import judge
from mewcheck.verdict.rule import decide

EXTRA_PROBLEMS, MOST_STATES = 24, 45


class NotAState(Exception):
    pass


class Odometer:
    """Each step takes the next sequence of draws. A uniform is only ever compared with a number."""

    def __init__(self) -> None:
        self.script: list[list[int]] = []
        self.at, self.top, self.bottom = 0, 1, 1

    def _next(self, options: int) -> int:
        if self.at == len(self.script):
            self.script.append([0, options])
        self.at += 1
        return self.script[self.at - 1][0]

    def choice(self, items: Any) -> Any:
        self.bottom *= len(items)
        return items[self._next(len(items))]

    def random(self) -> "Odometer":
        return self

    def __lt__(self, threshold: Any) -> bool:
        if not 0 < threshold < 1:
            return threshold >= 1
        (top, bottom), below = threshold.as_integer_ratio(), self._next(2) == 0
        self.top, self.bottom = self.top * (top if below else bottom - top), self.bottom * bottom
        return below

    __le__ = __lt__

    def __gt__(self, threshold: Any) -> bool:
        return not self < threshold

    def advance(self) -> bool:
        while self.script and self.script[-1][0] + 1 >= self.script[-1][1]:
            self.script.pop()
        if self.script:
            self.script[-1][0] += 1
        self.at, self.top, self.bottom = 0, 1, 1
        return bool(self.script)


def kernel(step: Any, space: Any) -> dict[tuple[int, int], float]:
    """Raises whatever the step does, or `NotAState`."""
    states = {space.state(index): index for index in range(len(space))}
    chances: dict[tuple[int, int], float] = defaultdict(float)
    for state, start in states.items():
        rng, more = Odometer(), True
        while more:
            if (end := states.get(step(space.problem, state, rng))) is None:
                raise NotAState
            chances[start, end] += rng.top / rng.bottom
            more = rng.advance()
    return chances


def classes(chances: dict[tuple[int, int], float]) -> int:
    return nx.number_strongly_connected_components(nx.DiGraph(list(chances)))


@cache
def spaces(seed: int) -> list[tuple[Any, int]]:
    """Each with its number of classes under the reference."""
    rng, found = Random(seed), list(map(lifted_space, mewcheck.default_suite()))
    wanted = len(found) + EXTRA_PROBLEMS
    while len(found) < wanted:
        nodes = rng.randint(4, 9)
        graph = nx.gnm_random_graph(nodes, nodes + rng.randint(0, 2), seed=rng)
        nx.set_node_attributes(
            graph, {node: rng.choice([0, 1, 1, 2, 3, 7]) for node in graph}, "pop"
        )
        energy = rng.choice([None, None, mewcheck.Linear(mewcheck.CutEdges(), rng.uniform(-6, 6))])
        target = rng.choice(
            [{"target": "forest"}, {"target": "spanning-tree"}, {}, {"gamma": Fraction(1, 3)}]
        )
        epsilon = rng.choice([None, 0, 0.2, 0.4, 0.6])
        try:
            problem = mewcheck.Problem(
                graph, rng.randint(2, 5), epsilon=epsilon, pop_col="pop", energy=energy, **target
            )
            found.append(lifted_space(problem, most=MOST_STATES))
        except mewcheck.MewcheckError:
            continue
    return [(space, classes(kernel(walk.step, space))) for space in sorted(found, key=len)]


def truth(mutant: Mutant, seed: int) -> str:
    step = mutant.step()
    for space, fewest in spaces(seed):
        problem, nodes = space.problem, len(space.problem.populations)
        may_decline = problem.districts == 1 or len(problem.edges) < nodes
        try:
            chances = kernel(step, space)
        except Exception as error:
            if may_decline and not isinstance(error, NotAState):
                continue
            return "invalid"
        inflow = [0.0] * len(space)
        for (start, end), chance in chances.items():
            inflow[end] += space.target[start] * chance
        if max(abs(inflow / space.target - 1)) > 1e-9:
            return "biased"
        if (count := classes(chances)) > fewest and not (may_decline and count == len(space)):
            return "reducible"
    return "harmless"


def verdict(mutant: Mutant) -> str:
    """Of `mewcheck check`, without the diagnosis that follows a failure."""
    cases = suite_cases(Case(resolve(mutant.step()), mewcheck.default_suite()[0], SERIAL))
    try:
        return decide(judge(cases, diagnose=False).checks).verdict
    except mewcheck.InputError:
        return "bad input"


def main(count: int, seed: int, workers: Workers) -> None:
    chosen, counts = mutants(seed)[:count], Counter()
    print(f"{len(chosen)} edits; the truth is from {len(spaces(seed))} problems\n", flush=True)
    results = workers.map(lambda mutant: (truth(mutant, seed), verdict(mutant)), chosen)
    for mutant, (kind, found) in zip(chosen, results, strict=True):
        counts[kind, found] += 1
        print(f"{counts.total()}: {kind}, {found}", file=sys.stderr)
        if found != ("pass" if kind == "harmless" else "fail"):
            print(f"WRONG: {kind}, but {found}: {mutant.edit}", flush=True)
    print("| Truth | Edits | fail | pass | inconclusive |\n|---|---|---|---|---|")
    for kind in ("biased", "reducible", "invalid", "harmless"):
        row = [counts[kind, found] for found in ("fail", "pass", "inconclusive")]
        edits = sum(number for (each, _), number in counts.items() if each == kind)
        print(f"| {kind} | {edits} | {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    main(options.count, options.seed, Workers(options.jobs))
