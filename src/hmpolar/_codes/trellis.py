"""The trellis layout: one transform over a block of bits, and list decoding on the model's states.

The engine is the C in native/trellis, which `export_c` also ships. This file makes its tables.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models import FiniteStateChannel, Model
from .._native import native
from .._polar.arithmetic import Arithmetic
from .._polar.binary import BinaryArithmetic
from .._support.keystream import key_bytes
from .._support.validation import Symbols
from .alphabet import Alphabet
from .engine import Verdict
from .evidence import Evidence, EvidenceTables
from .outputs import output_leaves
from .packets import packet_mask
from .results import BytesResult
from .spec import EXACT_CHECK_VERSION, CodeSpec, DecoderSpec

MAX_LENGTH = 1 << 15
MAX_LIST_SIZE = 1024
MAX_STATES = 16
USUAL_LIST_SIZE = 32
# The decoder tests up to eight candidates against the check, so that is three bits longer.
SPARE_CHECK_BITS = 3

_LEAST_LEVELS = 5
_MAX_WORKSPACE = 3 << 30
_NO_ROWS = np.zeros((0, 0), np.uint8)


class TrellisLayout:
    """See `Layout`. The whole block is one column, in its own order."""

    name = "trellis"

    def __init__(self, length: int) -> None:
        self.length = length
        self.lengths: tuple[int, ...] = (length,)

    def parameters(self) -> dict[str, Any]:
        return {}


def misfit(model: Model, alphabet: Alphabet, arithmetic: Arithmetic, length: int) -> str | None:
    """Why this layout cannot serve, if it cannot."""
    if alphabet.size != 2:
        fault = f"is for bits, but the code's alphabet has {alphabet.size} symbols"
    elif not isinstance(arithmetic, BinaryArithmetic):
        fault = f"needs Arikan's kernel, got {arithmetic.kernel.tolist()}"
    elif length > MAX_LENGTH:
        fault = f"takes a length of at most {MAX_LENGTH:,} bits, got {length:,}"
    elif model.states > MAX_STATES:
        fault = f"takes models of at most {MAX_STATES} states, got {model.states}"
    else:
        return None
    if isinstance(model, FiniteStateChannel):
        return f"the trellis layout {fault}, and no other serves a finite-state channel"
    return f"the trellis layout {fault}; the dyadic layout has no such limit"


def require_trellis(model: Model, layout: str) -> None:
    """Refuse a channel that only this layout can serve, unless ``layout`` is this one."""
    if isinstance(model, FiniteStateChannel) and layout != TrellisLayout.name:
        raise ValueError(
            f"the {layout} layout needs noise that does not depend on what is sent; for a "
            'finite-state channel use layout="trellis" (--layout trellis)'
        )


@lru_cache(maxsize=8)
def used_indices(length: int) -> NDArray[np.bool_]:
    """Which indices of the padded transform a block reaches. The others are always zero."""
    places = np.zeros(1, np.intp)
    for _ in range(max((length - 1).bit_length(), _LEAST_LEVELS)):
        places = np.concatenate([2 * places, 2 * places + 1])
    return places < length


class Leaves(NamedTuple):
    """A model for the engine: ``weights`` is the start, and then ``[side, from, bit, to]``."""

    states: int
    weights: NDArray[np.float32]


def leaves_of(model: Model) -> Leaves:
    count = model.states
    if isinstance(model, FiniteStateChannel):
        stationary, leaves = model.stationary, output_leaves(model)
    else:
        tables = EvidenceTables(model, Alphabet(2, 1))
        side = slice(tables.side_values)
        emission = tables.likelihood[side, None] * tables.chances[side]
        leaves = np.einsum("sbf,ft->sfbt", emission, tables.transition)
        stationary = tables.stationary  # type: ignore[assignment]
    states = {1: 2, 3: 4}.get(count, count)
    width = 2 if states == 2 else -(-states // 4) * 4
    pairs = np.zeros((len(leaves), states, 2, width), np.float32)
    pairs[:, :count, :, :count] = leaves
    # A block may start a sequence, or be cut from one. Allowing for both costs at most a bit.
    start = np.zeros(states, np.float32)
    start[:count] = (stationary + model.initial) / 2
    # The engine's own floor keeps products of two weights normal numbers.
    return Leaves(states, np.concatenate([start, pairs.ravel()]) + np.float32(2.0**-60))


class EngineTables(NamedTuple):
    """A code for the engine; native/trellis/trellis.hpp describes it."""

    sizes: NDArray[np.uint16]
    octets: Symbols
    weights: NDArray[np.float32]


class TrellisEngine:
    """The `Engine` of the trellis layout. ``frozen`` has a flag for each of the `used_indices`."""

    def __init__(self, spec: CodeSpec, decoder: DecoderSpec, fingerprint: str) -> None:
        frozen, leaves, list_size = spec.frozen, leaves_of(decoder.model), decoder.list_size
        self._length = length = len(frozen)
        self._exact_check = exact = spec.version == EXACT_CHECK_VERSION
        used, checks = used_indices(length), spec.check_bits + SPARE_CHECK_BITS * (not exact)
        count, block_bytes = int(np.count_nonzero(frozen)), -(-length // 8)
        self.syndrome_length = count + checks
        if self.syndrome_length > length:
            raise ValueError(f"{length - count} information indices cannot hold {checks} checks")
        self._payload_bytes = (length - self.syndrome_length) // 8
        self.work = 8 * length * leaves.states**2

        roles = np.zeros((2, len(used)), bool)
        roles[:, used] = frozen, ~frozen
        quads = roles.reshape(2, -1, 4).transpose(1, 0, 2)
        octets = [
            np.packbits(quads, bitorder="little"),
            key_bytes(f"block check {fingerprint}", block_bytes + 1 + checks),
            packet_mask(fingerprint, block_bytes),
        ]
        sizes = length, count, checks, len(used).bit_length() - 1, leaves.states, list_size
        taps = sum(tap << place for place, tap in enumerate(spec.convolution))
        numbers = np.array([*sizes, *[taps & 0xFFFF, taps >> 16] * exact], np.uint16)
        self._tables = EngineTables(numbers, np.concatenate(octets), leaves.weights)
        if (memory := self.memory_bytes(with_side=True)) > _MAX_WORKSPACE:
            raise ValueError(
                f"{list_size:,} paths of {length:,} bits with {leaves.states} states need "
                f"{memory >> 20:,} MiB, and the limit is {_MAX_WORKSPACE >> 20:,}; "
                "use a shorter list or fewer states"
            )

    @property
    def tables(self) -> EngineTables:
        """For exported C, which leaves out the convolution and the whole list."""
        if self._exact_check:
            raise ValueError(
                "exported C has no codes from from_frozen, and none without a check; "
                "export one from design, with check_bits of at least 1"
            )
        return self._tables

    def memory_bytes(self, *, with_side: bool) -> int:
        """The workspace of one decoder, with or without erasures and soft values."""
        return int(native.trellis_memory_bytes(*self._tables, with_side))

    def compress(self, blocks: Symbols, syndromes: Symbols) -> None:
        packed = _room_for(syndromes)
        native.trellis_compress(*self._tables, np.packbits(blocks, axis=1), packed)
        _unpack(packed, syndromes)

    def decompress(self, syndromes: Symbols, blocks: Symbols) -> Verdict:
        return self.reconcile(np.zeros_like(blocks), None, syndromes, blocks)

    def encode(self, messages: Symbols, codewords: Symbols) -> None:
        packed = _room_for(codewords)
        native.trellis_encode(*self._tables, np.packbits(messages, axis=1), packed)
        _unpack(packed, codewords)

    def decode(self, received: Symbols, side: Evidence | None, messages: Symbols) -> Verdict:
        _, packed, verdict = self._correct(received, side, _NO_ROWS)
        _unpack(packed, messages)
        return verdict

    def reconcile(
        self, copies: Symbols, side: Evidence | None, syndromes: Symbols, blocks: Symbols
    ) -> Verdict:
        packed, _, verdict = self._correct(copies, side, np.packbits(syndromes, axis=1))
        _unpack(packed, blocks)
        return verdict

    def decode_packet(self, packet: bytes) -> BytesResult:
        """`Code.decode_bytes` in one native call."""
        payload = np.empty(self._payload_bytes, np.uint8)
        octets = np.frombuffer(packet, np.uint8)
        corrected = native.trellis_decode_packet(*self._tables, octets, payload)
        if corrected < 0:
            return BytesResult(None, False, 0)
        return BytesResult(payload.tobytes(), True, corrected)

    def _correct(
        self, received: Symbols, side: Evidence | None, syndromes: Symbols
    ) -> tuple[Symbols, Symbols, Verdict]:
        blocks, corrected = np.packbits(received, axis=1), np.empty(len(received), np.int64)
        messages = np.empty((len(blocks), -(-(self._length - self.syndrome_length) // 8)), np.uint8)
        levels = _NO_ROWS if side is None else np.ascontiguousarray(side, np.uint8)
        native.trellis_correct(*self._tables, syndromes, levels, blocks, messages, corrected)
        return blocks, messages, Verdict(corrected >= 0, np.maximum(corrected, 0))


def _room_for(bits: Symbols) -> Symbols:
    return np.empty((len(bits), -(-bits.shape[1] // 8)), np.uint8)


def _unpack(packed: Symbols, bits: Symbols) -> None:
    bits[:] = np.unpackbits(packed, axis=1, count=bits.shape[1])
