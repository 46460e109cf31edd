"""Sketches: parities of a few bits each, which show how many bits differ, and whether in bursts.

Without a model they precede the search, and decide its layout.

If a share p of the bits differs, a parity of m bits drawn at random differs with probability
(1 - (1 - 2p)^m) / 2, whatever the noise is like. Parities of m neighbours differ less often than
that if the noise comes in bursts.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.keystream import key_words
from .blocks import BLOCK_WORDS, WORD, Bytes, Copy
from .messages import Probe, SketchRequest
from .pacing import Histogram

# For each size, the parities of a full sketch. A size tells most where 2 p m is near 0.8. The
# larger ones get fewer, because a poor estimate of little noise wastes few bits.
_FULL_SKETCH = {4: 1200, 16: 2800, 64: 1400, 256: 450, 1024: 120}
_SIZES = list(_FULL_SKETCH)
_RATES = np.geomspace(1e-7, 0.5, 800)

# The first column is this short, so that learning from it costs little.
_FIRST_COLUMN_WORDS = 128

# With this many rounds, the search can measure the noise itself. The sketch then only looks for
# memory, step by step and in a few blocks, and only where the entropy is large enough to repay it.
_PLENTY_OF_ROUNDS, _SAMPLED_BLOCKS, _REPAYING_BITS = 12, 8, 10_000
_MEMORY_PARITIES = 256

# Missing memory costs far more than expecting it in vain, so this is low.
_MEMORY_SIGMAS = 2.3
_OPEN_SIGMAS, _MOST_LOOKS = 1.8, 2


class Estimate(NamedTuple):
    """The share of bits that differ, and the standard deviation of its logarithm."""

    rate: float
    spread: float


def sketch(copy: Copy, block: int, probes: Sequence[Probe]) -> Bytes:
    """The parities that these probes ask of a block."""
    length = min(copy.length - WORD * BLOCK_WORDS * block, WORD * BLOCK_WORDS)
    bits = np.unpackbits(copy.block(block), count=length)
    return np.concatenate(
        [np.bitwise_xor.reduce(bits.take(_positions(probe, length)), axis=1) for probe in probes]
    )


@lru_cache(16)
def _positions(probe: Probe, length: int) -> NDArray[np.intp]:
    size, count, adjacent = probe
    keys = key_words(f"feedback sketch {size} {int(adjacent)}", count * (1 if adjacent else size))
    places = (keys % np.uint64(length)).astype(np.intp).reshape(count, -1)
    return (places + np.arange(size)) % length if adjacent else places


def rate_probes(share: float, length: int) -> list[Probe]:
    """That share of a full sketch, for a block of this length."""
    share *= (min(length / WORD / BLOCK_WORDS, 1)) ** (2 / 3)
    return [Probe(size, int(count * share) + 4, False) for size, count in _FULL_SKETCH.items()]


def _ones(probes: Sequence[Probe], differences: Bytes) -> NDArray[np.int64]:
    starts = np.cumsum([0] + [probe.parities for probe in probes[:-1]])
    return np.add.reduceat(differences.astype(np.int64), starts)


def estimate(probes: Sequence[Probe], differences: Bytes) -> Estimate:
    """The posterior of the rate, given the ``differences`` between both sides' sketches."""
    fit = np.zeros_like(_RATES)
    for probe, ones in zip(probes, _ones(probes, differences), strict=True):
        if not probe.adjacent:
            odd = (1 - (1 - 2 * _RATES) ** probe.size) / 2
            fit += ones * np.log(odd) + (probe.parities - ones) * np.log1p(-odd)
    weights = np.exp(fit - fit.max())
    cumulative = (np.cumsum(weights) - weights / 2) / weights.sum()
    median, high = np.interp([0.5, 0.977], cumulative, np.log(_RATES))
    return Estimate(float(np.exp(median)), float(high - median) / 2)


def memory_sigmas(probes: Sequence[Probe], differences: Bytes) -> float:
    """By how many standard deviations parities of neighbours differ less than without memory."""
    rate, spread = estimate(probes, differences)
    score = variance = drift = 0.0
    for probe, ones in zip(probes, _ones(probes, differences), strict=True):
        if probe.adjacent:
            bias = (1 - 2 * rate) ** probe.size
            # Bursts matter most to parities that hold about one error.
            weight = min(2 * rate * probe.size, 1) * max(bias**0.25, 0.1)
            score += weight * (probe.parities * (1 - bias) / 2 - ones)
            variance += weight**2 * probe.parities * (1 - bias**2) / 4
            drift += weight * probe.parities * bias * rate * probe.size * spread
    return float(score / np.sqrt(variance + drift**2))


def blind_levels(words: int) -> int:
    """The levels for a block of which nothing is known."""
    return max((words // _FIRST_COLUMN_WORDS).bit_length() - 1, 0)


class Sketcher:
    """Makes the requests for sketches, and takes in their answers."""

    def __init__(self, copy: Copy, rounds: int) -> None:
        self._copy, self._rounds = copy, rounds
        self._stride = -(-copy.blocks // _SAMPLED_BLOCKS) if rounds >= _PLENTY_OF_ROUNDS else 1
        self._probes: list[Probe] = []
        self._differences: dict[int, Bytes] = {}
        self._steps = 0

    def request(self) -> SketchRequest | None:
        """The next sketch to ask for, if any."""
        probes = self._next_probes()
        if not probes:
            return None
        request = SketchRequest(probes, self._stride, b"")
        if self._rounds == 2:
            # No round is left for the sketch alone, so the sender compares it and plans for us.
            own = [np.packbits(part).tobytes() for part in sketches(self._copy, request).values()]
            request = request._replace(parities=b"".join(own))
        return request

    def absorb(self, request: SketchRequest, theirs: dict[int, Bytes]) -> None:
        for block, own in sketches(self._copy, request).items():
            before = self._differences.get(block, own[:0])
            self._differences[block] = np.append(before, own ^ theirs[block])
        self._probes += request.probes
        self._steps += 1

    def estimate(self, block: int) -> Estimate | None:
        differences = self._differences.get(block)
        return None if differences is None else estimate(self._probes, differences)

    def levels(self) -> int:
        """Columns cost a few percent if there is no memory, and each needs some rounds."""
        tries = self._rounds - self._steps - 1
        if any(probe.adjacent for probe in self._probes) and self._memory() < _MEMORY_SIGMAS:
            return 0
        most = 0 if tries < 2 else 3 if tries < 3 else 4 if tries < 5 else 5 if tries < 14 else 7
        return min(blind_levels(self._copy.words(0)), most)

    def _memory(self) -> float:
        """The evidence of memory in standard deviations: in all blocks together, or in any one."""
        scores = [memory_sigmas(self._probes, each) for each in self._differences.values()]
        return max(sum(scores) / sqrt(len(scores)), max(scores) - log(len(scores)) / 2)

    def _next_probes(self) -> list[Probe]:
        rounds, words = self._rounds, self._copy.words(0)
        if rounds < _PLENTY_OF_ROUNDS:
            if self._steps or rounds == 1:
                return []
            probes = rate_probes(1 if rounds <= 3 else 0.8 / (rounds - 2) ** 0.8, WORD * words)
            if rounds <= 3 or not blind_levels(words):
                return probes
            return probes + [Probe(size, min(count, 128), True) for size, count, _ in probes]
        if not blind_levels(words) or self._steps > _MOST_LOOKS:
            return []
        if self._steps > 1:
            # Look again while it is open. Another size draws other bits.
            is_open = abs(self._memory() - _MEMORY_SIGMAS) < _OPEN_SIGMAS
            larger = min(self._probes[-1].size * 3 // 2, _SIZES[-1])
            is_new = larger > self._probes[-1].size
            return [each._replace(size=larger) for each in self._probes[-2:] if is_open and is_new]
        if not self._steps:
            return [Probe(size, 24, False) for size in _SIZES]
        rates = [estimate(self._probes, each).rate for each in self._differences.values()]
        rates = [rate for rate in rates if _entropy(rate) * WORD * words >= _REPAYING_BITS]
        if not rates:
            return []
        # Parities that hold about one error tell bursts from scattered errors best.
        size = int(np.clip(round(0.9 / np.median(rates)), 4, _SIZES[-1]))
        return [Probe(size, _MEMORY_PARITIES, adjacent) for adjacent in (False, True)]


def sketches(copy: Copy, request: SketchRequest) -> dict[int, Bytes]:
    """The parities of each block that the request names."""
    blocks = range(0, copy.blocks, request.stride)
    return {block: sketch(copy, block, request.probes) for block in blocks}


def _entropy(rate: float) -> float:
    return Histogram(np.ones(1), np.array([rate / (1 - rate)])).entropy
