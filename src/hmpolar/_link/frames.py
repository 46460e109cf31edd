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
from .._packet import PacketCodec
from .._streams.pacing import Values
from .._support.keystream import key_bytes
from .._support.parallel import thread_count
from .blocks import blocks_of
from .formats import hard_bits

ENDING = struct.Struct("<Q32s")
"""The file's length and digest, which follow the data in the last frame."""

_CRC = struct.Struct("<I")
_FIELDS = struct.Struct("<II")
_HEAD_BYTES = _CRC.size + _FIELDS.size
_LAST = 1 << 31
_NUMBERS = 1 << 32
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

    def __init__(self, code: Code | PacketCodec) -> None:
        self._blocks = blocks = blocks_of(code)
        self.soft, self.fingerprint = blocks.needs_soft, blocks.fingerprint
        self._message_bytes, self.frame_bytes = blocks.message_bytes, blocks.frame_bytes
        self.capacity = self._message_bytes - _HEAD_BYTES
        self.frame_bits = 8 * self.frame_bytes
        self.batch = max(1, _BITS_PER_BATCH // self.frame_bits)
        # A scrambler: a dead link's zeros are then no codeword, and a file of zeros sends no run.
        self._mask = key_bytes(f"encoded mask {self.fingerprint}", self.frame_bytes)

    def workers(self, threads: int | None) -> int:
        """No more threads than memory allows: a decoder holds several bytes for each bit."""
        return min(thread_count(threads), max(2, _BITS_AT_WORK // self.frame_bits), 16)

    def encode(self, frames: Sequence[Frame]) -> bytes:
        """``frame_bytes`` for each frame."""
        messages = np.frombuffer(b"".join(map(self._message, frames)), np.uint8)
        return (
            self._blocks.encode(messages.reshape(-1, self._message_bytes)) ^ self._mask
        ).tobytes()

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
        mask = np.unpackbits(self._mask)
        if self._blocks.takes_soft and rows.dtype != np.uint8:
            unmasked = np.where(erased, 0, rows * (1 - 2 * mask.view(np.int8)))
        else:
            unmasked = hard_bits(rows) ^ mask
        # The frame's CRC decides, not the code's check: blocks of mere padding may fail.
        messages, corrected = self._blocks.decode(unmasked, erased)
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
