"""The binary field with Arıkan's kernel: 64 digits to a word, and 8-bit LLRs.

Arıkan, "Channel polarization: a method for constructing capacity-achieving codes for symmetric
binary-input memoryless channels", 2009.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .._support.keystream import key_words
from .arithmetic import Digits, Priors, Probabilities, Words
from .binary_density import BinaryDensity, quantized_llrs


class BinaryArithmetic:
    """See `Arithmetic`. Bit i of a word is its digit i; a prior is an LLR."""

    base = 2
    digits_per_word = 64

    def __init__(self) -> None:
        self.kernel = np.array([[1, 1], [0, 1]], np.int64)

    def pack(self, digits: Digits) -> Words:
        blocks, length = digits.shape
        octets = np.zeros((blocks, 8 * -(-length // 64)), np.uint8)
        octets[:, : -(-length // 8)] = np.packbits(digits, axis=1, bitorder="little")
        return octets.view(np.uint64)

    def unpack(self, words: Words, length: int) -> Digits:
        octets = np.ascontiguousarray(words).view(np.uint8)
        return np.unpackbits(octets, axis=1, count=length, bitorder="little")

    def add(self, left: Words, right: Words) -> Words:
        total: Words = left ^ right
        return total

    subtract = add

    def weight(self, words: Words) -> NDArray[np.int64]:
        weights = np.empty(len(words), np.int64)
        native.binary_weigh(np.ascontiguousarray(words), weights)
        return weights

    def transform(self, words: Words, lengths: Sequence[int]) -> Words:
        result = words.copy()
        native.binary_transform(result, np.array(lengths, np.int64))
        return result

    invert = transform

    def extract(self, words: Words, mask: Words, into: Digits) -> None:
        native.binary_extract(words, mask, into)

    def deposit(self, digits: Digits, mask: Words) -> Words:
        words = np.empty((len(digits), len(mask)), np.uint64)
        native.binary_deposit(digits, mask, words)
        return words

    def key(self, label: str, words: int) -> Words:
        return key_words(label, words)

    def hash(self, words: Words, mask: Words, key: Words, count: int) -> Digits:
        digits = np.empty((len(words), count), np.uint8)
        native.binary_hash(words, mask, key, digits)
        return digits

    def priors(self, probabilities: Probabilities) -> Priors:
        return quantized_llrs(probabilities)

    def decode(self, priors: Priors, frozen: Words, coset: Words) -> Words:
        columns = np.empty_like(coset)
        native.binary_decode(priors, frozen, coset, columns)
        return columns

    def density(self, strata: int) -> BinaryDensity:
        return BinaryDensity(strata)
