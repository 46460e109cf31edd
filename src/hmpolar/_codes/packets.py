"""Blocks as scrambled bytes, the most significant bit first."""

import ctypes
from array import array
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support.keystream import key_bytes
from .._support.validation import Symbols
from .alphabet import Alphabet
from .batches import HARD_ONLY

Bytes = bytes | bytearray | memoryview


def packet_mask(fingerprint: str, size: int) -> Symbols:
    return key_bytes(f"packet mask {fingerprint}", size)


class PacketFormat:
    """A packet is a codeword plus a fixed pseudo-random mask.

    A receiver that has lost the carrier gives zeros or another plain pattern. Unmasked, that would
    be a codeword, or close to one.
    """

    def __init__(self, alphabet: Alphabet, length: int, message_length: int, key: str) -> None:
        if alphabet.base != 2:
            raise ValueError(
                f"bytes hold bits, but the code's digits are in base {alphabet.base}; "
                "design one with base=2"
            )
        self._alphabet, self._length, self._message_length = alphabet, length, message_length
        self._bits = length * alphabet.planes
        self.payload_bytes = message_length * alphabet.planes // 8
        self.packet_bytes = -(-self._bits // 8)
        self.mask = packet_mask(key, self.packet_bytes)

    def message(self, payload: bytes) -> Symbols:
        """The payload's symbols; zeros follow its last whole byte."""
        octets = np.frombuffer(payload, np.uint8)
        return self._alphabet.from_bytes(octets[None], self._message_length).ravel()

    def payload(self, message: Symbols) -> bytes | None:
        """Undo `message`, if the zeros are there."""
        payload, rest = np.split(self._alphabet.to_bytes(message[None])[0], [self.payload_bytes])
        return None if rest.any() else payload.tobytes()

    def packet(self, codeword: Symbols) -> bytes:
        return (self._alphabet.to_bytes(codeword[None]) ^ self.mask).tobytes()

    def received(self, packet: bytes) -> Symbols:
        """Undo `packet`."""
        octets = np.frombuffer(packet, np.uint8) ^ self.mask
        return self._alphabet.from_bytes(octets[None], self._length).ravel()

    def received_samples(self, samples: np.ndarray) -> np.ndarray:
        """The soft values of a packet's bits, which still carry `mask_bits`."""
        if samples.shape not in ((self._bits,), (8 * self.packet_bytes,)):
            raise ValueError(
                f"packet must be {self.packet_bytes:,} bytes or {self._bits:,} soft values, "
                f"got an array of shape {list(samples.shape)}"
            )
        return samples[: self._bits]

    def erasures(self, erased: ArrayLike | None) -> ArrayLike | None:
        """A flag for each symbol, if the mask is packed like the packet; otherwise as given."""
        mask = np.asarray(bytearray(erased) if isinstance(erased, bytes) else erased)
        packed = mask.shape == (self.packet_bytes,) and mask.dtype.kind in "iu"
        if not packed or self.packet_bytes == self._length:
            return erased
        octets = np.frombuffer(checked_bytes("erased", mask.tolist(), self.packet_bytes), np.uint8)
        return self._alphabet.from_bytes(octets[None], self._length).ravel().astype(bool)

    def received_outputs(self, packet: object, outputs: int | None) -> np.ndarray:
        """A finite-state channel's outputs for a packet's bits. Bytes will do if they are bits."""
        if isinstance(packet, np.ndarray) and (outputs != 2 or packet.size != self.packet_bytes):
            return self.received_samples(packet)
        if outputs != 2:
            raise TypeError(
                "this channel's outputs are not bits, so packet must be an array of "
                f"{self._bits:,} of them, got {type(packet).__name__}"
            )
        octets = np.frombuffer(checked_bytes("packet", packet, self.packet_bytes), np.uint8)
        return np.unpackbits(octets, count=self._bits)

    @cached_property
    def mask_bits(self) -> Symbols:
        return np.unpackbits(self.mask, count=self._bits)


def checked_bytes(name: str, data: object, size: int) -> bytes:
    """Anything that holds exactly ``size`` bytes, as bytes."""
    if not isinstance(data, bytes):
        if isinstance(data, list | tuple | array | ctypes.Array):
            # bytes() would take the memory of wider numbers, and not their values.
            values = data.raw if hasattr(data, "raw") else list(data)
            try:
                data = bytes(values)
            except (TypeError, ValueError) as error:
                raise type(error)(f"{name} must hold whole numbers from 0 to 255") from None
        octets = isinstance(data, np.ndarray) and data.dtype == np.uint8 and data.ndim == 1
        if not (octets or isinstance(data, Bytes)):
            kind = type(data).__name__
            if isinstance(data, np.ndarray):
                kind = f"an array of {data.dtype} with shape {list(data.shape)}"
                if name == "packet" and data.dtype.kind == "f":
                    kind += f"; {HARD_ONLY.replace('values < 0', 'np.packbits(values < 0)')}"
            raise TypeError(f"{name} must be bytes, got {kind}")
        data = bytes(data)  # type: ignore[call-overload]
    if len(data) != size:
        raise ValueError(f"{name} must be {size:,} bytes for this code, got {len(data):,}")
    return data
