"""The error floor: losses among blocks with a few scattered errors.

On a nearly clean channel such blocks are far commoner than the target, so a code may lose only a
tiny share of them: less than any sample shows. Their patterns are all decoded where they are few.
Otherwise they are extrapolated from a sample of a heavier weight, the *probe*.
"""

from itertools import combinations
from math import ceil, comb, log2

import numpy as np

from ..._channels import Batch
from ..._channels.damage import scattered_bits
from ..._codes.evidence import NO_SIDE_INFO
from ..._models import Model
from ..._support.validation import Symbols
from .blocks import log_likelihoods
from .losses import Losses

# Only below this block error rate can importance sampling miss losses that matter.
FLOOR_REGION = 1e-4
_HEAVIEST = 8
# One error less is taken to make a loss this much rarer, but over no more than so many errors.
# `python benchmarks/packets.py floor` shows how much faster losses really fall.
_FALL, _REACH = 4.0, 12
# The part of the aim that is set aside for losses that no sample showed.
_UNDETECTED_SHARE = 0.25
# A sample in which so many losses would be the whole aim needs no probe.
_AMPLE = 20
_COUNTED_BITS = 1 << 25


class ErrorFloor:
    """``chances[weight]`` is that of a block with so many errors, far apart, and nothing else."""

    def __init__(self, model: Model, length: int, sample: int, seed: int) -> None:
        self._length, self._sample, self._seed = length, sample, seed
        self._countable = _COUNTED_BITS // length * 4 // max(model.states, 2) ** 2
        self.chances: dict[int, float] = {}
        source = model._process().outcomes
        bare = [(source.side == NO_SIDE_INFO) & (source.symbols == bit) for bit in (0, 1)]
        likelihoods = np.array([source.emission[:, each].sum(axis=1) for each in bare])
        # Soft values and a channel's outputs have no weight to count by.
        if likelihoods.any():
            chain = model.transition, (model.stationary + model.initial) / 2, likelihoods
            for weight in range(1, _HEAVIEST + 1):
                typical = np.sort(log_likelihoods(*chain, self._patterns(weight, 15)))[7]
                self.chances[weight] = comb(length, weight) * float(np.exp(typical))

    @property
    def lowest_aim(self) -> float:
        """Below this, no probe is within reach."""
        sampled = sum(chance for w, chance in self.chances.items() if not self._is_counted(w))
        return sampled / self._sample / _FALL**_REACH / _UNDETECTED_SHARE

    def _patterns(self, weight: int, count: int, use: int = 0) -> Symbols:
        """Each ``use`` has a sample of its own."""
        random = np.random.default_rng([self._seed, 9, weight, use])
        return scattered_bits(count, self._length, weight, random)

    def probe(self, aim: float) -> int:
        """The least weight whose sample, if none is lost, vouches for the lighter ones; or 0."""
        unresolved = self._unresolved(aim)
        for weight in range(min(unresolved, default=0), _HEAVIEST + _REACH):
            if self._undetected(unresolved, weight, 0) <= _UNDETECTED_SHARE * aim:
                return weight
        return _HEAVIEST + _REACH

    def hardest(self, aim: float, count: int) -> Symbols:
        """Patterns to tune on: as heavy as those that `failure` tries, and a little heavier."""
        weights = [w for w, chance in self.chances.items() if _AMPLE * chance > aim]
        if not weights:
            return np.zeros((0, self._length), np.uint8)
        heaviest = max(*weights, self.probe(aim))
        return np.vstack([self._patterns(heaviest + more, count // 4, 1) for more in range(4)])

    def probe_bits(self, aim: float) -> float:
        """The syndrome with which an ideal code would save a sample of the probe."""
        weight = self.probe(aim)
        return log2(comb(self._length, weight) * self._sample) if weight else 0

    def failure(self, losses: Losses, aim: float) -> float:
        """The share of all blocks that is lost here. It stops early if that is far over the aim."""
        total = 0.0
        if probe := self.probe(aim):
            lost = _share_lost(losses, self._patterns(probe, self._sample), 12 / self._sample)
            total = self._undetected(self._unresolved(aim), probe, lost * self._sample)
        for weight, chance in reversed(self.chances.items()):
            count = ceil(min(_AMPLE * chance / aim, 1e18))
            if count <= 1 or total > 4 * aim:
                total += chance * (count <= 1) / 2
                continue
            if self._is_counted(weight) and count > min(self._sample, comb(self._length, weight)):
                patterns = _all_patterns(self._length, weight)
            else:
                patterns = self._patterns(weight, min(count, self._sample))
            total += chance * _share_lost(
                losses, patterns, max(4 * aim / chance, 4 / len(patterns))
            )
        return total

    def _is_counted(self, weight: int) -> bool:
        return comb(self._length, weight) <= self._countable

    def _unresolved(self, aim: float) -> list[int]:
        """The weights that can be neither counted nor sampled amply."""
        return [
            weight
            for weight, chance in self.chances.items()
            if _AMPLE * chance > aim * self._sample and not self._is_counted(weight)
        ]

    def _undetected(self, weights: list[int], probe: int, lost: float) -> float:
        """What the samples of these weights may miss, if so many of the probe's are lost."""
        return sum(
            self.chances[w] * min((lost + 1) / _FALL ** min(probe - w, _REACH), 1) / self._sample
            for w in weights
        )


def _all_patterns(length: int, weight: int) -> Symbols:
    """In random order, so that any first part is a fair sample."""
    places = np.array(list(combinations(range(length), weight)))
    patterns = np.zeros((len(places), length), np.uint8)
    np.put_along_axis(patterns, np.random.default_rng(0).permutation(places), 1, axis=1)
    return patterns


def _share_lost(losses: Losses, patterns: Symbols, too_high: float) -> float:
    lost, sent = 0.0, 0
    for tally, weight in losses.tallies(Batch(patterns)):
        lost, sent = lost + weight, sent + len(tally.blocks)
        if lost > too_high * len(patterns):
            break
    return lost / sent
