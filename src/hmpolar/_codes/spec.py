"""The three parts of a `Code`, and the limits on them."""

from dataclasses import dataclass
from math import ceil, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import Model
from .._polar.arithmetic import Arithmetic
from .._polar.binary import BinaryArithmetic
from .._polar.segments import MAX_LIST_SIZE
from .._support.validation import symbol_array, whole_number
from .alphabet import Alphabet
from .layout import Layout

# Of the map. Only a code that needs the later one has it: one without a check, or from a mask.
VERSION, EXACT_CHECK_VERSION = 2, 3
MAX_LENGTH = 1 << 24
MAX_CHECK_BITS = 256
MAX_TAPS = 32
# A column's priors hold a number for each position and symbol.
_MAX_PRIORS = 1 << 28


@dataclass(frozen=True, eq=False, kw_only=True)
class CodeSpec:
    """What both ends must agree on: the linear map. The fingerprint is a digest of it."""

    layout: Layout
    alphabet: Alphabet
    kernel: NDArray[np.int64]
    # Flags the indices of the syndrome, column by column and plane by plane.
    frozen: NDArray[np.bool_]
    check_bits: int
    # To guide a list through columns: the digits in a segment, and the check digits of each one.
    segment: int = 0
    segment_checks: tuple[int, ...] = ()
    # Whether the frozen digits of a segment with checks depend on its earlier words.
    dynamic_frozen: bool = False
    # In the trellis layout: a precoder's taps, in place of the usual dynamic frozen bits.
    convolution: tuple[int, ...] = ()
    # A stored code keeps its own, since that fixes its map.
    version: int = VERSION


class DecoderSpec(NamedTuple):
    """How one end decodes. The other end need not know."""

    model: Model
    list_size: int = 1


class Provenance(NamedTuple):
    """What the design found with that decoder: the target that it met, or else its estimate."""

    block_error: float | None = None


CodeParts = tuple[CodeSpec, DecoderSpec, Provenance]


def checked_length(length: object, alphabet: Alphabet, least: int) -> int:
    """Refuse a block length before anything is allocated for it."""
    checked = whole_number("length", length, least, MAX_LENGTH)
    if checked * alphabet.size > _MAX_PRIORS:
        raise ValueError(
            f"with {alphabet.size} symbols the length must be at most "
            f"{_MAX_PRIORS // alphabet.size:,}, got {checked}"
        )
    return checked


def checked_list_size(list_size: object, arithmetic: Arithmetic) -> int:
    """Refuse a list that the arithmetic cannot decode."""
    checked = whole_number("list_size", list_size, 1, MAX_LIST_SIZE)
    if checked > 1 and not isinstance(arithmetic, BinaryArithmetic):
        raise ValueError(
            f"list_size={checked} needs binary digits and Arikan's kernel; "
            "use list_size=1, or base=2 with the default kernel"
        )
    return checked


def checked_convolution(taps: ArrayLike) -> tuple[int, ...]:
    """Without any zeros at its end, so that equal codes have equal fingerprints."""
    bits = symbol_array("convolution", taps, 2)
    if bits.ndim != 1 or not 1 <= len(bits) <= MAX_TAPS:
        raise ValueError(
            f"convolution must be a list of 1 to {MAX_TAPS} bits, got shape {list(bits.shape)}"
        )
    if not bits[0]:
        raise ValueError(f"convolution must begin with 1, got {bits.tolist()}")
    return tuple(bits[: np.flatnonzero(bits)[-1] + 1].tolist())


def digits_worth(bits: int, base: int) -> int:
    """The fewest digits that take at least ``2 ** bits`` values."""
    return ceil(bits / log2(base))
