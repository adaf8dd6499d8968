"""Loops that draw again until they succeed, summed as geometric series.

A draw met twice at one site may be a loop that starts over, or may be anything else. The guess is
put to the test: scripts that go round the loop, some until almost no probability is left, must
make exactly the draws and give exactly the result that it predicts. A like draw before the loop is
guessed to be its first round, and is tested in the same way.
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

UNTESTED_TAIL = 1e-15  # about the least chance that a uniform of 53 bits can tell from 0
_SHORT_DETOURS = 6  # two each, on average, of one, two and three rounds; cheap enough for any row
_DEEP_ROUNDS = 500  # ten ways out of a loop at even odds, since a late fault may show on only some


@dataclass(frozen=True)
class Again:
    """The outcome of a round that ends by starting over at `site`."""

    site: Hashable


@dataclass(frozen=True)
class Primed:
    """The guess that the loop at `site` has its first round at `first`, in a copy of its code."""

    first: Hashable
    site: Hashable


def ends_of(loop: Hashable) -> tuple[Hashable, Hashable]:
    """The sites at which a loop's first round begins, and its later ones."""
    return (loop.first, loop.site) if isinstance(loop, Primed) else (loop, loop)


class NotALoop(Exception):
    """The step does not simply start over, as the guess `args[0]` has it."""


class UnforeseenLoop(Exception):
    """The step comes back to the sites `args[0]`, too seldom for the trial steps to show it."""


def repeated_sites(runs: Iterable[Run], ruled_out: set[Hashable]) -> frozenset[Hashable]:
    """The sites at which these steps come back to a draw, and a guess at how each is `Primed`."""
    found: set[Hashable] = set()
    primed: dict[Hashable, Primed] = {}
    for run in runs:
        sites: list[Hashable] = []
        kept: list[Draw] = []
        for draw in run.draws:
            if draw.site is not None and draw.site not in ruled_out and draw.site in sites:
                found.add(draw.site)
                head = sites.index(draw.site)
                del sites[head:], kept[head:]
                alike = (Primed(d.site, draw.site) for d in kept[::-1] if d[:3] == draw[:3])
                if guess := next((each for each in alike if each not in ruled_out), None):
                    primed.setdefault(draw.site, guess)
            sites.append(draw.site)
            kept.append(draw)
    return frozenset(found.union(primed.values()))


def goes_round(run: Run, loops: Iterable[Hashable]) -> bool:
    sites = [draw.site for draw in run.draws]
    return any(
        first in sites and later in sites[sites.index(first) + 1 :]
        for first, later in map(ends_of, loops)
    )


def sum_loop(
    row: Row,
    loop: Hashable,
    depth: int,
    replay: Callable[[list[Script]], list[Run]],
    *,
    thorough: bool,
    seed: int,
) -> Row:
    """The row of the whole loop, from the row of its first round, which begins at `depth`.

    A thorough test tries every way to fail and every way out, and goes round to the very end.
    """
    site = ends_of(loop)[1]
    again = row.chances.pop(Again(site), None)
    if again is None:
        return row
    failures = [leaf.draws[depth:] for leaf in row.leaves if leaf.outcome == Again(site)]
    row.leaves = [leaf for leaf in row.leaves if leaf.outcome != Again(site)]
    if not isinstance(again, Fraction) or again >= 1 - 1e-6:
        raise NotALoop(loop)
    deepest = math.ceil(math.log(UNTESTED_TAIL) / math.log(again))
    if deepest * max(map(len, failures)) > MOST_DRAWS / 2:
        raise NotALoop(loop)

    rng = Random(seed)
    rounds = [rng.randint(1, 3) for _ in range(_SHORT_DETOURS)]
    detours = [(_rounds(failures, count, rng), rng.choice(row.leaves)) for count in rounds]
    # A copy of a round may differ from the loop's own in any row, so all its ways are tried.
    if thorough or isinstance(loop, Primed):
        detours += [(rng.choice(failures), leaf) for leaf in row.leaves]
        before = rng.choice(failures) if isinstance(loop, Primed) else []
        detours += [(before + failure, rng.choice(row.leaves)) for failure in failures]
    if thorough:
        ways_out = rng.sample(row.leaves, min(len(row.leaves), 1 + _DEEP_ROUNDS // deepest))
        detours += [(_rounds(failures, deepest, rng), leaf) for leaf in ways_out]
        detours.append((_rounds(failures, rng.randint(1, deepest), rng), rng.choice(row.leaves)))
    expected = [leaf.draws[:depth] + detour + leaf.draws[depth:] for detour, leaf in detours]
    try:
        runs = replay([script_of(draws) for draws in expected])
    except (StepFailed, NotReplayable):  # it gives up at some point, or runs out of stack
        raise NotALoop(loop) from None
    for run, draws, (_, leaf) in zip(runs, expected, detours, strict=True):
        if isinstance(leaf.outcome, Again):  # an outer loop goes on from here
            as_predicted = len(run.draws) > len(draws) and same_draws(
                run.draws[: len(draws)], draws
            )
        else:
            as_predicted = run.result == leaf.outcome and same_draws(run.draws, draws)
        if not as_predicted:
            raise NotALoop(loop)
    row.chances = {outcome: chance / (1 - again) for outcome, chance in row.chances.items()}
    return row


def _rounds(failures: list[list[Draw]], count: int, rng: Random) -> list[Draw]:
    return [draw for failure in rng.choices(failures, k=count) for draw in failure]
