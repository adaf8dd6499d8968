"""Whether a steep energy may put the target's weight on plans that the chains have not met.

An energy on a count, such as seats, is flat between its values. Nothing then leads the chains to
the next value, and they agree although a few rare plans outweigh all of theirs. If it was not met
in n tries and is worth e^rise as much, it may hold e^rise / n of the target.
"""

from __future__ import annotations

import math

import numpy as np

from mewcheck.model.energies import Custom
from mewcheck.model.findings import COARSEST
from mewcheck.model.observables import CutEdges, GroupDistricts, Observable, Seats, Splits
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.stats.weights import HEAVY_WEIGHTS, are_too_uneven
from mewcheck.truth.baseline.certificate import Objection, rounding
from mewcheck.truth.baseline.scores import Scores

# What is not met in n tries has a chance of up to 5/n, 99 times in 100.
_MOST_HIDDEN = COARSEST / 5


def _too_few(tries: int, rise: float) -> float:
    """By what factor, up to one that no run could make up."""
    return math.exp(min(rise, math.log(np.finfo(float).max) / 2)) / (_MOST_HIDDEN * tries)


def _unled_rise(energy: Floats) -> tuple[float, int]:
    """The most that is gained with nothing to lead there, and where. The first value was met.

    That is at the next value, or in a second well beyond the point where the energy stops rising.
    """
    steps = np.diff(energy, append=-np.inf)
    crest = int(np.argmax(steps <= 0))
    well = crest + int(energy[crest:].argmax())
    return max((steps[0], 1), (energy[well] - energy[crest], well))


def _possible(problem: Problem, count: Observable) -> Floats:
    """The values that neither the count's nature nor a constraint rules out."""
    most = len(problem.edges) if isinstance(count, CutEdges | Splits) else problem.districts
    values = np.arange(most + 1.0)
    for each in problem.target.require:
        values = values[each.allows(values)] if each.observable == count else values
    return values


def objection_to_counts(
    problem: Problem, scores: Scores, values: Floats, tries: int
) -> Objection | None:
    """For the built-in terms, which the walk follows. `values` are those of `scores`."""
    terms = [term for term in problem.target.energy if not isinstance(term, Custom)]
    for count in dict.fromkeys(term.observable for term in terms):
        if not isinstance(count, CutEdges | GroupDistricts | Seats | Splits):
            continue
        seen = values[scores.row_of(count)]
        possible = _possible(problem, count)
        for outward in (possible[possible <= seen.min()][::-1], possible[possible >= seen.max()]):
            energy = np.sum([term.of(outward) for term in terms if term.observable == count], 0)
            rise, place = _unled_rise(energy)
            if (longer := _too_few(tries, rise)) > 1:
                reason = (
                    f"its chains met no plan with {count.name} = {outward[place]:.0f}, which the "
                    "energy favours so much that even very rare ones would matter"
                )
                return Objection("uncovered", reason, longer)
    return None


def objection_to_weights(energies: Floats, elsewhere: Floats) -> Objection | None:
    """For a Python energy, at the baseline's plans and at others that are known."""
    # The heaviest plan from elsewhere counts as one more draw, lest it outweigh all the rest.
    known = np.append(energies, np.sort(elsewhere)[-1:])
    if not len(known := known[known > -np.inf]):
        return Objection("weights", "the Python energy is -inf on all of its plans")
    top, tie = known.max(), rounding(known)
    if are_too_uneven([np.exp(known - top)]):
        return Objection("weights", HEAVY_WEIGHTS)
    # The function cannot be read, so its next rise is taken to be like its last. A penalty has
    # none beyond 0.
    lower = known[known < top - tie]
    if len(lower) and abs(top) > tie and _too_few(len(known), top - lower.max()) > 1:
        return Objection(
            "weights",
            f"the Python energy rises by {top - lower.max():.3g} at a time, so rare plans with "
            "more may outweigh all of its own; if the energy has a highest value, make that 0",
        )
    return None
