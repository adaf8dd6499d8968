import ast
import math
from pathlib import Path
from random import Random

import networkx as nx
import pytest
from hypothesis import given

import mew_reference
import mewcheck
from mew_reference import walk
from mewcheck import strategies
from mewcheck.model.validity import state_defect
from walks import SMALL_FLAGS


def test_the_walk_needs_only_networkx_and_the_standard_library():
    import sys

    nodes = ast.walk(ast.parse(Path(walk.__file__).read_text()))
    imports = [n for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    names = {(getattr(n, "module", None) or n.names[0].name).partition(".")[0] for n in imports}
    assert names - sys.stdlib_module_names == {"networkx"}


def test_a_copy_without_the_degree_ratio_fails(cli, tmp_path):
    source = Path(walk.__file__).read_text()
    (tmp_path / "copy.py").write_text(source.replace(" * degree_ratio(slide, state, new)", ""))
    finished = cli("check", f"{tmp_path}/copy.py:step", *SMALL_FLAGS)
    assert finished.status == 1
    assert "`no-degree-ratio`" in finished.out


@pytest.mark.parametrize("districts", [1, 2, 3, 6, 36])
def test_a_balanced_start_for_any_number_of_districts(districts):
    problem = mewcheck.Problem("grid:6x6", districts, epsilon=0)
    assert state_defect(problem, mew_reference.balanced_start(problem, Random(1))) is None


def test_no_start_is_an_error():
    with pytest.raises(ValueError, match="no balanced plan"):
        mew_reference.balanced_start(walk.Problem(nx.star_graph(3), [1] * 4, 2, (2, 2)), Random(0))


def test_its_own_problem_has_the_same_weights():
    ours = mewcheck.Problem("grid:3x3", 2, gamma=0.25, energy=lambda plan: min(map(len, plan)))
    theirs = walk.Problem(
        ours.graph, ours.populations, 2, ours.bounds, lambda plan: min(map(len, plan)), 0.25
    )
    for state in mew_reference.chain(theirs, 50, seed=3):
        plan = walk.plan_of(state)
        assert math.isclose(theirs.weight(plan), ours.weight(plan))


@given(
    strategies.problems(strategies.graphs(min_nodes=2, max_nodes=5, max_cycles=2), min_districts=1)
)
def test_it_is_the_papers_walk_on_any_small_graph_trees_and_one_district_included(problem):
    mewcheck.assert_sound("reference", problem, expect="paper", jobs=1)
