"""What Reed-Solomon codes would make of blocks of errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models.distributions import Floats
from .._support.validation import Symbols

_MOST_SYMBOL_BITS = 16


class ReedSolomonCode(NamedTuple):
    """As few shortened codewords as cover a block, which take its symbols in turn.

    A symbol of the noise is ``width`` bits, and spoils them all.
    """

    symbol_bits: int
    codewords: int
    width: int

    def redundancy(self, corrects: int, length: int) -> float:
        """Two symbols for each that is corrected, in every codeword."""
        return 2 * corrects * self.codewords * self.symbol_bits / (length * self.width)

    def needs(self, noise: Symbols) -> Floats:
        """The symbols that each codeword must correct to save each block."""
        return np.asarray(self._wrong_symbols(noise).max(axis=1), float)

    def lost(self, noise: Symbols, message_length: int) -> int:
        """The blocks that are lost if all is parity but the whole bytes in such a message."""
        parity_bits = noise.shape[1] * self.width - message_length * self.width // 8 * 8
        pairs = parity_bits // (2 * self.symbol_bits)
        corrects = (pairs + np.arange(self.codewords)[::-1]) // self.codewords
        return int((self._wrong_symbols(noise) > corrects).any(axis=1).sum())

    def _wrong_symbols(self, noise: Symbols) -> NDArray[np.int64]:
        """How many each codeword has, as ``[blocks, codewords]``."""
        bits = np.repeat(noise != 0, self.width, axis=1)
        padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % (self.symbol_bits * self.codewords))))
        wrong = padded.reshape(len(noise), -1, self.codewords, self.symbol_bits).any(axis=3)
        return np.asarray(wrong.sum(axis=1))


def reed_solomon_codes(length: int, alphabet: int) -> list[ReedSolomonCode]:
    """Those on bytes, and on larger symbols up to the first size that needs only one codeword."""
    codes, width = [], (alphabet - 1).bit_length()
    for size in range(8, _MOST_SYMBOL_BITS + 1):
        codes.append(ReedSolomonCode(size, -(-length * width // (size * (2**size - 1))), width))
        if codes[-1].codewords == 1:
            break
    return codes
