"""Uniform trees that respect counties, drawn only as far as their balanced cuts depend on them.

The tree between a region's pieces comes first. The trees inside the pieces are independent of it
and of each other, so a piece that can hold no balanced cut needs none. That leaves about one.
The region, districts a and b of `counties.label`, must have at most one piece of each county.
"""

import numpy as np

from mewcheck.compiled.counties import Counties
from mewcheck.compiled.dice import below
from mewcheck.compiled.layout import Dice, Map, Splitting
from mewcheck.compiled.spanning import is_given, wilson
from mewcheck.runtime.compiled import part


@part
def _total(table: np.ndarray, a: int, b: int, county: int) -> int:
    return table[a, county] + (table[b, county] if a != b else 0)


@part
def _is_in(counties: Counties, node: int, a: int, b: int) -> bool:
    return (counties.label[node] == a) | (counties.label[node] == b)


@part
def _above(counties: Counties, work: Splitting, county: int) -> int:
    return np.int64(counties.county[work.parent[counties.top[county]]])


@part
def _leave(counties: Counties, work: Splitting, dice: Dice, a: int, b: int, county: int) -> None:
    """Hang a piece by one of its edges to the rest of the region, each as likely."""
    first = np.int64(counties.first_gates[county])
    while True:
        gate = first + below(dice, np.int64(counties.first_gates[county + 1]) - first)
        u, v = counties.gates[gate, 0], counties.gates[gate, 1]
        if _is_in(counties, u, a, b) and _is_in(counties, v, a, b):
            counties.top[county], work.parent[u] = u, v
            return


@part
def hang_pieces(
    counties: Counties, work: Splitting, dice: Dice, a: int, b: int, root: int
) -> tuple[int, bool]:
    """Wilson's algorithm between the pieces, as the one logged draw of the whole tree.

    Returns how many it has listed in `counties.pieces`, and whether a checker gave the tree.
    """
    draw = dice.cursor[0]
    given = is_given(work, dice, 0, a, b, root)
    for node in range(len(counties.label) if dice.cursor[0] > draw and not given else 0):
        work.given[draw, node] = counties.label[node]  # tells the checker the region
    for node in range(len(counties.label) if given else 0):
        work.parent[node] = parent = work.given[draw, node]
        if _is_in(counties, node, a, b) and counties.county[parent] != counties.county[node]:
            counties.top[counties.county[node]] = node
    joined, first, count = counties.joined, counties.county[root], 1
    for county in range(len(joined)):
        joined[county] = _total(counties.held, a, b, county) == 0
    counties.pieces[0], counties.top[first], joined[first] = first, root, 1
    for start in range(len(joined)):
        county = start
        while not (given or joined[county]):
            _leave(counties, work, dice, a, b, county)
            county = _above(counties, work, county)
        county = start
        while not joined[county]:
            county, count = _above(counties, work, county), count + 1
        county, back = start, count
        while not joined[county]:
            back -= 1
            counties.pieces[back], joined[county] = county, 1
            county = _above(counties, work, county)
    return count, given


@part
def cuts_between(
    counties: Counties, work: Splitting, a: int, b: int, count: int, least: int, most: int
) -> int:
    """List in `work.cuts` the pieces' tops that have from `least` to `most` people below them."""
    for place in range(count):
        county = counties.pieces[place]
        counties.below[county] = counties.reach[county] = _total(counties.people, a, b, county)
    cuts = 0
    for place in range(count - 1, 0, -1):
        county = counties.pieces[place]
        held, above = counties.below[county], _above(counties, work, county)
        counties.below[above] += held
        if held <= most:
            counties.reach[above] += held
            work.cuts[cuts] = counties.top[county]
            cuts += held >= least
    return cuts


@part
def _gather(land: Map, counties: Counties, work: Splitting, a: int, b: int, county: int) -> int:
    """`spanning.gather` for one piece."""
    size = 0
    for place in range(counties.firsts[county], counties.firsts[county + 1]):
        node = counties.nodes[place]
        if _is_in(counties, node, a, b):
            work.region[size], size = node, size + 1
            end = land.starts[node]
            for slot in range(counties.starts[node], counties.starts[node + 1]):
                work.inside[end] = other = counties.neighbours[slot]
                end = np.uint32(end + _is_in(counties, other, a, b))
            work.degree[node] = end - land.starts[node]
            work.below[node] = counties.populations[node]
    return size


@part
def cuts_inside(
    land: Map,
    counties: Counties,
    work: Splitting,
    dice: Dice,
    a: int,
    b: int,
    count: int,
    given: bool,
    least: int,
    most: int,
    cuts: int,
) -> int:
    """Draw the pieces' trees that matter, add to the `cuts` listed so far, and return how many."""
    at = 0
    for place in range(count):
        county = counties.pieces[place]
        size = _total(counties.held, a, b, county)
        if counties.reach[county] >= least:
            _gather(land, counties, work, a, b, county)
            wilson(land, work, dice, size, np.int64(counties.top[county]), at, given)
            for later in range(place + 1, count):
                onto = work.parent[counties.top[counties.pieces[later]]]
                if counties.county[onto] == county:
                    work.below[onto] += counties.below[counties.pieces[later]]
            for inner in range(at + size - 1, at, -1):
                node = work.order[inner]
                work.below[work.parent[node]] += work.below[node]
                if least <= work.below[node] <= most:
                    work.cuts[cuts], cuts = node, cuts + 1
        at += size
    return cuts


@part
def list_region(counties: Counties, work: Splitting, a: int, b: int, count: int, least: int) -> int:
    """Complete `work.order` and `work.parent` for `mark_sides`, and return the region's size.

    A piece whose tree was not drawn is never divided, so its nodes just hang from its top.
    """
    at = 0
    for place in range(count):
        county = counties.pieces[place]
        if counties.reach[county] >= least:
            at += _total(counties.held, a, b, county)
            continue
        work.order[at] = top = counties.top[county]
        at += 1
        for slot in range(counties.firsts[county], counties.firsts[county + 1]):
            node = counties.nodes[slot]
            if node != top and _is_in(counties, node, a, b):
                work.order[at], work.parent[node], at = node, top, at + 1
    return at


@part
def county_cuts(
    land: Map,
    counties: Counties,
    work: Splitting,
    dice: Dice,
    a: int,
    b: int,
    root: int,
    least: int,
    most: int,
) -> tuple[int, int]:
    """Draw a tree, and list in `work.cuts` the nodes with `least` to `most` people below them.

    Returns how many there are, and the count of pieces for `list_region`.
    """
    count, given = hang_pieces(counties, work, dice, a, b, root)
    cuts = cuts_between(counties, work, a, b, count, least, most)
    return cuts_inside(land, counties, work, dice, a, b, count, given, least, most, cuts), count
