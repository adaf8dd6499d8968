"""A proof is of what code does with symbols. With numbers of any kind and size it must do the same.

Code can tell them apart by their type, and then clip, round or pad the numbers unseen.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import numpy as np

from mewcheck.checks.case import Case
from mewcheck.checks.proofs.weights import with_weights
from mewcheck.model.steps import StepFailed
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import indexed
from mewcheck.replay.script import NEGLIGIBLE, NotReplayable
from mewcheck.spaces.space import Space

Chances = dict[int, Fraction]
RowsAt = Callable[[list[Fraction]], Callable[[int], Chances]]
"""Given each plan's weight, what gives each state's row."""

_STATES_FOR_A_ROW = 50  # nine scales then replay about a fifth as many rows as the proof


class Scale(NamedTuple):
    """Uneven weights whose logarithms lie within `spread` of `middle`."""

    name: str
    middle: float
    spread: float
    is_float: bool = True

    def weights(self, space: Space) -> list[Any]:
        shares = np.linspace(-1, 1, len(space.plans)).tolist()
        Random(self.name).shuffle(shares)
        logs = [self.middle + self.spread * share for share in shares]
        if self.is_float:
            return list(map(math.exp, logs))
        return [Fraction(math.exp(log / 2)) ** 2 for log in logs]


# A double holds e^±708. Near e^±695, as in the default suite, a weight is past 1e±300, the last
# usual floor or cap, and can still be divided by a τ.
# A spread of 15 gives ratios down to the least that counts, 1e-13.
FLOAT_SCALES = (
    Scale("tiny floats", -695, 1),
    Scale("huge floats", 695, 1),
    Scale("floats far apart", 0, 15),
)
# These add ratios that are past any cap, or that pass for 1, and weights that no float holds.
_OTHER_SCALES = (
    Scale("floats near 1", 0, 1),
    Scale("floats very far apart", 0, 300),
    Scale("floats that are nearly equal", 0, 1e-6),
    Scale("fractions far apart", 0, 15, is_float=False),
    Scale("fractions too small for a float", -1000, 1, is_float=False),
    Scale("fractions too large for a float", 1000, 1, is_float=False),
)


class Prediction(NamedTuple):
    """Some rows of what was proved, at the weights of one scale."""

    scale: Scale
    rows: dict[int, Chances]


def predictions(
    case: Case, space: Space, row_at: RowsAt, leaving: Sequence[int]
) -> Iterator[Prediction]:
    """Of the states `leaving` their plans: the lightest, the heaviest, and some between."""
    count = 2 + len(space) // _STATES_FOR_A_ROW
    for scale in FLOAT_SCALES + (() if case.brief else _OTHER_SCALES):
        weights = list(map(Fraction, scale.weights(space)))
        ranks = np.argsort(sorted(range(len(weights)), key=weights.__getitem__))
        order = sorted(leaving, key=lambda state: ranks[space.plan_index[state]])
        starts = [order[k] for k in np.linspace(0, len(order) - 1, count, dtype=int)]
        row = row_at(weights)
        yield Prediction(scale, {start: row(start) for start in starts})


def holds(case: Case, space: Space, prediction: Prediction) -> bool:
    scale, sampler = prediction.scale, case.sampler
    explorer = Explorer(sampler, with_weights(space, scale.weights(space)))
    try:
        with sampler.running(explorer.problem):
            for start, proved in prediction.rows.items():
                seen = indexed(sampler, space, start, explorer.row(space.state(start)).chances)
                pairs = ((seen.get(end, 0), proved.get(end, 0)) for end in {*seen, *proved})
                if not all(
                    math.isclose(*p, rel_tol=case.tolerance, abs_tol=NEGLIGIBLE) for p in pairs
                ):
                    return False
    except StepFailed:
        # Even `random.choices` refuses what no float holds, and an error misleads nobody.
        return not scale.is_float and abs(scale.middle) > math.log(np.finfo(float).max)
    except NotReplayable:
        return False
    return True
