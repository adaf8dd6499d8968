import networkx as nx


def step(problem, plan, rng):
    graph, (lo, hi) = problem.graph, problem.bounds
    node = rng.choice(list(graph))
    to = rng.choice([d for d in plan for other in graph[node] if other in d])
    new = [d | {node} if d == to else d - {node} for d in plan]
    valid = all(lo <= len(d) <= hi and nx.is_connected(graph.subgraph(d)) for d in new)
    return new if valid else plan
