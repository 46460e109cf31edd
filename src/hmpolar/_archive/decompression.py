"""Decompressing a file, or what is left of one."""

import hashlib
from collections.abc import Iterator
from typing import BinaryIO

from .._streams.ends import Input, PathOrStream, Progress, keep_time, open_input, open_output
from .._support.errors import LostBytes, LostBytesError
from .._support.parallel import map_in_order, thread_count
from .compression import MOST_THREADS, Compression
from .integer_model import LONGEST_PIECE, IntegerModel, unpack_model
from .pieces import decode_piece
from .records import Kind, Record, RecordReader

_Job = tuple[Record, IntegerModel | None]


def decompress_file(
    source: PathOrStream,
    target: PathOrStream,
    *,
    partial: bool = False,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Compression:
    """Restore a file from the archive that `compress_file` made, and verify its SHA-256 digest.

    Parameters
    ----------
    source, target, force, threads, progress
        As for `compress_file`.
    partial
        If bytes are lost, still write the rest, with zeros in the gaps, before raising.

    Returns
    -------
    A named tuple of ``original_bytes``, ``archive_bytes`` and ``sha256``.

    Raises
    ------
    RecoveryError
        If the archive is damaged or cut short. Its ``lost`` lists ``(start, stop)`` for the bytes
        lost; a stop of None is an unknown end.
    ValueError
        If the source is not an archive.

    Examples
    --------
    >>> from io import BytesIO
    >>> import hmpolar as hp
    >>> archive, copy = BytesIO(), BytesIO()
    >>> _ = hp.compress_file(BytesIO(b"hush"), archive)
    >>> hp.decompress_file(BytesIO(archive.getvalue()), copy).original_bytes, copy.getvalue()
    (4, b'hush')
    """
    workers = thread_count(threads, MOST_THREADS)
    with open_input(source, progress) as archive:
        inventory = _Inventory(archive)
        with open_output(target, archive, force=force) as out:
            digest, written = hashlib.sha256(), 0
            for offset, piece in map_in_order(_restore, inventory.jobs(partial), workers):
                _write_zeros(out, offset - written)
                out.write(piece)
                digest.update(piece)
                written = offset + len(piece)
            failure = inventory.failure()
            whole = failure is None or (partial and inventory.digest and not failure.lost)
            if whole and digest.digest() != inventory.digest:
                # Nothing tells which bytes are wrong, so there is no rest to keep.
                reason = f"{archive.name} does not decode to the file whose digest it holds"
                raise LostBytesError(reason, [(0, written)])
            if failure is not None:
                if not partial:
                    raise failure
                failure.unverified = written > 0 and not whole
            _write_zeros(out, (inventory.records.length or written) - written)
        if failure is not None:
            raise failure
        keep_time(archive, target)
        return Compression(written, archive.position, digest.hexdigest())


class _Inventory:
    """Walks through an archive, and keeps account of what is lost."""

    def __init__(self, archive: Input) -> None:
        self.records = RecordReader(archive)
        self.digest: bytes | None = None
        self._name = archive.name
        self._lost: list[LostBytes] = []
        self._covered = 0

    def jobs(self, partial: bool) -> Iterator[_Job]:
        """The pieces to restore. Once failure is certain, the rest are only checked, quickly."""
        model = None
        doomed = self.records.end_is_missing()
        for record in self.records:
            if record.offset > self._covered:
                self._lost.append((self._covered, record.offset))
            self._covered = record.offset + record.length
            if record.kind == Kind.END:
                self.digest = record.payload
            elif record.kind == Kind.MODEL:
                try:
                    model = unpack_model(record.payload)
                except ValueError as error:
                    raise self._invalid(str(error)) from None
            elif record.kind == Kind.CODED and (not model or record.length > model.longest_piece):
                raise self._invalid(f"no model can decode the piece at offset {record.offset:,}")
            elif partial or not (doomed or self._lost or self.records.first_damage):
                yield record, model
        if self.digest is not None and self.records.has_more() and not partial:
            raise self._invalid(f"more data follows its end at byte {self.records.position:,}")

    def failure(self) -> LostBytesError | None:
        """What is wrong with the archive, once all its jobs have been taken."""
        damage = self.records.first_damage
        if damage is not None:
            reason = f"is damaged, first in the record at byte {damage:,}"
        elif self.digest is None:
            reason = "is cut short"
        elif self._lost:
            reason = "lacks some of its pieces"
        elif self.records.has_more():
            reason = f"has more data after its end at byte {self.records.position:,}"
        else:
            return None
        if self.digest is None:
            reason += ", and its digest is lost"
        lost = [*self._lost, (self._covered, self.records.length)]
        return LostBytesError(f"{self._name} {reason}", lost)

    def _invalid(self, cause: str) -> ValueError:
        return ValueError(f"{self._name} is not a valid archive: {cause}")


def _restore(job: _Job) -> tuple[int, bytes]:
    (kind, offset, length, payload), model = job
    if kind == Kind.CODED and model is not None:
        return offset, decode_piece(model, payload, length)
    return offset, payload * length if kind == Kind.REPEATED else payload


def _write_zeros(out: BinaryIO, count: int) -> None:
    for done in range(0, count, LONGEST_PIECE):
        out.write(bytes(min(LONGEST_PIECE, count - done)))
