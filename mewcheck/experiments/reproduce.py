"""Run an experiment by name."""

from collections.abc import Callable
from typing import Any

from mewcheck.errors import require_choice, require_count
from mewcheck.experiments import appendix, cheshire, cut_edge_shift, new_hampshire, texas
from mewcheck.experiments.setting import Setting
from mewcheck.io.graphs.sources import read_graph
from mewcheck.model.exhibits import Table
from mewcheck.report.report import Report
from mewcheck.report.rerun import rerun_record
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.workers import Workers

_NEW_HAMPSHIRE = "New Hampshire"
EXPERIMENTS: dict[str, tuple[Callable[[Setting], None], str, str]] = {
    "cheshire": (cheshire.cheshire, "coverage of Cheshire County's plans", _NEW_HAMPSHIRE),
    "spanning-tree": (
        new_hampshire.spanning_tree,
        "KS decay against ReCom and exact draws",
        _NEW_HAMPSHIRE,
    ),
    "competitiveness": (new_hampshire.competitiveness, "a Gaussian on vote share", _NEW_HAMPSHIRE),
    "compactness": (new_hampshire.compactness, "a Gaussian on cut edges", _NEW_HAMPSHIRE),
    "two-variable": (new_hampshire.two_variable, "both convergence heat maps", _NEW_HAMPSHIRE),
    "texas": (texas.texas, "cut edges and mean-median in 38 districts", "Texas, or none"),
    "tau": (
        texas.tau_of_two_plans,
        "τ of a sampled and an enacted plan",
        "Texas, any with a plan, or none",
    ),
    "asymmetry": (appendix.asymmetry, "the appendix's asymmetric transition", "none"),
    "exponential-shift": (
        appendix.exponential_shift,
        "the appendix's fitted slopes",
        _NEW_HAMPSHIRE,
    ),
    "shift": (
        cut_edge_shift.shift,
        "the shift in cut edges, predicted and removed",
        "New Hampshire, or none",
    ),
}


@takes_numpy
def reproduce(
    name: str,
    graph: Any = None,
    *,
    full: bool = False,
    like_authors: bool = False,
    pop_col: str = "TOTPOP",
    votes: tuple[str, str] = ("PRES16D", "PRES16R"),
    enacted: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Run one of the experiments of the Marked Edge Walk's paper.

    Parameters
    ----------
    name : str
        One of those that ``mewcheck reproduce`` lists.
    graph : graph or path, optional
        The state's graph. Use `read_graph` for one that needs options, such as a node table.
    full : bool
        Run at the paper's length. The default is a quick look.
    like_authors : bool
        Follow the authors' scripts where they differ from the text: ε is 0.10, lengths count
        balanced proposals, and competitiveness and compactness are one run with both energies.
    pop_col : str
        The column of populations.
    votes : tuple of str
        The columns of a party's votes and its rival's.
    enacted : str, optional
        The enacted plan's column, by default ``"CD"``. On a graph of Texas's size without that
        column, a sampled plan stands in, and the report says so.
    seed : int
        The seed of every random choice.
    jobs : int, optional
        The number of processes; one a core by default.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Report
        ``figures["comparison"]`` has the paper's figures beside ours.

    Raises
    ------
    InputError
        If the name is unknown, or the graph or a column that it needs is missing.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.reproduce("asymmetry").figures["comparison"][0]["ours"]
    '1/3'
    """
    require_choice("experiment", name, EXPERIMENTS)
    require_count("seed", seed, least=0)
    loaded = None if graph is None else read_graph(graph)
    setting = Setting(
        loaded, full, seed, Workers(jobs, scheduler), pop_col, votes, enacted, like_authors
    )
    EXPERIMENTS[name][0](setting)
    if not full and name != "asymmetry":
        setting.notes.append("This was a quick run; --full has the paper's length.")
    columns = ["figure", "paper", "ours"]
    read = {} if loaded is None else loaded.graph
    return Report(
        "reproduce",
        f"{name}, on a stand-in for Texas" if texas.STAND_IN in setting.notes else name,
        setting.checks,
        [*setting.notes, *read.get("notes", [])],
        [Table("The paper's figures and ours", columns, setting.rows)],
        setting.charts,
        setting.heat_maps,
        {"comparison": [dict(zip(columns, row, strict=True)) for row in setting.rows]},
        rerun_record(
            read.get("path", []),
            full=full,
            like_authors=like_authors,
            seed=seed,
            pop_col=pop_col,
            votes=list(votes),
            enacted=enacted,
        ),
    )
