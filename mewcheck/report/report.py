"""The result of a command, and its versioned JSON form."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.atomic import write_bytes
from mewcheck.model.exhibits import Chart, HeatMap, Series, Table
from mewcheck.model.findings import Check, Counterexample, PicturedState
from mewcheck.report.content import Content
from mewcheck.report.fragment import as_fragment
from mewcheck.report.junit import render_junit
from mewcheck.report.text import render_text

FORMAT = 1


class Report(Content):
    """What a command found. ``print(report)`` gives the text that the command prints.

    It is true only if its verdict is a pass, so ``assert mewcheck.check(...)`` is a test. A
    notebook shows it as a page.

    Parameters
    ----------
    command, subject : str
        What was run, and on what.
    checks : list
        Each has ``name``, ``problem``, ``verdict``, ``evidence``, ``message`` and ``figures``.
    notes : list of str
        Remarks that change no verdict.
    tables, charts, heat_maps : list
        What the text and the page show.
    figures : dict
        The results as numbers.
    rerun : dict
        Versions, settings, seeds and a hash of each input.

    Attributes
    ----------
    verdict : {"pass", "fail", "inconclusive"}
        From all the checks together.
    strength : tuple or None
        Of a pass: its ``evidence`` and, if that is statistical, the ``bias`` ruled out.

    Examples
    --------
    >>> import mewcheck
    >>> report = mewcheck.prove_ratio("paper")
    >>> bool(report), report.verdict, report.checks[0].evidence
    (True, 'pass', 'symbolic')
    """

    def __bool__(self) -> bool:
        """A report that judges nothing, such as a benchmark's, is true."""
        return self.verdict == "pass" or not self.checks

    def to_text(self, *, verbose: bool = False) -> str:
        """The report as the command prints it.

        Parameters
        ----------
        verbose
            Show every check of every problem. Without it, a pass takes a few lines.

        Returns
        -------
        str

        Examples
        --------
        >>> import mewcheck
        >>> report = mewcheck.prove_ratio("paper")
        >>> print(report.to_text(verbose=True))
        PASS: ...
        """
        return render_text(self, verbose)

    def to_json(self) -> str:
        """The report as ``--json`` prints it.

        Returns
        -------
        str
            One JSON object, which `load` opens again.

        Examples
        --------
        >>> import json, mewcheck
        >>> json.loads(mewcheck.prove_ratio("paper").to_json())["verdict"]
        'pass'
        """
        verdict = self.verdict if self.checks else None
        content = _plain({"format": FORMAT, "verdict": verdict, **asdict(self)})
        if strength := self.strength:
            content["strength"] = _plain(strength._asdict())
        # Left out where they say nothing, so a report stored without them is written as it was.
        for check in content["checks"]:
            for key in ("claims", "resolution", "doubt"):
                if check[key] in (None, []):
                    del check[key]
        return json.dumps(content, allow_nan=False)

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write one page that needs no other file and runs no script.

        Parameters
        ----------
        path : path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written.

        Examples
        --------
        >>> import mewcheck
        >>> mewcheck.prove_ratio("paper").write_html("report.html")
        """
        from mewcheck.report.html import render_html

        write_bytes(Path(path), render_html(self).encode(errors="backslashreplace"))

    def write_junit(self, path: str | os.PathLike[str]) -> None:
        """Write JUnit XML, for a CI service to show.

        Parameters
        ----------
        path : path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written.

        Examples
        --------
        >>> import mewcheck
        >>> mewcheck.prove_ratio("paper").write_junit("report.xml")
        """
        write_bytes(Path(path), render_junit(self))

    def write_plot(self, path: str | os.PathLike[str]) -> None:
        """Draw all the charts in one picture.

        Parameters
        ----------
        path : path
            Its ending chooses the format: ``.png``, ``.svg`` or ``.pdf``.

        Raises
        ------
        InputError
            If the report has no chart, or the file cannot be written.

        Examples
        --------
        >>> import mewcheck
        >>> mewcheck.reproduce("asymmetry").write_plot("asymmetry.svg")
        """
        from mewcheck.report.plots import render_plots

        charts: list[Chart | HeatMap] = [*self.charts, *self.heat_maps]
        if not charts:
            raise InputError(f"this report has no chart to write to {path}")
        write_bytes(Path(path), render_plots(charts, Path(path).suffix.lower()[1:]))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Report:
        """Open a report that was saved from ``--json`` or `to_json`.

        Parameters
        ----------
        path : path
            The file to read.

        Returns
        -------
        Report
            As it was saved.

        Raises
        ------
        InputError
            If the file is no whole report, or is of a newer format.

        Examples
        --------
        >>> import pathlib, mewcheck
        >>> _ = pathlib.Path("report.json").write_text(mewcheck.prove_ratio("paper").to_json())
        >>> mewcheck.Report.load("report.json").verdict
        'pass'
        """
        try:
            content = json.loads(Path(path).read_bytes())
            if content["format"] != FORMAT:
                raise InputError(
                    f"{path} has format={content['format']!r} and this version reads {FORMAT}; "
                    "upgrade mewcheck"
                )
            return cls(
                content["command"],
                content["subject"],
                [_check(**check) for check in content["checks"]],
                content["notes"],
                [Table(**table) for table in content["tables"]],
                [_chart(**chart) for chart in content["charts"]],
                [HeatMap(**heat_map) for heat_map in content["heat_maps"]],
                content["figures"],
                content["rerun"],
            )
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(
                f"{path} is not a whole mewcheck report ({error}); save it again with --json"
            ) from None

    def _repr_html_(self) -> str:
        """For notebooks."""
        from mewcheck.report.html import render_html

        return as_fragment(render_html(self)).encode(errors="backslashreplace").decode()

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Report {self.command} {self.subject}: {self.verdict}>"


def _check(counterexample: dict[str, Any] | None, **rest: Any) -> Check:
    if counterexample is None:
        return Check(**rest)
    states = [PicturedState(**state) for state in counterexample.pop("states")]
    return Check(**rest, counterexample=Counterexample(**counterexample, states=states))


def _chart(series: list[dict[str, Any]], **rest: Any) -> Chart:
    return Chart(**rest, series=[Series(**one) for one in series])


def _plain(value: Any) -> Any:
    """NumPy values as Python's own, and null for what JSON cannot write."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
