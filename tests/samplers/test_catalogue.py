from fractions import Fraction

import pytest

import mewcheck
from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.diagnosis import diagnose
from mewcheck.checks.exact.connectivity import connectivity
from mewcheck.checks.suite import suite_cases
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.samplers.altered import AlteredWalk
from mewcheck.samplers.catalogue import FAULTS, OTHER_FAULTS, SOUND
from mewcheck.spaces.marked_trees import lifted_space
from walks import SMALL, result, slow_but, walk

pytestmark = pytest.mark.usefixtures("short_unbroken_run")


def named(sampler):
    return diagnose(suite_cases(Case(resolve(sampler), SMALL, Workers())))


@pytest.mark.parametrize("name", slow_but(list(SOUND), "fast"))
def test_the_default_suite_passes_every_sound_variant(name):
    report = mewcheck.check(name)
    assert report.verdict == "pass"
    assert "cannot connect this problem" not in str(report)  # nothing that its author could mend


@pytest.mark.parametrize("name", ["mixture", "must-swap"])
def test_the_suite_does_not_trap_the_variants_with_the_fewest_moves(name):
    for problem in mewcheck.default_suite():
        space = lifted_space(problem)
        moves = recover_kernel(resolve(name), space, SERIAL).moves
        assert connectivity(moves, space).verdict in ("pass", "warn"), problem


@pytest.mark.parametrize("name", slow_but(list(SOUND), *SOUND.keys() - {"smc"}))
def test_every_sound_variant_passes_with_three_districts(name):
    graph = "grid:2x3" if name == "must-swap" else "grid:2x2"  # it connects less on one cycle
    assert mewcheck.check(name, Problem(graph, 3, bounds=(1, 2))).verdict == "pass"


QUICKLY_NAMED = ("redraw-after-rejection", "no-degree-ratio", "no-seam-ratio", "uncorrected-recom")


@pytest.mark.parametrize("name", slow_but([*FAULTS, *OTHER_FAULTS], *QUICKLY_NAMED))
def test_each_fault_fails_on_its_smallest_problem_and_is_named(cli, name):
    finished = cli("check", name, *(FAULTS | OTHER_FAULTS)[name].smallest.split(), "--json")
    (figures,) = [
        check["figures"] for check in finished.json["checks"] if check["name"] == "diagnosis"
    ]
    assert finished.status == 1
    assert [name] in [figures["faults"], *figures["alternatives"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS | OTHER_FAULTS)
def test_the_whole_suite_names_each_fault_alone(name):
    assert result(mewcheck.check(name), "diagnosis").figures == {
        "faults": [name],
        "alternatives": [],
    }


def test_weighted_draws_pass_on_irregular_graphs():
    for problem in mewcheck.default_suite()[2:5]:
        mewcheck.assert_sound("weighted", problem)


@pytest.mark.slow
def test_a_users_own_code_is_diagnosed():
    assert named(walk(sound=False)) == [["no-degree-ratio"]]


@pytest.mark.slow
def test_a_pair_of_faults_is_named():
    pair = ["no-indicator", "simple-quotient"]
    assert named(AlteredWalk(frozenset(pair))) == [pair]


@pytest.mark.slow
def test_nothing_is_named_where_nothing_matches():
    squared = walk(accept=lambda rng, odds: rng.random() < odds**2 * Fraction(9, 10))
    report = mewcheck.check(squared, SMALL)
    assert report.verdict == "fail"
    assert "diagnosis" not in [check.name for check in report.checks]
