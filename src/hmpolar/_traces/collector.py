"""Gathering a file's values piece by piece: symbols at a byte each, or any numbers."""

from array import array
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.validation import Symbols
from .cells import MISSING, Codes, NotASymbolError, Reals
from .options import quoted
from .source import CHUNK
from .trace import Ends

MAX_SYMBOLS = 2**30
MAX_NUMBERS = 2**27
MAX_PACKETS = 2**26
# What lies under the mask: code that overlooks the mask meets a bad symbol, not a zero.
UNDER_MASK = 255


def with_mask(symbols: Symbols, mask: NDArray[np.bool_]) -> Symbols:
    """A masked array over ``symbols``, whose missing places are overwritten."""
    np.copyto(symbols, UNDER_MASK, where=mask)
    return np.ma.MaskedArray(symbols, mask, fill_value=UNDER_MASK)


class Collector:
    """A growing trace. A bytearray grows in place, where joining pieces would double the peak."""

    noun, limit = "symbols", MAX_SYMBOLS
    code_type = "H"  # of what `codes` makes of a cell

    def __init__(self) -> None:
        self.codes: Mapping[str, Any] = Codes()
        self.losses = False  # whether 1 is known to mean a loss
        self.warnings: list[str] = []
        self.skipped: Counter[str] = Counter()  # lines, by what they were
        self._count = 0
        self._data = bytearray()
        self._mask: bytearray | None = None
        self._ends = array("q")

    def __len__(self) -> int:
        return self._count

    def warn(self, warning: str) -> None:
        """Note a warning, once."""
        self.warnings += [warning] * (warning not in self.warnings)

    def skip_notice(self, line: int, text: str, *, heading: bool = False) -> None:
        """Count a line of words. The first that comes among the data is shown."""
        if not heading and not self.skipped["notice"]:
            self.warn(f"line {line:,} was skipped as a notice: {quoted(text.strip())}")
        self.skipped["heading line" if heading else "notice"] += 1

    def expect(self, count: int) -> None:
        """Raise if ``count`` more values would be past the limit."""
        if (total := len(self) + count) > self.limit:
            raise ValueError(
                f"holds at least {total:,} {self.noun}, past the limit of {self.limit:,}; "
                "give a part of it"
            )

    def add(self, codes: NDArray[Any]) -> None:
        """Append symbols, with `MISSING` for each unknown one."""
        if self._mask is None and codes.max(initial=0) == MISSING:
            self._mask = bytearray(len(self))
        self._append(codes.astype(np.uint8, copy=False))
        if self._mask is not None:
            self._mask += (codes == MISSING).tobytes()

    def add_numbers(self, values: NDArray[Any]) -> None:
        """Append numbers of any type, which must be symbols or NaN."""
        with np.errstate(invalid="ignore"):
            symbols = values.astype(np.uint8)
            missing = np.isnan(values)
            wrong = (symbols != values) & ~missing
        if wrong.any():
            index = int(wrong.argmax())
            raise NotASymbolError(
                f"value {len(self) + index + 1:,} is {values[index]}, "
                "but symbols are whole numbers from 0 to 255"
            )
        self.add(np.where(missing, np.uint16(MISSING), symbols))

    def drain(self, codes: "array[Any]") -> None:
        """Append what `codes` made of some cells, and empty the array."""
        self.add(np.array(codes))
        del codes[:]

    def add_missing(self, count: int) -> None:
        """Append a run of missing values."""
        for start in range(0, count, CHUNK):
            self.add_numbers(np.full(min(CHUNK, count - start), np.nan, np.float32))

    def end_packets(self, offsets: ArrayLike = 0) -> None:
        """Packets end so many values from now."""
        self._ends.frombytes((np.asarray(offsets, np.int64) + len(self)).tobytes())
        if len(self._ends) > MAX_PACKETS:
            raise ValueError(f"has more rows than the limit of {MAX_PACKETS:,} packets")

    def packet_ends(self) -> Ends:
        """Where the packets end, the last one included. Some may be empty."""
        ends = np.array(self._ends, np.int64)
        return ends if ends.size and ends[-1] == len(self) else np.append(ends, len(self))

    def finish(self) -> NDArray[Any]:
        """The trace, masked if and only if a value is missing."""
        symbols = np.frombuffer(self._data, np.uint8)
        if self._mask is None:
            return symbols
        return with_mask(symbols, np.frombuffer(self._mask, np.bool_))

    def _append(self, values: NDArray[Any]) -> None:
        self.expect(values.size)
        self._data += values.tobytes()
        self._count += values.size


class NumberCollector(Collector):
    """The same for soft values and counters, with NaN where one is missing."""

    noun, limit = "numbers", MAX_NUMBERS
    code_type = "d"

    def __init__(self, dtype: type[np.floating[Any]]) -> None:
        super().__init__()
        self.codes, self._dtype = Reals(), dtype

    def add(self, codes: NDArray[Any]) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            values = codes.astype(self._dtype, copy=False)
        if (infinite := np.isinf(values)).any():
            index = int(infinite.argmax())
            raise ValueError(f"value {len(self) + index + 1:,} is {codes[index]}; scale it down")
        self._append(values)

    def add_numbers(self, values: NDArray[Any]) -> None:
        self.add(values)

    def finish(self) -> NDArray[Any]:
        return np.frombuffer(self._data, self._dtype)
