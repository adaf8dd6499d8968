"""A file that holds one plan, or a few, in any layout that an ensemble may have."""

from mewcheck.errors import InputError
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Reading
from mewcheck.io.text.tables import plain_name

# These head any plan, and name none.
_HEADINGS = ("", "none", "district", "districtid", "assignment", "plan", "x", "v1")


def read_single_plan(reading: Reading) -> list[int]:
    blocks = read_ensemble(reading)
    labels = next(blocks).labels
    if len(labels) > 1 or next(blocks, None):
        raise InputError(f"{reading.path} holds several plans; give a file with just one")
    return labels[0].tolist()


def read_named_plans(reading: Reading) -> dict[str, list[int]]:
    """Each plan of a file that has a few, and the reference plans of an ensemble."""
    plans, names = list[list[int]](), list[str]()
    few = reading.afresh(all_named=True)
    for block in read_ensemble(few):
        plans += block.labels[: FEW_COLUMNS + 1].tolist()
        names += map(str, block.names or [""] * len(block.labels))
        if len(plans) > FEW_COLUMNS:
            return _references(reading)
    stem = reading.path.name.partition(".")[0]
    if len(plans) == 1 and (plain_name(names[0]) in _HEADINGS or names[0].isdecimal()):
        names = [stem]
    elif len(set(names)) < len(names) or not all(names):
        names = [f"{stem} {number}" for number in range(1, len(plans) + 1)]
    beside = {name: plan.tolist() for name, plan in few.references.items()}
    return dict(zip(names, plans, strict=True)) | beside


def _references(reading: Reading) -> dict[str, list[int]]:
    for _ in read_ensemble(reading):
        pass
    if not reading.references:
        raise InputError(
            f"{reading.path} holds more than {FEW_COLUMNS} plans, and none that is named unlike "
            "the rest; give a file with just the plans to compare"
        )
    return {name: plan.tolist() for name, plan in reading.references.items()}
