"""What redist records beside its plans."""

from __future__ import annotations

from pathlib import Path

from mewcheck.errors import InputError
from mewcheck.io.ensembles.claims import (
    Claim,
    finite,
    multi_member,
    recorded_bounds,
    recorded_districts,
)
from mewcheck.io.r_objects import STRUCTURE, RValue

KNOWN = STRUCTURE | {
    # Used.
    *("plans", "wgt", "resampled", "algorithm", "prec_pop", "merge_idx", "partial", "ndists"),
    *("nseats", "pop_bounds", "compactness", "constraints", "counties", "num_admin_units"),
    # How the run went, which says nothing of its target.
    *("redist_attr", "version", "diagnostics", "internal_diagnostics", "run_information"),
    *("n_eff", "mh_acceptance", "adapt_k_thresh", "seq_alpha", "pop_temper", "total_runtime"),
    *("districting_scheme", "seats_range"),
}


def claim_of(path: Path, about: dict[str, RValue]) -> Claim:
    def setting(name: str) -> RValue:
        return about.get(name, RValue())

    if setting("partial").first():
        raise InputError(f"{path} holds partial plans; finish them with redist_smc")
    districts, seats = recorded_districts(setting("ndists").first()), setting("nseats").first()
    if districts and finite(seats) and seats != districts:
        raise multi_member(path, seats, districts)
    beyond = [f"the constraint {name}" for name in setting("constraints").named()]
    # Without counties, redist 5 records one that holds every node.
    labels = tuple(setting("counties").values())
    counties = len(set(labels)) or setting("num_admin_units").first()
    if len(set(labels)) < 2 or None in labels or len(labels) != len(setting("prec_pop").values()):
        labels = ()
        beyond += [f"{counties:g} counties"] if finite(counties) and counties > 1 else []
    # `rbind` puts NA for a setting in which the runs differ.
    beyond += [
        f"runs that differ in their {name}"
        for name in ("compactness", "constraints")
        if setting(name).values() == [None]
    ]
    bounds = recorded_bounds(path, "pop_bounds", setting("pop_bounds").values())
    power = finite(setting("compactness").first())
    return Claim(districts, bounds, power, beyond=tuple(beyond), counties=labels)
