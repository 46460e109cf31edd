"""Frames: whole codewords that carry a numbered, checked piece of the file.

docs/formats/encoded.md specifies them.
"""

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._models import is_soft
from .._streams.pacing import Values
from .._support.keystream import key_bytes
from .._support.parallel import thread_count
from .formats import hard_bits

ENDING = struct.Struct("<Q32s")
"""The file's length and digest, which follow the data in the last frame."""

_CRC = struct.Struct("<I")
_FIELDS = struct.Struct("<II")
_HEAD_BYTES = _CRC.size + _FIELDS.size
_LAST = 1 << 31
_NUMBERS = 1 << 32
_LEAST_MESSAGE_BITS = 8192
_BITS_PER_BATCH = 1 << 20
_BITS_AT_WORK = 1 << 24
# An offset below this share of the amplitude costs too little to explain a lost frame.
_LEAST_OFFSET = 0.05


class Frame(NamedTuple):
    """``ending`` is empty in all frames but the last. Decoding changed ``corrected`` symbols."""

    number: int
    data: bytes
    ending: bytes = b""
    corrected: int = 0

    def belongs_at(self, place: int) -> bool:
        return (self.number - place) % _NUMBERS == 0


class Framing:
    """Turns frames into the bytes that are sent, and back."""

    def __init__(self, code: Code) -> None:
        self._code, self._bits = code, _symbol_bits(code)
        self.soft = is_soft(code.model)
        self.fingerprint = code.fingerprint
        self._blocks = -(-_LEAST_MESSAGE_BITS // (code.message_length * self._bits))
        self._message_bytes = self._blocks * code.message_length * self._bits // 8
        self.capacity = self._message_bytes - _HEAD_BYTES
        self.frame_bytes = -(-self._blocks * code.length * self._bits // 8)
        self.frame_bits = 8 * self.frame_bytes
        if self.frame_bytes > 16 << 20:
            raise ValueError(f"the code's rate, {code.rate:.2g}, is too low for files")
        self.batch = max(1, _BITS_PER_BATCH // self.frame_bits)
        # A scrambler: a dead link's zeros are then no codeword, and a file of zeros sends no run.
        self._mask = key_bytes(f"encoded mask {self.fingerprint}", self.frame_bytes)

    def workers(self, threads: int | None) -> int:
        """No more threads than memory allows: a decoder holds several bytes for each bit."""
        return min(thread_count(threads), max(2, _BITS_AT_WORK // self.frame_bits), 16)

    def encode(self, frames: Sequence[Frame]) -> bytes:
        """``frame_bytes`` for each frame."""
        code = self._code
        joined = b"".join(map(self._message, frames))
        octets = np.frombuffer(joined, np.uint8).reshape(-1, self._message_bytes)
        messages = code._alphabet.from_bytes(octets, self._blocks * code.message_length)
        codewords = code.encode(messages.reshape(-1, code.message_length), threads=1)
        return (code._alphabet.to_bytes(codewords.reshape(len(frames), -1)) ^ self._mask).tobytes()

    def decode(self, received: Values) -> list[Frame | None]:
        """Each frame, or None where it is lost, from bits or soft values.

        NaN is an erasure, and so is what the last frame lacks.
        """
        missing = -len(received) % self.frame_bits
        rows = np.pad(received, (0, missing)).reshape(-1, self.frame_bits)
        soft = received.dtype != np.uint8
        erased = np.isnan(rows) if soft else np.zeros(rows.shape, bool)
        erased[-1, self.frame_bits - missing :] = True
        frames = self._decode(rows, erased)
        # The mask would turn a receiver's offset into noise, so the code cannot undo it.
        for row, frame in enumerate(frames):
            if soft and frame is None and (offset := _offset(rows[row, ~erased[row]])):
                (frames[row],) = self._decode(rows[row, None] - offset, erased[row, None])
        return frames

    def _decode(self, rows: Values, erased: NDArray[np.bool_]) -> list[Frame | None]:
        code, used = self._code, self._blocks * self._code.length * self._bits
        rows, erased, mask = rows[:, :used], erased[:, :used], np.unpackbits(self._mask)[:used]
        if self.soft:
            symbols = np.where(erased, 0, rows * (1 - 2 * mask.view(np.int8)))
        else:
            symbols = code._alphabet.read(hard_bits(rows) ^ mask)
        absent = erased.reshape(-1, code.length, self._bits).any(axis=2) if erased.any() else None
        # The frame's CRC decides, not `ok`: blocks of mere padding may fail.
        result = code.decode(symbols.reshape(-1, code.length), erased=absent, threads=1)
        messages = code._alphabet.to_bytes(result.symbols.reshape(len(rows), -1))
        corrected = result.corrected.reshape(len(rows), -1).sum(axis=1)
        return [
            self._parse(message[: self._message_bytes].tobytes(), count)
            for message, count in zip(messages, corrected.tolist(), strict=True)
        ]

    def _message(self, frame: Frame) -> bytes:
        size = len(frame.data) | (_LAST if frame.ending else 0)
        checked = _FIELDS.pack(frame.number % _NUMBERS, size) + frame.data + frame.ending
        return (_CRC.pack(zlib.crc32(checked)) + checked).ljust(self._message_bytes, b"\0")

    def _parse(self, message: bytes, corrected: int) -> Frame | None:
        number, size = _FIELDS.unpack_from(message, _CRC.size)
        data_end = _HEAD_BYTES + size % _LAST
        end = data_end + (ENDING.size if size & _LAST else 0)
        if end > len(message) or not message.startswith(
            _CRC.pack(zlib.crc32(message[_CRC.size : end]))
        ):
            return None
        return Frame(number, message[_HEAD_BYTES:data_end], message[data_end:end], corrected)


def _offset(values: Values) -> float:
    """A clear constant offset, or 0. Masked bits are balanced, so the quartiles are the levels."""
    low, high = np.percentile(values.astype(float), [25, 75]) if len(values) else (0, 0)
    return float(low + high) / 2 if abs(low + high) > _LEAST_OFFSET * (high - low) else 0


def _symbol_bits(code: Code) -> int:
    """The bits in a symbol of a code that suits files."""
    if not isinstance(code, Code):
        raise TypeError(f"code must be a Code, from design or load_code, got {type(code).__name__}")
    if code.base != 2:
        raise ValueError(
            f"a file holds bits, but the code's digits are in base {code.base}; "
            "design one with base=2"
        )
    if code.message_length == 0:
        raise ValueError("the code has no room for a message")
    return code.alphabet.bit_length() - 1
