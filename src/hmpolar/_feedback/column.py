"""The top of one column's decoding tree, and the measure of how far its priors are off."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .blocks import WORD, Words
from .pacing import Grades, Histogram, margin
from .priors import Priors

_PARITY_CLASSES = 128

# Trial values of the log scale, relative to the best so far: dense nearby, and sparse far away.
_STEPS = 0.02 * np.sinh(np.linspace(-7, 7, 85))
_LEAST_CHANGE = 0.015

# A parity with no more bias than this is worth nearly the bit that disclosing it costs.
_HARMLESS_BIAS = 0.2

# Where nothing is known of the noise, a plan for the worst would disclose all. It bets on this.
_BLIND_SPREAD = 0.2


class ScalePrior(NamedTuple):
    """The prior of a column's log scale: a narrow Gaussian at 0, mixed with a heavy tail."""

    share: float  # the Gaussian's weight, which is the chance that the model is right
    spread: float  # its standard deviation, before the column's own sampling error is added
    reach: int  # the scale is measured on up to this many times the words that are asked for it


class ColumnDecoder:
    """Priors are corrected by a *scale*: at 2, the model's noise has struck twice.

    The scale multiplies each bit's φ = -log tanh(|LLR| / 2), Gallager's function. A parity's φ is
    the sum of its bits', so the share of parities that take their unlikely value shows the scale.
    The transform starts with parities of many bits, which are frozen anyway: measuring is free.
    """

    def __init__(self, load: Callable[[], Priors], scale_prior: ScalePrior) -> None:
        priors = load()
        self.words = len(priors.classes) // WORD
        self._load, self._scale_prior, self._counts = load, scale_prior, priors.counts
        self._classes: NDArray[np.uint16] | None = priors.classes
        bias = (1 - priors.odds) / (1 + priors.odds)
        self._signs = np.sign(bias)
        self._phis = -np.log(np.clip(np.abs(bias), 1e-9, 1 - 1e-12))
        errors = priors.counts @ -np.expm1(-self._phis) / 2
        self._sampling_error = 1 / np.sqrt(errors + 1)
        # The log scale is bounded by a third of an error in the column, and by pure noise.
        self._bounds = min(-np.log(3 * errors), 0), np.log(8 * WORD * self.words / errors)
        self.is_measured = False
        self._measured_words = 0
        self._histogram = np.zeros((3, 0))
        self._log_scale = 0.0
        self._cdf = self._posterior(0)
        self._tree: tuple[NDArray[np.float32], NDArray[np.int64]] | None = None
        self._grades: dict[tuple[float, float], Grades] = {}
        self._entropy: float | None = None

    def release(self) -> None:
        """Free the tree and the priors, which are computed again when needed."""
        self._tree = self._classes = None

    def measure(self, settled: Words) -> None:
        """Estimate the scale from the start of the transform."""
        if len(settled) < max(self._measured_words * 2, 1) or len(settled) == self.words:
            return
        self._measured_words = 1 << len(settled).bit_length() - 1
        parities = settled[None, : self._measured_words].copy()
        native.binary_transform(parities, np.array([WORD * parities.size]))
        histogram = np.empty((3, _PARITY_CLASSES))
        phis = np.copysign(self._phis, self._signs).astype(np.float32)
        native.feedback_parities(self._loaded(), phis, parities[0], histogram)
        self._histogram = histogram[:, histogram[0] > 0]
        estimate = self._log_scale
        for _ in range(4):
            self._cdf, centre = self._posterior(estimate), estimate
            estimate = self._quantile(0.5)
            if abs(estimate - centre) < 0.1:
                break
        # A longer prefix tells more, until the estimate is as exact as a change worth making.
        is_narrow = self._quantile(0.85) - self._quantile(0.15) < 2 * _LEAST_CHANGE
        reach = 1 if is_narrow else self._scale_prior.reach
        self.is_measured = self._measured_words >= self._needed_words(0.9) * reach
        if abs(estimate - self._log_scale) >= _LEAST_CHANGE:
            self._log_scale, self._tree, self._grades, self._entropy = estimate, None, {}, None
        # The posterior's spread has changed in any case.
        self._grades = {key: grades for key, grades in self._grades.items() if not key[0]}

    @property
    def is_vague(self) -> bool:
        """Whether the parities so far, without the prior, leave the scale open by 10% or more."""
        total, likely, unlikely = self._histogram
        phis = np.minimum(np.exp(self._log_scale) * total / (likely + unlikely), 50)
        fisher_information = (likely + unlikely) @ (phis**2 / np.expm1(2 * phis))
        return bool(
            fisher_information < 100
            and (not len(phis) or np.average(phis, weights=likely + unlikely) > 0.8)
        )

    def measure_further(self, factor: int) -> int:
        """Go on measuring. Returns that multiple of the words measured so far."""
        self.is_measured = False
        return factor * max(self._measured_words, 1)

    @property
    def entropy(self) -> float:
        """Of the rescaled priors, in bits a bit."""
        if self._entropy is None:
            self._entropy = self.histogram(0).entropy
        return self._entropy

    @property
    def is_surprising(self) -> bool:
        """Whether the model is so far off that only the parities can tell the noise."""
        return abs(self._log_scale) > 0.5

    def prefix_words(self, risk: float) -> int:
        """How many leading words to ask for before planning, to be surer of the scale."""
        return min(max(self._needed_words(risk), 2 * self._measured_words), self._needed_words(0.5))

    def odds(self, bits: Words, start: int, words: int) -> NDArray[np.float32]:
        """The odds of the node of that many words at ``start``, given the column's earlier bits."""
        if self._tree is None:
            size = 1 << (self.words - 1).bit_length()
            self._tree = np.empty(2 * WORD * size, np.float32), np.full(size.bit_length(), -1)
            table = self.histogram(0).odds.astype(np.float32)
            native.feedback_plant(self._loaded(), table, self._tree[0])
        offset = native.feedback_node(*self._tree, bits, start, words)
        return self._tree[0][offset : offset + WORD * words]

    def rewind(self, start: int) -> None:
        """Forget the nodes after this word, which rest on decisions that may now change."""
        if self._tree is not None:
            held = self._tree[1]
            held[held > start] = -1

    def histogram(self, sigmas: float) -> Histogram:
        """The priors, if the scale is that many standard deviations above its estimate."""
        spread = (self._quantile(0.75) - self._quantile(0.25)) / 1.35 if sigmas else 0
        if not (self._measured_words or self._scale_prior.share):
            spread = _BLIND_SPREAD
        scale = np.exp(min(self._log_scale + margin(sigmas, spread), self._bounds[1]))
        return Histogram(self._counts, np.tanh(scale * self._phis / 2).clip(1e-18) ** self._signs)

    def grades(self, sigmas: float, factor: float) -> Grades:
        """The grades under that `histogram`, with its entropy multiplied."""
        if (sigmas, factor) not in self._grades:
            self._grades[sigmas, factor] = self.histogram(sigmas).scaled(factor).grades(self.words)
        return self._grades[sigmas, factor]

    def _loaded(self) -> NDArray[np.uint16]:
        if self._classes is None:
            self._classes = self._load().classes
        return self._classes

    def _needed_words(self, risk: float) -> int:
        """How many leading words must be frozen anyway, but for a chance of ``risk``."""
        biases = np.exp(-np.exp(self._quantile(risk)) * self._phis)
        phi = -np.log(np.clip(self._counts @ biases / (WORD * self.words), 1e-9, 1))
        words = self.words * phi / -np.log(_HARMLESS_BIAS)
        return min(1 << max(int(words).bit_length() - 1, 0), self.words)

    def _posterior(self, centre: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Trial log scales, and their cumulative posterior probability."""
        trials = np.clip(centre + _STEPS, *self._bounds)
        share = self._scale_prior.share
        spread = np.hypot(self._scale_prior.spread, self._sampling_error)
        near = np.exp(-((trials / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
        far = 1 / (np.pi * (1 + trials**2)) if share else np.ones_like(trials)
        total, likely, unlikely = self._histogram
        wrong = -np.expm1(-np.outer(np.exp(trials), total / (likely + unlikely))) / 2
        fit = np.log(wrong) @ unlikely + np.log1p(-wrong) @ likely
        widths = np.abs(np.gradient(trials)) + 1e-9
        weights = np.exp(fit - fit.max()) * (share * near + (1 - share) * far) * widths
        return trials, (np.cumsum(weights) - weights / 2) / weights.sum()

    def _quantile(self, share: float) -> float:
        trials, cumulative = self._cdf
        return float(np.interp(share, cumulative, trials))
