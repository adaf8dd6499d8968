from hypothesis import given, settings
from sampler import step

import mewcheck
from mewcheck import strategies

test_step = mewcheck.as_tests(step, problems=mewcheck.default_suite()[:3])


@settings(deadline=None, max_examples=10, derandomize=True)
@given(strategies.problems(strategies.graphs(max_nodes=5, min_cycles=1, max_cycles=2)))
def test_on_random_graphs(problem):
    mewcheck.assert_sound(step, problem)
