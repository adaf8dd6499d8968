"""GerryChain's chains, as `MarkovChain` really runs them.

    python examples/gerrychain_chains.py

`MarkovChain` draws again when a constraint fails. That makes the proposal lopsided, so a
Metropolis flip chain misses its target. The same test, made part of the acceptance, is right.
"""

import mewcheck

uniform = mewcheck.Problem("grid:2x3", 2, bounds=(2, 4))
forest = mewcheck.Problem("grid:2x4", 3, bounds=(2, 4), target="forest")


def flip_any_node(partition, *, rng):
    """Symmetric: any node goes to the other district."""
    node = rng.randrange(len(partition.graph))
    return partition.flip({node: 1 - partition.assignment[node]})


def is_plan(partition):
    districts = list(partition.parts.values())
    return all(
        2 <= len(nodes) <= 4 and partition.graph.is_node_set_connected(nodes) for nodes in districts
    )


redrawing_flip = mewcheck.GerryChainSampler(flip_any_node, constraints=[is_plan])
rejecting_flip = mewcheck.GerryChainSampler(
    flip_any_node, acceptance=lambda new, *, rng: is_plan(new)
)

if __name__ == "__main__":
    for sampler, problem in [
        (redrawing_flip, uniform),
        (rejecting_flip, uniform),
        ("reversible-recom", forest),
    ]:
        print(mewcheck.check(sampler, problem), end="\n\n")
