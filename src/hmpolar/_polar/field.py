"""Any prime field with any mixing kernel: a digit to a byte, and priors as probabilities."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import native
from .._support.keystream import key_bytes
from .arithmetic import Digits, Priors, Probabilities, Words
from .field_density import FieldDensity
from .field_kernel import KernelTables


class FieldArithmetic:
    """The `Arithmetic` of the prime ``base`` and a kernel that has been checked for it."""

    digits_per_word = 1

    def __init__(self, base: int, kernel: ArrayLike) -> None:
        self.base = base
        self.kernel = np.array(kernel, dtype=np.int64)
        self.kernel.setflags(write=False)
        self._tables = KernelTables(base, self.kernel)

    def pack(self, digits: Digits) -> Words:
        return np.array(digits, dtype=np.uint8, order="C")

    def unpack(self, words: Words, length: int) -> Digits:
        return self.pack(words[..., :length])

    def add(self, left: Words, right: Words) -> Words:
        return self.subtract(left, self.base - right)

    def subtract(self, left: Words, right: Words) -> Words:
        # Bytes wrap around, so adding the base also undoes a borrow.
        difference: Words = left - right
        difference += (left < right).view(np.uint8) * np.uint8(self.base)
        return difference

    def weight(self, words: Words) -> NDArray[np.int64]:
        return np.array([np.count_nonzero(row) for row in words], np.int64)

    def transform(self, words: Words, lengths: Sequence[int]) -> Words:
        return self._mapped(words, lengths, backwards=False)

    def invert(self, words: Words, lengths: Sequence[int]) -> Words:
        return self._mapped(words, lengths, backwards=True)

    def extract(self, words: Words, mask: Words, into: Digits) -> None:
        native.field_extract(words, mask, into)

    def deposit(self, digits: Digits, mask: Words) -> Words:
        words = np.empty((len(digits), len(mask)), np.uint8)
        native.field_deposit(np.ascontiguousarray(digits), mask, words)
        return words

    def key(self, label: str, words: int) -> Words:
        return np.asarray(key_bytes(label, 4 * words).view("<u4") % self.base, np.uint8)

    def hash(self, words: Words, mask: Words, key: Words, count: int) -> Digits:
        digits = np.empty((len(words), count), np.uint8)
        native.field_hash(self.base, words, mask, key, digits)
        return digits

    def priors(self, probabilities: Probabilities) -> Priors:
        return np.ascontiguousarray(probabilities, dtype=np.float32)

    def decode(self, priors: Priors, frozen: Words, coset: Words) -> Words:
        tables = self._tables
        column = self.pack(coset)
        native.field_decode(
            self.base, tables.order, tables.inverses, tables.trellises, priors, frozen, column
        )
        return column

    def density(self, strata: int) -> FieldDensity:
        return FieldDensity(self._tables, strata)

    def _mapped(self, words: Words, lengths: Sequence[int], *, backwards: bool) -> Words:
        tables = self._tables
        matrices = tables.inverses if backwards else tables.squares
        result = self.pack(words)
        native.field_transform(
            self.base, tables.order, matrices, backwards, np.array(lengths, np.int64), result
        )
        return result
