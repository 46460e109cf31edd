"""The Markov-Gaussian channel: antipodal signals in noise whose level follows a hidden state."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support.validation import symbol_array
from .distributions import MAX_ALPHABET, Floats, number_array, read_only
from .hmm import HMM
from .magnitudes import MAX_BINS, Quantizer, quantizer, upper_tail
from .sampling import Seed, Shape, sample_path, sequence
from .soft import Samples, SoftModel, pieces

MIN_SIGMA, MAX_SIGMA = 1e-6, 1e6


class MarkovGaussian(SoftModel):
    """A channel with soft values and impulsive noise, as on power lines.

    BPSK: bit 0 is sent as +1 and bit 1 as -1. The channel adds Gaussian noise whose level follows
    the hidden state. To learn a channel from measurements instead, see `fit_soft`.

    Parameters
    ----------
    transition, initial
        As in `HMM`.
    sigma
        ``[states]``: the noise's standard deviation in each state, from 1e-6 to 1e6.

    Examples
    --------
    >>> channel = MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], sigma=[0.4, 3])
    >>> channel.hard().emission[:, 1].round(3)
    array([0.006, 0.369])
    """

    _kind = "markov-gaussian"

    sigma: Floats
    """The standard deviation of the noise in each state."""

    def __init__(
        self, transition: ArrayLike, sigma: ArrayLike, *, initial: ArrayLike | None = None
    ) -> None:
        super().__init__(transition, initial)
        vars(self)["sigma"] = read_only(number_array("sigma", sigma, 1))
        self._require_one_per_state("sigma", self.sigma)
        for state, level in enumerate(self.sigma):
            if not MIN_SIGMA <= level <= MAX_SIGMA:
                raise ValueError(
                    f"sigma must be from {MIN_SIGMA:g} to {MAX_SIGMA:g}, "
                    f"got {level:g} for state {state}"
                )

    def sample(self, n: int, seed: int = 0) -> Samples:
        """Draw ``[n]`` values of the noise alone, as ``float32``, in one unbroken sequence.

        >>> round(float(MarkovGaussian([[1]], [0.5]).sample(10_000).std()), 1)
        0.5
        """
        return self._draw(self.initial, *sequence(n, seed))

    def transmit(self, bits: ArrayLike, seed: int = 0) -> Samples:
        """The ``[..., n]`` soft values received for these bits, sent as one unbroken sequence.

        >>> MarkovGaussian([[1]], [0.01]).transmit([0, 1, 1]).round()
        array([ 1., -1., -1.], dtype=float32)
        """
        sent = symbol_array("bits", bits, 2)
        received = self.sample(sent.size, seed).reshape(sent.shape)
        received += 1 - 2 * sent.view(np.int8)
        return received

    def hard(self) -> HMM:
        """The model of the errors of a receiver that keeps only each sample's sign.

        >>> MarkovGaussian([[1]], [1]).hard().emission.round(3)
        array([[0.841, 0.159]])
        """
        errors = upper_tail(1 / self.sigma)
        return HMM(self.transition, np.stack([1 - errors, errors], axis=1), initial=self.initial)

    def memoryless(self) -> "MarkovGaussian":
        """This channel behind an interleaver: the same noise levels, drawn independently.

        >>> MarkovGaussian([[0.9, 0.1], [0.3, 0.7]], [0.4, 3]).memoryless().transition[1]
        array([0.75, 0.25])
        """
        return MarkovGaussian(np.tile(self.stationary, (self.states, 1)), self.sigma)

    def _draw(self, start: Floats, shape: Shape, seed: Seed, value_seed: Seed) -> Samples:
        states = sample_path(self.transition, np.ones((self.states, 1)), start, shape, seed)[0]
        noise = np.random.default_rng(value_seed).standard_normal(shape, np.float32)
        for piece in pieces(noise.size):
            noise.reshape(-1)[piece] *= self.sigma.astype(np.float32).take(states.ravel()[piece])
        return noise

    @cached_property
    def _quantizer(self) -> Quantizer:
        return quantizer(self.sigma, self.stationary, MAX_BINS)

    def _finest_emission(self) -> Floats:
        return quantizer(self.sigma, self.stationary, MAX_ALPHABET // 2).emission

    def _share_below(self, magnitudes: Floats) -> Floats:
        above = sum(upper_tail((magnitudes[:, None] + mean) / self.sigma) for mean in (-1, 1))
        return 1 - above @ self.stationary

    def _output_parameters(self) -> dict[str, Floats]:
        return {"sigma": self.sigma}
