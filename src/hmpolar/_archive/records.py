"""The archive's container: a signature, then checked records. See docs/formats/archive.md."""

import os
import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import BinaryIO, NamedTuple

from .._streams.ends import Input
from .integer_model import LONGEST_PIECE

SIGNATURE = b"\x89HMZ\r\n\x1a"
VERSION = 1
DIGEST_BYTES = 32

_MARKER = b"\xb5hz"
_FIELDS = struct.Struct("<3sBQIII")
HEAD_BYTES = _FIELDS.size + 4


class Kind(IntEnum):
    MODEL = ord("M")
    CODED = ord("C")
    STORED = ord("S")
    REPEATED = ord("R")
    END = ord("E")


class Record(NamedTuple):
    """``offset`` and ``length`` say which bytes of the original the record stands for."""

    kind: Kind
    offset: int
    length: int
    payload: bytes


def _head_check(fields: bytes, position: int) -> bytes:
    # With the position in it, the heads of a stored archive never pass for those of this one.
    return struct.pack("<I", zlib.crc32(struct.pack("<Q", position) + fields))


def _payload_check(kind: Kind, payload: bytes, model_check: int) -> int:
    # A coded piece passes only after the model with which it was coded.
    return zlib.crc32(payload, model_check if kind == Kind.CODED else 0)


class RecordWriter:
    """Writes the signature at once, and then records."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._model_check = 0
        stream.write(SIGNATURE + bytes([VERSION]))
        self.position = len(SIGNATURE) + 1

    def write(self, record: Record) -> None:
        kind, offset, length, payload = record
        check = _payload_check(kind, payload, self._model_check)
        fields = _FIELDS.pack(_MARKER, kind, offset, length, len(payload), check)
        self._stream.write(fields + _head_check(fields, self.position) + payload)
        self.position += HEAD_BYTES + len(payload)
        if kind == Kind.MODEL:
            self._model_check = check


class RecordReader:
    """Checks the signature at once, and then yields the intact records, skipping any damage."""

    def __init__(self, source: Input) -> None:
        self._source = source
        self._buffer = bytearray()
        self._exhausted = False
        self.position = 0
        self.first_damage: int | None = None
        """Where the first damaged record begins, once there is one."""
        self.length: int | None = None
        """The original's length, once the head of the last record has told it."""

        self._fill(len(SIGNATURE) + 1)
        start = self._take(len(SIGNATURE) + 1)
        if not start.startswith(SIGNATURE):
            found = f"it begins with {start.hex(' ')}" if start else "it is empty"
            raise ValueError(f"{source.name} is not an archive of hmpolar compress: {found}")
        if start != SIGNATURE and start[-1] != VERSION:
            raise ValueError(
                f"{source.name} is an archive of version {start[-1]}, "
                f"but this hmpolar reads only version {VERSION}"
            )

    def __iter__(self) -> Iterator[Record]:
        model_check = 0
        covered, covered_at = 0, self.position
        while self._find_head():
            position = self.position
            _, kind, offset, length, size, check = _FIELDS.unpack_from(self._take(HEAD_BYTES))
            # Each lost piece took up a head at least, which bounds the zeros that replace them.
            furthest = covered + (position - covered_at) // HEAD_BYTES * LONGEST_PIECE
            if not (_sizes_fit(kind, length, size) and covered <= offset <= furthest):
                raise ValueError(
                    f"{self._source.name} is not a valid archive: the record at byte {position:,} "
                    f"has kind {kind}, offset {offset:,}, length {length:,} and size {size:,}"
                )
            if kind == Kind.END:
                self.length = offset
            if not self._fill(size):
                return
            record = Record(Kind(kind), offset, length, self._take(size))
            if check == _payload_check(record.kind, record.payload, model_check):
                covered, covered_at = offset + length, self.position
                model_check = check if kind == Kind.MODEL else model_check
                yield record
            else:
                self.first_damage = self.first_damage or position
            if kind == Kind.END:
                return

    def has_more(self) -> bool:
        return self._fill(1)

    def end_is_missing(self) -> bool:
        """Whether a file's last bytes show that it was cut short or added to."""
        source, tail = self._source, HEAD_BYTES + DIGEST_BYTES
        if source.size is None or source.size < tail:
            return False
        here = source.stream.tell()
        source.stream.seek(-tail, os.SEEK_END)
        head = source.stream.read(HEAD_BYTES)
        source.stream.seek(here)
        return not _is_head(head, source.size - tail)

    def _find_head(self) -> bool:
        while self._fill(HEAD_BYTES):
            if _is_head(bytes(self._buffer[:HEAD_BYTES]), self.position):
                return True
            self.first_damage = self.first_damage or self.position
            found = self._buffer.find(_MARKER, 1)
            self._take(found if found > 0 else len(self._buffer) - len(_MARKER) + 1)
        return False

    def _fill(self, count: int) -> bool:
        if len(self._buffer) < count and not self._exhausted:
            wanted = max(count - len(self._buffer), 1 << 16)
            more = self._source.read(wanted)
            self._exhausted = len(more) < wanted
            self._buffer += more
        return len(self._buffer) >= count

    def _take(self, count: int) -> bytes:
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        self.position += len(taken)
        return taken


def _is_head(head: bytes, position: int) -> bool:
    fields, check = head[: _FIELDS.size], head[_FIELDS.size :]
    return fields.startswith(_MARKER) and check == _head_check(fields, position)


def _sizes_fit(kind: int, length: int, size: int) -> bool:
    match kind:
        case Kind.MODEL:
            return length == 0 and size <= LONGEST_PIECE
        case Kind.CODED:
            return size < length <= LONGEST_PIECE
        case Kind.STORED:
            return 0 < size == length <= LONGEST_PIECE
        case Kind.REPEATED:
            return 1 == size <= length <= LONGEST_PIECE
        case Kind.END:
            return length == 0 and size == DIGEST_BYTES
    return False
