"""A sampler under test. This one is put together from the reference's parts."""

from mew_reference.walk import density, is_balanced, plan_of, propose


def step(problem, state, rng):
    new, ratio = propose(problem, state, rng)
    if not is_balanced(problem, new):
        return state
    odds = density(problem, plan_of(new)) / density(problem, plan_of(state)) * ratio
    return new if rng.random() < odds else state
