"""Codes from the user's own frozen indices: the paper's sets, or a polar code's mask."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._models import Model
from .._polar import arithmetic_for
from .._support.prime_field import field_size
from .._support.validation import symbol_array, whole_number
from .alphabet import Alphabet
from .evidence import noise_symbols
from .spec import (
    EXACT_CHECK_VERSION,
    MAX_CHECK_BITS,
    VERSION,
    CodeSpec,
    checked_convolution,
    checked_length,
)
from .square import SquareLayout
from .trellis import MAX_LENGTH, TrellisLayout, require_trellis


def spec_from_sets(
    model: Model,
    sets: Iterable[Iterable[int]],
    rows: int,
    kernel: ArrayLike | None,
    check_bits: int,
    version: int,
) -> CodeSpec:
    """Check the arguments of `Code.from_sets`."""
    require_trellis(model, "square")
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


def spec_from_frozen(frozen: ArrayLike, check_bits: int, convolution: ArrayLike) -> CodeSpec:
    """Check the arguments of `Code.from_frozen`."""
    try:
        shape = np.shape(frozen)
    except ValueError:
        raise ValueError("frozen must be a flat mask, got rows of different lengths") from None
    if len(shape) != 1 or not 2 <= shape[0] <= MAX_LENGTH or shape[0].bit_count() != 1:
        got = f"shape {list(shape)}" if shape else type(frozen).__name__
        raise ValueError(
            "frozen must be a mask with a flag for each index, whose length is a power of two "
            f"from 2 to {MAX_LENGTH:,}, got {got}"
        )
    try:
        flags = symbol_array("frozen", frozen, 2).astype(bool)
    except ValueError as error:
        raise ValueError(f"{error}; numpy.isin(range(length), indices) makes a mask") from None
    checks, free = whole_number("check_bits", check_bits, 0, MAX_CHECK_BITS), int((~flags).sum())
    if free <= checks:
        raise ValueError(
            f"frozen leaves {free} information indices, and no message beside {checks} check bits"
        )
    return CodeSpec(
        layout=TrellisLayout(len(flags)),
        alphabet=Alphabet(2, 1),
        kernel=arithmetic_for(2, None).kernel,
        frozen=flags,
        check_bits=checks,
        convolution=checked_convolution(convolution),
        version=EXACT_CHECK_VERSION,
    )
