"""Weighted blocks of noise, in which the unlucky ones are plentiful.

A block's *cost* is its surprise in bits under the model, given any side information. A code fails
mostly on blocks that cost nearly as much as its syndrome holds. At a low target those are too rare
to meet by chance, so they are drawn from tilted models, by importance sampling.
"""

from copy import copy
from math import log, sqrt
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._codes.alphabet import Alphabet
from ..._codes.evidence import UNSEEN, EvidenceTables
from ..._models import Model
from ..._models.sampling import Seed, sample_path
from ..._native import native
from ..._support.validation import Symbols
from ..luck import Floats
from ..noise import noise_source
from ..trace import Trace

# From barely unlucky to all but uniform noise.
_TILTS = np.append(0, 0.97 * 0.7 ** np.arange(16)[::-1])
_PILOT_BLOCKS = 24
# On a noisy channel, a cost exceeds the bits of its rank by up to about so many.
_USUAL_EXCESS = 12
_BITS_AT_ONCE = 1 << 22


class Blocks(NamedTuple):
    """``shares`` are the probabilities that the blocks stand for."""

    symbols: Symbols
    side: Symbols
    shares: Floats
    costs: Floats

    @classmethod
    def bare(cls, symbols: Symbols, share: float) -> Self:
        """Made-up blocks without side information, each with that share."""
        shares = np.full(len(symbols), share)
        return cls(symbols, np.full_like(symbols, UNSEEN), shares, np.zeros(len(symbols)))

    def chosen(self, rows: NDArray[np.intp] | slice) -> Self:
        return type(self)(self.symbols[rows], self.side[rows], self.shares[rows], self.costs[rows])

    def thinned(self, wanted: Floats, random: np.random.Generator) -> Self:
        """Keep each block with about that probability, in random order, and without bias."""
        order = random.permutation(len(wanted))
        chances = np.minimum(wanted[order], 1)
        kept = np.diff(np.floor(np.cumsum(np.append(random.random(), chances)))) > 0
        some = self.chosen(order[kept])
        return some._replace(shares=some.shares / chances[kept])

    def ranked_among(self, sample: "Blocks") -> Self:
        """With costs that are not far above the bits which number all likelier blocks.

        The two agree on a noisy channel. On a nearly clean one an error may cost 23 bits, and yet
        a syndrome needs only the 8 that give its place. ``sample`` is of the model.
        """
        order = np.argsort(sample.costs, kind="stable")
        costs, shares = sample.costs[order], np.maximum(sample.shares[order], 1e-300)
        ranks = np.logaddexp2.accumulate(costs + np.log2(shares))
        ranks = ranks[np.searchsorted(costs, costs + 0.01, side="right") - 1]
        ratios = np.minimum((ranks + _USUAL_EXCESS) / np.maximum(costs, 1e-9), 1)
        return self._replace(costs=self.costs * np.interp(self.costs, costs, ratios))

    def limit_failure(self, bits: float) -> float:
        """About the share that an ideal code with so many syndrome bits loses."""
        return float(self.shares @ np.exp2(np.minimum(self.costs - bits, 0)))

    def limit_bits(self, failure: float) -> float:
        """The inverse of `limit_failure`."""
        low, high = 0.0, float(self.costs.max()) + 64
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if self.limit_failure(middle) > failure else (low, middle)
        return high


def trace_blocks(
    model: Model, trace: Trace, length: int, count: int, seed: int, jitter: int = 0
) -> Blocks:
    """All of a trace, in ``count`` windows or more, or as its packets.

    With ``jitter``, they are repeated to make ``count``, and each moved by up to so many bits.
    """
    random = np.random.default_rng([seed, 8, jitter])
    starts = trace.covering_starts(length, count, random)
    if jitter:
        starts = np.resize(starts, max(count, len(starts)))
        starts = starts + random.integers(-jitter, jitter + 1, len(starts))
    symbols, side = np.empty((2, len(starts), length), np.uint8)
    costs, step = np.empty(len(starts)), _BITS_AT_ONCE // length
    for first in range(0, len(starts), step):
        rows = slice(first, first + step)
        symbols[rows], side[rows], _ = trace.blocks(starts[rows], length)
        costs[rows] = block_costs(model, symbols[rows], side[rows])
    return Blocks(symbols, side, np.full(len(starts), 1 / len(starts)), costs)


def block_costs(model: Model, symbols: Symbols, side: Symbols) -> Floats:
    """The cost of each row of noise, as the decoder sees it."""
    tables = EvidenceTables(model, Alphabet(2, 1))
    values = slice(tables.side_values)
    seen = tables.likelihood[values].astype(float)
    joint = (seen[:, None] * tables.chances[values]).reshape(-1, model.states)
    chain = tables.transition, (tables.stationary + model.initial) / 2
    nats = -log_likelihoods(*chain, joint, 2 * side.astype(np.uint16) + symbols)
    if (side != UNSEEN).any():
        nats += log_likelihoods(*chain, seen, side)
    return nats / log(2)


class _Chain(NamedTuple):
    transition: Floats
    start: Floats
    likelihoods: Floats  # [outcome, state]


class UnluckyNoise:
    """Draws a model's blocks from a mixture of tilts, the first of which is the model itself."""

    def __init__(self, model: Model, length: int, seed: int) -> None:
        self._model, self._source, self._length = model, noise_source(model), length
        plain, luck, costs = self._tilted(0), [], []
        for tilt in _TILTS:
            chain = self._tilted(tilt)
            outcomes = self._draw(chain, _PILOT_BLOCKS, [seed, 5])
            rarity = log_likelihoods(*chain, outcomes) - log_likelihoods(*plain, outcomes)
            luck.append(sqrt(2 * max(rarity.mean(), 0)))
            costs.append(block_costs(model, *self._noise(outcomes)).mean())
        self._luck, self._costs = np.maximum.accumulate(luck), np.maximum.accumulate(costs)

    def with_strays(self) -> "UnluckyNoise":
        """The same, with the errors that the decoder allows for where a model has exact zeros."""
        other = copy(self)
        if (self._source.side == UNSEEN).all():
            emission = EvidenceTables(self._model, Alphabet(2, 1)).emission.astype(float)
            other._source = self._source._replace(emission=emission)
        return other

    def luck_at(self, cost: float) -> float:
        """Roughly the luck of blocks that cost so much."""
        return float(np.interp(cost, self._costs, self._luck))

    def sample(self, luck: float, count: int, seed: Seed) -> Blocks:
        """About ``count`` blocks, most of them around that luck."""
        tilts = np.interp([0, 0.6 * luck, 0.9 * luck, 1.1 * luck], self._luck, _TILTS)
        chains = [self._tilted(tilt) for tilt in (0, *tilts[1:])]
        each = -(-count // len(chains))
        seeds = np.random.SeedSequence(seed).generate_state(len(chains)).tolist()
        outcomes = np.vstack([self._draw(c, each, s) for c, s in zip(chains, seeds, strict=True)])
        logs = np.array([log_likelihoods(*chain, outcomes) for chain in chains])
        # A block's weight is against the whole mixture.
        shares = np.exp(logs[0] - np.logaddexp.reduce(logs)) / each
        noise = self._noise(outcomes)
        return Blocks(*noise, shares, block_costs(self._model, *noise))

    def _tilted(self, tilt: float) -> _Chain:
        """The chain that makes each move and noise symbol 2^(tilt * cost) times as likely."""
        source, model = self._source, self._model
        same_side = source.side[:, None] == source.side
        emission = source.emission ** (1 - tilt) * (source.emission @ same_side) ** tilt
        step = emission.sum(axis=1, keepdims=True) * source.transition ** (1 - tilt)
        # A state is favoured by the cost that half a block from there on can gather.
        power = step
        for _ in range(self._length.bit_length() - 2):
            power = power @ power
            power /= power.max()
        ahead = np.maximum(power.sum(axis=1), 1e-30)
        start = (model.stationary + model.initial) * ahead
        likelihoods = np.ascontiguousarray(_normalized(emission).T)
        return _Chain(_normalized(step * ahead), _normalized(start), likelihoods)

    def _draw(self, chain: _Chain, count: int, seed: Seed) -> Symbols:
        shape = count, self._length
        return sample_path(chain.transition, chain.likelihoods.T, chain.start, shape, seed)[1]

    def _noise(self, outcomes: Symbols) -> tuple[Symbols, Symbols]:
        return self._source.symbols[outcomes], self._source.side.astype(np.uint8)[outcomes]


def _normalized(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def log_likelihoods(
    transition: Floats, start: Floats, likelihoods: Floats, rows: NDArray[np.integer]
) -> Floats:
    """The natural logarithm of each row's probability under a chain."""
    with np.errstate(divide="ignore"):
        beliefs = np.tile(np.log(start), (len(rows), 1))
    no_history = np.empty((0, len(start)))
    return np.array(
        [
            native.hmm_forward(transition, likelihoods, start, row, belief, no_history)
            for row, belief in zip(rows.astype(np.uint16), beliefs, strict=True)
        ]
    )
