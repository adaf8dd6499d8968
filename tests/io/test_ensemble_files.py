import bz2
import csv
import gzip
import json
import lzma

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mewcheck
from ensemble_reading import read as read_for
from mewcheck import InputError, Problem
from mewcheck.io.ensembles.writers import write_plans
from mewcheck.model.plans import renumbered
from mewcheck.truth.law import list_plans

GRID = Problem("grid:2x3", 2, bounds=(2, 4))
PLANS = list_plans(GRID)[[0, 0, 3, 8, 5, 5, 1, 2, 7, 4]].astype(int)
ROWS = (PLANS + 1).tolist()


def named(ids):
    return Problem(nx.relabel_nodes(nx.Graph(GRID.graph), dict(enumerate(ids))), 2, bounds=(2, 4))


def read(path, problem=GRID, **options):
    return read_for(path, problem, **options)


def table(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def saved(folder, content, name="plans"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def redist(header, columns):
    return table(
        [
            ['""', *(f'"{name}"' for name in header)],
            *([f'"{n}"', *row] for n, row in enumerate(zip(*columns, strict=True), 1)),
        ]
    )


TABLES = {
    "bare rows": table(ROWS),
    "rows under ids": table([range(6), *ROWS]),
    "pandas": table([["", *range(6)], *([n, *row] for n, row in enumerate(ROWS))]),
    "numbered rows": table([n, *row] for n, row in enumerate(ROWS, 5)),
    "letters": table(["AB"[label - 1] for label in row] for row in ROWS),
    "floats": table(np.array(ROWS, float).tolist()),
    "numpy's savetxt": table([f"{label:.18e}" for label in row] for row in ROWS),
    "shuffled columns": table([[5, 0, 3, 1, 2, 4], *(PLANS[:, [5, 0, 3, 1, 2, 4]])]),
    "bare columns": table(PLANS.T),
    "redist": redist([f"V{n}" for n in range(1, 11)], ROWS),
    "redist with its initial plan": redist(["<init>", *[""] * 10], [ROWS[3], *ROWS]),
    "redist with a named plan": redist(["cd_2020", *range(1, 11)], [ROWS[3], *ROWS]),
}
LINES = {
    "canonical": "".join(
        json.dumps({"assignment": row, "sample": n}) + "\n" for n, row in enumerate(ROWS, 1)
    ),
    "by id": "".join(
        json.dumps({"assignment": dict(reversed(list(enumerate(row))))}) + "\n" for row in ROWS
    ),
    "accepted steps": "".join(
        f"{n},{row}\n" for n, row in enumerate(PLANS.tolist()) if n not in (1, 5)
    ),
}


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("text", (TABLES | LINES).values(), ids=TABLES | LINES)
def test_text_formats(tmp_path, text, compress):
    assert read(saved(tmp_path, compress(text.encode()))) == PLANS.tolist()


@given(
    text=st.sampled_from(list(TABLES.values())),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    delimiter=st.sampled_from([",", ";", "\t"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n", "\n,,,\n", ",\n"]),
    title=st.sampled_from(["", "Coös County\n", "Plans,,,,,\n\n"]),
)
def test_tables_as_spreadsheets_save_them(
    tmp_path_factory, text, encoding, delimiter, ending, title
):
    content = (title + text.replace("\n", ending)).replace(",", delimiter).encode(encoding)
    assert read(saved(tmp_path_factory.mktemp("table"), content)) == PLANS.tolist()


@given(st.sampled_from(list((TABLES | LINES).values())), st.data())
def test_a_damaged_file_is_read_or_refused_cleanly(tmp_path_factory, text, data):
    at, junk = data.draw(st.integers(0, len(text))), data.draw(st.text('",[{\n-x9\0', max_size=3))
    path = saved(
        tmp_path_factory.mktemp("damaged"),
        text[:at] + junk + text[at + data.draw(st.integers(0, 400)) :],
    )
    try:
        assert {len(plan) for plan in read(path)} == {6}
    except InputError as error:
        assert "plans" in str(error)


@pytest.mark.parametrize(
    "arrange", [np.array, np.transpose, np.asfortranarray, lambda a: a.T.copy(), np.float32]
)
def test_arrays(tmp_path, arrange):
    np.save(tmp_path / "plans.npy", arrange(PLANS * 300 - 5))
    assert read(tmp_path / "plans.npy") == PLANS.tolist()


def test_pickled_arrays_are_never_loaded(tmp_path):
    np.save(tmp_path / "plans.npy", PLANS.astype(object))
    with pytest.raises(InputError, match="array of integers"):
        read(tmp_path / "plans.npy")


def test_the_ben_family(tmp_path):
    import binary_ensemble as ben

    write_plans(tmp_path / "plans.ben", GRID.node_ids, [PLANS])
    ben.encode_ben_to_xben(tmp_path / "plans.ben", tmp_path / "plans.xben")
    saved(tmp_path, gzip.compress((tmp_path / "plans.ben").read_bytes()), "plans.ben.gz")
    graph = nx.Graph(GRID.graph)
    nx.set_node_attributes(graph, dict(enumerate([3, 1, 5, 0, 2, 4])), "key")
    bundle = ben.BendlEncoder(tmp_path / "plans.bendl")
    bundle.add_graph(graph, sort="key", key="key")
    with bundle.ben_stream(variant="standard") as stream:
        for row in PLANS[:, np.argsort([3, 1, 5, 0, 2, 4])].tolist():
            stream.write(row)
    for name in ("plans.ben", "plans.xben", "plans.ben.gz", "plans.bendl"):
        assert read(tmp_path / name) == PLANS.tolist(), name
    with pytest.raises(InputError, match="truncated"):
        read(saved(tmp_path, (tmp_path / "plans.ben").read_bytes()[:-3], "cut.ben"))


def atlas(maps, parameters="{}"):
    lines = [
        json.dumps({"weight": w, "districting": [{json.dumps(k): v} for k, v in parts]})
        for w, parts in maps
    ]
    return "\n".join(['"This is an Atlas for Redistricting Maps"', "{}", parameters, *lines])


def test_atlas_keys_prefixes_and_weights(tmp_path):
    graph = nx.Graph(GRID.graph)
    for node in graph:
        graph.nodes[node].update(county="ns"[node // 3], pct=f"p{node % 3}")
    problem = Problem(graph, 2, bounds=(2, 4))
    maps = [(2, [(["n"], 1), (["s"], 2)]), ("1//1", [(["s", "p0"], 1), (["s"], 2), (["n"], 1)])]
    expected = [[0, 0, 0, 1, 1, 1]] * 2 + [[0, 0, 0, 0, 1, 1]]
    assert read(saved(tmp_path, atlas(maps)), problem, levels=["county", "pct"]) == expected
    assert (
        read(saved(tmp_path, atlas(maps, '{"levels in graph": ["county", "pct"]}')), problem)
        == expected
    )
    assert read(saved(tmp_path, atlas(maps)), problem) == expected
    with pytest.raises(InputError, match="--levels"):
        read(saved(tmp_path, atlas(maps)))


def test_the_real_atlas_sample(data):
    graph = nx.path_graph(3)
    for node, key in enumerate([("p1", "c2", "b1"), ("p2", "c2", "b2"), ("p3", "c7", "b100")]):
        graph.nodes[node].update(zip("abc", key, strict=True))
    assert read(data / "ensembles/atlas-sample.jsonl", Problem(graph, 2)) == [[0, 0, 1]] * 113


def test_names_match_in_another_letter_case_or_unicode_form(tmp_path):
    header = ["B", "COO\u0308S", "C", "D", "E", "F"]
    problem = named(["Coös", "b", "c", "d", "e", "f"])
    assert (
        read(saved(tmp_path, table([header, *PLANS[:, [1, 0, 2, 3, 4, 5]]])), problem)
        == PLANS.tolist()
    )


def test_a_square_table_needs_a_flag(tmp_path):
    path = saved(tmp_path, table(PLANS[:6].T))
    with pytest.raises(InputError, match="--plans-in"):
        read(path)
    assert read(path, plans_in="columns") == PLANS[:6].tolist()


def test_ids_out_of_order_need_a_flag_unless_only_one_order_gives_plans(tmp_path):
    path, mirrored = saved(tmp_path, table(ROWS)), named([2, 1, 0, 5, 4, 3])
    with pytest.raises(InputError, match="--node-order"):
        read(path, mirrored)
    assert read(path, mirrored, node_order="graph") == PLANS.tolist()
    assert (
        read(path, mirrored, node_order="ids") == renumbered(PLANS[:, [2, 1, 0, 5, 4, 3]]).tolist()
    )
    assert read(path, named([4, 1, 2, 3, 0, 5])) == PLANS.tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table(row[:5] for row in ROWS), "the graph has 6 nodes"),
        (table([*row, 1] for row in ROWS), "the graph has 6 nodes"),
        (table([*PLANS.T, PLANS.T[0]]), "the graph has 6 nodes"),
        (table(ROWS)[:-5], "line 10 has 4 cells"),
        (TABLES["redist"][:-6], "line 7 has"),
        (table(ROWS).replace("2", "NA", 1), "'NA' for a district"),
        (table(ROWS).replace("2", "#REF!", 1), "whole numbers throughout"),
        (table(ROWS).replace("2", "1.5", 1), "whole numbers throughout"),
        (table(["abcdef", *ROWS]), "names a node 'a'"),
        (LINES["canonical"][:-20], "truncated"),
        (LINES["canonical"].replace("[1, ", "[", 1), "line 1 has 5 labels"),
        (LINES["canonical"].replace('"sample": 1}', '"format": 2}'), "upgrade"),
        (gzip.compress(table(ROWS * 500).encode())[:-30], "truncated"),
        (table([range(6)]), "no plans"),
    ],
)
def test_bad_files_get_one_line(cli, tmp_path, content, words):
    finished = cli("audit", saved(tmp_path, content), "--graph", "grid:2x3", "--bounds", 2, 4)
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert words in finished.err


AWKWARD = ["=1+1", "007", "-x", "a,b", "'q", "@é"]


@pytest.mark.parametrize("ids", [range(6), AWKWARD, [2, 1, 0, 5, 4, 3]])
@pytest.mark.parametrize("name", ["p.csv", "p.csv.gz", "p.jsonl", "p.jsonl.xz"])
@pytest.mark.parametrize("count", [6, 10])
def test_what_is_written_reads_back(tmp_path, ids, name, count):
    problem = named(ids)
    write_plans(tmp_path / name, problem.node_ids, [PLANS[:3], PLANS[3:count]])
    assert read(tmp_path / name, problem) == PLANS[:count].tolist()


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    write_plans(tmp_path / "p.csv", [*AWKWARD[:3], "1-2", "Coös", 12], [PLANS])
    assert next(csv.reader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines())) == [
        "'=1+1",
        "'007",
        "'-x",
        "'1-2",
        "Coös",
        "12",
    ]


@pytest.mark.parametrize("trouble", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("name", ["p.csv", "p.ben"])
def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path, name, trouble):
    def blocks():
        yield PLANS
        raise trouble

    with pytest.raises((KeyboardInterrupt, mewcheck.MewcheckError)):
        write_plans(saved(tmp_path, "earlier", name), GRID.node_ids, blocks())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "earlier")]


@pytest.mark.parametrize("limit", ["ensemble_bytes", "line_bytes", "samples"])
def test_limits(tmp_path, limit):
    path = saved(tmp_path, gzip.compress(table(ROWS * 100).encode()))
    small = {"ensemble_bytes": 1000, "line_bytes": 8, "samples": 999}[limit]
    with mewcheck.limits(**{limit: small}), pytest.raises(mewcheck.TooLargeError, match=limit):
        mewcheck.audit(path, GRID)
