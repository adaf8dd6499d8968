"""mewcheck enumerate"""

from json import dumps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mewcheck.cli.options import Json, Printout
from mewcheck.cli.problem_options import ProblemOptions


def run(
    *,
    problem: ProblemOptions,
    states: Annotated[
        bool, Option("--states", help="Also list and count the marked trees.")
    ] = False,
    listed: Annotated[bool, Option("--list", help="Print each plan with its probability.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the plans: .csv, .jsonl or .ben.")
    ] = None,
    json: Json = False,
) -> Printout:
    """Count or list the plans, with exact distributions."""
    from mewcheck.api.enumerate import enumerate_plans
    from mewcheck.api.resolve import graph_notes
    from mewcheck.io.ensembles.writers import require_destination
    from mewcheck.model.exhibits import Table
    from mewcheck.model.plans import in_order
    from mewcheck.report.report import FORMAT, Report
    from mewcheck.spaces.marked_trees import lifted_space

    chosen = problem.problem()
    if out:
        require_destination(out, chosen.graph.graph.get("path", []))
    found = enumerate_plans(chosen)
    content: dict[str, Any] = {"format": FORMAT, "problem": str(chosen), "plans": found.count}
    content["cut_edges"] = {cut: share._asdict() for cut, share in found.cut_edges.items()}
    title = f"{found.count:,} plans"
    if states:
        content["states"] = len(lifted_space(chosen))
        title += f", {content['states']:,} lifted states"
    rows: list[list[Any]] = [[cut, *share] for cut, share in found.cut_edges.items()]
    tables = [Table(title, ["cut edges", "plans", "probability"], rows)]
    if listed:
        content["list"] = [
            {
                "districts": [
                    [chosen.node_ids[node] for node in sorted(d)] for d in in_order(plan)
                ],
                "probability": p,
            }
            for plan, p in found.plans()
        ]
        rows = [
            [e["probability"], " | ".join(" ".join(map(str, d)) for d in e["districts"])]
            for e in content["list"]
        ]
        tables.append(Table("Plans", ["probability", "districts"], rows))
    if out:
        found.write(out)
    content["notes"] = graph_notes(chosen)
    text = (
        dumps(content, default=str)
        if json
        else str(Report("enumerate", str(chosen), [], content["notes"], tables))
    )
    return Printout(text)
