"""Importance sampling: weighted blocks of noise, in which the noisiest ones are plentiful.

A block's surprisal is -log2 of its probability, given any side information; its length less that is
its information density. A code fails mostly on blocks whose surprisal nearly fills its syndrome. At
a low target those are too rare to meet by chance, so they are drawn from tilted models.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from math import log, sqrt
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._bounds.spectrum import union_error, union_redundancy
from ..._bounds.splitting import split_sample
from ..._channels import Batch
from ..._codes.alphabet import Alphabet
from ..._codes.evidence import NO_SIDE_INFO, EvidenceTables
from ..._models import FiniteStateChannel, Model
from ..._models.sampling import Seed, sample_path
from ..._native import native
from ..._support.validation import Symbols
from ..large_deviations import Floats, q_inverse, upper_tail
from ..trace import Trace

# From barely tilted to all but uniform noise.
_TILTS = np.append(0, 0.97 * 0.7 ** np.arange(16)[::-1])
_PILOT_BLOCKS = 24
# On a noisy channel, a surprisal exceeds the bits of its rank by up to about so many.
_USUAL_EXCESS = 12
_BITS_AT_ONCE = 1 << 22


@dataclass(frozen=True, eq=False)
class WeightedBlocks(Batch):
    """A batch of noise that has weights, and each block's surprisal."""

    side: Symbols
    weights: Floats
    surprisals: Floats = field(kw_only=True)

    @classmethod
    def bare(cls, symbols: Symbols, share: float) -> Self:
        """Made-up blocks without side information, each with that share."""
        weights = np.full(len(symbols), share)
        return cls(
            symbols, np.full_like(symbols, NO_SIDE_INFO), weights, surprisals=np.zeros(len(symbols))
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        names = "values", "side", "weights", "surprisals"
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def thinned(self, wanted: Floats, random: np.random.Generator) -> Self:
        """Keep each block with about that probability, in random order, and without bias."""
        order = random.permutation(len(wanted))
        chances = np.minimum(wanted[order], 1)
        kept = np.diff(np.floor(np.cumsum(np.append(random.random(), chances)))) > 0
        some = self.rows(order[kept])
        return replace(some, weights=some.weights / chances[kept])

    def ranked_among(self, sample: "WeightedBlocks") -> Self:
        """With surprisals that are not far above the bits which number all likelier blocks.

        The two agree on a noisy channel. On a nearly clean one an error may have 23 bits, and yet
        a syndrome needs only the 8 that give its place. ``sample`` is of the model.
        """
        order = np.argsort(sample.surprisals, kind="stable")
        surprisals, weights = sample.surprisals[order], np.maximum(sample.weights[order], 1e-300)
        ranks = np.logaddexp2.accumulate(surprisals + np.log2(weights))
        ranks = ranks[np.searchsorted(surprisals, surprisals + 0.01, side="right") - 1]
        ratios = np.minimum((ranks + _USUAL_EXCESS) / np.maximum(surprisals, 1e-9), 1)
        return replace(
            self, surprisals=self.surprisals * np.interp(self.surprisals, surprisals, ratios)
        )

    def limit_failure(self, bits: float) -> float:
        """About the share that an ideal code with so many syndrome bits loses."""
        return union_error(self.weights, self.surprisals, bits)

    def limit_bits(self, failure: float) -> float:
        """The inverse of `limit_failure`."""
        return union_redundancy(self.weights, self.surprisals, failure)


def trace_blocks(
    model: Model, trace: Trace, length: int, count: int, seed: int, jitter: int = 0
) -> WeightedBlocks:
    """All of a trace, in ``count`` windows or more, or as its packets.

    With ``jitter``, they are repeated to make ``count``, and each moved by up to so many bits.
    """
    random = np.random.default_rng([seed, 8, jitter])
    starts = trace.covering_starts(length, count, random)
    if jitter:
        starts = np.resize(starts, max(count, len(starts)))
        starts = starts + random.integers(-jitter, jitter + 1, len(starts))
    symbols, side = np.empty((2, len(starts), length), np.uint8)
    surprisals, step = np.empty(len(starts)), _BITS_AT_ONCE // length
    for first in range(0, len(starts), step):
        rows = slice(first, first + step)
        noise = trace.blocks(starts[rows], length)
        symbols[rows], side[rows] = noise.values, noise.evidence
        surprisals[rows] = block_surprisals(model, symbols[rows], side[rows])
    return WeightedBlocks(
        symbols, side, np.full(len(starts), 1 / len(starts)), surprisals=surprisals
    )


def block_surprisals(model: Model, symbols: Symbols, side: Symbols) -> Floats:
    """The surprisal of each row of noise, as the decoder sees it."""
    tables = EvidenceTables(model, Alphabet(2, 1))
    values = slice(tables.side_values)
    seen = tables.likelihood[values].astype(float)
    joint = (seen[:, None] * tables.chances[values]).reshape(-1, model.states)
    chain = tables.transition, (tables.stationary + model.initial) / 2
    nats = -log_likelihoods(*chain, joint, 2 * side.astype(np.uint16) + symbols)
    if (side != NO_SIDE_INFO).any():
        nats += log_likelihoods(*chain, seen, side)
    return nats / log(2)


class _Chain(NamedTuple):
    transition: Floats
    start: Floats
    likelihoods: Floats  # [outcome, state]


class ImportanceSampler:
    """Draws a model's blocks from a mixture of tilts, the first of which is the model itself."""

    def __init__(self, model: Model, length: int, seed: int) -> None:
        self._model, self._source, self._length = model, model._outcomes(), length
        plain, z, surprisals = self._tilted(0), [], []
        for tilt in _TILTS:
            chain = self._tilted(tilt)
            outcomes = self._draw(chain, _PILOT_BLOCKS, [seed, 5])
            rarity = log_likelihoods(*chain, outcomes) - log_likelihoods(*plain, outcomes)
            z.append(sqrt(2 * max(rarity.mean(), 0)))
            surprisals.append(block_surprisals(model, *self._noise(outcomes)).mean())
        self._z_scores, self._surprisals = (
            np.maximum.accumulate(z),
            np.maximum.accumulate(surprisals),
        )

    def with_strays(self) -> "ImportanceSampler":
        """The same, with the errors that the decoder allows for where a model has exact zeros."""
        other = copy(self)
        if (self._source.side == NO_SIDE_INFO).all():
            emission = EvidenceTables(self._model, Alphabet(2, 1)).emission.astype(float)
            other._source = self._source._replace(emission=emission)
        return other

    def z_at(self, surprisal: float) -> float:
        """Roughly the z-score of blocks with so much surprisal."""
        return float(np.interp(surprisal, self._surprisals, self._z_scores))

    def sample(self, z: float, count: int, seed: Seed) -> WeightedBlocks:
        """About ``count`` blocks, most of them around that z-score."""
        tilts = np.interp([0, 0.6 * z, 0.9 * z, 1.1 * z], self._z_scores, _TILTS)
        chains = [self._tilted(tilt) for tilt in (0, *tilts[1:])]
        each = -(-count // len(chains))
        seeds = np.random.SeedSequence(seed).generate_state(len(chains)).tolist()
        outcomes = np.vstack([self._draw(c, each, s) for c, s in zip(chains, seeds, strict=True)])
        logs = np.array([log_likelihoods(*chain, outcomes) for chain in chains])
        # A block's weight is against the whole mixture.
        weights = np.exp(logs[0] - np.logaddexp.reduce(logs)) / each
        noise = self._noise(outcomes)
        return WeightedBlocks(*noise, weights, surprisals=block_surprisals(self._model, *noise))

    def _tilted(self, tilt: float) -> _Chain:
        """The chain that makes each move and noise symbol 2^(tilt * surprisal) times as likely."""
        source, model = self._source, self._model
        same_side = source.side[:, None] == source.side
        emission = source.emission ** (1 - tilt) * (source.emission @ same_side) ** tilt
        step = emission.sum(axis=1, keepdims=True) * model.transition ** (1 - tilt)
        # A state is favoured by the surprisal that half a block from there on can gather.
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


class SplittingSampler:
    """The same for a finite-state channel, whose surprisal no tilt of single symbols follows.

    Its blocks are uniform sent bits, as noise on zeros: a random coset of the code.
    """

    def __init__(self, model: FiniteStateChannel, length: int, seed: int) -> None:
        self._process, self._length, self._seed = model._process(), length, seed

    def with_strays(self) -> Self:
        return self

    def z_at(self, surprisal: float) -> float:
        blocks = self.sample(6, 250, [self._seed, 5])
        return q_inverse(float(blocks.weights[blocks.surprisals > surprisal].sum()))

    def sample(self, z: float, count: int, seed: Seed) -> WeightedBlocks:
        # Copies share their past, so the deeper the tail, the more are worth one independent block.
        shape = self._length, round(count * float(np.clip(z**2 / 4, 1, 6)))
        depth, random = upper_tail(0.9 * z), np.random.default_rng(seed)
        drawn = split_sample(self._process, *shape, depth, random, with_outcomes=True)
        _, symbols, side = self._process.outcomes
        noise = symbols[drawn.outcomes], side.astype(np.uint8)[drawn.outcomes]
        return WeightedBlocks(*noise, drawn.weights, surprisals=drawn.surprisals)


def sampler_for(model: Model, length: int, seed: int) -> ImportanceSampler | SplittingSampler:
    if isinstance(model, FiniteStateChannel):
        return SplittingSampler(model, length, seed)
    return ImportanceSampler(model, length, seed)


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
