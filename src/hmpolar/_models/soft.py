"""Channels that deliver soft values: positive for bit 0, and the larger the surer."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.validation import Symbols, symbol_array
from .base import ChainModel
from .distributions import Floats, distributions, number_array, read_only
from .entropy import conditional_entropy_rate
from .gain import GainControl
from .hmm import HMM
from .magnitudes import MAX_BINS, Quantizer, bin_table, rounded_edges
from .outcomes import FIRST_LEVEL, Outcomes
from .sampling import Seed, Shape, sample_path, sequence

Samples = NDArray[np.float32]

_SAMPLES_PER_PIECE = 1 << 18


def pieces(count: int) -> list[slice]:
    """Slices that are short enough for ``take``, which widens its indices to 64 bits."""
    return [slice(at, at + _SAMPLES_PER_PIECE) for at in range(0, count, _SAMPLES_PER_PIECE)]


class SoftModel(ChainModel):
    """To a decoder, each state emits a bin of the magnitude, and whether the sign is wrong."""

    def entropy_rate(self) -> float:
        """H(sent bits | all soft values) in bits per symbol: no syndrome can be shorter.

        The capacity is 1 minus this. It is computed numerically, and is the same on every call.

        >>> import hmpolar as hp
        >>> round(hp.MarkovGaussian([[1]], [0.9787]).entropy_rate(), 3)
        0.5
        """
        return self._entropy_rate

    @abstractmethod
    def memoryless(self) -> "SoftModel":
        """This channel behind an interleaver."""

    @abstractmethod
    def hard(self) -> HMM:
        """The model of the errors of a receiver that keeps only each value's sign."""

    @abstractmethod
    def _draw(self, start: Floats, shape: Shape, seed: Seed, value_seed: Seed) -> Samples:
        """Rows like those of ``sample``, whose first states are drawn from ``start``."""

    @property
    @abstractmethod
    def _quantizer(self) -> Quantizer: ...

    @abstractmethod
    def _share_below(self, magnitudes: Floats) -> Floats:
        """The long-run distribution function of the magnitude."""

    def _magnitude_bins(self, samples: ArrayLike) -> Symbols:
        """The bin of each value's magnitude; NaN and infinity are refused."""
        return self._quantizer.bins(samples)

    def _quantized(self) -> HMM:
        """The model whose symbol is twice the magnitude's bin, plus 1 if the sign is wrong."""
        return HMM(self.transition, self._quantizer.emission, initial=self.initial)

    def _outcomes(self) -> Outcomes:
        return _pairs(self._quantized().emission)

    def _finest_emission(self) -> Floats:
        return self._quantizer.emission

    @cached_property
    def _gain_control(self) -> GainControl:
        return GainControl(self._share_below)

    @cached_property
    def _entropy_rate(self) -> float:
        outcomes = _pairs(self._finest_emission())
        return conditional_entropy_rate(self.transition, outcomes, self.stationary)


class SoftHMM(SoftModel):
    """An immutable model of any receiver's soft values: samples, LLRs or soft bits.

    A positive value stands for bit 0. Each state emits a bin of the magnitude, and whether the sign
    is wrong. That covers impulsive noise, fading and clipping alike. `fit_soft` makes one.

    Parameters
    ----------
    transition, initial
        As in `HMM`.
    emission
        ``[states, 2 * bins]``: column ``2 * b`` is the probability of bin b with the right sign,
        and column ``2 * b + 1`` with the wrong one. There are at most 64 bins.
    edges
        ``[bins + 1]`` rising magnitudes; bin b runs from ``edges[b]`` to just under the next edge.
        Values beyond the ends count to the outer bins. Nine significant bits of an edge are used.

    Examples
    --------
    Small values are coin flips, and large ones are never wrong:

    >>> model = SoftHMM([[1]], [[0.1, 0.1, 0.8, 0]], edges=[0, 20, 127])
    >>> round(model.entropy_rate(), 3), model.hard().emission
    (0.2, array([[0.9, 0.1]]))
    """

    _kind = "soft-hmm"

    emission: Floats
    """``[state, 2 * bin + (1 if the sign is wrong)]``: the probability of each pair."""
    edges: Floats
    """``[bins + 1]``: the magnitudes at which the bins begin, and the end of the last."""

    def __init__(
        self,
        transition: ArrayLike,
        emission: ArrayLike,
        edges: ArrayLike,
        *,
        initial: ArrayLike | None = None,
    ) -> None:
        super().__init__(transition, initial)
        vars(self)["emission"] = distributions("emission", emission, 2)
        vars(self)["edges"] = read_only(number_array("edges", edges, 1))
        self._require_one_per_state("emission", self.emission)
        if not 2 <= len(self.edges) <= MAX_BINS + 1:
            raise ValueError(f"edges needs 2 to {MAX_BINS + 1} numbers, got {len(self.edges)}")
        if self.emission.shape[1] != 2 * (len(self.edges) - 1):
            raise ValueError(
                f"emission needs two columns for each of the {len(self.edges) - 1} bins between "
                f"the edges, got {self.emission.shape[1]}"
            )
        rounded = rounded_edges(self.edges)
        for index in np.flatnonzero((rounded[1:] <= rounded[:-1]) | np.isinf(rounded[1:]))[:1]:
            raise ValueError(
                "edges must rise by 0.4% or more, within single precision, "
                f"got {self.edges[index]:g} and then {self.edges[index + 1]:g}"
            )

    def sample(self, n: int, seed: int = 0) -> Samples:
        """Draw ``[n]`` soft values, as ``float32``, for one unbroken sequence of sent zeros.

        A negative value is an error. Magnitudes are uniform within their bins.

        >>> SoftHMM([[1]], [[0, 1]], edges=[7, 8]).sample(3).astype(int)
        array([-7, -7, -7])
        """
        return self._draw(self.initial, *sequence(n, seed))

    def transmit(self, bits: ArrayLike, seed: int = 0) -> Samples:
        """The ``[..., n]`` soft values received for these bits, sent as one unbroken sequence.

        >>> SoftHMM([[1]], [[1, 0]], edges=[7, 8]).transmit([0, 1, 1]).astype(int)
        array([ 7, -7, -7])
        """
        sent = symbol_array("bits", bits, 2)
        received = self.sample(sent.size, seed).reshape(sent.shape)
        received *= 1 - 2 * sent.view(np.int8)
        return received

    def hard(self) -> HMM:
        """The `HMM` of the errors of a receiver that keeps only each value's sign."""
        return HMM(self.transition, _pairs(self.emission).errors(), initial=self.initial)

    def memoryless(self) -> "SoftHMM":
        """The one-state model with the same values: this one behind an interleaver."""
        return SoftHMM([[1]], [self.stationary @ self.emission], self.edges)

    def _draw(self, start: Floats, shape: Shape, seed: Seed, value_seed: Seed) -> Samples:
        pairs = sample_path(self.transition, self.emission, start, shape, seed)[1].ravel()
        edges = np.maximum(rounded_edges(self.edges), np.finfo(np.float32).tiny)  # 0 has no sign
        signs = np.tile(np.array([1, -1], np.float32), len(edges) - 1)
        lows = np.repeat(edges[:-1], 2) * signs
        # A little short, so that rounding never reaches the next bin.
        widths = np.repeat(np.diff(edges), 2) * signs * np.float32(1 - 1e-4)
        values = np.random.default_rng(value_seed).random(len(pairs), np.float32)
        for piece in pieces(len(pairs)):
            values[piece] = values[piece] * widths.take(pairs[piece]) + lows.take(pairs[piece])
        return values.reshape(shape)

    @cached_property
    def _quantizer(self) -> Quantizer:
        return Quantizer(bin_table(self.edges[1:-1]), self.emission)

    def _share_below(self, magnitudes: Floats) -> Floats:
        shares = (self.stationary @ self.emission).reshape(-1, 2).sum(axis=1)
        return np.asarray(np.interp(magnitudes, self.edges, np.append(0, np.cumsum(shares))))

    def _output_parameters(self) -> dict[str, Floats]:
        return {"emission": self.emission, "edges": self.edges}


def _pairs(emission: Floats) -> Outcomes:
    columns = np.arange(emission.shape[1], dtype=np.uint16)
    return Outcomes(emission, (columns % 2).astype(np.uint8), columns // 2 + np.uint16(FIRST_LEVEL))
