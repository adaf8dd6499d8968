"""How a plan divides the counties: its pieces, its seams b*, and its tree counts h and t(Q).

A piece is one district's part of one county. All here takes each piece to be connected.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.counts import factorise, log_quotient_trees, log_trees
from mewcheck.compiled.layout import Factor, Map
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import lean, part


@dataclass(frozen=True, eq=False)
class Counties(Bundle):
    group_share: float  # of the steps, for `county_groups`
    trees: int  # that it draws for each cut
    proposed: NDArray  # its new labels
    group: NDArray  # the districts that this step changes

    county: NDArray  # of each node
    populations: NDArray
    firsts: NDArray  # where each county's nodes begin in `nodes`
    nodes: NDArray
    starts: NDArray  # as in `Map`, for the edges inside counties
    neighbours: NDArray
    first_gates: NDArray
    gates: NDArray  # by county: (its own end, the other end) of each edge that leaves it

    label: NDArray  # the plan that the following totals are of
    held: NDArray  # nodes, by district and county
    people: NDArray
    spread: NDArray  # how many districts each county is in
    links: NDArray  # cut edges between each two districts: row 0 all, row 1 those inside counties
    shares: NDArray  # whether two districts share a county
    cluster: NDArray  # one district of all that shared counties join
    seams: NDArray  # b*, as of the last `list_seams`

    # Scratch for a tree, by county.
    pieces: NDArray  # those of the region, each after its parent
    top: NDArray  # the node by which a piece hangs from its parent
    joined: NDArray
    below: NDArray  # population of a piece and its descendants
    reach: NDArray  # the most that a balanced cut inside the piece could have below it

    # For counting trees. The `Factor` has the edges inside counties, then the counties' multigraph.
    quotient_power: float
    rank: NDArray
    node_keys: NDArray
    bits: NDArray
    key: NDArray
    quotient: NDArray
    scratch: NDArray


@part
def transfer(counties: Counties, node: int, to: int) -> None:
    """Relabel a node as far as trees need it. `shift` keeps all the totals."""
    old, county = counties.label[node], counties.county[node]
    counties.label[node] = to
    counties.held[old, county] -= 1
    counties.held[to, county] += 1
    counties.people[old, county] -= counties.populations[node]
    counties.people[to, county] += counties.populations[node]


@part
def shift(land: Map, counties: Counties, node: int, to: int) -> bool:
    """Relabel a node. If a piece came or went, it returns True and `find_clusters` is due."""
    old, county, links = counties.label[node], counties.county[node], counties.links
    if old == to:
        return False
    transfer(counties, np.int64(node), np.int64(to))
    for slot in range(land.starts[node], land.starts[node + 1]):
        other = counties.label[land.neighbours[slot]]
        for row in range(1 + (counties.county[land.neighbours[slot]] == county)):
            links[row, old, other] -= 1
            links[row, other, old] -= 1
            links[row, to, other] += 1
            links[row, other, to] += 1
    came, went = counties.held[to, county] == 1, counties.held[old, county] == 0
    counties.spread[county] += np.int64(came) - np.int64(went)
    return came or went


@part
def find_clusters(counties: Counties) -> bool:
    """Whether the graph that joins districts to their counties has no cycle."""
    cluster, held, districts = counties.cluster, counties.held, len(counties.cluster)
    for a in range(districts):
        cluster[a] = a
        for b in range(districts):
            counties.shares[a, b] = 0
    for county in range(len(counties.spread)):
        first = -1
        for a in range(districts if counties.spread[county] > 1 else 0):
            if not held[a, county]:
                continue
            if first < 0:
                first = a
                continue
            old = cluster[a]
            if old == cluster[first]:
                return False
            for b in range(districts):
                counties.shares[a, b] |= b < a and held[b, county] > 0
                counties.shares[b, a] = counties.shares[a, b]
                if cluster[b] == old:
                    cluster[b] = cluster[first]
    return True


@lean
def load_counties(land: Map, counties: Counties, label: NDArray) -> bool:
    """Bring the totals to this plan, and return `find_clusters`."""
    for node in range(len(label)):
        shift(land, counties, np.uint32(node), np.uint32(label[node]))
    return find_clusters(counties)


@part
def list_seams(counties: Counties) -> None:
    """Fill in `counties.seams[a, b]` for b < a."""
    for a in range(len(counties.seams)):
        for b in range(a):
            counties.seams[a, b] = counties.links[counties.shares[a, b], a, b]


@part
def seam_edge(
    land: Map, counties: Counties, a: int, b: int, shared: bool, which: int
) -> tuple[int, int, int]:
    """One edge of the seam, from a to b, after its place. With a place of −1, the seam's length."""
    count = 0
    for county in range(len(counties.spread)):
        if not counties.held[a, county] or (shared and not counties.held[b, county]):
            continue
        for place in range(counties.firsts[county], counties.firsts[county + 1]):
            u = counties.nodes[place]
            for slot in range(land.starts[u], land.starts[u + (counties.label[u] == a)]):
                v = land.neighbours[slot]
                if counties.label[v] == b and (not shared or counties.county[v] == county):
                    if count == which:
                        return count, np.int64(u), np.int64(v)
                    count += 1
    return count, 0, 0


@part
def _clear_bits(counties: Counties) -> None:
    counties.key[0] = counties.key[1] = 0
    for word in range(len(counties.bits)):
        counties.bits[word] = 0


@part
def _set_bit(counties: Counties, place: int) -> None:
    counties.bits[place >> 6] |= np.uint64(1) << np.uint64(place & 63)


@part
def _log_trees_of_piece(counties: Counties, factor: Factor, district: int, county: int) -> float:
    _clear_bits(counties)
    for place in range(counties.firsts[county], counties.firsts[county + 1]):
        node = counties.nodes[place]
        if counties.label[node] == district:
            _set_bit(counties, np.int64(counties.rank[node]))
            counties.key[0] ^= counties.node_keys[node, 0]
            counties.key[1] ^= counties.node_keys[node, 1]
    return log_trees(factor, counties.bits, counties.key)


@part
def log_county_trees(counties: Counties, factor: Factor, district: int) -> float:
    """ln h: the tree counts of the district's pieces, and that of their multigraph."""
    total, nodes, count = 0.0, len(counties.county), len(counties.spread)
    for county in range(count):
        if counties.held[district, county] > 1:
            total += _log_trees_of_piece(counties, factor, district, county)
    _clear_bits(counties)
    for county in range(count):
        if counties.held[district, county]:
            _set_bit(counties, nodes + county)
            for gate in range(counties.first_gates[county], counties.first_gates[county + 1]):
                u, v = counties.gates[gate, 0], counties.gates[gate, 1]
                # An edge that the district lacks leads past the last county, where no bit is set.
                inside = counties.label[u] == district and counties.label[v] == district
                onto = np.int64(counties.county[v]) if inside else count
                factor.neighbours[factor.starts[nodes] + gate] = nodes + onto
    return total + factorise(factor, counties.bits)


@part
def log_county_quotient(counties: Counties) -> float:
    """ln t(Q), as the tree count of one multigraph whose blocks are its factors.

    Each split county is a block. So are the edges between clusters, once they are all moved to
    one district of each.
    """
    cluster, quotient = counties.cluster, counties.quotient
    for a in range(len(cluster)):
        for b in range(a):
            quotient[a, b] = counties.links[1, a, b]
    for a in range(len(cluster)):
        for b in range(len(cluster)):
            if cluster[a] > cluster[b]:
                quotient[cluster[a], cluster[b]] += counties.links[0, a, b]
    return log_quotient_trees(quotient, counties.scratch)
