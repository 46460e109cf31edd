"""What the reader returns: symbols or soft values, with what is known of their meaning."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.validation import Symbols
from .options import counted
from .source import CHUNK

Ends = NDArray[np.int64]  # for each packet, the index just past its last value


def split_packets(values: NDArray[Any], ends: Ends | None) -> NDArray[Any] | list[NDArray[Any]]:
    """Views of the packets: the rows of a matrix if they are equally long, or else a list."""
    if ends is None:
        return values
    if (np.diff(ends) == ends[0]).all():
        return values.reshape(len(ends), -1)
    return [values[start:end] for start, end in pairwise([0, *ends.tolist()])]


def _the_rest(missing: int, ends: Ends | None) -> str:
    words = f", {missing:,} of them missing" * bool(missing)
    if ends is None:
        return words
    lengths = np.diff(ends, prepend=0)
    span = " to ".join(f"{length:,}" for length in sorted({lengths.min(), lengths.max()}))
    return f"{words}, in {counted(len(ends), 'packet')} of {span}"


@dataclass(frozen=True)
class MeasuredTrace:
    """Symbols, and how they were read."""

    symbols: Symbols  # [n], packets joined; masked if any is missing
    reading: str  # the file and its form, in words
    ends: Ends | None = None  # None unless packets were asked for
    losses: bool = False  # whether 1 is known to mean a lost packet or frame, not a wrong symbol
    warnings: tuple[str, ...] = ()
    alphabet: int | None = None  # where the format fixes it
    guessed_packed: bool = False  # whether it was read as packed bits for want of another sign

    @property
    def sequences(self) -> Symbols | list[Symbols]:
        """The trace as `fit` takes it: [n], or packets as [count, length] or a list."""
        return split_packets(self.symbols, self.ends)

    @property
    def largest(self) -> int:
        """The largest known symbol."""
        # In pieces, because the maximum of a masked array copies it.
        pieces = (self.symbols[at : at + CHUNK] for at in range(0, self.symbols.size, CHUNK))
        return max(int(np.ma.filled(piece, 0).max()) for piece in pieces)

    @property
    def tally(self) -> tuple[int, int]:
        """How many symbols are known, and how many of those are not 0."""
        missing = int(np.count_nonzero(np.ma.getmask(self.symbols)))
        marked = int(np.count_nonzero(np.asarray(self.symbols)))  # what is under a mask is not 0
        return self.symbols.size - missing, marked - missing

    @property
    def description(self) -> str:
        """The file, its form and its size."""
        known = self.tally[0]
        line = f"{self.reading}: {counted(self.symbols.size, 'symbol')}"
        line += f" up to {self.largest}" if known and not self.losses else ""
        return line + _the_rest(self.symbols.size - known, self.ends)

    @property
    def summary(self) -> str:
        """One line for the user: the description, and the rate of errors."""
        known, wrong = self.tally
        noun = "lost" if self.losses else "wrong" if self.largest < 2 else "not 0"
        return f"{self.description}; {wrong:,} {noun} ({100 * wrong / max(known, 1):.3g}%)"


@dataclass(frozen=True)
class Samples:
    """Soft values at the file's own scale, and how they were read."""

    values: NDArray[np.float32]  # [n], packets joined; finite, or NaN where one is missing
    reading: str
    ends: Ends | None = None
    sent: Symbols | None = None  # [n] bits, if a file of them was given
    warnings: tuple[str, ...] = ()

    @property
    def sequences(self) -> NDArray[np.float32] | list[NDArray[np.float32]]:
        """The values as [n], or their packets as [count, length] or a list."""
        return split_packets(self.values, self.ends)

    @property
    def description(self) -> str:
        """The file, its form and its size."""
        line = f"{self.reading}: {counted(self.values.size, 'soft value')}"
        return line + _the_rest(int(np.count_nonzero(np.isnan(self.values))), self.ends)

    @property
    def summary(self) -> str:
        """One line for the user: the description, and the rate of wrong signs."""
        ones = False if self.sent is None else self.sent == 1
        wrong = int(np.count_nonzero(np.where(ones, self.values > 0, self.values < 0)))
        rate = 100 * wrong / max(int(np.sum(~np.isnan(self.values))), 1)
        noun = "negative" if self.sent is None else "of the wrong sign"
        return f"{self.description}; {wrong:,} {noun} ({rate:.3g}%)"
