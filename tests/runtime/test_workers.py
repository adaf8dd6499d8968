import os

import pytest

import mewcheck
from mewcheck.runtime.workers import Workers
from walks import SMALL, walk


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_same_results(scheduler, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import mew_reference\ndef step(*a): return mew_reference.step(*a)\n"
    )
    for sampler, options in (
        (f"{tmp_path}/mine.py:step", {}),
        ("redraw-until-balanced", {}),
        ("no-quotient-term", {"method": "statistical", "walks": 400}),
    ):
        here, there = (
            mewcheck.check(sampler, SMALL, **options, **where)
            for where in ({"jobs": 1}, {"scheduler": scheduler})
        )
        assert here.checks == there.checks
    here, there = (
        mewcheck.sample(SMALL, steps=99, chains=2, **where)
        for where in ({"jobs": 1}, {"scheduler": scheduler})
    )
    assert (here.values[mewcheck.CutEdges()] == there.values[mewcheck.CutEdges()]).all()


def test_exact_results_do_not_depend_on_the_jobs():
    assert (
        len({mewcheck.check(walk(sound=False), SMALL, jobs=jobs).to_json() for jobs in (1, 2, 3)})
        == 1
    )


def test_off_the_main_thread_work_still_runs():
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(mewcheck.check, "no-indicator", SMALL, jobs=2).result().verdict == "fail"


def test_a_worker_that_dies_is_an_error_and_no_hang():
    with pytest.raises(mewcheck.MewcheckError, match="worker process died"):
        list(Workers(2).map(os._exit, [1, 1]))
