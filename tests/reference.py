"""The reference models and the real data that tests share."""

from dataclasses import replace
from pathlib import Path

import pytest

import hmpolar as hp

GOLDEN = Path(__file__).parent / "golden"
EXAMPLES = Path(__file__).parents[1] / "examples"

PARAMETERS = {
    "bursty": (0.002, 0.02, 0.01, 0.49),
    "quiet": (0.001, 0.02, 0.0005, 0.5),
    "slow": (0.0001, 0.001, 0.01, 0.49),
    "fast": (0.1, 0.1, 0, 0.5),
}


def model(name):
    return hp.gilbert_elliott(*PARAMETERS[name])


def real_data(name):
    """The path of a public data file, which is not ours to distribute."""
    path = Path(__file__).parents[2] / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with the project")
    return path


def altered(code, **changes):
    """The code with other fields in its map or its decoder, which saves a design."""
    decoder = {name: changes.pop(name) for name in code._decoder._fields if name in changes}
    return hp.Code(replace(code._spec, **changes), code._decoder._replace(**decoder))
