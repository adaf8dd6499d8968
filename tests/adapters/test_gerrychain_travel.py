"""Chains and partitions go to a fresh interpreter and work there as they do here."""

import pickle
import subprocess
import sys
from functools import partial

import cloudpickle
import networkx as nx
from gerrychain import Election, MarkovChain, Partition, constraints, updaters
from gerrychain.grid import Grid
from gerrychain.proposals import ReCom, propose_random_flip

from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.samplers.starts import some_start

ELSEWHERE = """
import pickle, sys
pickle.dump([work() for work in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
"""


def chains():
    class Taxed(Partition):
        def __init__(self, *arguments, rate=None, **options):
            super().__init__(*arguments, **options)
            self.rate = self.parent.rate if rate is None else rate

    def accept(new, *, rng):
        return rng.random() < new.rate + new["vote"].percent("D", "west") / 2

    graph = nx.relabel_nodes(nx.grid_2d_graph(3, 4), "{0[0]}/{0[1]}".format)
    for number, columns in enumerate(graph.nodes.values()):
        columns.update(TOTPOP=10, D=number, R=12 - number)
    tallies = {
        "population": updaters.Tally("TOTPOP", alias="population"),
        "vote": Election("vote", ["D", "R"]),
    }
    first = Taxed(graph, {n: "west" if n[2] < "2" else "east" for n in graph}, tallies, rate=0.4)
    balanced = constraints.within_percent_of_ideal_population(first, 0.2)
    first["vote"]
    yield MarkovChain(ReCom.district_pairs_mst("TOTPOP", 60, 0.2), [balanced], accept, first, 9)
    yield MarkovChain(
        propose_random_flip, [constraints.contiguous], initial_partition=Grid((4, 4)), total_steps=9
    )


def test_they_give_the_same_walks_in_a_fresh_interpreter():
    def walk(sampler, problem, start):
        with sampler.running(problem):
            return sampler.walks(problem, [start], records=20, thin=1, seed=0)

    def run(chain):
        chain.rng = 0
        return [sorted(partition.assignment.items()) for partition in chain]

    works = [partial(run, chain) for chain in chains()]
    for sampler in map(resolve, chains()):
        problem = Problem(**sampler.own_problem())
        works.append(partial(walk, sampler, problem, some_start(sampler, problem, 0)))
    finished = subprocess.run(
        [sys.executable, "-c", ELSEWHERE], input=cloudpickle.dumps(works), capture_output=True
    )
    assert finished.returncode == 0, finished.stderr.decode()
    assert pickle.loads(finished.stdout) == [work() for work in works]
