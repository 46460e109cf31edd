"""Which indices to ask for before decoding them, so that the rounds last to the end.

An index is frozen if its reliability, -log of its Bhattacharyya parameter, is below a threshold.
The higher that is, the more is disclosed, and the less often the list decoder *stalls*, which costs
a round. Thresholds are numbered by *step*, and the reliabilities of words rounded to *grades*.
"""

from functools import cache
from math import erfc, hypot, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .blocks import WORD, Words

Floats = NDArray[np.float64]
Grades = NDArray[np.uint8]

# The last threshold freezes everything.
_THRESHOLDS = np.append(0.6 * 1.06 ** np.arange(143), np.inf)
_GRADES, _GRADES_PER_OCTAVE, _LOWEST_OCTAVE = 256, 12, -15

# The chance of stalling in the last try, after which all that is not decoded must be disclosed.
_LAST_RISK = 0.002

# A plan with that risk first expects a stall if the entropy is higher by this share.
_CODE_MARGIN = 0.07

# A stall costs dozens of bits too. Below this much entropy in a block, the lowest steps do not
# pay: so many for each halving of it, and at most so many. See `benchmarks/constants.py steps`.
_AMPLE_ENTROPY, _STEPS_PER_HALVING, _MOST_LEAST_STEP = 200_000, 2.3, 18

# Where speed matters, a block is planned for about this many stalls, however many rounds are left.
_BRISK_STALLS = 10

# With fewer tries than this, stalls are so dear that long lists repay their time.
_FEW_TRIES = 16

# In a block with fewer bits of entropy, a few dozen more at each stall would show.
_LITTLE_ENTROPY = 30_000


class Histogram(NamedTuple):
    """How many bits of a column have each of these odds, P(1) / P(0)."""

    counts: Floats
    odds: Floats

    @property
    def entropy(self) -> float:
        """In bits a bit."""
        nats = np.log1p(self.odds) - self.odds * np.log(self.odds) / (1 + self.odds)
        return max(float(self.counts @ nats / self.counts.sum() / np.log(2)), 1e-12)

    def scaled(self, factor: float) -> "Histogram":
        """The histogram with its entropy multiplied, by mixing in erased or certain bits."""
        entropy, total = self.entropy, self.counts.sum()
        erased = np.clip((factor - 1) * entropy / max(1 - entropy, 1e-9), 0, 1)
        certain = max(1 - factor, 0)
        counts = np.append(self.counts * (1 - erased - certain), [erased * total, certain * total])
        return Histogram(counts, np.append(self.odds, [1, 1e-18]))

    def grades(self, words: int) -> Grades:
        """How reliable each word of a column's transform will be, by density evolution."""
        parameters, counts = np.empty(words, np.float32), self.counts / self.counts.sum()
        native.feedback_evolve(counts * WORD * words, self.odds.astype(np.float32), parameters)
        octaves = np.log2(-np.log(np.clip(parameters, 1e-36, 1 - 1e-6))) - _LOWEST_OCTAVE
        return np.asarray(np.clip(octaves * _GRADES_PER_OCTAVE, 0, _GRADES - 1), np.uint8)


class _StepTables(NamedTuple):
    """By step and grade: a word's frozen mask, and SC's expected errors at its other indices."""

    masks: Words
    errors: Floats


@cache
def _tables() -> _StepTables:
    middles = (np.arange(_GRADES) + 0.5) / _GRADES_PER_OCTAVE + _LOWEST_OCTAVE
    reliabilities = 2.0 ** middles[:, None]
    while reliabilities.shape[1] < WORD:
        # The Bhattacharyya parameters after f and g, as in `feedback_evolve` but in logarithms.
        z, blend = np.exp(-reliabilities), native.FEEDBACK_ERASURE_LIKE
        growth = (1 - blend) * np.sqrt(2 - z * z) + blend * (2 - z)
        sums = np.maximum(reliabilities - np.log(growth), 0)
        reliabilities = np.stack([sums, 2 * reliabilities], axis=-1).reshape(_GRADES, -1)
    order = np.frombuffer(native.FEEDBACK_BY_RANK, np.uint8)
    ranked = reliabilities[:, order]
    counts = (ranked < _THRESHOLDS[:, None, None]).sum(axis=2)
    wrong = np.vectorize(erfc)(np.sqrt(np.minimum(ranked, 500))) / 2
    tails = np.pad(np.cumsum(wrong[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    heads = np.cumsum(np.insert(np.uint64(1) << order.astype(np.uint64), 0, 0))
    return _StepTables(heads[counts], tails[np.arange(_GRADES), counts])


def frozen_masks(grades: Grades, step: int) -> Words:
    """The frozen set of each word."""
    masks: Words = _tables().masks[min(step, len(_THRESHOLDS) - 1)].take(grades)
    return masks


def expected_errors(grades: Grades, step: int) -> Floats:
    """How often SC would err in each word, if it were put right each time."""
    errors: Floats = _tables().errors[step].take(grades)
    return errors


def grade_counts(grades: Grades) -> Floats:
    return np.bincount(grades, minlength=_GRADES).astype(float)


def margin(sigmas: float, spread: float) -> float:
    """The share by which to raise an estimate of the noise, to allow for its own error.

    A cautious plan already has a margin for the decoder's scatter, and the two add like variances.
    """
    return hypot(sigmas * spread, _CODE_MARGIN) - _CODE_MARGIN if sigmas > 0 else sigmas * spread


@cache
def stalls_per_error(list_size: int) -> Floats:
    """For each step, the share of SC's errors at which a list of this size stalls.

    Fitted: `benchmarks/constants.py stalls` counts them by genie-aided decoding.
    """
    thresholds = _THRESHOLDS.clip(0, 6.5)
    first = 1.8 * list_size**-0.58 * np.exp(-0.6 * thresholds)
    repeated = 0.5 * np.exp(-2.4 * (thresholds - 0.75))
    return np.asarray(np.minimum(first + repeated, 1))


class Terms(NamedTuple):
    """How much effort the blocks of an exchange get, given its rounds.

    A *try* is a request before the last round, which is held back for the last resort.
    """

    version: int
    """Of the requests."""
    rounds: int
    """Those left when the search begins."""
    is_brisk: bool = False
    """Whether speed matters more than the last percent or two of disclosure."""

    def list_sizes(self, tries: int) -> list[int]:
        """The lists to try in turn."""
        if self.is_brisk and tries > 3:
            return [2, 8]
        return [4, 32, 256] if tries < _FEW_TRIES else [4, 32]

    def stalls(self, tries: int, share_left: float) -> float:
        """How many stalls to risk in the share of a block that is still to be decoded."""
        spare = max(tries - 1, 0)
        allowed = _LAST_RISK + spare * (0.35 + 0.5 * spare / (spare + 12))
        return min(allowed, 1 + _BRISK_STALLS * share_left) if self.is_brisk else allowed

    def indices_at_stall(self, tries: int, entropy: float) -> tuple[int, int]:
        """How many indices to ask for at a stall, and after how many stalls to double that."""
        if self.is_brisk and tries > _FEW_TRIES and entropy > _LITTLE_ENTROPY:
            return 44, 2
        return 14 + 300 // tries, min(max(tries // _FEW_TRIES, 1), 16)


class Pacer:
    """Chooses the step for one block, and raises it if stalls are more frequent than estimated."""

    def __init__(self) -> None:
        self._caution = 0.0
        self.base = 0
        """The step that the estimates alone call for."""

    def review(self, stalls: int, expected: float, tries: int) -> None:
        """Compare the stalls of the last round with those expected of the words that it decoded."""
        step_size = min(max(8 / tries, 0.1), 4)
        self._caution = max(self._caution + step_size * (stalls - 1.5 * expected), 0)

    def step(self, ahead: Floats, list_size: int, allowed: float, entropy: float) -> int:
        """The step for words with these counts of each grade, in a block of that much entropy."""
        stalls = (_tables().errors @ ahead) * stalls_per_error(list_size)
        least = min(round(_STEPS_PER_HALVING * log2(_AMPLE_ENTROPY / entropy)), _MOST_LEAST_STEP)
        self.base = max(int(np.argmax(stalls <= allowed)), least)
        return min(self.base + int(self._caution), len(_THRESHOLDS) - 1)
