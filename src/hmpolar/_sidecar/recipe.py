"""Codes that a few numbers describe, and that take milliseconds to make.

The constants that choose a recipe are rules of thumb, and no part of the format. The figures beside
them are from ``python benchmarks/repair.py --constants``.
"""

from math import log2, sqrt
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._codes.alphabet import Alphabet
from .._codes.dyadic import DyadicLayout
from .._codes.spec import CodeSpec, DecoderSpec
from .._models import binary_symmetric
from .._polar import arithmetic_for
from .ranking import GRADES, chance, frozen_flags

VERSION = 2
"""Of the sidecar format, and of the codes that its recipes make."""
CHECK_BITS = 32

# Each column, from the last to the first, is sized for this many times the flips: early columns are
# decoded before anything shows where the bursts are. Against equal shares, a code then bears over
# twice the errors in bursts, and a fifth fewer scattered ones.
_HARSHNESS = (1, 1.1, 1.5, 2.5, 5)
# A scaling law: N bits of entropy h need about N h + _GAP sqrt(h (1 - h)) N^_EXPONENT frozen. From
# 2^12 to 2^18 bits, that is up to a fifth more than `design` freezes for a block error of 0.001.
_GAP, _EXPONENT = 5.6, 0.73
# Every column pays a gap of its own, so a block is halved only while each part would keep this many
# bits, and this many of the syndrome's.
_SHORTEST_COLUMN, _LEAST_SHARE = 2048, 256


class ColumnRule(NamedTuple):
    """A column freezes its ``frozen`` riskiest indices at these grades of noise."""

    flips: int
    erasures: int
    frozen: int


Recipe = tuple[ColumnRule, ...]


def code_from(recipe: Recipe, length: int, version: int = VERSION) -> Code:
    """The recipe's linear map, in the dyadic layout. Its model is a mere placeholder."""
    layout = DyadicLayout(length, len(recipe) - 1)
    flags = []
    for bits, column in zip(layout.lengths, recipe, strict=True):
        if column.frozen > bits:
            raise ValueError(f"no column of {bits:,} bits has {column.frozen:,} to freeze")
        flags.append(frozen_flags(bits, *column))
    spec = CodeSpec(
        layout=layout,
        alphabet=Alphabet(2, 1),
        kernel=arithmetic_for(2, None).kernel,
        frozen=np.concatenate(flags),
        check_bits=CHECK_BITS,
        version=version,
    )
    return Code(spec, DecoderSpec(binary_symmetric(chance(recipe[-1].flips))))


def recipe_for(length: int, syndrome_bits: int, *, bursts: bool = True) -> Recipe:
    """Share out a syndrome to withstand scattered flips, and bursts too unless told otherwise."""
    parts = min(length // _SHORTEST_COLUMN, syndrome_bits // _LEAST_SHARE) if bursts else 1
    most = parts.bit_length() - 1
    levels = min(max(most, 0), len(_HARSHNESS) - 1)
    columns = list(zip(DyadicLayout(length, levels).lengths, _HARSHNESS[levels::-1], strict=True))
    spare = syndrome_bits - CHECK_BITS

    def shares(flip: float) -> list[int]:
        return [_needed(bits, flip * harshness) for bits, harshness in columns]

    low, high = 0.0, 0.5
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(shares(middle)) <= spare else (low, middle)
    counts = shares(low)
    counts[-1] += spare - sum(counts)
    # Ranking for a seventh fewer flips, and for erasures too, mends holes half as large again.
    # The erasures are 1.2 times the flips' entropy, as a polar code comes nearer capacity on them.
    flip = high * 6 / 7 if bursts else high
    erasures = _nearest_grade(1.2 * _entropy(flip) if bursts else flip)
    return tuple(
        ColumnRule(_nearest_grade(flip if harshness < 1.5 else high * harshness), erasures, count)
        for (_, harshness), count in zip(columns, counts, strict=True)
    )


def _needed(bits: int, flip: float) -> int:
    entropy = _entropy(min(flip, 0.5))
    gap = _GAP * sqrt(max(entropy * (1 - entropy), 0)) * bits**_EXPONENT
    return min(bits, int(bits * entropy + gap))


def _entropy(flip: float) -> float:
    return -flip * log2(flip) - (1 - flip) * log2(1 - flip) if flip else 0


def _nearest_grade(flip: float) -> int:
    return min(range(GRADES), key=lambda grade: abs(log2(chance(grade) / flip)))
