import sys

import pytest


@pytest.fixture(params=["fork", "spawn"])
def start(request, monkeypatch):
    """Each way to start a worker."""
    if request.param == "fork" and sys.platform != "linux":
        pytest.skip("workers are forks only on Linux")
    monkeypatch.setenv("MEWCHECK_START", request.param)
    return request.param


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address
