"""What a field beside a plan is for, as far as its name tells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Literal

from mewcheck.errors import InputError, suggest
from mewcheck.io.ensembles.reading import NO_WEIGHTS, Reading
from mewcheck.io.text.tables import plain_name

Role = Literal["weight", "importance", "count", "log weight", "run", "batch", "step", "join"]
"""A `weight` may be steps or importance. A `batch` marks a run if many plans share it. A `join`
counts the headers so far, in files that were put end to end."""
WEIGHTS = ("weight", "importance", "count", "log weight")

_ROLES: dict[Role, re.Pattern[str]] = {
    "importance": re.compile(r"importance(sampling)?(weights?|wgt|wt)?"),
    "weight": re.compile(r"(sample|sampling|plan)?(weights?|wgts?|wt)|w"),
    "count": re.compile(r"counts?|multiplicit(y|ies)|n?rep(eat)?s|repetitions"),
    "log weight": re.compile(r"(log|ln)(importance|(importance)?(weights?|wgts?|wt|w))|lw"),
    "run": re.compile(r"(chain|run)(id|no|num|number|index|name)?"),
    "batch": re.compile(r"(rng|random)?seed|(replicate|trial)(id|no)?|(source)?file(name)?|source"),
    "step": re.compile(
        r"(step|sample|draw|iter|iteration|plan|map|sim)(id|no|num|number|index|name)?|name"
    ),
}
_ANY_WEIGHT = re.compile(r"(?<![a-z])(weights?|wgts?)(?![a-z])|[a-z]Weights?\b|^Weights?(?![a-z])")
_LOGARITHM = re.compile(r"(?i:(?<![a-z])(log|ln))(?![a-z])")
# What GerryChain, redist, the ALARM project and CycleWalk measure on a plan.
_STATISTIC = re.compile(
    r"cutedge|(?<![a-z])n?cuts?$|edgesrem|seats|wins|votes|share|^(total|max|min)?(pop|vap)"
    r"|plandev|deviation|polsby|reock|compact|^comp(edge|frac)|isoperim|perim|splits|meanmedian"
    r"|efficiencygap|^egap$|partisan|^pbias$|^(e|pr)(dem|dvs)$|^(is|mcmc)?accepted$|^mcmcaccept$"
    r"|^(timestamp|elapsed|runtime)|seed$"
)


def role_of(name: object) -> Role | None:
    plain = plain_name(name)
    return next((role for role, names in _ROLES.items() if names.fullmatch(plain)), None)


def is_statistic(name: str) -> bool:
    """Whether the name is that of a measurement, which is never a weight."""
    own = name.rpartition(".")[2]
    return bool(_STATISTIC.search(plain_name(own))) and not _ANY_WEIGHT.search(own)


def is_weight_col(reading: Reading, name: str) -> bool:
    return name.strip().lower() == (reading.weight_col or "\0").strip().lower()


def roles_among(
    reading: Reading, names: Iterable[str], fixed: Mapping[str, Role | None]
) -> dict[str, Role | None]:
    """`fixed` are those that the format itself settles. At most one field weighs the plans."""
    roles = {name: fixed[name] if name in fixed else role_of(name) for name in names}
    weights = [name for name, role in roles.items() if role in WEIGHTS]
    if reading.weight_col is not None:
        chosen = next((name for name in roles if is_weight_col(reading, name)), None)
        if chosen is None and reading.weight_col.lower() != NO_WEIGHTS:
            raise no_weight_col(reading, [name for name in roles if roles[name] != "join"])
        roles |= dict.fromkeys(name for name in weights if name != chosen)
        if chosen is not None and chosen not in weights:
            roles[chosen] = "log weight" if _LOGARITHM.search(chosen) else "weight"
        return roles
    unsure = [n for n, r in roles.items() if not r and n not in fixed and _ANY_WEIGHT.search(n)]
    if rivals := weights[1:] + unsure:
        beside = f" beside {weights[0]!r}" if weights else ""
        raise InputError(
            f"{reading.path} has {rivals[0]!r}{beside}, which may weight the plans; name the one "
            f"field that does with --weight-col, or give --weight-col {NO_WEIGHTS}"
        )
    return roles


def no_weight_col(reading: Reading, names: Iterable[str]) -> InputError:
    name = str(reading.weight_col)
    return InputError(
        f"{reading.path} has no field {name!r} for --weight-col; {suggest(name, names)}"
    )
