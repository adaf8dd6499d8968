import re

import pytest

from mewcheck import Report, check
from mewcheck.model.findings import Check
from walks import SMALL, SQUARE


@pytest.mark.parametrize(
    ("sampler", "options", "verdict"),
    [
        ("reference", {}, "pass"),
        ("no-degree-ratio", {}, "fail"),
        ("reference", {"rounds": 0}, "inconclusive"),
    ],
)
def test_a_report_is_true_only_if_it_passes(sampler, options, verdict, no_diagnosis):
    report = check(sampler, SQUARE if verdict == "pass" else SMALL, **options)
    assert (report.verdict, bool(report)) == (verdict, verdict == "pass")


def test_a_report_that_judges_nothing_is_true():
    assert Report("bench", "reference")


def test_in_a_notebook_text_stays_text_and_styles_stay_inside():
    odd = "</style><body><script>alert(1)</script>\udc80"
    html = Report("check", odd, [Check("valid-states", odd, "fail", "exact", odd)])._repr_html_()
    assert not re.search("<(script|body|html|head|meta)[ >]", html.encode().decode())
    assert "&lt;script&gt;" in html
    (style,) = re.findall("<style>(.*?)</style>", html, re.DOTALL)
    heads = [head for head in re.findall(r"([^{}]+)\{", style) if not head.startswith("@")]
    selectors = [each.split()[0] for head in heads for each in head.split(",")]
    assert set(selectors) == {".mewcheck-report"}
