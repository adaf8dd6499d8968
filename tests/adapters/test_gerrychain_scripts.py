"""Chains as people write them: on partitions of their own, on other graphs, and with ReCom."""

from collections import Counter
from functools import cached_property, partial

import gerrychain
import networkx as nx
import pytest
from gerrychain import GeographicPartition, MarkovChain, Partition, proposals
from gerrychain.grid import Grid
from gerrychain.proposals import ReCom, recom, reversible_recom
from gerrychain.updaters import Tally

import mewcheck
from mewcheck import CutEdges, GerryChainSampler, InputError, Linear, Problem
from mewcheck.api.resolve import resolve
from walks import slow_but

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]
ROWS = {node: node // 3 for node in range(6)}


def graph(**columns):
    made = nx.Graph(mewcheck.read_graph("grid:2x3"))
    for name, values in columns.items():
        nx.set_node_attributes(made, dict(enumerate(values)), name)
    return made


def flip_any(partition, *, rng):
    node = rng.choice(sorted(partition.graph.node_indices))
    return partition.flip({node: rng.choice(sorted(partition.parts))})


def counted(partition):
    return Counter(partition.assignment.mapping.values())


def chain(first, sizes=counted, *, sound=True):
    def accept(new, *, rng):
        if not 2 <= sizes(new)[0] <= 4 or +sizes(new.parent) != counted(new.parent):
            return False
        connected = all(map(new.graph.is_node_set_connected, new.parts.values()))
        return connected and (sound or sizes(new)[0] == 3 or rng.random() < 0.5)

    return MarkovChain(flip_any, acceptance_fn=accept, initial_partition=first, total_steps=9)


class Recounted(Partition):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.sizes = counted(self)


class OneFlipAtATime(Partition):
    __slots__ = ("sizes",)

    def __init__(self, rows=None, *, parent=None, flips=None):
        if parent is None:
            super().__init__(graph(), rows)
            self.sizes = counted(self)
            return
        super().__init__(parent=parent, flips=flips)
        ((node, part),) = flips.items()
        self.sizes = parent.sizes.copy()
        self.sizes[parent.assignment[node]] -= 1
        self.sizes[part] += 1


class Remembered(Partition):
    @cached_property
    def sizes(self):
        return counted(self)

    def __eq__(self, other):
        return self is other

    __hash__ = Partition.__hash__


def by_area(partition):
    return Counter(partition["area"])


def by_attribute(partition):
    return partition.sizes


CLASSES = {
    "Grid": lambda: (Grid((2, 3), assignment={divmod(n, 3): n // 3 for n in ROWS}), by_area),
    "Geographic": lambda: (GeographicPartition(graph(area=[1] * 6), ROWS), by_area),
    "recounted": lambda: (Recounted(graph(), ROWS), by_attribute),
    "one flip": lambda: (OneFlipAtATime(ROWS), by_attribute),
    "remembered": lambda: (Remembered(graph(), ROWS), by_attribute),
}


@pytest.mark.parametrize("make", slow_but(CLASSES, "Grid", "recounted", "one flip"))
@pytest.mark.parametrize(("sound", "verdict"), [(True, "pass"), (False, "fail")])
def test_a_subclass_of_partition_is_judged_like_any(make, sound, verdict):
    first, sizes = make()
    sizes(first)
    problem = Problem(first, 2, bounds=(2, 4))
    assert mewcheck.check(chain(first, sizes, sound=sound), problem).verdict == verdict


PEOPLE = [1, 2, 1, 1, 2, 1]
TALLIED = Partition(graph(pop=PEOPLE, D=range(6)), ROWS, {"population": Tally("pop")})
PLAIN = Partition(graph(), ROWS)
REWIRED = graph()
REWIRED.remove_edge(1, 4)
REWIRED.add_edge(0, 4)


@pytest.mark.parametrize(
    ("first", "problem", "cause"),
    [
        (PLAIN, Problem(REWIRED), "the problem's graph joins the nodes 0 and 4"),
        (PLAIN, Problem("grid:3x2"), "joins the nodes 0 and 2"),
        (PLAIN, Problem(nx.relabel_nodes(REWIRED, str)), "joins the nodes '0' and '4'"),
        (PLAIN, Problem("grid:2x4"), "has 6 nodes"),
        (PLAIN, Problem(graph(), 3), "it has 2 districts"),
        (PLAIN, Problem(graph(pop=PEOPLE), pop_col="pop"), "no column of its graph"),
        (TALLIED, Problem(graph(pop=[2] * 6), pop_col="pop"), "'pop' has 1 at the node 0"),
        (TALLIED, Problem(TALLIED), "'pop' has 2 at the node 1"),
        (TALLIED, Problem(TALLIED, pop_col="D"), "population column 'pop'"),
        (
            TALLIED,
            Problem(graph(pop=PEOPLE, D=[0] * 6), pop_col="pop", energy=Linear(CutEdges(), 1)),
            "column 'D' has 1",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_chain_on_another_problem_is_bad_input(first, problem, cause):
    with pytest.raises(InputError, match=cause):
        mewcheck.check(chain(first), problem)


def test_the_same_graph_may_have_other_names_or_another_order():
    backwards = nx.Graph()
    backwards.add_nodes_from([4, 0, 2, 5, 3, 1])
    backwards.add_edges_from(graph().edges)
    for same in (backwards, nx.relabel_nodes(graph(), "n{}".format)):
        assert mewcheck.check(chain(PLAIN), Problem(same, bounds=(2, 4))).verdict == "pass"


BALANCE = {"pop_col": "pop", "pop_target": 4, "epsilon": 0.3}
REVERSIBLE = ReCom.reversible(**BALANCE, max_balanced_edge_cuts=3)
DEFAULT = MarkovChain(partial(recom, **BALANCE), initial_partition=TALLIED, total_steps=2)


class Held:
    def __init__(self, proposal):
        self.proposal = proposal

    def __call__(self, partition, *, rng):
        return self.proposal(partition, rng=rng)


def by_its_module(problem, plan, rng):
    return gerrychain.proposals.recom(TALLIED, **BALANCE, rng=rng)


@pytest.mark.parametrize(
    "sampler",
    [
        "recom",
        "recom-mst",
        DEFAULT,
        by_its_module,
        mewcheck.plan_runner(lambda problem, plan, steps, rng: list(DEFAULT)),
        *map(
            GerryChainSampler,
            [
                recom,
                ReCom.district_pairs_mst(**BALANCE),
                Held(ReCom.cut_edges_ust(**BALANCE)),
                lambda partition, *, rng: recom(partition, **BALANCE, rng=rng),
                lambda partition, *, rng: ReCom.A(**BALANCE)(partition, rng=rng),
                proposals.spectral_recom,
            ],
        ),
    ],
)
def test_plain_recom_is_known_however_it_is_spelled(sampler):
    assert "no known target" in resolve(sampler).forewarning()


@pytest.mark.parametrize(
    "sampler",
    [
        *("reversible-recom", "recom-corrected", "reversible-recom-reference", "merge-split"),
        chain(PLAIN),
        *map(
            GerryChainSampler,
            [
                REVERSIBLE,
                Held(REVERSIBLE),
                partial(reversible_recom, **BALANCE),
                lambda partition, *, rng: ReCom.R("pop", 4, 0.3, 3)(partition, rng=rng),
            ],
        ),
    ],
)
def test_other_samplers_get_no_forewarning(sampler):
    assert resolve(sampler).forewarning() is None


def test_the_forewarning_comes_before_any_work(cli):
    finished = cli("check", "recom-mst", "--rounds", 0)
    assert "no known target" in finished.err
    assert "no known target" in " ".join(finished.out.split())


def with_a_constraint_of_its_own(first):
    def fits(new):
        parts = new.parts.values()
        return all(2 <= len(p) <= 4 and new.graph.is_node_set_connected(p) for p in parts)

    return MarkovChain(flip_any, [fits], initial_partition=first, total_steps=9)


@pytest.mark.parametrize("make", [chain, with_a_constraint_of_its_own])
def test_bounds_that_cannot_be_read_are_asked_for_and_fail_nobody(make):
    made = make(Partition(graph(), ROWS))
    with pytest.raises(InputError, match="--bounds 0 6 if it has none"):
        mewcheck.check(made)
    assert mewcheck.check(made, Problem(graph(), 2, bounds=(0, 6))).verdict == "fail"


@pytest.mark.parametrize(("odds", "verdict"), [(1, "pass"), (0.5, "fail")])
def test_a_chain_that_has_no_bounds_is_judged_without_them(odds, verdict):
    def accept(new, *, rng):
        whole = all(part and new.graph.is_node_set_connected(part) for part in new.parts.values())
        return whole and (counted(new)[0] == 3 or rng.random() < odds)

    made = MarkovChain(flip_any, [], accept, Partition(graph(), ROWS), 9)
    assert mewcheck.check(made).verdict == verdict


def within_a_loose_constraint(refuses):
    first = Partition(graph(), ROWS, {"population": Tally("population")})

    def accept(new, *, rng):
        whole = all(part and new.graph.is_node_set_connected(part) for part in new.parts.values())
        return whole and not refuses(new)

    loose = gerrychain.constraints.within_percent_of_ideal_population(first, 1)
    return MarkovChain(flip_any, [loose], accept, first, 9)


def test_bounds_tighter_than_those_read_are_asked_for():
    made = within_a_loose_constraint(lambda new: min(counted(new).values()) < 2)
    with pytest.raises(InputError, match="--bounds 0 6 if it has no others"):
        mewcheck.check(made)
    assert mewcheck.check(made, Problem(graph(), 2, bounds=(0, 6))).verdict == "fail"
    assert mewcheck.check(made, Problem(graph(), 2, bounds=(2, 4)))


def test_a_limit_that_is_not_on_populations_fails_with_the_bounds_read():
    made = within_a_loose_constraint(lambda new: new.assignment[0] != new.assignment[1])
    assert mewcheck.check(made).verdict == "fail"


def test_a_population_that_is_tallied_under_another_name_is_asked_for():
    people = graph(TOTPOP=PEOPLE)

    def accept(new, *, rng):
        return all(3 <= count <= 5 for count in new["people"].values()) and fits(new)

    first = Partition(people, ROWS, {"people": Tally("TOTPOP", alias="people")})
    made = MarkovChain(flip_any, [], accept, first, 9)
    with pytest.raises(InputError, match="give --pop-col TOTPOP"):
        mewcheck.check(made, Problem(people, 2, bounds=(3, 5)))
    assert mewcheck.check(
        made, Problem(people, 2, bounds=(3, 5), pop_col="TOTPOP"), allow_reducible=True
    )


def fits(new):
    return all(2 <= len(p) <= 4 and new.graph.is_node_set_connected(p) for p in new.parts.values())


def if_it_fits(new, *, rng):
    return fits(new)


class OnlyMoves(MarkovChain):
    def __iter__(self):
        last = None
        for partition in super().__iter__():
            if (plan := frozenset(partition.parts.values())) != last:
                yield partition
            last = plan


class Stays(MarkovChain):
    def __iter__(self):
        partition = self.initial_partition
        for _ in range(self.total_steps):
            yield partition
            if self.constraints(new := self.proposal_fn(partition, rng=self.rng)):
                partition = new


def test_a_chain_with_a_loop_of_its_own_is_run_by_it():
    first, problem = Partition(graph(), ROWS), Problem(graph(), 2, bounds=(2, 4))
    assert mewcheck.check(OnlyMoves(flip_any, [], if_it_fits, first, 9), problem).verdict == "fail"
    assert mewcheck.check(Stays(flip_any, [fits], initial_partition=first, total_steps=9), problem)


def test_a_constraint_may_hold_a_node_to_its_label():
    def flip(partition, *, rng):
        return partition.flip({rng.randrange(5): rng.randrange(2)})

    anchored = [lambda partition: partition.assignment[5] == 0]
    made = MarkovChain(flip, anchored, if_it_fits, Partition(graph(), {n: n < 3 for n in ROWS}), 9)
    assert mewcheck.check(made, Problem(graph(), 2, bounds=(2, 4)))


def test_bounds_on_another_column_are_not_the_populations():
    tallies = {"population": Tally("pop", alias="population"), "vap": Tally("vap")}
    first = Partition(graph(pop=[10] * 6, vap=[7] * 6), ROWS, tallies)
    within = partial(gerrychain.constraints.within_percent_of_ideal_population, first)
    made = MarkovChain(flip_any, [within(0.4), within(0.4, "vap")], if_it_fits, first, 9)
    assert resolve(made).own_problem()["bounds"] == (18, 42)


def test_a_graph_with_other_counties_is_refused():
    made = chain(Partition(graph(county="aaabbb"), ROWS))
    with pytest.raises(InputError, match="its column 'county' has a"):
        mewcheck.check(made, Problem(graph(county="abbabb"), 2, bounds=(2, 4), counties="county"))
