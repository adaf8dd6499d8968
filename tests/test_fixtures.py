import json
import re
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import mewcheck
from mewcheck.adapters.protocol import decode_position
from mewcheck.api.resolve import resolve
from mewcheck.replay.explore import Explorer
from walks import SMALL, result

ROOT = Path(__file__).parents[1]
STORED = ROOT / "fixtures/format-1"


@pytest.mark.parametrize(
    ("flags", "path"),
    re.findall(r"mewcheck vectors (.*) --out (.*)", (ROOT / "Makefile").read_text()),
)
def test_the_vectors_are_what_the_command_makes(cli, monkeypatch, flags, path):
    monkeypatch.chdir(ROOT)
    assert cli("vectors", *flags.split()).out == (ROOT / path).read_text()


def test_the_vectors_are_the_references_rows():
    entries = json.loads((ROOT / "fixtures/vectors/2x3-d2-uniform.json").read_text())["states"]
    states, explorer = (
        [decode_position(SMALL, entry) for entry in entries],
        Explorer(resolve("reference"), SMALL),
    )
    for state, entry in zip(states, entries, strict=True):
        assert explorer.row(state).chances == {
            states[end]: Fraction(p, q) for end, p, q in entry["row"]
        }


def test_a_stored_report_opens_whole():
    report = mewcheck.Report.load(STORED / "report.json")
    assert json.loads(report.to_json()) == json.loads((STORED / "report.json").read_text())
    assert "flow x -> y" in str(report)


@pytest.mark.parametrize("name", ["chain.csv", "chain.jsonl", "chain.ben"])
def test_a_stored_chain_opens_whole(name):
    assert result(mewcheck.audit(STORED / name, SMALL), "valid-plans").figures == {"plans": 20}


def test_a_stored_checkpoint_goes_on(tmp_path):
    shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    mewcheck.sample(
        SMALL, steps=300, thin=10, out=tmp_path / "c.csv", checkpoint=tmp_path / "checkpoint"
    )
    lines = (tmp_path / "c.csv").read_text("utf-8-sig").splitlines()
    assert (len(lines), lines[:21]) == (31, (STORED / "chain.csv").read_text().splitlines())
