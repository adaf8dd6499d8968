"""A file that holds one plan, in any layout that an ensemble may have."""

from mewcheck.errors import InputError
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.io.ensembles.reading import Reading


def read_single_plan(reading: Reading) -> list[int]:
    blocks = read_ensemble(reading)
    labels = next(blocks).labels
    if len(labels) > 1 or next(blocks, None):
        raise InputError(f"{reading.path} holds several plans; give a file with just one")
    return labels[0].tolist()
