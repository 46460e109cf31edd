"""How the bits of an encoded stream are stored: packed, one a byte, or as soft values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._streams.ends import Input
from .._streams.pacing import Values
from .._support.validation import Symbols


class StreamFormat(NamedTuple):
    """``width`` is the stored bits for each sent one. Soft formats send bit 0 as ``+amplitude``."""

    name: str
    dtype: str
    width: int
    amplitude: int = 0

    @property
    def soft(self) -> bool:
        return self.amplitude > 0

    def size(self, bits: int) -> int:
        """The bytes that hold so many sent bits."""
        return -(-bits * self.width // 8)

    def write(self, packed: bytes) -> bytes:
        """Packed bits, in this format."""
        if self.width == 1:
            return packed
        bits = np.unpackbits(np.frombuffer(packed, np.uint8))
        if not self.soft:
            return bits.tobytes()
        return np.array([self.amplitude, -self.amplitude], self.dtype)[bits].tobytes()

    def read(self, source: Input, bits: int) -> Iterator[Values]:
        """A value for each sent bit, up to ``bits`` at a time, with pauses as in `pacing`.

        Hard formats give uint8 bits. Soft ones give float32, with NaN for what is not finite.
        """
        rest, item = b"", np.dtype(self.dtype).itemsize
        for part in source.arrivals(self.size(bits)):
            data = rest + part
            values = np.frombuffer(data, self.dtype, len(data) // item)
            rest = data[values.nbytes :]
            if self.soft:
                yield np.where(np.isfinite(values), values, np.nan).astype(np.float32, copy=False)
            elif self.width == 1:
                yield np.unpackbits(values)
            else:
                yield _unpacked_bits(values, source)


# Whole numbers are sent at half of their range, which leaves room for noise.
FORMATS = {
    format.name: format
    for format in [
        StreamFormat("packed", "u1", 1),
        StreamFormat("bytes", "u1", 8),
        StreamFormat("f32", "<f4", 32, 1),
        StreamFormat("i8", "i1", 8, 1 << 6),
        StreamFormat("i16", "<i2", 16, 1 << 14),
    ]
}


def stream_format(name: str) -> StreamFormat:
    """The format of that name."""
    if name not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, got {name!r}")
    return FORMATS[name]


def hard_bits(values: Values) -> Symbols:
    """Bits as they are, and soft values sliced at zero."""
    return values if values.dtype == np.uint8 else (values < 0).view(np.uint8)


def inverted(values: Values) -> Values:
    """What a receiver of the other polarity would have given."""
    return values ^ 1 if values.dtype == np.uint8 else -values


def _unpacked_bits(values: Symbols, source: Input) -> Symbols:
    if values.max(initial=0) > 1:
        index = int(np.argmax(values > 1))
        raise ValueError(
            f"{source.name} holds {values[index]} at byte {source.position - len(values) + index:,}"
            ", but the format 'bytes' has only 0 and 1; is it 'packed' or 'i8'?"
        )
    return values
