"""What Reed-Solomon codes and an ideal code would do on blocks of errors."""

from math import log, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._design.luck import Floats, luck_of
from .._models import HMM
from .._support.validation import Symbols

_MOST_SYMBOL_BITS = 16


class ReedSolomon(NamedTuple):
    """As few shortened codewords as cover a block, which take its symbols in turn."""

    symbol_bits: int
    codewords: int

    def wrong_symbols(self, wrong_bits: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many each codeword has, as ``[blocks, codewords]``."""
        blocks, length = wrong_bits.shape
        padded = np.pad(wrong_bits, ((0, 0), (0, -length % (self.symbol_bits * self.codewords))))
        wrong = padded.reshape(blocks, -1, self.codewords, self.symbol_bits).any(axis=3)
        return np.asarray(wrong.sum(axis=1))

    def needs(self, wrong_bits: NDArray[np.bool_]) -> Floats:
        """The redundancy that saves each block: two symbols for each wrong one, in every word."""
        most = self.wrong_symbols(wrong_bits).max(axis=1)
        return np.asarray(2 * most * self.codewords * self.symbol_bits / wrong_bits.shape[1])

    def usable(self, bits: int, redundancy: float) -> float:
        """The part of a redundancy that corrects anything: whole pairs of symbols in every word."""
        step = 2 * self.codewords * self.symbol_bits
        return int(redundancy * bits / step + 1e-9) * step / bits

    def loses(self, wrong_bits: NDArray[np.bool_], payload_bytes: int) -> NDArray[np.bool_]:
        """The blocks that are lost if all the room beside this payload is parity."""
        pairs = (wrong_bits.shape[1] - 8 * payload_bytes) // (2 * self.symbol_bits)
        corrects = (pairs + np.arange(self.codewords)[::-1]) // self.codewords
        return np.asarray((self.wrong_symbols(wrong_bits) > corrects).any(axis=1))


def reed_solomon_codes(bits: int) -> list[ReedSolomon]:
    """Those on bytes, and on larger symbols up to the first size that needs only one codeword."""
    codes = []
    for size in range(8, _MOST_SYMBOL_BITS + 1):
        codes.append(ReedSolomon(size, -(-bits // (size * (2**size - 1)))))
        if codes[-1].codewords == 1:
            break
    return codes


def wrong_bits(noise: Symbols, alphabet: int) -> NDArray[np.bool_]:
    """All bits of each wrong symbol."""
    return np.repeat(noise != 0, (alphabet - 1).bit_length(), axis=1)


def ideal_needs(model: HMM, noise: Symbols) -> Floats:
    """About the least redundancy that saves each block: its cost under the model."""
    nats = np.array([-model.log_likelihood(block) for block in noise])
    return np.asarray(nats / (log(2) * log2(model.alphabet) * noise.shape[1]))


def enough_for(needs: Floats, block_error: float) -> float:
    """What all but that share need. Beyond the sample, the tail is a normal one."""
    seen = float(np.quantile(needs, 1 - block_error, method="higher"))
    if len(needs) * block_error >= 3:
        return seen
    return max(seen, float(needs.mean() + luck_of(block_error) * needs.std()))
