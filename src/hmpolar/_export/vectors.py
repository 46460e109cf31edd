"""Packets for the self-test, and what Python makes of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._channels.models import quantized_noise
from .._codes import BytesResult, Code
from .._codes.evidence import ERASED
from .._models import ErasureChannel, MarkovGaussian, SoftHMM
from .._models.kinds import soft_part
from .._support.validation import Symbols
from .tables import Arrays, engine_of

LOST = -1
# The self-test takes the packets of these ranks by errors, and then one of pure noise.
_SAMPLED, _RANKS = 64, [0, 32, 56, 62, 63]
# Soft values are scaled to this median magnitude, unless the model's own suits 8 bits.
_MEDIAN = 32


class Answer(NamedTuple):
    """What a call in C returns, and what it writes."""

    result: int
    output: bytes

    def digest(self) -> int:
        digest = 2166136261 ^ self.result % 2**32
        for byte in self.output:
            digest = (digest ^ byte) * 16777619 % 2**32
        return digest


def decoded(code: Code, packet: bytes | NDArray[np.int8], erased: Symbols | None = None) -> Answer:
    """The answer of the three packet decoders. ``erased`` is packed."""
    mask = None if erased is None else np.unpackbits(erased, count=code.length)
    result: BytesResult = code.decode_bytes(packet, erased=mask)
    if result.payload is None:
        return Answer(LOST, bytes(code.payload_bytes))
    return Answer(result.corrected, result.payload)


def syndrome_of(code: Code, block: bytes) -> bytes:
    return np.packbits(code.compress(_bits(block, code.length), threads=1)).tobytes()


def reconciled(code: Code, copy: bytes, syndrome: bytes) -> Answer:
    """The answer of `hmpolar_reconcile`, which takes hard bits whatever the model."""
    block, syndromes = np.empty((1, code.length), np.uint8), _bits(syndrome, code.syndrome_length)
    verdict = engine_of(code).reconcile(_bits(copy, code.length), None, syndromes, block)
    if not verdict.ok[0]:
        return Answer(LOST, bytes(code.packet_bytes))
    return Answer(int(verdict.corrected[0]), np.packbits(block).tobytes())


def vectors_of(code: Code) -> Arrays:
    """The self-test's inputs, and the digests of its answers in the order of its calls."""
    model, soft, random = code.model, soft_part(code.model), np.random.default_rng(0)
    noise = quantized_noise(model, _SAMPLED, code.length, 0)
    order = np.argsort((noise.values | (noise.evidence == ERASED)).sum(axis=1), kind="stable")
    rows = order[[*_RANKS, 0]]
    payloads = random.integers(256, size=(len(rows), code.payload_bytes), dtype=np.uint8)
    packets = [code.encode_bytes(payload.tobytes()) for payload in payloads]
    bits = np.vstack([_bits(packet, code.length) for packet in packets])
    bits[-1] = random.integers(2, size=code.length)
    arrays = {"payloads": payloads, "received": np.packbits(bits ^ noise.values[rows], axis=1)}
    if soft is not None or isinstance(model, ErasureChannel):
        arrays["erased"] = np.packbits(noise.evidence[rows] == ERASED, axis=1)
    if isinstance(soft, MarkovGaussian | SoftHMM):
        median = soft._gain_control.median
        values = soft.transmit(bits) * (1 if _MEDIAN / 4 <= median <= 127 else _MEDIAN / median)
        arrays["values"] = np.rint(np.clip(values, -128, 127)).astype(np.int8)

    answers = []
    for row, packet in enumerate(packets):
        received, syndrome = arrays["received"][row].tobytes(), syndrome_of(code, packet)
        answers += [Answer(0, packet), Answer(0, syndrome), reconciled(code, received, syndrome)]
        answers.append(decoded(code, received))
        if "erased" in arrays:
            answers.append(decoded(code, received, arrays["erased"][row]))
        if "values" in arrays:
            answers.append(decoded(code, arrays["values"][row], arrays["erased"][row]))
    return arrays | {"digests": np.array([answer.digest() for answer in answers], np.uint32)}


def mendable_burst(code: Code) -> int:
    """The worst of a few bursts in its middle byte that the example's packet survives."""
    payload = bytes(index % 256 for index in range(code.payload_bytes))
    for burst in 0xDB, 0xD0, 0x80:
        packet = bytearray(code.encode_bytes(payload))
        packet[len(packet) // 2] ^= burst
        if code.decode_bytes(packet).payload == payload:
            return burst
    return 0


def _bits(octets: bytes, count: int) -> Symbols:
    return np.unpackbits(np.frombuffer(octets, np.uint8), count=count)[None]
