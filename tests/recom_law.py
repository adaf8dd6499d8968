"""What plain ReCom really draws from, to test it against."""

from collections import Counter, defaultdict
from fractions import Fraction


def plain_recom_law(space):
    """The exact distribution of uniform-tree ReCom at d = 2."""
    cuts = Counter(space.trees)
    law = defaultdict(Fraction)
    for (plan, k), states in Counter(
        zip(space.plan_index.tolist(), map(cuts.__getitem__, space.trees), strict=True)
    ).items():
        law[space.plans[plan]] += Fraction(states, k * len(cuts))
    return dict(law)
