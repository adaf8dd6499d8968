"""The arrays of the compiled walks. Node and edge numbers are the problem's own.

Indices are unsigned wherever they can be, which spares Numba its test for negative ones.
"""

from dataclasses import dataclass

from numpy.typing import NDArray

from mewcheck.runtime.bundles import Bundle

OUTSIDE, PLAIN, MARKED = 0, 1, 2
CUT_EDGES, VOTE_SHARE, MEAN_MEDIAN, EXPONENTIAL_SCORE = range(4)
# From here on all but SPLITS are sums over the districts, and the last two are ranks.
SEATS, GROUP_HINGE, SPLITS, ISOPERIMETRIC = range(4, 8)
GROUP_DISTRICTS, EFFICIENCY_GAP, RANKED_SHARE, RANKED_GROUP_SHARE = range(8, 12)
GAUSSIAN, LINEAR, TABLE, WITHIN = range(4)


@dataclass(frozen=True, eq=False)
class Map(Bundle):
    """What never changes."""

    starts: NDArray
    neighbours: NDArray
    edge_at: NDArray
    ends: NDArray
    populations: NDArray
    lo: int
    hi: int


@dataclass(frozen=True, eq=False)
class Tree(Bundle):
    """The state, with the tree hung from node 0."""

    role: NDArray  # of each edge: OUTSIDE, PLAIN or MARKED
    spare: NDArray  # the edges outside the tree
    marks: NDArray
    parent: NDArray
    up: NDArray  # each node's edge to its parent; node 0 has a dummy edge that is always marked
    degree: NDArray
    below: NDArray  # population of a node and of its descendants in its own district
    path: NDArray  # scratch: the two arms of a cycle, each from its end of e₊ upward
    visit: NDArray  # scratch: a node's (cycle number, arm, place in the arm)
    queue: NDArray  # scratch


@dataclass(frozen=True, eq=False)
class Splitting(Bundle):
    """Scratch for recombination, whose whole state is the plan."""

    region: NDArray  # the nodes that a tree is to span
    inside: NDArray  # each one's neighbours among them, from `Map.starts` on
    degree: NDArray
    joined: NDArray
    parent: NDArray
    order: NDArray  # the tree's nodes, each after its parent
    below: NDArray
    cuts: NDArray  # the nodes whose upward edges are balanced cuts
    side: NDArray  # whether a node lies below the chosen cut
    seen: NDArray  # for a flip's search; all zero between searches
    asked: NDArray  # for each logged draw of a tree: two districts, the root, and whether given
    given: NDArray  # the parents that a checker has chosen for that draw


@dataclass(frozen=True, eq=False)
class Districts(Bundle):
    """The plan, with running totals in integers so that nothing drifts."""

    label: NDArray
    population: NDArray
    # By district: `Goal.votes` summed, a spare column for each kind of group, and each group's
    # nodes. A last row has how many groups of each kind are split, and each group's districts.
    tallies: NDArray
    links: NDArray  # cut edges between each two districts
    members: NDArray  # bits by node
    ranked: NDArray  # bits by place in the elimination order
    key: NDArray  # 128 bits that name each district's set of nodes
    moved: NDArray  # scratch: (node, old label) for each move of this step
    counts: NDArray  # see CUT, MOVED, CYCLES, BALANCED, ACCEPTED
    log_trees: NDArray  # row 0: ln t of each district; row 1: the same under the proposal
    log_density: NDArray


CUT, MOVED, CYCLES, BALANCED, ACCEPTED = range(5)


@dataclass(frozen=True, eq=False)
class Goal(Bundle):
    """ln p(x) = J + forest_power · Σ ln t(district) + quotient_power · ln t(Q)."""

    forest_power: float
    quotient_power: float
    weighs_trees: int  # if not, ∏t is left out of p, for the step to put into its own odds
    keeps_trees: int  # whether `Districts.ranked` and `key` are kept up to date
    flip_share: float  # of the mixture's steps
    keeps_links: int  # whether `Districts.links` is kept up to date
    votes: NDArray  # by node and column, in fixed point
    vote_unit: float
    borders: NDArray  # by edge: what a cut adds to the last columns of `votes`, the perimeters
    groups: NDArray  # by node and kind of group: the column of `tallies` that counts its group
    tallied: int | None  # None if only cut edges are observed; the rest is then not compiled
    observables: NDArray  # rows (kind, two columns of `tallies`, district from 0 or second rate)
    rates: NDArray  # one for each observable, then the second ones
    terms: NDArray  # rows (shape, observable): the constraints, then the energy
    settings: NDArray  # rows (mean, beta), (slope, 0) or (min, max)
    tables: NDArray  # a row for each term
    node_keys: NDArray
    rank: NDArray  # each node's place in the elimination order
    hubs: NDArray  # the nodes, from the most neighbours to the fewest
    scratch: NDArray


@dataclass(frozen=True, eq=False)
class Factor(Bundle):
    """Room for a sparse LDLᵀ of any district's Laplacian. Nodes are numbered by rank."""

    starts: NDArray
    neighbours: NDArray
    column: NDArray  # where each column's entries begin
    filled: NDArray
    rows: NDArray
    values: NDArray
    inverse_pivot: NDArray
    work: NDArray
    above: NDArray  # the elimination tree
    flag: NDArray
    pattern: NDArray
    memo_keys: NDArray
    memo_values: NDArray


@dataclass(frozen=True, eq=False)
class Dice(Bundle):
    """The walk's only source of choices: a script while it lasts, then a generator."""

    generator: NDArray
    cursor: NDArray  # draws made, the script's length, and how many draws to log
    script: NDArray
    options: NDArray  # of each logged draw; 0 marks the acceptance
    chance: NDArray  # of each logged acceptance; the last is for those past the log
