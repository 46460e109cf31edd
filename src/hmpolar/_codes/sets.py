"""Codes from the paper's own description: a set of frozen indices for each column."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._models import Model
from .._polar import arithmetic_for
from .._support.prime_field import field_size
from .._support.validation import whole_number
from .alphabet import Alphabet
from .evidence import noise_symbols
from .spec import MAX_CHECK_BITS, VERSION, CodeSpec, checked_length
from .square import SquareLayout


def spec_from_sets(
    model: Model,
    sets: Iterable[Iterable[int]],
    rows: int,
    kernel: ArrayLike | None,
    check_bits: int,
    version: int,
) -> CodeSpec:
    """Check the arguments of `Code.from_sets`."""
    alphabet = Alphabet(field_size("the model's alphabet", noise_symbols(model)), 1)
    columns, rows = list(sets), whole_number("rows", rows, 1)
    layout = SquareLayout(checked_length(rows * len(columns), alphabet, 1), len(columns))
    frozen = np.zeros((len(columns), rows), bool)
    for column, indices in enumerate(columns):
        name = f"an index in sets[{column}]"
        frozen[column, [whole_number(name, index, 0, rows - 1) for index in indices]] = True
    return CodeSpec(
        layout=layout,
        alphabet=alphabet,
        kernel=arithmetic_for(alphabet.base, kernel).kernel,
        frozen=frozen.ravel(),
        check_bits=whole_number("check_bits", check_bits, 0, MAX_CHECK_BITS),
        version=whole_number("version", version, 1, VERSION),
    )
