import hashlib
import json
import re
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import mewcheck
from mewcheck import Report
from mewcheck.model.exhibits import Chart, Series
from mewcheck.report.plots import COLOURS
from walks import SMALL, SMALL_FLAGS

HOSTILE = '<script>alert("$x_$")</script>\x1b[2J'


def test_a_report_survives_json(tmp_path):
    report = mewcheck.check("no-degree-ratio", SMALL)
    (tmp_path / "r.json").write_text(report.to_json())
    assert Report.load(tmp_path / "r.json") == report


def test_numpys_numbers_are_written_as_plain_ones():
    report = mewcheck.check("reference", SMALL)
    report.checks[0] = replace(report.checks[0], resolution=np.float64(0.03))
    assert json.loads(report.to_json())["checks"][0]["resolution"] == 0.03


@pytest.mark.parametrize(
    ("text", "words"), [('{"format": 2}', "upgrade"), ('{"format": 1, "ch', "not a whole")]
)
def test_a_newer_or_broken_report_is_refused(tmp_path, text, words):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(mewcheck.InputError, match=words):
        Report.load(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("arguments", "counts"),
    [
        (["reference"], ("0", "0")),
        (["no-indicator"], ("2", "0")),
        (["stale-tau", "--method", "exact"], ("0", "1")),
    ],
)
def test_junit_counts_failures_and_undecided_checks_apart(cli, tmp_path, arguments, counts):
    cli("check", *arguments, *SMALL_FLAGS, "--junit", tmp_path / "j.xml")
    root = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert (root.get("failures"), root.get("errors")) == counts
    assert len(root.findall(".//testcase")) == int(root.get("tests"))


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.seen = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.seen.append((tag, dict(attributes)))


def test_the_page_stands_alone_and_users_text_stays_text(cli, tmp_path):
    ids, graph = [HOSTILE, 1, 2, 3], tmp_path / "<b>$a_$.json"
    links = [{"source": ids[k], "target": ids[k - 1]} for k in range(4)]
    graph.write_text(json.dumps({"nodes": [{"id": name} for name in ids], "links": links}))
    outputs = ["--html", tmp_path / "r.html", "--junit", tmp_path / "j.xml"]
    finished = cli("check", "no-degree-ratio", "--graph", graph, *outputs)
    page = (tmp_path / "r.html").read_text()
    tags = Tags(page).seen
    assert "\x1b" not in finished.out
    assert ElementTree.parse(tmp_path / "j.xml").find(".//failure") is not None
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert all(
        attributes["src"].startswith("data:") for _, attributes in tags if "src" in attributes
    )
    assert re.search(r"<b>fail</b>.*<svg.*To run it again", page, re.DOTALL)
    assert hashlib.sha256(graph.read_bytes()).hexdigest() in page


def test_names_in_backticks_become_code_on_the_page(tmp_path):
    Report("check", "x", notes=["Like `a<b`, and `c`."]).write_html(tmp_path / "r.html")
    assert "Like <code>a&lt;b</code>, and <code>c</code>." in (tmp_path / "r.html").read_text()


def test_a_series_keeps_its_colour_from_chart_to_chart(tmp_path):
    def chart(*labels):
        return Chart("", "", "", [Series(label, [0, 1], [0, 1]) for label in labels])

    charts = [chart("exact", "sampled"), chart("sampled"), chart("other", "exact")]
    Report("check", "x", charts=charts).write_html(tmp_path / "r.html")
    pictures = re.findall(r'base64,([^"]+)', (tmp_path / "r.html").read_text())
    both, sampled, (other, exact) = (
        list(dict.fromkeys(re.findall("|".join(COLOURS), b64decode(each).decode())))
        for each in pictures
    )
    assert both == [exact, *sampled]
    assert other not in both


def test_an_input_is_never_overwritten(cli, tmp_path):
    (edges := tmp_path / "edges.csv").write_text("0,1\n1,2\n")
    for arguments in (
        ["enumerate", "--out"],
        ["sample", "--out"],
        ["check", "reference", "--html"],
    ):
        assert "also an input" in cli(*arguments, edges, "--graph", edges).err
    assert edges.read_text() == "0,1\n1,2\n"
