"""The clock decides how many rounds are run, and nothing else."""

import json
import time

import pytest

import mewcheck
from mew_reference import walk
from mewcheck.samplers.catalogue import named_step
from walks import SMALL

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]
OPTIONS = {"method": "statistical", "walks": 200, "rng": "random"}


def hurried(now):
    began = now()
    return lambda: began + 3 * (now() - began)


def content(report):
    return {key: value for key, value in json.loads(report.to_json()).items() if key != "rerun"}


@pytest.mark.parametrize("name", ["reference", "redraw-until-balanced"])
def test_clocks_that_run_fast_change_nothing(monkeypatch, name):
    first = mewcheck.check(name, SMALL, **OPTIONS)
    for clock in ("monotonic", "perf_counter", "process_time"):
        monkeypatch.setattr(time, clock, hurried(getattr(time, clock)))
    assert content(mewcheck.check(name, SMALL, jobs=1, **OPTIONS)) == content(first)


def test_a_run_that_is_stopped_at_any_round_is_inconclusive_or_has_the_same_verdict():
    whole = mewcheck.check(named_step("tau-upside-down"), SMALL, **OPTIONS | {"rng": None})
    rounds = whole.rerun["settings"]["rounds"]
    verdicts = [
        mewcheck.check(
            named_step("tau-upside-down"), SMALL, rounds=k, **OPTIONS | {"rng": None}
        ).verdict
        for k in (0, 1, rounds)
    ]
    assert verdicts == ["inconclusive", "inconclusive", "fail"]


def test_no_pass_comes_before_the_last_round():
    whole = mewcheck.check("reference", SMALL, **OPTIONS)
    rounds = whole.rerun["settings"]["rounds"]
    cut = mewcheck.check("reference", SMALL, rounds=rounds - 1, **OPTIONS)
    assert (whole.verdict, cut.verdict) == ("pass", "inconclusive")
    assert cut.checks[-1].doubt == "time"


@pytest.mark.parametrize("method", ["auto", "statistical"])
def test_a_report_that_the_clock_cut_short_is_made_again_from_its_rerun(method):
    cut = mewcheck.check(walk.step, method=method, seconds=1)
    settings = cut.rerun["settings"]
    assert cut.verdict == "inconclusive"
    assert mewcheck.check(walk.step, **settings).to_json() == cut.to_json()
