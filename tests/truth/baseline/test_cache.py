"""Whatever happens to the cache or to the workers, the baseline's plans are the same."""

import errno
import os
from hashlib import sha256
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, Problem, Seats, Splits
from mewcheck.compiled.chain import MixtureChain
from mewcheck.runtime.workers import Workers
from mewcheck.truth.baseline import chains, legs, store
from mewcheck.truth.baseline.baseline import Baseline
from mewcheck.truth.protocol import finished

PROBLEM = Problem("grid:4x4", 2, bounds=(7, 9), target="forest")


def plans(worth=100, problem=PROBLEM, **options):
    found = finished(Baseline(problem).sample(worth, **options))
    assert found.certified
    return found.plans


def files_in(cache):
    return sorted(path for path in cache.rglob("*") if path.is_file())


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MEWCHECK_CACHE", str(tmp_path_factory.mktemp("first")))
        return plans()


@pytest.fixture
def walked(monkeypatch):
    """The records of each leg that was run, and not read."""
    run, records = MixtureChain.run, []

    def counted(chain, count, **options):
        records.extend([count] * (count > 0))
        return run(chain, count, **options)

    monkeypatch.setattr(MixtureChain, "run", counted)
    return records


def test_it_is_run_once_and_then_only_lengthened(walked):
    short = plans()
    first = len(walked)
    assert np.array_equal(plans(), short)
    assert len(walked) == first > 0
    truth = Baseline(PROBLEM)
    worth = int(finished(truth.sample(100)).worth * 2)
    *early, last = truth.sample(worth)
    assert last.worth >= worth
    assert [each.doubt for each in early] == ["coarse"] * len(early) != []
    assert chains.FIRST_LEG not in walked[first:]
    del walked[:]
    assert np.array_equal(plans(worth), last.plans)
    assert not walked


def test_the_time_left_is_that_of_all_the_lengthening(monkeypatch):
    totals, progress = [], chains.progress

    def noted(label, total):
        totals.extend([total] * ("lengthening" in label))
        return progress(label, total)

    monkeypatch.setattr(chains, "progress", noted)
    plans(20_000)
    assert totals[0] > totals[-1]


def test_where_memory_is_short_it_stops_with_less():
    with mewcheck.limits(memory_bytes=8 * 16 * 32 * 256):
        found = finished(Baseline(PROBLEM).sample(10**6))
    assert found.certified
    assert len(found.plans) / 2 < found.worth <= len(found.plans) <= 32 * 256


def test_two_jobs(expected):
    assert np.array_equal(plans(workers=Workers(2)), expected)


@pytest.mark.slow
def test_a_cluster(expected):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert np.array_equal(plans(workers=Workers(None, cluster.scheduler_address)), expected)


def test_two_processes_at_once(expected, walked, cache):
    for found in Workers(2).map(lambda _: plans(), range(2)):
        assert np.array_equal(found, expected)
    del walked[:]
    assert np.array_equal(plans(), expected)
    assert not walked
    assert not list(cache.rglob("*.part"))


def test_damaged_files_are_made_again(expected, walked, cache):
    plans()
    files = sorted(files_in(cache), key=lambda path: path.stat().st_size)[-5:]
    whole = [path.read_bytes() for path in files]
    flipped = whole[2][:50] + bytes([whole[2][50] ^ 1]) + whole[2][51:]
    for path, damaged in zip(
        files, [b"", whole[1][:-3], flipped, whole[0], bytes(10**6)], strict=True
    ):
        path.write_bytes(damaged)
    del walked[:]
    assert np.array_equal(plans(), expected)
    assert len(walked) == 5
    assert [path.read_bytes() for path in files] == whole


def failing_writes(monkeypatch, after, error):
    write, count = Path.write_bytes, iter(range(10**6))

    def partly(path, content):
        if next(count) < after:
            return write(path, content)
        write(path, content[: len(content) // 2])
        raise error

    monkeypatch.setattr(Path, "write_bytes", partly)


def test_a_full_disk_is_told_once_and_loses_nothing(expected, cache, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        failing_writes(patch, 40, OSError(errno.ENOSPC, "No space left on device"))
        assert np.array_equal(plans(), expected)
    assert caplog.text.count("MEWCHECK_CACHE") == 1
    assert len(files_in(cache)) == 40
    assert np.array_equal(plans(), expected)


def test_an_interrupt_keeps_the_legs_so_far(cache, monkeypatch):
    truth = Baseline(PROBLEM)
    finished(truth.sample(100))
    before = len(files_in(cache))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        failing_writes(patch, 5, KeyboardInterrupt())
        finished(truth.sample(6000))
    assert len(files_in(cache)) == before + 5
    resumed = finished(truth.sample(6000)).plans
    monkeypatch.setenv("MEWCHECK_CACHE", str(cache / "other"))
    assert np.array_equal(resumed, plans(6000))


def test_a_cache_that_cannot_be_made(expected, cache, caplog):
    cache.write_text("mine")
    assert np.array_equal(plans(), expected)
    assert "not kept" in caplog.text
    assert cache.read_text() == "mine"


def test_a_read_only_cache_still_serves(expected, walked, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    plans()
    del walked[:]
    monkeypatch.setattr(os, "utime", refuse)  # permissions would not stop root
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert np.array_equal(plans(), expected)
    assert not walked


def test_what_has_gone_unread_the_longest_makes_room(cache):
    used, unused, new = (store.Store(PROBLEM, letter * 32) for letter in "abc")
    plan, names = np.zeros((1, 16), np.uint8), [f"{k:032x}" for k in range(40)]
    for each in (used, unused):
        for name in names[:5]:
            each.write(name, plan)
    (notes := used.folder / "notes.txt").write_text("mine")
    for age, path in enumerate(files_in(cache)):
        os.utime(path, (age, age))
    with mewcheck.limits(cache_bytes=20 * 4096):
        for name in names:
            assert used.read(names[0], 1) is not None
            new.write(name, plan)
            assert len(files_in(cache)) <= 20 + 1
    assert not unused.folder.exists()
    assert notes.exists()


def test_a_cache_too_small_for_one_baseline_changes_nothing(expected):
    with mewcheck.limits(cache_bytes=1):
        assert np.array_equal(plans(), expected)


def test_problems_that_differ_share_no_key(monkeypatch):
    def grid(**changes):
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
        for node in graph:
            graph.nodes[node].update(pop=2, a=node, b=4, county=node // 3)
        graph.nodes[0].update(changes)
        return graph

    def key(graph=None, **changes):
        shape = {"districts": 2, "bounds": (6, 12), "pop_col": "pop"} | changes
        return legs.Legs(Problem(graph or grid(), **shape))._key

    chord = grid()
    chord.add_edge(0, 4)
    seats, splits = Linear(Seats("a", "b"), 1), Linear(Splits("county"), 1)
    keys = [
        *(key(graph) for graph in (grid(), grid(pop=3), chord)),
        *(key(bounds=bounds) for bounds in ((8, 12), (8, 10), (4, 14))),
        key(districts=3),
        *(key(target=target) for target in ("forest", "spanning-tree")),
        key(gamma=0.5),
        *(key(energy=Linear(CutEdges(), slope)) for slope in (1, 1 + 1e-12)),
        *(key(energy=Gaussian(CutEdges(), *shape)) for shape in ((1, 1), (1, 2), (2, 1))),
        *(key(graph, energy=seats) for graph in (grid(), grid(a=9))),
        key(energy=Linear(Seats("b", "a"), 1)),
        *(key(graph, energy=splits) for graph in (grid(), grid(county=2))),
        *(key(energy=Linear(mewcheck.GroupHinge("a", "b", s), 1)) for s in (0.5, 0.6)),
        *(key(energy=Linear(mewcheck.VoteShare("a", "b", k), 1)) for k in (1, 2)),
    ]
    assert len(set(keys)) == len(keys)
    assert key(grid(a=9)) == keys[0]
    monkeypatch.setattr(legs, "WALK", legs.WALK + 1)
    assert key() != keys[0]


def test_the_version_is_raised_when_the_walk_changes():
    digest = sha256()
    for target in ("forest", "uniform"):
        chain = MixtureChain(Problem("grid:4x4", 2, bounds=(7, 9), target=target), None, seed=0)
        chain.place_labels([0] * 8 + [1] * 8)
        digest.update(chain.run(50, thin=50, plans=True).plans.tobytes())
    assert (legs.WALK, digest.hexdigest()[:12]) == (3, "797db526826f")
