"""A segment's part of the sidecar: its CRCs and syndromes, carried by codewords of the same code.

So the sidecar withstands the same damage as the file.
"""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._support.keystream import key_bytes
from .._support.parallel import for_each
from .._support.validation import Symbols
from .header import CRC_BYTES, SECTOR_BYTES, Header
from .mending import Flags, Mender
from .weave import Weave


class Body(NamedTuple):
    """What could be read. ``crcs`` mean nothing where not ``crcs_known``."""

    crcs: NDArray[np.uint32]
    crcs_known: Flags
    syndromes: list[Symbols | None]
    damaged: bool


def segment_weave(header: Header, data: bytes) -> Weave:
    return Weave(header.file_blocks, header.block_bytes, header.stripe_bytes, data)


def sector_crcs(data: Symbols) -> NDArray[np.uint32]:
    """The CRC of each sector."""
    view, starts = data.data, range(0, len(data), SECTOR_BYTES)
    return np.array([zlib.crc32(view[start : start + SECTOR_BYTES]) for start in starts], "<u4")


def make_body(header: Header, code: Code, number: int, data: bytes, workers: int) -> Symbols:
    """The bytes that protect the segment with this number."""
    segment, body = segment_weave(header, data), _body_weave(header, b"")
    messages = np.zeros((body.blocks, header.message_bytes), np.uint8)
    table, syndromes = _parts(header, messages)
    crcs = sector_crcs(segment.data[: len(data)]).view(np.uint8)
    table[: len(crcs)] = crcs

    def compress(block: int) -> None:
        syndromes[block] = np.packbits(code.compress(segment.bits(block), threads=1))

    def encode(block: int) -> None:
        message = np.unpackbits(messages[block], count=code.message_length)
        body.put(block, code.encode(message, threads=1))

    for_each(compress, range(segment.blocks), workers)
    for_each(encode, range(body.blocks), workers)
    _mask(body, number)
    return body.data


def read_body(header: Header, mender: Mender, number: int, stored: bytes) -> Body:
    """Undo `make_body`, as far as the damage to ``stored`` allows."""
    if len(stored) < header.body_bytes * mender.code.rate / 2:
        # Far too little is left to decode, and a header's mere claim of a body must cost no time.
        crcs = np.zeros(header.table_bytes // CRC_BYTES, np.uint32)
        return Body(crcs, crcs != 0, [None] * header.file_blocks, damaged=True)
    code, body = mender.code, _body_weave(header, stored)
    missing, blank = body.covering([(len(stored), len(body.data))]), body.blank()
    _mask(body, number)
    zeros = [np.zeros(header.syndrome_bytes, np.uint8)] * body.blocks
    sound, mended = mender.mend(body, zeros, [missing, missing | blank])
    messages = np.zeros((body.blocks, header.message_bytes), np.uint8)

    def decode(block: int) -> None:
        result = code.decode(body.bits(block), threads=1)
        sound[block] = result.ok
        messages[block] = np.packbits(result.symbols)[: header.message_bytes]

    for_each(decode, np.flatnonzero(sound).tolist(), mender.workers)
    table, syndromes = _parts(header, messages)
    table_known, syndromes_known = _parts(header, sound.repeat(header.message_bytes))
    return Body(
        table.view("<u4"),
        table_known[::CRC_BYTES] & table_known[CRC_BYTES - 1 :: CRC_BYTES],
        [
            row if known.all() else None
            for row, known in zip(syndromes, syndromes_known, strict=True)
        ],
        damaged=bool(mended or missing.any() or not sound.all()),
    )


def _body_weave(header: Header, stored: bytes) -> Weave:
    return Weave(header.body_blocks, header.block_bytes, header.stripe_bytes, stored)


def _parts(header: Header, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Views of the table and of the rows of syndromes."""
    payload, start = messages.reshape(-1), header.table_bytes
    syndromes = payload[start : start + header.file_blocks * header.syndrome_bytes]
    return payload[:start], syndromes.reshape(header.file_blocks, -1)


def _mask(body: Weave, number: int) -> None:
    """Add a keystream, so that neither zeros nor another segment's body pass as codewords."""
    rows = body.stripes.reshape(-1, body.blocks, body.stripe_bytes)
    key = key_bytes(f"sidecar mask {number}", len(rows) * body.stripe_bytes)
    rows ^= key.reshape(len(rows), 1, -1)
