"""What a user's own test suite sees."""

import subprocess
import sys

import pytest
from hypothesis import find, settings

import mewcheck
from mewcheck import strategies

SUITE = """
import random
import mewcheck, mew_reference

small = [mewcheck.Problem("grid:2x3", 2, bounds=(2, 4))]

@mewcheck.as_tests(problems=small)
def test_sound(problem, state, rng):
    return mew_reference.step(problem, state, rng)

test_biased = mewcheck.as_tests("no-cycle-ratio", problems=small)

@mewcheck.as_tests(problems=small, method="exact")
def test_undecided(problem, state, rng):
    return mew_reference.step(problem, state, random.SystemRandom())
"""


def test_the_decorator_makes_named_cases_that_explain_themselves(tmp_path):
    (tmp_path / "test_mine.py").write_text(SUITE)
    command = [sys.executable, "-m", "pytest", "-v", "--mewcheck-jobs", "1"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    case = "[grid:2x3, 2 districts, 2..4, uniform-{}]".format
    assert f"test_sound{case('detailed-balance')} PASSED" in out
    assert f"test_biased{case('detailed-balance')} FAILED" in out
    assert f"test_biased{case('connectivity')} PASSED" in out
    assert f"test_undecided{case('stationarity')} FAILED" in out
    for words in ("flow x -> y", "`no-cycle-ratio`", "INCONCLUSIVE"):
        assert words in out


@pytest.mark.slow
def test_hypothesis_shrinks_a_failure_to_a_minimal_graph(no_diagnosis):
    def fails(problem):
        return mewcheck.check("no-degree-ratio", problem, method="exact", jobs=1).verdict == "fail"

    # It is harmless on a triangle, so the least is four nodes with one cycle.
    small = strategies.problems(
        strategies.graphs(max_nodes=5, min_cycles=1, max_cycles=2), max_districts=2
    )
    problem = find(small, fails, settings=settings(derandomize=True, database=None))
    assert (len(problem.graph), len(problem.edges), problem.populations) == (4, 4, (1, 1, 1, 1))
    with pytest.raises(AssertionError, match="flow x -> y"):
        mewcheck.assert_sound("no-degree-ratio", problem)


SHARED = """
import mewcheck
from mewcheck.api import testing

def noting(sampler, problem, check=testing.check, **options):
    with open("checked", "a") as notes:
        print(sampler.name, problem, file=notes)
    return check(sampler, problem, **options)

testing.check = noting
small = [mewcheck.Problem("grid:2x3", 2, bounds=bounds) for bounds in [(2, 4), (1, 5)]]
test_sound = mewcheck.as_tests("reference", problems=small)
test_biased = mewcheck.as_tests("no-cycle-ratio", problems=small[:1])
"""


@pytest.mark.slow
def test_several_pytest_workers_check_each_problem_once(tmp_path):
    (tmp_path / "test_mine.py").write_text(SHARED)
    command = [sys.executable, "-m", "pytest", "-n", "4", "--mewcheck-jobs", "1"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "2 failed, 10 passed" in out
    checked = (tmp_path / "checked").read_text().splitlines()
    assert len(checked) == len(set(checked)) == 3
