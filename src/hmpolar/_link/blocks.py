"""The codewords of a frame: blocks of a designed code, or packets of the packet codec."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._models import is_soft
from .._packet import PacketCodec
from .._streams.pacing import Values
from .._support.validation import Symbols

_LEAST_MESSAGE_BITS = 8192

Decoded = tuple[Symbols, NDArray[np.int64]]
"""For each frame, its message's bytes and the symbols that were corrected."""


class CodeBlocks:
    """As many blocks of a code as a frame needs."""

    def __init__(self, code: Code) -> None:
        code._require_check("a file")
        if code.base != 2:
            raise ValueError(
                f"a file holds bits, but the code's digits are in base {code.base}; "
                "design one with base=2"
            )
        if code.message_length == 0:
            raise ValueError("the code has no room for a message")
        self._code, self._bits = code, code.alphabet.bit_length() - 1
        self._count = -(-_LEAST_MESSAGE_BITS // (code.message_length * self._bits))
        self.fingerprint = code.fingerprint
        self.needs_soft = self.takes_soft = is_soft(code.model)
        self.message_bytes = self._count * code.message_length * self._bits // 8
        self.frame_bytes = -(-self._count * code.length * self._bits // 8)
        if self.frame_bytes > 16 << 20:
            raise ValueError(f"the code's rate, {code.rate:.2g}, is too low for files")

    def encode(self, messages: Symbols) -> Symbols:
        code = self._code
        symbols = code._alphabet.from_bytes(messages, self._count * code.message_length)
        codewords = code.encode(symbols.reshape(-1, code.message_length), threads=1)
        return code._alphabet.to_bytes(codewords.reshape(len(messages), -1))

    def decode(self, rows: Values, erased: NDArray[np.bool_]) -> Decoded:
        code, used = self._code, self._count * self._code.length * self._bits
        rows, erased = rows[:, :used], erased[:, :used]
        symbols = rows if self.needs_soft else code._alphabet.read(rows)
        absent = erased.reshape(-1, code.length, self._bits).any(axis=2) if erased.any() else None
        result = code.decode(symbols.reshape(-1, code.length), erased=absent, threads=1)
        messages = code._alphabet.to_bytes(result.symbols.reshape(len(rows), -1))
        return messages, result.corrected.reshape(len(rows), -1).sum(axis=1)


class PacketBlocks:
    """Packets of 255 bytes, or of twice the parity if that is more."""

    needs_soft, takes_soft = False, True

    def __init__(self, codec: PacketCodec) -> None:
        if codec.lsb_first:
            raise ValueError(
                "a file's bytes go highest bit first, but the codec has lsb_first=True"
            )
        self._codec, self._size = codec, max(255, 2 * codec.parity_bytes)
        self._payload_bytes = self._size - codec.parity_bytes
        count = -(-_LEAST_MESSAGE_BITS // (8 * self._payload_bytes))
        name = f"packet codec version 1 parity {codec.parity_bytes} check {codec.check_bits}"
        self.fingerprint = hashlib.sha256(name.encode()).hexdigest()
        self.message_bytes, self.frame_bytes = count * self._payload_bytes, count * self._size

    def encode(self, messages: Symbols) -> Symbols:
        packets: Symbols = self._codec.encode(messages.reshape(-1, self._payload_bytes), threads=1)
        return packets.reshape(len(messages), -1)

    def decode(self, rows: Values, erased: NDArray[np.bool_]) -> Decoded:
        bits = rows.reshape(-1, 8 * self._size)
        if rows.dtype == np.uint8:
            mask = erased.reshape(bits.shape) if erased.any() else None
            result = self._codec.decode(np.packbits(bits, axis=1), erased=mask, threads=1)
        else:
            result = self._codec.decode_soft(bits, threads=1)
        return result.payload.reshape(len(rows), -1), result.corrected.reshape(len(rows), -1).sum(1)


def blocks_of(code: Code | PacketCodec) -> CodeBlocks | PacketBlocks:
    """The blocks of a code that suits files."""
    if isinstance(code, Code):
        return CodeBlocks(code)
    if isinstance(code, PacketCodec):
        return PacketBlocks(code)
    raise TypeError(
        "code must be a Code, from design or load_code, or a PacketCodec, "
        f"got {type(code).__name__}"
    )
