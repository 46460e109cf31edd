"""The priors of a column, from the model and the columns before it.

An `outlook` tells what those of later columns will be, for asking about them ahead of time.
"""

from functools import lru_cache
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes.dyadic import DyadicLayout
from .._codes.evidence import EvidenceTables
from .._codes.packed import PackedForm
from .._models import HMM
from .._native import native
from .._polar.binary import BinaryArithmetic
from .blocks import BITS, WORD, Copy, Words, block_frame
from .pacing import Grades, Histogram

# `feedback_priors` rounds odds to classes, 16 to the octave from 2^-32. These are their middles.
_CLASS_ODDS = np.outer(2.0 ** np.arange(-32, 32), 1 + (np.arange(16) + 0.5) / 16).ravel()

_SAMPLE_WORDS = 1 << 13


class Priors(NamedTuple):
    """Each bit's class, and for each class its number of bits and their odds P(1) / P(0)."""

    classes: NDArray[np.uint16]
    counts: NDArray[np.float64]
    odds: NDArray[np.float64]

    @property
    def histogram(self) -> Histogram:
        return Histogram(self.counts, self.odds)


def blind_priors(model: HMM, length: int) -> Priors:
    """The priors of the first column."""
    zero, one = np.maximum(model.stationary @ model.emission, 1e-9)
    counts = np.zeros(len(_CLASS_ODDS))
    counts[0] = length
    return Priors(np.zeros(length, np.uint16), counts, np.full_like(counts, one / zero))


def known_bits(layout: DyadicLayout, column: int, transforms: Words) -> Words:
    """The words of the columns before this one, in the rows' order, from their transforms."""
    words, rows = transforms[None].copy(), np.empty((1, layout.width + 1), np.uint64)
    native.binary_transform(words, np.array(layout.lengths[:column], np.int64))
    native.scatter_words(words, np.concatenate(layout.sources[:column]), rows)
    return np.ascontiguousarray(rows[0, : layout.width : 2 * layout.gap(column)])


def later_priors(model: HMM, layout: DyadicLayout, column: int, known: Words) -> Priors:
    """The priors of any other column, from its `known_bits`."""
    frame, length = _frame(model, layout), layout.lengths[column]
    _, (matrices,), warm_up, slots = frame.passes[column]
    chain = matrices, frame.tables.emission, frame.tables.stationary
    priors = Priors(np.empty(length, np.uint16), np.empty_like(_CLASS_ODDS), _CLASS_ODDS)
    native.feedback_priors(known, *chain, warm_up, slots, priors.classes, priors.counts)
    return priors


@lru_cache(16)
def _frame(model: HMM, layout: DyadicLayout) -> PackedForm:
    return PackedForm(layout, BITS, BinaryArithmetic(), EvidenceTables(model, BITS))


class Outlook(NamedTuple):
    """The priors of each column in a typical block of a model."""

    histograms: list[Histogram]
    spread: float
    """The standard deviation of one word's surprisal, over its mean; n words have 1/√n of it."""


@lru_cache(16)
def outlook(model: HMM, levels: int) -> Outlook:
    """Found on a sample of the model, of which all is known."""
    first = blind_priors(model, WORD).histogram
    if model.states == 1:
        return Outlook([first] * (levels + 1), 0)
    noise = model.sample(WORD * _SAMPLE_WORDS, seed=0)
    rows = noise.reshape(WORD, -1)
    surprisals = np.array([1e-9 - model.log_likelihood(row) / log(2) for row in rows])
    # The sampling error shows in its number of ones, whose expectation is known.
    ones = rows.sum(axis=1) - rows.shape[1] * (model.stationary @ model.emission[:, 1])
    slope = np.cov(surprisals, ones)[0, 1] / (ones.var() + 1)
    typical = np.clip(1 - slope * ones.mean() / surprisals.mean(), 0.5, 2)

    frame, transform = block_frame(_SAMPLE_WORDS, levels), Copy.of(noise).transform(0, levels)
    assert isinstance(frame.layout, DyadicLayout)
    histograms = [first]
    for column, span in enumerate(frame.spans[1:], 1):
        known = known_bits(frame.layout, column, transform[: span.start])
        histogram = later_priors(model, frame.layout, column, known).histogram
        histograms.append(histogram.scaled(typical))
    return Outlook(histograms, surprisals.std() / surprisals.mean() * sqrt(_SAMPLE_WORDS / WORD))


@lru_cache(256)
def expected_grades(model: HMM, levels: int, column: int, words: int, percent: int) -> Grades:
    """The grades of a column whose entropy is ``percent`` of the typical one."""
    return outlook(model, levels).histograms[column].scaled(percent / 100).grades(words)
