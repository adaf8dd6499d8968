import json

import pytest

import mewcheck
from mew_reference import cycle_walk
from mewcheck import Problem

SMALL = Problem("grid:2x3", 2, bounds=(2, 4), target="forest")
FLAGS = ["--graph", "grid:2x3", "--bounds", 2, 4, "--target", "forest", "--seconds", 0.02]
FLAGS += ["--no-check", "--on", "forests", "--jobs", 1]


def lazy(problem, state, rng):
    return state if rng.randrange(2) else cycle_walk.step(problem, state, rng)


def wasteful(problem, state, rng):
    sum(range(50_000))
    return cycle_walk.step(problem, state, rng)


def run(*samplers, **settings):
    settings = {"on": "forests", "seconds": 0.02, "check": False, "jobs": 1} | settings
    return mewcheck.bench(samplers, SMALL, **settings)


def test_the_exit_status_says_whether_a_step_has_become_worse(cli, tmp_path):
    old = tmp_path / "old.json"
    old.write_text(cli("bench", "cycle-walk", *FLAGS, "--json").out)
    assert cli("bench", "cycle-walk", *FLAGS, "--against", old).status == 0
    worse = cli("bench", f"{__file__}:lazy", *FLAGS, "--against", old)
    assert worse.status == 1
    assert "from 4.804 to 10.61" in " ".join(worse.out.split())
    old.write_text(cli("bench", f"{__file__}:lazy", *FLAGS, "--json").out)
    assert cli("bench", "cycle-walk", *FLAGS, "--against", old).status == 0


@pytest.mark.slow
def test_without_a_matrix_it_catches_the_lazy_step_and_passes_the_unchanged_one():
    def verdicts(step, runs):
        return [
            run(step, seed=20 + seed, against=olds[seed], **settings).verdict
            for seed in range(runs)
        ]

    settings = {"method": "statistical", "steps": 600}
    olds = [run(cycle_walk.step, seed=seed, **settings) for seed in range(20)]
    assert verdicts(cycle_walk.step, 20).count("pass") >= 19
    assert verdicts(lazy, 20).count("fail") >= 19


def test_lower_bounds_pass_nothing():
    settings = {"method": "statistical", "steps": 8}
    assert run(lazy, against=run(lazy, **settings), **settings).verdict == "inconclusive"


@pytest.mark.slow
def test_a_slower_step_shows_only_in_times():
    old = run("cycle-walk", cycle_walk.step, seconds=0.2)
    assert run("cycle-walk", wasteful, against=old).verdict == "pass"
    timed = run("cycle-walk", wasteful, against=old, relative_to="cycle-walk", seconds=0.2)
    assert [check.verdict for check in timed.checks] == ["pass", "fail"]


def test_a_new_bias_is_worse_though_it_mixes_sooner():
    report = run("no-seam-ratio", against=run(lazy))
    assert report.verdict == "fail"
    assert "error floor" in report.checks[0].message


@pytest.mark.slow
def test_a_sampler_that_was_already_wrong_is_no_worse():
    old = run("no-seam-ratio", check=True, seconds=1)
    assert old.verdict == "fail"
    assert run("no-seam-ratio", check=True, seconds=1, against=old).verdict == "pass"


def test_an_earlier_run_that_does_not_fit_is_refused(cli, tmp_path):
    whole, path = run("cycle-walk").to_json(), tmp_path / "old.json"
    released, damaged = json.loads(whole), json.loads(whole)
    del released["figures"]["samplers"][0]["steps_per_draw"]
    damaged["figures"]["samplers"][0]["intervals"]["steps_per_draw"]["mean_edge"] = ["a"]
    for text, arguments, words in [
        (whole[:-9], ["cycle-walk"], "not a whole mewcheck report"),
        (json.dumps(released), ["cycle-walk"], "holds no costs"),
        (json.dumps(damaged), ["cycle-walk"], "holds no costs"),
        (whole.replace("2..4", "1..5"), ["cycle-walk"], "no figures on grid:2x3"),
        (whole, ["merge-split", "reference"], "no sampler 'merge-split'"),
        (whole, ["cycle-walk", "--relative-to", "fast"], "relative_to"),
    ]:
        path.write_text(text)
        finished = cli("bench", *arguments, *FLAGS, "--against", path)
        assert (finished.status, words in finished.err) == (2, True), finished.err
