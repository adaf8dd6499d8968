"""Loops that draw again until they succeed, summed as geometric series.

A draw met twice at one site may be a loop that starts over, or may be anything else. The guess is
put to the test: scripts that go round the loop, some until almost no probability is left, must
make exactly the draws and give exactly the result that it predicts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from mewcheck.model.steps import StepFailed
from mewcheck.replay.rows import Row, same_draws, script_of
from mewcheck.replay.script import MOST_DRAWS, Draw, NotReplayable, Run, Script

UNTESTED_TAIL = 1e-15
_SHORT_DETOURS = 6


@dataclass(frozen=True)
class Again:
    """The outcome of a round that ends by starting over at `site`."""

    site: Hashable


class NotALoop(Exception):
    """The step does not simply start over at the site `args[0]`."""


class UnforeseenLoop(Exception):
    """The step comes back to the sites `args[0]`, too seldom for the trial steps to show it."""


def repeated_sites(runs: Iterable[Run], ruled_out: set[Hashable]) -> frozenset[Hashable]:
    """The sites at which these steps come back to a draw that they have made before."""
    found = set()
    for run in runs:
        sites: list[Hashable] = []
        for draw in run.draws:
            if draw.site is not None and draw.site not in ruled_out and draw.site in sites:
                found.add(draw.site)
                del sites[sites.index(draw.site) :]
            sites.append(draw.site)
    return frozenset(found)


def sum_loop(
    row: Row,
    site: Hashable,
    depth: int,
    replay: Callable[[list[Script]], list[Run]],
    *,
    thorough: bool,
    seed: int,
) -> Row:
    """The row of the whole loop, from the row of its first round, which begins at `depth`.

    A thorough test tries every way to fail and every way out, and goes round to the very end.
    """
    again = row.chances.pop(Again(site), None)
    if again is None:
        return row
    failures = [leaf.draws[depth:] for leaf in row.leaves if leaf.outcome == Again(site)]
    row.leaves = [leaf for leaf in row.leaves if leaf.outcome != Again(site)]
    if not isinstance(again, Fraction) or again >= 1 - 1e-6:
        raise NotALoop(site)
    deepest = math.ceil(math.log(UNTESTED_TAIL) / math.log(again))
    if deepest * max(map(len, failures)) > MOST_DRAWS / 2:
        raise NotALoop(site)

    rng = Random(seed)
    rounds = [rng.randint(1, 3) for _ in range(_SHORT_DETOURS)]
    detours = [(_rounds(failures, count, rng), rng.choice(row.leaves)) for count in rounds]
    if thorough:
        detours += [(failure, rng.choice(row.leaves)) for failure in failures]
        detours += [(rng.choice(failures), leaf) for leaf in row.leaves]
        for count in (deepest, rng.randint(1, deepest)):
            detours.append((_rounds(failures, count, rng), rng.choice(row.leaves)))
    expected = [leaf.draws[:depth] + detour + leaf.draws[depth:] for detour, leaf in detours]
    try:
        runs = replay([script_of(draws) for draws in expected])
    except (StepFailed, NotReplayable):  # it gives up at some point, or runs out of stack
        raise NotALoop(site) from None
    for run, draws, (_, leaf) in zip(runs, expected, detours, strict=True):
        if isinstance(leaf.outcome, Again):  # an outer loop goes on from here
            as_predicted = len(run.draws) > len(draws) and same_draws(
                run.draws[: len(draws)], draws
            )
        else:
            as_predicted = run.result == leaf.outcome and same_draws(run.draws, draws)
        if not as_predicted:
            raise NotALoop(site)
    row.chances = {outcome: chance / (1 - again) for outcome, chance in row.chances.items()}
    return row


def _rounds(failures: list[list[Draw]], count: int, rng: Random) -> list[Draw]:
    return [draw for failure in rng.choices(failures, k=count) for draw in failure]
