"""Columns that are plainly the votes of two parties."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import all_columns
from mewcheck.model.region import Region
from mewcheck.model.totals import Floats, votes

# Each finds the party's mark in a lowered name, and gives what may stand there for its rival.
_MARKS = (
    (r"democrat(ic|s)?", ("republican", "republicans", "rep", "gop")),
    (r"dems?", ("rep", "reps", "gop")),  # dem_08, G20PREDEM, DEM_VOTES
    (r"(?<=\d)d(?![a-z])|(?<![a-z])d(?![a-z])", ("r",)),  # PRES16D, d_votes
    (
        r"(?<=^[na])d(?=v(_|$))|^d(?=votes?)|(?<=pres)d$|(?<=\dpre)d$",
        ("r",),
    ),  # redist's ndv, adv_16
)
# These name the candidate after the party: VEST's G20PREDBID, and ALARM's pre_20_dem_bid.
_WITH_CANDIDATES = ((r"([gs]\d\d[a-z]{3})d[a-z]{3}", "r"), (r"(\w+_\d\d_)dem_[a-z]{3}", "rep_"))
_NO_COUNT_OF_VOTES = re.compile(r"share|pct|perc|prop|frac|rate|(?<![a-z])reg")


def elections(problem: Region) -> list[tuple[str, str]]:
    """Pairs of a Democratic and a Republican column, the most telling first.

    A composite of elections names no year, and comes first. Then come presidents, the latest first.
    """
    columns = {str(name).lower(): str(name) for name in all_columns(problem.graph)}
    pairs = [
        (columns[name], columns[rival])
        for name in columns
        if not _NO_COUNT_OF_VOTES.search(name)
        for rival in _rivals(name, list(columns))
        if rival in columns
    ]
    return sorted((p for p in dict.fromkeys(pairs) if _are_votes(problem, p)), key=_precedence)


def _rivals(name: str, names: list[str]) -> Iterator[str]:
    for mark, others in _MARKS:
        for found in re.finditer(mark, name):
            yield from (name[: found.start()] + other + name[found.end() :] for other in others)
    for pattern, other in _WITH_CANDIDATES:
        if whole := re.fullmatch(pattern, name):
            theirs = [n for n in names if re.fullmatch(f"{whole[1]}{other}[a-z]{{3}}", n)]
            yield from theirs if len(theirs) == 1 else ()


def _are_votes(problem: Region, pair: tuple[str, str]) -> bool:
    try:
        ours, theirs = (votes(problem, column) for column in pair)
    except InputError:
        return False
    # Votes made up for a test may be small and clustered too, but they add up to one turnout.
    plans = _is_a_plan(problem, ours) and _is_a_plan(problem, theirs) and np.ptp(ours + theirs)
    return bool(ours.any() and theirs.any() and not plans)


def _is_a_plan(problem: Region, values: Floats) -> bool:
    """As each party's proposed map is, in columns such as dem_comm and rep_comm."""
    u, v = problem.edge_array.T
    numbered = np.array_equal(np.unique(values) - values.min(), range(problem.districts))
    return numbered and bool(2 * np.count_nonzero(values[u] == values[v]) > len(u))


def _precedence(pair: tuple[str, str]) -> tuple[bool, bool, int]:
    years = [int(year) for year in re.findall(r"\d+", pair[0])]
    # Two digits from 70 up are of the last century.
    return bool(years), "pre" not in pair[0].lower(), -((years[0] + 30) % 100 if years else 0)
