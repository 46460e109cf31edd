"""Automatic gain control: a block's gain and offset, from its soft values alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .distributions import Floats
from .magnitudes import CELL_STARTS, cells

_STEPS = 32  # in an octave of the magnitude
_REACH = 8 * _STEPS  # of the histogram, on each side of a block's median
_SHIFTS = 4 * _STEPS  # the most that this median may be from the model's
_STRAY = 1e-4 / _STEPS  # the chance of a step, however far from what the model expects
# Log-likelihoods are whole numbers of this unit, so that their sums are exact in any order.
_NAT = 1024

# The search for two levels starts so many percent from each end. It starts again further in if it
# splits the values unevenly, as it does when it takes the outliers of a burst for a level.
_STARTS = 10, 30, 45

_USUAL = 1.3  # a median within this factor of the model's suggests the model's scale


class Scale(NamedTuple):
    """For each block, the values are ``gain`` times the model's, plus ``offset``."""

    gain: Floats
    offset: Floats


class GainControl:
    """Estimates from ``[blocks, n]`` values, in which NaN stands for those to be ignored."""

    def __init__(self, share_below: Callable[[Floats], Floats]) -> None:
        octaves = np.arange(-126.0, 128.0)
        octave = octaves[np.searchsorted(share_below(2 ** octaves[:-1]), 0.5)]
        finer = 2 ** (octave - np.arange(_STEPS, -1, -1) / _STEPS)
        self.median = float(finer[np.searchsorted(share_below(finer[:-1]), 0.5)])

        bounds = np.arange(-_REACH - _SHIFTS, _REACH + _SHIFTS + 2) - 0.5
        chances = np.diff(share_below(self.median * 2 ** (bounds / _STEPS))) + _STRAY
        windows = np.lib.stride_tricks.sliding_window_view(np.log(chances), 2 * _REACH + 1)
        self._scores = np.rint(_NAT * windows.T)  # [step of the histogram, shift]
        self._medians = self.median * 2 ** (np.arange(-_SHIFTS, _SHIFTS + 1) / _STEPS)
        steps = np.rint(_STEPS * np.log2(np.maximum(CELL_STARTS, 1e-30), dtype=float))
        self._step_of_cell = (np.clip(steps, -_REACH, _REACH) + _REACH).astype(np.int16)

    def is_usual(self, values: Floats) -> NDArray[np.bool_]:
        """A quick guess at whether each block is at the model's scale."""
        median = _median(_magnitudes(values))
        return ~((median > self.median * _USUAL) | (median < self.median / _USUAL))

    def gain(self, values: Floats) -> Floats:
        """The maximum-likelihood gain, taking the values as independent; 1 for silence."""
        return self._fit(values)[0]

    def scales(self, values: Floats) -> tuple[Scale, Scale]:
        """The likelier and the other of two readings: without an offset, and with one if any shows.

        Both can be right, since a block of mostly equal bits looks like an offset.
        """
        plain, plain_score = self._fit(values)
        (shifted, offset), score = self._fit_offset(values)
        shifted, wins = np.where(offset == 0, plain, shifted), score > plain_score
        return (
            Scale(np.where(wins, shifted, plain), np.where(wins, offset, 0)),
            Scale(np.where(wins, plain, shifted), np.where(wins, 0, offset)),
        )

    def hides_signal(self, values: Floats) -> NDArray[np.bool_]:
        """Whether each block clearly has two levels, one on each side of an offset."""
        offset = self.scales(values)[0].offset
        sides = [side(values, offset[:, None]).sum(axis=1) for side in (np.less, np.greater)]
        even = (offset != 0) & (3 * np.minimum(*sides) > np.maximum(*sides))
        magnitudes = np.abs(values - offset[:, None])
        level = _median(magnitudes)
        spread = _median(np.abs(magnitudes - level[:, None]))
        # Around one level, this ratio is 1.7 in Gaussian noise and 2 in uniform noise.
        return np.asarray(even & (level > (2 + 3 / np.sqrt(values.shape[1])) * spread))

    def rules_out_offset(self, values: Floats, bits: int) -> NDArray[np.bool_]:
        """Whether each block is 2^bits times likelier without an offset than with one."""
        lead = self._fit(values)[1] - self._fit_offset(values)[1]
        return np.asarray(lead * (~np.isnan(values)).sum(axis=1) >= bits * np.log(2))

    def _fit_offset(self, values: Floats) -> tuple[Scale, Floats]:
        """The likeliest scale with an offset, and its score: minus infinity if none shows."""
        gain, offset = np.ones(len(values)), np.zeros(len(values))
        best, rows = np.full(len(values), -np.inf), np.arange(len(values))
        for percent in _STARTS:
            found, lopsided = _offset(values[rows], percent)
            new = (found != 0) & (found != offset[rows])
            at, found, rows = rows[new], found[new], rows[lopsided]
            if len(at):
                gains, scores = self._fit(values[at] - found[:, None])
                # A constant block has no magnitudes around its offset, and scores NaN.
                wins = scores > best[at]
                at = at[wins]
                gain[at], offset[at], best[at] = gains[wins], found[wins], scores[wins]
        return Scale(gain, offset), best

    def _fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The gain, and a value's mean log-density under it."""
        magnitudes = _magnitudes(values)
        known, width = ~np.isnan(magnitudes), 2 * _REACH + 1
        median = _median(magnitudes)
        steps = self._step_of_cell.take(cells(magnitudes / median[:, None]), mode="clip")
        places = (steps + width * np.arange(len(values))[:, None])[known]
        counts = np.bincount(places, minlength=width * len(values)).reshape(-1, width)
        scores = counts.astype(float) @ self._scores
        gain = np.where(np.isnan(median), 1, median / self._medians[scores.argmax(axis=1)])

        # From the chance of a step to a density, and the cost of the signs at their own frequency.
        count = np.maximum(known.sum(axis=1), 1)
        widths = (counts @ np.arange(-_REACH, _REACH + 1)) * np.log(2) / _STEPS
        positive = ((values > 0).sum(axis=1) + 0.5) / (count + 1)
        signs = positive * np.log(positive) + (1 - positive) * np.log(1 - positive)
        return gain, (scores.max(axis=1) / _NAT - widths) / count - np.log(median) + signs


def _magnitudes(values: Floats) -> Floats:
    """A zero is zero at any gain, and so tells nothing."""
    return np.where(values == 0, np.nan, np.abs(values))


def _median(values: Floats) -> Floats:
    """Of each row, without its NaNs, which sort last."""
    known = values.shape[1] - np.isnan(values).sum(axis=1)
    found: Floats = np.sort(values)[np.arange(len(values)), known // 2]
    return found


def _offset(values: Floats, percent: int) -> tuple[Floats, NDArray[np.bool_]]:
    """The point halfway between the medians of the values on its two sides; 0 if within chance.

    Also whether one side has under a third of the values.
    """
    ordered, rows = np.sort(values), np.arange(len(values))
    count = np.maximum(values.shape[1] - np.isnan(values).sum(axis=1), 1)
    low, high = ordered[rows, percent * count // 100], ordered[rows, (100 - percent) * count // 100]
    for _ in range(4):
        middle = ((low + high) / 2)[:, None]
        below = ((ordered < middle).sum(axis=1) + (ordered <= middle).sum(axis=1)) // 2
        low, high = ordered[rows, below // 2], ordered[rows, (below + count - 1) // 2]
    offset = (low + high) / 2
    shows = np.abs(offset) > (high - low) / np.sqrt(count)
    return np.where(shows, offset, 0), 3 * np.minimum(below, count - below) < count
