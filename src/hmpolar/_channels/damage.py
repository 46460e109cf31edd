"""Damage that no model describes, and how much of it a code for bits survives."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._models.kinds import is_soft
from .._support.validation import Symbols
from .channel import Batch, Replay
from .measure import measure

# Makes so many blocks of a length, each with damage of one size.
Damage = Callable[[int, int, int, np.random.Generator], Symbols]

# A size that loses 2% passes this once in 70 times, and one that loses 0.2% nearly always.
_TRIALS, _LOSSES = 400, 2
_AT_ONCE = 20


class Survival(NamedTuple):
    """The most of each kind of damage, alone in a block, that 99% of blocks survive."""

    scattered_bits: int
    wrong_bytes: int
    burst_bits: int


def scattered_bits(count: int, length: int, size: int, random: np.random.Generator) -> Symbols:
    """Exactly ``size`` flipped bits, anywhere."""
    blocks = np.zeros((count, length), np.uint8)
    for block in blocks:
        block[random.choice(length, size, replace=False)] = 1
    return blocks


def wrong_bytes(count: int, length: int, size: int, random: np.random.Generator) -> Symbols:
    """Exactly ``size`` whole bytes, each with any wrong value."""
    octets = scattered_bits(count, length // 8, size, random)
    octets *= random.integers(1, 256, octets.shape, np.uint8)
    return np.unpackbits(octets, axis=1, count=length)


def one_burst(count: int, length: int, size: int, random: np.random.Generator) -> Symbols:
    """Random bits between two flipped ones, ``size`` in all."""
    blocks = np.zeros((count, length), np.uint8)
    for block, start in zip(blocks, random.integers(length - size + 1, size=count), strict=True):
        block[start : start + size] = random.integers(2, size=size)
        block[[start, start + size - 1]] = 1
    return blocks


def survival(code: Code, threads: int | None = None) -> Survival:
    """Measured by decoding, with the same result each time. Soft values are +1 and -1."""

    def survives(damage: Damage, size: int, trials: int, losses: int) -> bool:
        random, parts = np.random.default_rng([size, trials]), range(trials // _AT_ONCE)
        errors = np.vstack([damage(_AT_ONCE, code.length, size, random) for _ in parts])
        channel = Replay(Batch(1 - np.float32(2) * errors if is_soft(code.model) else errors))
        tallies = measure(code, channel, seed=0, batch=_AT_ONCE // 4, threads=threads)
        return all(lost <= losses for lost in accumulate(len(each.failures) for each in tallies))

    bits = code.syndrome_length
    kinds = (scattered_bits, bits // 2), (wrong_bytes, bits // 8), (one_burst, bits)
    return Survival(*(_largest(partial(survives, damage), most) for damage, most in kinds))


def _largest(survives: Callable[[int, int, int], bool], most: int) -> int:
    """Lost blocks are the slow ones, so a few blocks find the edge, and many then back off it."""
    size, too_much = 0, most + 1
    while too_much - size > 1 + size // 32:
        middle = (size + too_much) // 2
        size, too_much = (middle, too_much) if survives(middle, _AT_ONCE, 0) else (size, middle)
    while size and not survives(size, _TRIALS, _LOSSES):
        size -= 1 + size // 24
    return size
