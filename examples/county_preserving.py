"""A proposal that steers district borders onto county lines, with a target that rewards them.

    python examples/county_preserving.py

Selection weights change how fast the chain finds such plans, never what it converges to: the
general ratio cancels them. Only the energy changes the distribution.
"""

import mewcheck
from mew_reference.weighted import Weighted

PULL = 3


def crosses(problem, edge):
    u, v = edge
    return problem.graph.nodes[u]["county"] != problem.graph.nodes[v]["county"]


# Keep each county in one piece of the tree, and turn the marks onto the edges between counties.
step = Weighted(
    add=lambda problem, edge: 1 if crosses(problem, edge) else PULL,
    remove=lambda problem, edge: PULL if crosses(problem, edge) else 1,
    neighbour=lambda problem, u, v: PULL if crosses(problem, (u, v)) else 1,
)

graph = mewcheck.read_graph("grid:2x4")
for node in graph:
    graph.nodes[node]["county"] = "west" if node % 4 < 2 else "east"


def splits(plan):
    """How many more pieces of counties there are than counties."""
    return sum(len({graph.nodes[node]["county"] for node in district}) for district in plan) - 2


problem = mewcheck.Problem(graph, 2, bounds=(3, 5), energy=lambda plan: -1.5 * splits(plan))

if __name__ == "__main__":
    print(mewcheck.check(step, problem))
    whole = sum(p for plan, p in mewcheck.enumerate_plans(problem).plans() if not splits(plan))
    print(f"\nThe target keeps both counties whole with probability {whole:.3f}.")
