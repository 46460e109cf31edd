"""Quantizing received samples, which turns a soft channel into a hidden Markov model.

A sample's magnitude says nothing about the sent bit, only about the state and about whether the
sign is wrong. The leading bits of its single-precision form name a narrow *cell*, and a table
gathers the cells into a few *bins*.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import native
from .._support.validation import Symbols
from .distributions import Floats

# Keeps the exponent and 8 bits of the mantissa: 256 cells to an octave, and 2^16 in all.
_CELL_SHIFT = 15
_SMALLEST_EDGE = 2.0**-14
_NOT_FINITE = 255

MAX_BINS = 64
# The least magnitude of each cell, up to infinity's.
CELL_STARTS = (np.arange((255 << 8) + 1, dtype=np.uint32) << _CELL_SHIFT).view(np.float32)

# No sample is impossible, however far out it lies.
_RAREST = 1e-30

_SAMPLES_PER_PIECE = 1 << 16
_NO_SIGNS = np.empty(0, bool)


@dataclass(frozen=True)
class Quantizer:
    """Bins of the magnitude, and what each state makes of them."""

    table: Symbols
    """The bin of each cell, for either sign."""
    emission: Floats
    """``[state, 2 * bin + (1 if the sign is wrong)]``."""

    def bins(
        self, samples: ArrayLike, negative: NDArray[np.bool_] | None = None, first: int = 0
    ) -> Symbols:
        """The bin of each sample's magnitude, counted from ``first``. NaN and infinity are refused.

        A contiguous ``negative`` gets the signs, while the samples are in the cache.
        """
        if np.ma.is_masked(samples):
            raise ValueError("samples has masked entries, and needs all of them")
        given = np.asarray(samples)
        if given.dtype.kind not in "iuf":
            raise TypeError(f"samples must be an array of real numbers, got dtype {given.dtype}")
        flat, bins = given.reshape(-1), np.empty(given.size, np.uint8)
        signs = _NO_SIGNS if negative is None else negative.reshape(-1)
        if flat.dtype == np.float32 and flat.flags.c_contiguous and flat.flags.aligned:
            finite = native.bin_values(flat, self.table, first, bins, signs)
        else:
            finite = True
            for offset in range(0, len(flat), _SAMPLES_PER_PIECE):
                piece = slice(offset, offset + _SAMPLES_PER_PIECE)
                with np.errstate(over="ignore"):
                    values = flat[piece].astype(np.float32)
                finite &= native.bin_values(values, self.table, first, bins[piece], _NO_SIGNS)
                if negative is not None:  # a tiny double would lose its sign as a float
                    np.less(flat[piece], 0, out=signs[piece])
        if not finite:
            place = (self.table[cells(flat)] == _NOT_FINITE).argmax()
            index = [int(axis) for axis in np.unravel_index(place, given.shape)]
            raise ValueError(
                "samples must be finite in single precision, "
                f"got {given[tuple(index)]} at index {index}"
            )
        return bins.reshape(given.shape)


def quantizer(sigma: Floats, shares: Floats, most_bins: int) -> Quantizer:
    """The bins that best keep what a magnitude says about the state and the sign."""
    first, last = map(int, cells([_SMALLEST_EDGE, 2 + 10 * sigma.max()]))
    inner = CELL_STARTS[first:last]
    masses = _masses(np.concatenate([[0], inner, [np.inf]]), sigma)
    cuts = _cuts((masses * shares[:, None]).reshape(len(masses), -1), most_bins)

    binned = np.add.reduceat(masses, np.append(0, cuts + 1)).transpose(1, 0, 2)
    emission = np.maximum(binned.reshape(len(sigma), -1), _RAREST)
    return Quantizer(bin_table(inner[cuts]), emission)


def rounded_edges(edges: ArrayLike) -> NDArray[np.float32]:
    """Magnitudes rounded down to the starts of their cells."""
    return CELL_STARTS.take(cells(edges))


def bin_table(inner_edges: ArrayLike) -> Symbols:
    """`Quantizer.table` for the bins that these magnitudes part."""
    table = np.searchsorted(cells(inner_edges), np.arange(1 << 31 - _CELL_SHIFT), "right")
    table[len(CELL_STARTS) - 1 :] = _NOT_FINITE
    return np.tile(table.astype(np.uint8), 2)


def upper_tail(deviations: Floats) -> Floats:
    """The probability that a standard normal variable exceeds each value."""
    tail: Floats = np.vectorize(math.erfc, otypes=[float])(deviations / math.sqrt(2)) / 2
    return tail


def cells(samples: ArrayLike) -> NDArray[np.uint32]:
    """The cell of each sample. Those of negative ones come after all others."""
    with np.errstate(over="ignore"):
        return np.asarray(samples, np.float32).view(np.uint32) >> np.uint32(_CELL_SHIFT)


def _masses(edges: Floats, sigma: Floats) -> Floats:
    """``[cell, state, wrong]``: the probability of each interval of the magnitude, by sign."""
    deviations = (edges[:, None, None] + [-1, 1]) / sigma[:, None]
    # Differences of the smaller tail stay accurate on both sides of the mean.
    above = deviations > 0
    tails = np.where(above, -1, 1) * upper_tail(np.abs(deviations))
    masses: Floats = np.maximum(np.diff(tails, axis=0) + np.diff(above, axis=0), 0)
    return masses


def _cuts(joint: Floats, most_bins: int) -> NDArray[np.intp]:
    """The cells after which a bin ends, given P(cell, cause) as a matrix.

    A bin loses information in proportion to its mass and to the square of the Hellinger distance
    that the posterior moves across it. Equal shares of that product's cube root lose the least.
    """
    mass = joint.sum(axis=1)
    roots = np.sqrt(joint / np.maximum(mass, _RAREST)[:, None])
    moved = (np.diff(roots, axis=0) ** 2).sum(axis=1)
    between = np.minimum(mass[:-1], mass[1:])
    progress = np.cumsum(np.cbrt(moved * between) * (between > _RAREST))
    marks = progress[-1] * np.arange(1, most_bins) / most_bins
    return np.unique(np.searchsorted(progress, marks[marks > 0]))
