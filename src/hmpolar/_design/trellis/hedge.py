"""Hedging a code of fixed rate against light damage that its model calls rare.

A *light pattern* is one wrong byte, or two flipped bits. The decoder looks those up by their frozen
bits, in hmpolar_light.c, so a code corrects them all if no two have the same ones.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._channels.damage import scattered_bits, wrong_bytes
from ..._codes.engine import Engine
from ..._codes.trellis import SPARE_CHECK_BITS, used_indices
from ..._support.validation import Symbols
from .tuning import Flags, Tuner

# The lookup's limits: eight bytes beside the check, less its spare bits, in blocks up to this long.
LEAST_FROZEN, LONGEST_LOOKUP = 64 - SPARE_CHECK_BITS, 2048

_BYTE_VALUES = np.unpackbits(np.arange(1, 256, dtype=np.uint8)[:, None], axis=1)
_COLLISIONS_EXAMINED = 256


def generic_damage(length: int, frozen: int, count: int, random: np.random.Generator) -> Symbols:
    """Wrong bytes and scattered bits, from the lightest to about half of what could be saved."""
    sizes = np.rint(np.geomspace(1, max(frozen // 32, 2), 4)).astype(int).tolist()
    blocks = [wrong_bytes(count // 8, length, size, random) for size in sizes]
    blocks += [scattered_bits(count // 8, length, size + 1, random) for size in sizes]
    return np.vstack(blocks)


def separating(frozen: Flags, engine: Callable[[Flags], Engine], tuner: Tuner) -> Flags:
    """A set of the same size, under which each light pattern has frozen bits of its own."""
    required = np.zeros_like(frozen)
    while len(codewords := _collisions(engine(frozen), frozen)):
        if required.sum() == frozen.sum():
            raise ValueError("this rate leaves too few frozen bits to hedge; give hedge=False")
        # Freezing a codeword's first index removes it. Frozen bits are dynamic, so the latest such
        # index also removes half of the others.
        required[_first_indices(codewords).max()] = True
        frozen = tuner.including(frozen, required)
    return frozen


def _collisions(engine: Engine, frozen: Flags) -> Symbols:
    """Some sums of two light patterns, or of one and no error, whose frozen bits are all zero."""
    length, count = len(frozen), int(frozen.sum())
    syndromes = np.empty((length, engine.syndrome_length), np.uint8)
    engine.compress(np.eye(length, dtype=np.uint8), syndromes)
    words = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    of_bits = np.bitwise_xor.reduce(syndromes[:, :count] * words, axis=1)

    # Each pattern is a row of places; the place after the block pads it.
    places = np.arange(0, length, 8)[:, None, None] + np.arange(8)
    octets = np.where(_BYTE_VALUES, places, -1).reshape(-1, 8)
    octets = np.vstack([np.full(8, -1), octets[(octets < length).all(axis=1)]])
    digests = np.bitwise_xor.reduce(np.append(of_bits, np.uint64(0))[octets], axis=1)
    # The bytes alone are thirty times fewer, and show many collisions.
    if not len(alike := _repeats(digests)):
        first, second = np.nonzero(np.arange(length)[:, None] // 8 < np.arange(length) // 8)
        alike = _repeats(np.concatenate([digests, of_bits[first] ^ of_bits[second]]))

    sums = np.zeros((len(alike), length + 1), np.uint8)
    for row, numbers in zip(sums, alike, strict=True):
        for number in numbers:
            pair = number - len(octets)
            row[octets[number] if pair < 0 else [first[pair], second[pair]]] ^= 1
    return sums[:, :length]


def _repeats(digests: NDArray[np.uint64]) -> NDArray[np.intp]:
    """``[repeat, 2]``: two places of each of some digests that occur more than once."""
    ordered = np.sort(digests)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]][:_COLLISIONS_EXAMINED]
    if not len(repeated):
        return np.zeros((0, 2), np.intp)
    # They are the least that repeat, so only a few digests need sorting by their places.
    places = np.flatnonzero(digests <= repeated[-1])
    places = places[np.argsort(digests[places], kind="stable")]
    at = np.searchsorted(ordered, repeated)
    return np.stack([places[at], places[at + 1]], axis=1)


def _first_indices(blocks: Symbols) -> NDArray[np.intp]:
    """The first index that is 1 in each block's transform, which joins neighbours first."""
    used = used_indices(blocks.shape[1])
    nodes = np.pad(blocks, ((0, 0), (0, len(used) - blocks.shape[1])))[:, None]
    while nodes.shape[2] > 1:
        children = nodes[..., ::2] ^ nodes[..., 1::2], nodes[..., 1::2]
        nodes = np.stack(children, axis=2).reshape(len(blocks), 2 * nodes.shape[1], -1)
    return np.asarray(nodes[:, used, 0].argmax(axis=1))
