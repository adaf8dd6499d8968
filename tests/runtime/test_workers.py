import gc
import os
import re
import subprocess
import sys
import threading
import time
import warnings
import weakref

import psutil
import pytest

import mewcheck
from mewcheck.runtime.clock import time_limit
from mewcheck.runtime.interpreters import dismiss_interpreters
from mewcheck.runtime.workers import Workers
from walks import SMALL, SQUARE, walk

pytestmark = pytest.mark.host


@pytest.mark.slow
def test_a_cluster_gives_the_same_results(scheduler, tmp_path, no_diagnosis):
    (tmp_path / "mine.py").write_text(
        "import mew_reference\ndef step(*a): return mew_reference.step(*a)\n"
    )
    for sampler, options in (
        (f"{tmp_path}/mine.py:step", {}),
        ("no-indicator", {}),
        ("reference", {"method": "statistical", "walks": 400}),
    ):
        here, there = (
            mewcheck.check(sampler, SQUARE, **options, **where)
            for where in ({"jobs": 1}, {"scheduler": scheduler})
        )
        assert here.checks == there.checks
    here, there = (
        mewcheck.sample(SMALL, steps=99, chains=2, **where)
        for where in ({"jobs": 1}, {"scheduler": scheduler})
    )
    assert (here.values[mewcheck.CutEdges()] == there.values[mewcheck.CutEdges()]).all()


def test_exact_results_do_not_depend_on_the_jobs(no_diagnosis):
    assert (
        len({mewcheck.check(walk(sound=False), SMALL, jobs=jobs).to_json() for jobs in (1, 2, 3)})
        == 1
    )


def test_off_the_main_thread_work_still_runs(no_diagnosis, start):
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(mewcheck.check, "no-indicator", SMALL, jobs=2).result().verdict == "fail"


def test_a_worker_that_dies_is_an_error_and_no_hang(start):
    with pytest.raises(mewcheck.MewcheckError, match="worker process died"):
        list(Workers(2).map(os._exit, [1, 1]))


@pytest.mark.parametrize("start", ["fork"], indirect=True)
def test_a_worker_never_runs_its_parents_finalisers(start):
    """One that waits for a lock held at the fork would wait for ever."""
    lock, circle = threading.Lock(), type("Circle", (), {})()
    circle.itself = circle
    watcher = weakref.ref(circle, lambda _: lock.acquire())
    gc.disable()
    try:
        with lock, time_limit(10):
            del circle
            assert len(list(Workers(2).map(lambda _: gc.collect(), range(2)))) == 2
    finally:
        del watcher
        gc.enable()


def test_work_that_is_abandoned_leaves_no_process_or_thread(start):
    dismiss_interpreters()
    before = threading.active_count(), psutil.Process().children()
    results = Workers(2).map(time.sleep, [0, 60, 60])
    next(results)
    results.close()
    dismiss_interpreters()
    assert (threading.active_count(), psutil.Process().children()) == before


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_step_that_blocks_outside_python_is_stopped(jobs, start):
    with mewcheck.limits(step_seconds=1):
        report = mewcheck.check(lambda *_: time.sleep(600), SQUARE, jobs=jobs)
    assert report.verdict == "inconclusive"
    assert "did not return within 1 s" in report.checks[0].message


@pytest.mark.parametrize("command", ["check", "prove"])
def test_seconds_cuts_work_short_and_lines_show_that_it_goes_on(cli, monkeypatch, command):
    monkeypatch.setattr("mewcheck.runtime.progress.SECONDS_BETWEEN_LINES", 0.2)
    finished = cli(command, "reference", "--graph", "grid:3x4", "--seconds", 1.5)
    assert finished.status == 3
    assert "The time ran out" in finished.out
    assert re.search(r"^mewcheck: \d+ s, ", finished.err, re.MULTILINE)


def test_no_warning_of_threads_reaches_the_user(start):
    done = threading.Event()
    threading.Thread(target=done.wait).start()
    with warnings.catch_warnings(record=True, action="always") as seen:
        results = list(Workers(2).map(abs, [-1, -2]))
    done.set()
    assert (results, seen) == ([1, 2], [])


def test_an_unknown_way_to_start_is_refused(monkeypatch):
    monkeypatch.setenv("MEWCHECK_START", "spwan")
    with pytest.raises(mewcheck.InputError, match="did you mean 'spawn'"):
        Workers().alone(int)


KILLED = """
import os, time
from mewcheck.runtime.workers import SERIAL
SERIAL.alone(lambda: print(os.getpid(), flush=True) or time.sleep(600))
"""


def test_a_worker_ends_with_its_parent(start):
    with subprocess.Popen([sys.executable, "-c", KILLED], stdout=subprocess.PIPE) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.kill()
        assert parent.stdout.read() == b""  # which waits for the worker to close its end
