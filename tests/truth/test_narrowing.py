from itertools import compress, product
from random import Random

import networkx as nx
import numpy as np
import pytest

from mewcheck import InputError, Problem
from mewcheck.model.adjacency import require_exact_balance
from mewcheck.model.narrowing import narrowed


@pytest.mark.parametrize("seed", range(30))
def test_the_same_sets_are_balanced_with_a_bound_on_or_beside_a_sum(seed):
    rng = Random(seed)
    whole = tuple(rng.randrange(10 ** rng.choice([3, 22, 22])) for _ in range(9))
    sums = sorted(sum(rng.sample(whole, 4)) for _ in "ab")
    lo, hi = sums[0] + rng.choice([-1, 0, 1]), sums[1] + rng.choice([-1, 0, 1])
    try:
        small, least, most, exact = narrowed(whole, lo, hi)
    except InputError:
        assert min(whole) < 1000  # only a node below the last digit kept can hide a difference
        return
    assert exact and sum(small) < 2**63
    for chosen in product([0, 1], repeat=9):
        inside = lo <= sum(compress(whole, chosen)) <= hi
        assert inside == (least <= sum(compress(small, chosen)) <= most)


def test_on_a_large_graph_plans_near_a_bound_are_added_exactly():
    rng, graph = Random(0), nx.path_graph(60)
    whole = [rng.randrange(10**22) for _ in graph]
    nx.set_node_attributes(graph, dict(enumerate(whole)), "pop")
    plan, larger = np.array([[0] * 40 + [1] * 20]), sum(whole[:40])
    require_exact_balance(Problem(graph, 2, pop_col="pop", bounds=(0, larger)), plan)
    with pytest.raises(InputError, match="19th digit"):
        require_exact_balance(Problem(graph, 2, pop_col="pop", bounds=(0, larger - 1)), plan)
