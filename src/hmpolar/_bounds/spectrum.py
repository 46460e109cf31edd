"""The bounds of Polyanskiy, Poor and Verdú, "Channel Coding Rate in the Finite Blocklength Regime".

A block's *surprisal* is -log2 P(sent | received) for uniform inputs: its bits less its information
density. Its distribution is the *spectrum*. A code is given by its *redundancy*: the block's bits
less log2 of the number of codewords.
"""

from functools import cached_property

import numpy as np

from .._models.distributions import Floats

# Surprisals that differ by less are equal but for rounding.
_TIE = 1e-7


def union_error(weights: Floats, needs: Floats, redundancy: float) -> float:
    """What a random code loses, if a block has a rival with probability 2^(need - redundancy)."""
    return float(weights @ np.exp2(np.minimum(needs - redundancy, 0)))


def union_redundancy(weights: Floats, needs: Floats, block_error: float) -> float:
    """The inverse of `union_error`."""
    low, high = min(float(needs.min()), 0), float(needs.max()) + 64
    for _ in range(40):
        middle = (low + high) / 2
        too_few = union_error(weights, needs, middle) > block_error
        low, high = (middle, high) if too_few else (low, middle)
    return high


class Spectrum:
    """Surprisals and their probabilities, in blocks of so many ``bits``.

    ``bare`` noise has no side information, so a block's rank among all is that of its surprisal.
    Otherwise ``ranks`` bound log2 of the number of blocks that are as likely as each.
    """

    def __init__(
        self, surprisals: Floats, weights: Floats, ranks: Floats, bits: float, bare: bool
    ) -> None:
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(surprisals[order], kind="stable")]
        self._surprisals, self._weights = surprisals[order], weights[order]
        self._given_ranks, self._bits, self._bare = ranks[order], bits, bare
        # log2 of the number of noise patterns that each entry stands for.
        self._counts = self._surprisals + np.log2(self._weights)

    def achievable(self, block_error: float) -> float:
        """log2 of a number of codewords with which some code loses no more."""
        least = min(union_redundancy(self._weights, needs, block_error) for needs in self._needs)
        return min(float(np.logaddexp2(self._bits - least, 0)), self._bits)

    def achievable_error(self, message_bits: float) -> float:
        """The inverse of `achievable`."""
        rivals = message_bits + np.log2(-np.expm1(-np.log(2) * max(message_bits, 1e-9)))
        return min(union_error(self._weights, needs, self._bits - rivals) for needs in self._needs)

    def converse(self, block_error: float) -> float:
        """The meta-converse: a codeword must own all the patterns but the most surprising."""
        above = np.cumsum(self._weights[::-1])[::-1] - self._weights
        owned = 1 - np.clip(block_error - above, 0, self._weights) / self._weights
        counts = self._counts[owned > 0] + np.log2(owned[owned > 0])
        return self._bits - max(float(np.logaddexp2.reduce(counts, initial=-np.inf)), 0)

    def converse_error(self, message_bits: float) -> float:
        """The inverse of `converse`."""
        redundancy = self._bits - message_bits
        edge = int(np.searchsorted(self._ranks, redundancy))
        if edge == len(self._ranks):
            return 0.0
        lost = -np.expm1(np.log(2) * (redundancy - self._ranks[edge]))
        share = min(lost * np.exp2(self._ranks[edge] - self._counts[edge]), 1)
        return min(float(share * self._weights[edge] + self._weights[edge + 1 :].sum()), 1.0)

    @cached_property
    def _ranks(self) -> Floats:
        return np.asarray(np.logaddexp2.accumulate(self._counts))

    @cached_property
    def _needs(self) -> list[Floats]:
        """Of the dependence-testing (DT) bound, and of the random-coding union (RCU) bound."""
        last_tied = np.searchsorted(self._surprisals, self._surprisals + _TIE, "right") - 1
        return [self._surprisals - 1, self._ranks[last_tied] if self._bare else self._given_ranks]
