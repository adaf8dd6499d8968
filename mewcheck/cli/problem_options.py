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
        help="Also test and fit this, spelled as in --energy: mean-median,party=D,rival=R.",
    ),
]


@dataclass
class ProblemOptions(GraphOptions):
    districts: Annotated[
        int | None, Option(help="Number of districts.  [default: 2, or a file's own]")
    ] = None
    epsilon: Annotated[
        str | None, Option(metavar="E", help="Allow populations within E*ideal; 5% is 0.05.")
    ] = None
    bounds: Annotated[
        tuple[str, str] | None, Option(metavar="LO HI", help="Inclusive population bounds.")
    ] = None
    pop_col: Annotated[
        str | None, Option(metavar="NAME", help="Population column; without it, nodes count.")
    ] = None
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only these nodes.")
    ] = None
    target: Annotated[
        str | None, Option(metavar="NAME", help="uniform (default), spanning-tree or forest.")
    ] = None
    gamma: Annotated[
        str | None, Option(metavar="G", help="Weight plans by tau^(1-G), for G from 0 to 1.")
    ] = None
    powers: Annotated[
        tuple[str, str] | None,
        Option(metavar="A B", help="Weight plans by (product of t)^A * t(Q)^B."),
    ] = None
    energy: Annotated[
        list[str] | None,
        Option(
            metavar="TERM",
            help="Add a term to J: gaussian:cut-edges,mean=72,beta=0.1 or "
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
