"""What the priors of a block's later columns will be, for asking about them ahead of time."""

from functools import lru_cache
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from .._codes.dyadic import DyadicLayout
from .._models import HMM
from .blocks import WORD, Copy, block_frame
from .pacing import Grades, Histogram
from .priors import blind_priors, known_bits, later_priors

_SAMPLE_WORDS = 1 << 13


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
