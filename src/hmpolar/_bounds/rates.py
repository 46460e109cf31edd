"""The public `rate_bounds`, and the same bounds on the block error at a given rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, erfc, hypot, log2, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._models import ErasureChannel, Model
from .._models.distributions import Floats
from .._models.kinds import any_model
from .._models.outcomes import Process
from .._support.validation import number_between, whole_number
from .spectrum import Spectrum
from .splitting import Blocks, split_sample
from .sums import binomial_sum, merged, sampled_sums

MAX_LENGTH, LOWEST_ERROR, HIGHEST_ERROR = 1 << 24, 1e-15, 0.999
# Independent samples, whose spread gives the standard errors.
_REPLICATES = 8
# The symbols that are drawn for a model of two states, unless told otherwise.
_SYMBOLS = 1 << 24
# Blocks are sampled whole up to the first length, or for slow chains the second.
_WHOLE = 1 << 12, 1 << 16
# The symbols behind an entropy rate that is simulated.
_ENTROPY_SYMBOLS = 1 << 22
# Chernoff's bound on a block's rank is tried with these powers. At 1 it is the surprisal.
_POWERS = np.linspace(1, 0.2, 9)

# Surprisals, their weights, and bounds on their ranks: see `Spectrum`.
_Part = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class RateBounds:
    """What `rate_bounds` returns. Rates are in bits of message for each sent symbol.

    >>> import hmpolar as hp
    >>> bounds = hp.rate_bounds(hp.gilbert_elliott(0.1, 0.1, 0, 0.5), 1000, 0.01)
    >>> round(bounds.capacity, 3), 0 < bounds.converse_stderr < 0.003
    (0.28, True)
    """

    achievable: float
    """Some code has this rate, and meets the block error rate."""
    normal: float
    """The normal approximation of the best rate. It is no bound."""
    converse: float
    """No code of a higher rate meets the block error rate."""
    achievable_stderr: float
    """The standard error from sampling; 0 if the sum is exact."""
    normal_stderr: float
    """The same for `normal`."""
    converse_stderr: float
    """The same for `converse`."""
    capacity: float
    """The limit of long blocks, for uniform inputs."""
    dispersion: float
    """The variance of a long block's information density, in squared bits a symbol."""


def rate_bounds(
    model: Model, length: int, block_error: float, *, samples: int | None = None, seed: int = 0
) -> RateBounds:
    """Bounds on the rate of the best code of this length, and the normal approximation of it.

    They are the better of the random-coding union and the dependence-testing bound, and the
    meta-converse, from Polyanskiy, Poor and Verdú's *Channel Coding Rate in the Finite Blocklength
    Regime*. The approximation is C - sqrt(V / n) Q^-1(block_error) + log2(n) / 2n, without the last
    term for pure erasures. docs/research.md says how tight they are.

    Parameters
    ----------
    model
        Any model, which starts in its stationary distribution. Soft values are quantized as the
        decoder's are. For a `FiniteStateChannel` the bounds are for uniform, or scrambled, inputs.
    length
        Symbols in a block, from 1 to 2^24.
    block_error
        The share of blocks that may be lost, from 1e-15 to 0.999.
    samples
        The blocks to draw, from 256 to 2^22; by default about a second's worth.
    seed
        Of those blocks.

    Returns
    -------
    RateBounds
        ``achievable``, ``normal`` and ``converse``, in bits a symbol, each with a standard error.

    Raises
    ------
    TypeError, ValueError
        If ``model`` is none, or a number is out of its range.

    Examples
    --------
    >>> import hmpolar as hp
    >>> bounds = hp.rate_bounds(hp.binary_symmetric(0.11), length=500, block_error=1e-3)
    >>> [round(rate, 3) for rate in (bounds.achievable, bounds.normal, bounds.converse)]
    [0.382, 0.379, 0.387]
    """
    model, length = any_model(model), whole_number("length", length, 1, MAX_LENGTH)
    block_error = number_between("block_error", block_error, LOWEST_ERROR, HIGHEST_ERROR)
    if samples is not None:
        samples = whole_number("samples", samples, 256, 1 << 22)
    limits = Limits(model, length, block_error / 10, samples, whole_number("seed", seed, 0))
    achievable, achievable_stderr = limits.rate(lambda each: each.achievable(block_error))
    converse, converse_stderr = limits.rate(lambda each: each.converse(block_error))
    normal, normal_stderr = limits.normal_rate(block_error)
    return RateBounds(
        *(achievable, normal, converse),
        *(achievable_stderr, normal_stderr, converse_stderr),
        capacity=limits.capacity,
        dispersion=limits.moments.dispersion,
    )


class Moments(NamedTuple):
    """The mean and the variance of the surprisal, for each symbol of a long block."""

    entropy: float
    dispersion: float
    entropy_stderr: float = 0
    dispersion_stderr: float = 0


class Limits:
    """The bounds for one model and length, down to a block error rate of about ``depth``."""

    def __init__(
        self, model: Model, length: int, depth: float, samples: int | None = None, seed: int = 0
    ) -> None:
        self._process, self._length = model._process(), length
        self._width = log2(int(self._process.outcomes.symbols.max()) + 1)
        self.moments = _moments(model, seed)
        self.capacity = max(self._width - self.moments.entropy, 0)
        only_losses = isinstance(model, ErasureChannel) and model._only_losses
        self._third_order = 0 if only_losses or not self.moments.dispersion else log2(length) / 2
        self._in_pieces = False
        random = np.random.default_rng([seed, 11])
        if (terms := _symbol_surprisals(self._process)) is None:
            self._parts = self._with_memory(model.mixing_time(), depth, samples, random)
        elif len(terms[0]) <= 2:
            sums, weights = binomial_sum(terms[0][:, 0], terms[1], length)
            self._parts = [(sums, weights, sums)]
        else:
            each = (samples or 1 << 15) // _REPLICATES
            drawn = (sampled_sums(*terms, length, each, depth, random) for _ in range(_REPLICATES))
            self._parts = [(sums[:, 0], weights, sums.min(axis=1)) for sums, weights in drawn]

    def rate(self, bound: Callable[[Spectrum], float]) -> tuple[float, float]:
        """A bound on the message's bits as a rate, and its standard error."""
        spread = 0.0
        if len(self._parts) > 1:
            each = [bound(self._spectrum([part])) for part in self._parts]
            spread = float(np.std(each, ddof=1)) / sqrt(len(each)) / self._length
        rate = bound(self._spectrum(self._parts)) / self._length
        return max(rate, 0.0), hypot(spread, self._in_pieces * self._stderr(self.capacity - rate))

    def normal_rate(self, block_error: float) -> tuple[float, float]:
        """With its standard error."""
        moments, z = self.moments, -NormalDist().inv_cdf(block_error)
        backoff = z * sqrt(moments.dispersion / self._length)
        rate = self.capacity - backoff + self._third_order / self._length
        return min(max(rate, 0.0), self._width), self._stderr(backoff)

    def errors(self, message_length: int) -> tuple[float, float, float]:
        """The block error rates of so many message symbols: achievable, normal and converse."""
        spectrum, message_bits = self._spectrum(self._parts), message_length * self._width
        room = self._length * self.capacity + self._third_order - message_bits
        normal = erfc(room / max(sqrt(2 * self._length * self.moments.dispersion), 1e-9)) / 2
        achievable = spectrum.achievable_error(message_bits)
        return achievable, normal, spectrum.converse_error(message_bits)

    def _stderr(self, backoff: float) -> float:
        """Of a rate that rests on the moments, and lies so far under the capacity."""
        relative = self.moments.dispersion_stderr / (self.moments.dispersion or 1) / 2
        return hypot(backoff * relative, self.moments.entropy_stderr)

    def _spectrum(self, parts: list[_Part]) -> Spectrum:
        surprisals, weights, ranks = np.hstack(parts)
        bits = self._length * self._width
        return Spectrum(surprisals, weights / len(parts), ranks, bits, self._process.bare)

    def _with_memory(
        self, mixing_time: int, depth: float, samples: int | None, random: np.random.Generator
    ) -> list[_Part]:
        """A long block is taken as independent pieces, with the long-run mean and variance."""
        length, moments = self._length, self.moments
        pieces = ceil(length / np.clip(64 * mixing_time, *_WHOLE))
        size = round(length / pieces)
        blocks = samples or int(np.clip(_budget(self._process) // size, 1024, 1 << 16))
        parts = []
        for _ in range(_REPLICATES):
            sample = split_sample(self._process, size, blocks // _REPLICATES, depth, random)
            surprisals, weights, _outcomes = sample
            if pieces > 1:
                mean = float(weights @ surprisals)
                excess, chances = merged(surprisals - mean, weights)
                excess *= sqrt(length * moments.dispersion / pieces / (chances @ excess**2 or 1))
                sums, weights = sampled_sums(excess[:, None], chances, pieces, 2048, depth, random)
                surprisals = np.maximum(sums[:, 0] + mean + (length - size) * moments.entropy, 0)
                self._in_pieces = True
            parts.append((surprisals, weights, surprisals))
        return parts


def _budget(process: Process) -> int:
    return int(_SYMBOLS / max(len(process.start) ** 2 / 16, 1))


def _symbol_surprisals(process: Process) -> tuple[Floats, Floats] | None:
    """If symbols are independent: ``[value, power]``, whose sums bound ranks, and the chances."""
    transition, start, (emission, _, side) = process
    if not ((transition == transition[0]).all() or (emission == emission[0]).all()):
        return None
    chances = start @ emission
    seen = chances > 0
    powers = chances[seen, None] ** _POWERS
    values = np.log2((side[seen, None] == side[seen]) @ powers / powers)
    _, firsts, groups = np.unique(values.round(11), True, True, axis=0)
    return values[firsts], np.bincount(groups.ravel(), chances[seen]).astype(float)


@lru_cache(maxsize=32)
def _moments(model: Model, seed: int) -> Moments:
    process = model._process()
    if (terms := _symbol_surprisals(process)) is not None:
        values, chances = terms[0][:, 0], terms[1]
        entropy = float(chances @ values)
        return Moments(entropy, round(float(chances @ (values - entropy) ** 2), 20))
    # Pieces are long enough for only neighbours to be correlated. The first is a warm-up.
    size = int(np.clip(8 * model.mixing_time(), 64, 1 << 16))
    rows = max(_budget(process) // size // 16, 16)
    blocks, totals = Blocks(process, rows, np.random.default_rng([seed, 12])), []
    for _ in range(17):
        blocks.grow(size)
        totals.append(blocks.surprisals)
    excess = np.diff(totals, axis=0)
    excess -= excess.mean()
    each = ((excess**2).mean(axis=0) + 2 * (excess[1:] * excess[:-1]).mean(axis=0)) / size
    dispersion = max(float(each.mean()), 0)
    simulated = 0 if process.bare else sqrt(min(dispersion, 1) / _ENTROPY_SYMBOLS)
    return Moments(model.entropy_rate(), dispersion, simulated, float(each.std()) / sqrt(rows))
