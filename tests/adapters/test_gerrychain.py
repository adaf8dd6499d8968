import runpy
from pathlib import Path
from random import Random

import gerrychain
import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import mewcheck
from mewcheck import CutEdges, Problem
from mewcheck.api.resolve import resolve
from mewcheck.diagnostics import ks_distance
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.recom import recom_baseline
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.spaces.partitions import PLANS
from mewcheck.truth.draws import find_truth
from recom_law import plain_recom_law
from walks import result

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/gerrychain_chains.py"))
LOOSE = Problem("grid:2x3", 2, bounds=(2, 4), target="spanning-tree")


def test_redrawing_on_a_failed_constraint_biases_a_flip_chain():
    redrawing, rejecting = (
        mewcheck.check(EXAMPLE[name], EXAMPLE["uniform"])
        for name in ("redrawing_flip", "rejecting_flip")
    )
    assert (redrawing.verdict, rejecting.verdict) == ("fail", "pass")
    assert result(redrawing, "diagnosis").figures["faults"] == ["redraw-on-constraint"]
    assert "With that change it keeps the target" in str(redrawing)


SCRIPT = """
import networkx as nx
from gerrychain import MarkovChain, Partition, constraints, updaters
from gerrychain.proposals import ReCom, propose_random_flip

graph = nx.relabel_nodes(nx.grid_2d_graph({rows}, {columns}), "{{0[0]}}/{{0[1]}}".format)
nx.set_node_attributes(graph, 10, "TOTPOP")
halves = {{node: "west" if 2 * int(node[2:]) < {columns} else "east" for node in graph}}
first = Partition(graph, halves, {{"population": updaters.Tally("TOTPOP", alias="population")}})
ideal = 5 * len(graph)
reversible = MarkovChain(ReCom.reversible("TOTPOP", ideal, 0.35, 9), initial_partition=first)
plain = MarkovChain(ReCom.cut_edges_ust("TOTPOP", ideal, 0.35), initial_partition=first)


def metropolis(partition, *, rng):
    return rng.random() < len(partition.parent["cut_edges"]) / len(partition["cut_edges"])


balanced = constraints.within_percent_of_ideal_population(first, 0.35)
tests = [constraints.single_flip_contiguous, balanced]
flips = MarkovChain(propose_random_flip, tests, metropolis, first, 9)
"""


@pytest.mark.parametrize(
    ("chain", "flags", "status", "words"),
    [
        ("reversible", ["--target", "forest"], 0, "2 districts, 20..40, forest"),
        pytest.param(
            "reversible",
            ["--target", "spanning-tree"],
            1,
            "does fit the forest target",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "plain", ["--target", "forest"], 1, "`uncorrected-recom`", marks=pytest.mark.slow
        ),
        ("flips", [], 1, "`redraw-on-constraint`"),
    ],
)
def test_a_markov_chain_brings_its_own_problem(cli, tmp_path, chain, flags, status, words):
    (tmp_path / "mine.py").write_text(SCRIPT.format(rows=3, columns=2))
    finished = cli("check", f"{tmp_path}/mine.py:{chain}", *flags)
    assert finished.status == status, finished.out + finished.err
    assert words in finished.out


@pytest.mark.slow
def test_a_markov_chain_on_a_large_graph_is_checked_on_windows(cli, tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT.format(rows=8, columns=8))
    finished = cli("check", f"{tmp_path}/mine.py:plain", "--target", "forest")
    assert finished.status == 1
    assert "It fails on the window" in finished.out


@pytest.mark.parametrize("ids", ["abcdef", [3, 0, 5, 1, 4, 2]])
@pytest.mark.parametrize("form", ["partition", "own partition", "arrays"])
def test_a_step_may_return_a_partition_or_arrays(ids, form):
    graph = nx.relabel_nodes(mewcheck.read_graph("grid:2x3"), dict(enumerate(ids)))
    problem = Problem(graph, 2, bounds=(2, 4))
    plans = [plan for plan, _ in mewcheck.enumerate_plans(problem).plans()]

    def step(problem, plan, rng):
        new = rng.choice(plans)
        labels = {node: min(district) for district in new for node in district}
        if form == "own partition":
            return gerrychain.Partition(graph, {ids[node]: part for node, part in labels.items()})
        if form == "partition":
            return gerrychain.Partition(nx.Graph(problem.graph), labels)
        return [np.array(sorted(district)) for district in new]

    assert PLANS.read(problem, step(problem, None, Random(3))) == Random(3).choice(plans)


@pytest.mark.slow
def test_reversible_recom_keeps_the_forest_target_and_no_other():
    assert mewcheck.check("reversible-recom", EXAMPLE["forest"], walks=2000).verdict == "pass"
    assert (
        mewcheck.check(
            "reversible-recom", Problem("grid:2x4", 3, bounds=(2, 4)), walks=2000
        ).verdict
        == "fail"
    )


@pytest.mark.slow
def test_plain_recom_follows_its_exact_law_and_not_the_spanning_tree_target():
    space, sampler = lifted_space(LOOSE), resolve("recom")
    (walk,) = sampler.walks(LOOSE, space.plans[:1], records=8000, thin=1, seed=0)
    counts, law = [walk.count(plan) for plan in space.plans], plain_recom_law(space)
    assert chisquare(counts, [float(law[plan]) * len(walk) for plan in space.plans]).pvalue > 1e-3
    assert chisquare(counts, np.array(space.lifts) / len(space) * len(walk)).pvalue < 1e-6


@pytest.mark.slow
def test_corrected_recom_passes():
    assert mewcheck.check("recom-corrected", LOOSE, walks=1000).verdict == "pass"


@pytest.mark.parametrize(
    ("districts", "target"),
    [
        (2, "spanning-tree"),
        (2, "forest"),
        pytest.param(3, "forest", marks=pytest.mark.slow),
        pytest.param(3, "spanning-tree", marks=pytest.mark.slow),
    ],
)
def test_each_baseline_is_matched_to_the_target(districts, target):
    problem = Problem("grid:2x4", districts, bounds=(2, 6), target=target)
    start = some_start(resolve("recom"), problem, 0)
    baseline = recom_baseline(
        problem,
        "corrected",
        1500 if districts == 2 else 600,
        seed=0,
        workers=Workers(),
        start=lambda: start,
    )
    mean = np.average(CutEdges().values(problem, baseline.plans), weights=baseline.weights)
    other = Problem(
        "grid:2x4", districts, bounds=(2, 6), target=({"forest", "spanning-tree"} - {target}).pop()
    )
    right, wrong = (
        sum(c * s.probability for c, s in mewcheck.enumerate_plans(p).cut_edges.items())
        for p in (problem, other)
    )
    assert abs(mean - right) < abs(mean - wrong)


@pytest.mark.slow
def test_audit_labels_plain_recom_as_approximate(tmp_path):
    files = mewcheck.sample(LOOSE, steps=20_000, out=tmp_path / "c.csv").files
    report = mewcheck.audit(files, LOOSE, baseline="plain", draws=200)
    assert "approximate" in str(report)
    assert report.figures["ks_to_baseline"] < 0.15
    with pytest.raises(mewcheck.InputError, match="no baseline"):
        mewcheck.audit(files, Problem("grid:2x3", 2, bounds=(2, 4)), baseline="plain")


@pytest.mark.slow
def test_on_new_hampshire_the_corrected_baseline_agrees_and_the_plain_one_does_not(data):
    problem = Problem(
        data / "graphs/nh-adjacency.json", 2, epsilon=0.05, pop_col="TOTPOP", target="spanning-tree"
    )
    exact = CutEdges().values(
        problem, find_truth(problem).draw_many(60_000, np.random.default_rng(0), Workers())
    )
    baseline = recom_baseline(problem, "corrected", 30_000, seed=0, workers=Workers(), start=list)
    cuts, effective = (
        CutEdges().values(problem, baseline.plans),
        baseline.weights.sum() ** 2 / (baseline.weights**2).sum(),
    )
    critical = 1.95 * (1 / effective + 1 / len(exact)) ** 0.5  # at the 0.1% level
    assert ks_distance(exact, cuts, weights=baseline.weights) < critical
    assert ks_distance(exact, cuts) > 1.95 * (1 / len(cuts) + 1 / len(exact)) ** 0.5


def test_graphs_and_partitions_are_taken_as_they_are():
    source = nx.Graph([("z", "a"), ("a", "m"), ("m", "b"), ("b", "z")])
    nx.set_node_attributes(source, {"z": 1, "a": 2, "m": 3, "b": 4}, "pop")
    graph = gerrychain.Graph.from_networkx(source)
    partition = gerrychain.Partition(graph, {"z": "x", "b": "x", "a": "y", "m": "y"})
    for given in (graph, partition.graph, partition):
        problem = Problem(given, 2, bounds=(5, 5), pop_col="pop", target="spanning-tree")
        assert (problem.node_ids, problem.populations) == (("z", "a", "m", "b"), (1, 2, 3, 4))
    assert problem.weight(partition) == 2
    assert mewcheck.sample(problem, "reference", steps=5, start=partition).values[
        CutEdges()
    ].tolist() == [[2] * 5]


@pytest.mark.slow
@pytest.mark.parametrize(("target", "verdict"), [("forest", "pass"), ("uniform", "fail")])
def test_reversible_recom_in_two_districts(target, verdict):
    problem = Problem("grid:2x3", 2, bounds=(2, 4), target=target)
    assert mewcheck.check("reversible-recom", problem, walks=1500).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "limit", [{"require": "cut-edges,min=4"}, {"counties": "county"}], ids=["require", "counties"]
)
def test_a_chain_with_a_stated_constraint_must_stay_and_not_redraw(limit, short_unbroken_run):
    problem = Problem("grid:aaa/bbb", 3, bounds=(1, 4), **limit)

    def flip(partition, *, rng):
        return partition.flip({rng.randrange(6): rng.choice(sorted(partition.parts))})

    def is_valid(partition):
        return PLANS.defect(problem, frozenset(filter(None, partition.parts.values()))) is None

    def checked(*parts):
        return mewcheck.check(
            mewcheck.GerryChainSampler(flip, *parts), problem, allow_reducible=True
        )

    assert checked((), lambda partition, *, rng: is_valid(partition)).verdict == "pass"
    assert result(checked(is_valid), "diagnosis").figures["faults"] == ["redraw-on-constraint"]
