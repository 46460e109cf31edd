"""A block interleaver: bytes are dealt out in stripes, so that a hole costs each block a little."""

from collections.abc import Iterable
from functools import lru_cache
from math import gcd

import numpy as np
from numpy.typing import NDArray

from .._support.keystream import key_words
from .._support.validation import Symbols


class Weave:
    """``data`` is rows of one stripe for each block. Rows are rotated against periodic damage.

    It begins with the ``stored`` bytes, and zeros follow them.
    """

    def __init__(self, blocks: int, block_bytes: int, stripe_bytes: int, stored: bytes) -> None:
        self.blocks, self.stripe_bytes = blocks, stripe_bytes
        self.data = np.zeros(blocks * block_bytes, np.uint8)
        self.data[: len(stored)] = np.frombuffer(stored, np.uint8)
        self.stripes = self.data.reshape(-1, stripe_bytes)
        self._starts, self._turns = _rows(block_bytes // stripe_bytes, blocks)

    def stripes_of(self, block: int) -> NDArray[np.intp]:
        """The numbers of a block's stripes."""
        return self._starts + (self._turns + block) % self.blocks

    def bits(self, block: int) -> Symbols:
        return np.unpackbits(self.stripes.take(self.stripes_of(block), axis=0))

    def put(self, block: int, bits: Symbols) -> None:
        self.stripes[self.stripes_of(block)] = np.packbits(bits).reshape(-1, self.stripe_bytes)

    def covering(self, ranges: Iterable[tuple[int, int]]) -> NDArray[np.bool_]:
        """Flags the stripes that hold any byte of these ranges."""
        flags = np.zeros(len(self.stripes), bool)
        for start, stop in ranges:
            if start < stop:
                flags[start // self.stripe_bytes : -(-stop // self.stripe_bytes)] = True
        return flags

    def blank(self) -> NDArray[np.bool_]:
        """Flags the stripes that are all zeros or all ones, as holes and erased flash are."""
        words = self.stripes.view(f"i{gcd(self.stripe_bytes, 8)}")
        flags: NDArray[np.bool_] = (words[:, 0] == 0) | (words[:, 0] == -1)
        flags[flags] = (words[flags] == words[flags, :1]).all(axis=1)
        return flags


@lru_cache(maxsize=4)
def _rows(count: int, blocks: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    turns = key_words("sidecar turns", count) % np.uint64(blocks)
    return blocks * np.arange(count), turns.astype(np.intp)
