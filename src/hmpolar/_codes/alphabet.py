"""Symbols as digits of a prime field."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.prime_field import field_size, is_prime
from .._support.validation import Symbols


@dataclass(frozen=True)
class Alphabet:
    """Symbols of ``planes`` digits in a prime ``base``. Plane 0 is the most significant."""

    base: int
    planes: int

    @classmethod
    def holding(cls, symbols: int, base: int | None = None) -> Self:
        """The fewest digits for that many symbols: by default a prime's own field, or else bits."""
        if base is None:
            base = symbols if is_prime(symbols) else 2
        base = field_size("base", base)
        planes = 1
        while base**planes < symbols:
            planes += 1
        if base**planes > 256:
            raise ValueError(
                f"{symbols} symbols need {planes} digits in base {base}, which do not fit in a "
                "byte; choose another base"
            )
        return cls(base, planes)

    @property
    def size(self) -> int:
        return int(self.base**self.planes)

    def digit(self, symbols: Symbols, plane: int) -> Symbols:
        """One plane of the symbols."""
        if self.planes == 1:
            return symbols
        high = symbols // np.uint8(self.base ** (self.planes - 1 - plane))
        return high - high // np.uint8(self.base) * np.uint8(self.base)

    def join(self, planes: list[Symbols]) -> Symbols:
        """The symbols with these planes."""
        symbols = planes[0]
        for digits in planes[1:]:
            symbols = symbols * np.uint8(self.base) + digits
        return symbols

    def spell(self, symbols: Symbols) -> Symbols:
        """Each row of symbols as a row of digits, symbol by symbol."""
        if self.planes == 1:
            return symbols
        planes = [self.digit(symbols, plane) for plane in range(self.planes)]
        return np.stack(planes, axis=2).reshape(len(symbols), symbols.shape[1] * self.planes)

    def read(self, digits: Symbols) -> Symbols:
        """Undo `spell`."""
        return self.join([digits[:, plane :: self.planes] for plane in range(self.planes)])

    def to_bytes(self, symbols: Symbols) -> Symbols:
        """In base 2: each row packed, the most significant bit first. Zeros fill its last byte."""
        return np.packbits(self.spell(symbols), axis=1)

    def from_bytes(self, octets: Symbols, count: int) -> Symbols:
        """Undo `to_bytes`: the first ``count`` symbols of each row. Zeros follow the row's end.

        >>> Alphabet(2, 3).from_bytes(np.array([[0b11100100]], np.uint8), 3)
        array([[7, 1, 0]], dtype=uint8)
        """
        # With no input at all, unpackbits would leave its output uninitialized.
        octets = octets if octets.size else np.zeros((len(octets), 1), np.uint8)
        return self.read(np.unpackbits(octets, axis=1, count=count * self.planes))

    def add(self, left: Symbols, right: Symbols) -> Symbols:
        """The sum in the group in which codes are linear: digit by digit, without carries."""
        if self.base == 2:
            return left ^ right
        sums = (
            self.digit(left, plane).astype(np.uint16) + self.digit(right, plane)
            for plane in range(self.planes)
        )
        return self.join([(digits % self.base).astype(np.uint8) for digits in sums])
