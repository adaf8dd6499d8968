"""The flags that describe a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mewcheck.cli.graph_options import GRAPH_FLAGS, GraphOptions
from mewcheck.errors import InputError, NoPlanError
from mewcheck.runtime.pairs import pairs

if TYPE_CHECKING:
    from mewcheck.model.problem import Problem

Observe = Annotated[
    list[str] | None,
    Option(
        metavar="OBSERVABLE",
        help="Also test this observable, such as mean-median,party=D,rival=R. Repeat it for more.",
    ),
]


@dataclass
class ProblemOptions(GraphOptions):
    districts: Annotated[
        int | None, Option(help="Number of districts.  [default: 2, or a file's own]")
    ] = None
    epsilon: Annotated[
        str | None,
        Option(
            metavar="E",
            help="Let a district's population differ from the ideal by this share; 5% is 0.05.",
        ),
    ] = None
    bounds: Annotated[
        tuple[str, str] | None,
        Option(metavar="LO HI", help="The least and greatest population of a district, inclusive."),
    ] = None
    pop_col: Annotated[
        str | None,
        Option(metavar="NAME", help="The population column. Without it, each node counts as 1."),
    ] = None
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Keep only the nodes with this value in this column."),
    ] = None
    target: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The distribution claimed: uniform (default); forest, which GerryChain and "
            "redist call the spanning-tree distribution; or spanning-tree, which also "
            "counts the ways to join the districts.",
        ),
    ] = None
    gamma: Annotated[
        str | None,
        Option(
            metavar="G",
            help="A target between spanning-tree (0) and uniform (1): the first one's weights to "
            "the power 1 - G.",
        ),
    ] = None
    powers: Annotated[
        tuple[str, str] | None,
        Option(
            metavar="A B",
            help="Weight plans by the product of their districts' spanning-tree counts to the "
            "power A, times the ways to join the districts to the power B.",
        ),
    ] = None
    energy: Annotated[
        list[str] | None,
        Option(
            metavar="TERM",
            help="Tilt the target, multiplying each weight by exp(J): "
            "gaussian:cut-edges,mean=72,beta=0.1 or "
            "linear:vote-share,slope=1,party=D,rival=R,district=2 or file.py:function.",
        ),
    ] = None
    require: Annotated[
        list[str] | None,
        Option(
            metavar="OBSERVABLE,min=A,max=B",
            help="Allow only plans within these inclusive limits: cut-edges,max=34 or "
            "splits,column=county,max=3. Repeat it for more.",
        ),
    ] = None
    counties: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Keep counties together as redist does: count only the spanning trees that "
            "span each county.",
        ),
    ] = None

    def problem(self) -> Problem:
        problem = self.problem_if_given()
        if problem is None:
            raise InputError("this command needs a graph; give --graph grid:4x4 or --graph FILE")
        return problem

    def problem_for(self, plans: Path) -> Problem:
        """Bounds that are meant for the file's districts may not hold the default two."""
        from mewcheck.io.ensembles.formats import read_claim
        from mewcheck.io.text.files import InputFile

        try:
            return self.problem()
        except NoPlanError:
            if self.districts:
                raise
            own = read_claim(InputFile(plans, "ensemble_bytes", encoding=self.encoding)).districts
            return replace(self, districts=own).problem()

    def problem_if_given(self) -> Problem | None:
        given = {
            name: value
            for name, value in vars(self).items()
            if value not in (None, []) and value is not False
        }
        if self.graph is None:
            if given:
                flag = next(iter(given)).replace("_", "-")
                raise InputError(f"--{flag} describes a problem, so it needs --graph too")
            return None
        from mewcheck.cli.energy_flag import parse_energy
        from mewcheck.model.problem import Problem

        given = {name: value for name, value in given.items() if name not in GRAPH_FLAGS}
        given["graph"] = self.read()
        given["where"] = pairs("--where", self.where or [])
        given["energy"] = [parse_energy(term) for term in self.energy or []]
        return Problem(**given)
