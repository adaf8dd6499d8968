"""What an audit observes beyond what it is asked to: the partisan scores that reports use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from mewcheck.errors import some_of
from mewcheck.model.elections import elections
from mewcheck.model.observables import EfficiencyGap, MeanMedian, RankedShare, Seats, VoteShare
from mewcheck.model.problem import Problem
from mewcheck.truth.identities.measures import as_observables

_PARTISAN = EfficiencyGap | MeanMedian | RankedShare | Seats | VoteShare


class Observed(NamedTuple):
    compared: Sequence[Any]
    fitted: Sequence[Any]
    """Those that the identities test and fit too. Scores that move in step would blur the fit."""
    notes: list[str]


def observed(problem: Problem, observe: Any) -> Observed:
    asked = as_observables(problem, observe)
    named = [(each.party, each.rival) for each in asked if isinstance(each, _PARTISAN)]
    if not (pairs := list(dict.fromkeys(named)) or elections(problem)):
        return Observed(asked, asked, [])
    votes, *others = pairs
    ranks = [RankedShare(*votes, rank + 1) for rank in range(problem.districts)]
    scores: list[Any] = [MeanMedian(*votes), EfficiencyGap(*votes), Seats(*votes), *ranks]
    if problem.districts < 3:
        del scores[0]  # the median of two is their mean
    note = (
        f"The columns {votes[0]} and {votes[1]} are taken as two parties' votes, and "
        f"{', '.join(score.name for score in scores[: -len(ranks)])} and each rank of the "
        f"districts' shares are observed for {votes[0]}."
    )
    if others and not named:
        note += (
            f" The graph also has {some_of((' and '.join(pair) for pair in others), 3)}; to use "
            "another election, give --observe seats,party=COLUMN,rival=COLUMN."
        )
    return Observed([*asked, *scores], asked if named else [*asked, scores[0]], [note])
