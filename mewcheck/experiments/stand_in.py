"""A generated planar graph, for when a state's own is not at hand."""

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

TEXAS_NODES, TEXAS_EDGES = 8933, 24_514  # of the paper's precinct graph


def stand_in(nodes: int = TEXAS_NODES, *, seed: int = 0) -> nx.Graph:
    """Precincts around a few cities, with Texas's edges per node and the paper's column names."""
    rng = np.random.default_rng(seed)
    cities = rng.uniform(0.15, 0.85, (6, 2))
    urban = rng.random(nodes) < 0.5
    points = rng.random((nodes, 2))
    points[urban] = cities[rng.integers(len(cities), size=urban.sum())] + rng.normal(
        0, 0.04, (urban.sum(), 2)
    )
    graph = nx.Graph(name=f"generated stand-in of {nodes:,} nodes")
    people = np.rint(rng.lognormal(7.9, 0.6, nodes)).astype(int)
    to_city = np.linalg.norm(points[:, None] - cities, axis=2).min(axis=1)
    share = (0.3 + 0.4 * np.exp(-((to_city / 0.08) ** 2)) + rng.normal(0, 0.06, nodes)).clip(
        0.02, 0.98
    )
    for node, (count, won) in enumerate(zip(people.tolist(), share.tolist(), strict=True)):
        graph.add_node(
            node,
            TOTPOP=count,
            PRES16D=round(0.4 * count * won),
            PRES16R=round(0.4 * count * (1 - won)),
        )
    for triangle in Delaunay(points).simplices.tolist():
        nx.add_cycle(graph, triangle)
    # A triangulation has more edges than a map of precincts. A spanning tree's are kept.
    spare = sorted(set(graph.edges) - set(nx.minimum_spanning_tree(graph).edges))
    surplus = max(0, graph.number_of_edges() - round(nodes * TEXAS_EDGES / TEXAS_NODES))
    graph.remove_edges_from(spare[index] for index in rng.permutation(len(spare))[:surplus])
    return graph
