"""How much of each move the baseline makes. It decides how fast the walk mixes, and not its target.

Work is in units of one node of merge-split's tree, which takes about a tenth of a microsecond.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mewcheck.model.problem import Problem

# Under the uniform target merge-split is nearly always rejected. It keeps a ninth of the work,
# as it alone can move a boundary far.
_MOST_WORK_ON_FLIPS = 8
_BARE_FLIP = 3  # one that counts no trees took as long as 2 nodes on Iowa, and 5 on New Hampshire
# Fewer waste the trees, and more wear them out. From a 7×7 grid to Texas the best lay in 4 to 8.
_TRIES_FOR_A_PAIR = 5
_SWEEP, _COUNTING_SWEEP = 2, 10  # for each node of the graph; the second counts districts' trees
_TREES_FOR_A_CUT, _GROUP = 4, 2.5  # of a group under counties, and its merge-splits' work for each
_SWEEPS_FOR_A_DRAW = 3  # under `forest`, on every state that was tried


class Blend(NamedTuple):
    """A round: one merge-split, and on average one sweep if there are any, and some flips."""

    flips: int
    tries: int
    """Pairs of districts that the sweep picks, or trees for each cut of a group; 0 if neither."""
    work: int
    renewal: float
    """The rounds whose work could draw the whole plan anew, were the target `forest`."""

    @property
    def steps(self) -> int:
        return 1 + bool(self.tries) + self.flips


def blend_for(problem: Problem) -> Blend:
    """Flips get more of the work the further the target is from ∏t, which the others propose."""
    target, nodes, districts = problem.target, len(problem.populations), problem.districts
    pair = 2 * nodes / districts
    if problem.county_of is None:
        # On the smallest graphs replay must follow a whole sweep. Two tries are the fewest in which
        # an exchange meets the trees that another has left.
        pairs = districts * (districts - 1) // 2
        tries = min(_TRIES_FOR_A_PAIR * pairs, max(2, nodes**2 // 100))
        sweep = nodes * (_SWEEP if target.forest_power == 1 else _COUNTING_SWEEP)
        renewal = _SWEEPS_FOR_A_DRAW * (pair + _SWEEP * nodes)
    else:
        # It draws a tree in about one county, the one that a random node is in, and lists the rest.
        sizes = np.bincount(problem.county_of)
        pair = min(pair, float(sizes @ sizes / sizes.sum()) + pair / 8)
        # A group takes the sweep's place. Its plans are too unlike for other powers to accept.
        tries = (
            min(_TREES_FOR_A_CUT, 1 + nodes // 30) * (districts > 2) * (target.forest_power == 1)
        )
        sweep, renewal = round(_GROUP * tries * pair), districts**2 // 2 * pair
    tilted = bool(target.energy or target.require)
    wanted = _MOST_WORK_ON_FLIPS * abs(1 - float(target.forest_power)) + tilted
    on_flips = (pair + sweep / _MOST_WORK_ON_FLIPS) * min(wanted, _MOST_WORK_ON_FLIPS)
    # About one flip in √pair meets a boundary, and counts the trees of both districts.
    one_flip = 2 * pair**0.5 if target.forest_power else _BARE_FLIP
    work = pair + sweep + on_flips
    return Blend(round(on_flips / one_flip), tries, round(work), renewal / work)
