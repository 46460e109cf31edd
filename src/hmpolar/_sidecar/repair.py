"""Repairing a file from its sidecar."""

import hashlib
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from .._streams.ends import Input, PathOrStream, Progress, keep_time, open_input, open_output
from .._support.errors import LostBytes, LostBytesError
from .._support.parallel import thread_count
from .._support.validation import Symbols
from .body import sector_crcs, segment_weave
from .header import SECTOR_BYTES
from .mending import Flags
from .protection import MOST_THREADS, sidecar_of
from .reader import SidecarReader
from .weave import Weave


class Repair(NamedTuple):
    """What a successful repair found."""

    original_bytes: int
    repaired_bytes: int
    """Bytes that were wrong or missing."""
    extra_bytes: int
    """Bytes after the original's end, which are left out."""
    sidecar_damaged: bool
    sha256: str


def repair_file(
    source: PathOrStream,
    target: PathOrStream | None = None,
    *,
    sidecar: PathOrStream | None = None,
    partial: bool = False,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Repair:
    """Restore a file from the sidecar that `protect_file` made, and verify its SHA-256 digest.

    Parameters
    ----------
    source, sidecar
        Paths or binary streams, which are only read and may both be damaged. By default the
        sidecar is the source's path with ``.hmp`` added.
    target
        Where the original goes; without one, the file is only checked. A new file takes the
        source's permissions and modification time.
    partial
        If bytes are lost, still write the file, with those much as they were found, before raising.
    force, threads, progress
        As for `protect_file`.

    Returns
    -------
    A named tuple of ``original_bytes``, ``repaired_bytes``, ``extra_bytes`` (after the original's
    end, and left out), ``sidecar_damaged`` and ``sha256``.

    Raises
    ------
    RecoveryError
        If there is too much damage. Its ``lost`` lists ``(start, stop)`` for the bytes that may be
        wrong.
    ValueError
        If the sidecar cannot be opened.

    Examples
    --------
    >>> from io import BytesIO
    >>> import hmpolar as hp
    >>> sidecar, copy = BytesIO(), BytesIO()
    >>> _ = hp.protect_file(BytesIO(b"over and out"), sidecar)
    >>> report = hp.repair_file(BytesIO(b"over"), copy, sidecar=BytesIO(sidecar.getvalue()))
    >>> report.repaired_bytes, copy.getvalue()
    (8, b'over and out')
    """
    workers = thread_count(threads, MOST_THREADS)
    with open_input(source, progress) as file, open_input(sidecar_of(source, sidecar)) as stored:
        if stored.stream is sidecar:
            stored.name = "the sidecar"
        reader = SidecarReader(stored, file.size, workers)
        header, digest = reader.header, hashlib.sha256()
        restorer = _Restorer(file, reader)
        writing = (
            nullcontext() if target is None else open_output(target, file, stored, force=force)
        )
        with writing as out:
            for number in range(header.segments):
                data = restorer.segment(number).data
                digest.update(data)
                if out is not None and (partial or not restorer.doomed):
                    out.write(data)
                del data
            extra = sum(map(len, file.pieces(1 << 20)))
            verified = digest.digest() == header.digest and (partial or not restorer.doomed)
            if not verified and not (partial and restorer.lost):
                raise restorer.failure(stored.name)
        if not verified:
            raise restorer.failure(stored.name)
        keep_time(file, target)
        return Repair(header.length, restorer.repaired, extra, reader.damaged, digest.hexdigest())


class _Restorer:
    """Mends segment after segment, and keeps account of what is lost."""

    def __init__(self, file: Input, reader: SidecarReader) -> None:
        self._file, self._reader, self._header = file, reader, reader.header
        self.repaired = 0
        self.lost: list[LostBytes] = []
        self.doomed = False
        """Whether some bytes are known to be wrong. The digest may yet clear the other losses."""
        self._sidecar_lost = False

    def segment(self, number: int) -> Symbols:
        """The segment, as near to the original as it can be brought."""
        start = number * self._header.segment_bytes
        length = min(self._header.segment_bytes, self._header.length - start)
        found = self._file.read(length)
        weave = segment_weave(self._header, found)
        data = weave.data[:length]
        for first, stop in _ranges(self._mend(weave, number, len(found), length), length):
            self.lost.append((start + first, start + stop))
        changed = np.count_nonzero(data[: len(found)] != np.frombuffer(found, np.uint8))
        self.repaired += int(changed) + length - len(found)
        return data

    def failure(self, sidecar: str) -> LostBytesError:
        """Why the digest does not match."""
        name, length = self._file.name, self._header.length
        if self._sidecar_lost:
            reason = f"{name} is damaged, and {sidecar} is too damaged to repair it"
        elif not self.lost:
            reason = f"{name} does not repair to the file whose digest {sidecar} holds"
        else:
            reason = f"{name} has more damage than {sidecar} can repair"
            if self._file.position != length:
                reason += f", and {self._file.position:,} bytes where the original had {length:,}"
            if sum((stop or 0) - start for start, stop in self.lost) == length:
                reason += ", or is another file"
        return LostBytesError(reason, self.lost or [(0, length)])

    def _mend(self, weave: Weave, number: int, present: int, length: int) -> Flags:
        """Mend the segment in place, and flag the sectors that may still be wrong."""
        data, sectors = weave.data[:length], -(-length // SECTOR_BYTES)
        if (mender := self._reader.mender) is None:
            self._sidecar_lost = True
            return np.ones(sectors, bool)
        body = self._reader.body(mender, number)
        crcs, known = body.crcs[:sectors], body.crcs_known[:sectors]
        self._sidecar_lost |= not known.all() or any(row is None for row in body.syndromes)

        wrong = known & (sector_crcs(data) != crcs)
        missing = weave.covering([(present, length)])
        erasures = [missing]
        if (wrong | ~known).any():
            suspect = weave.covering(_ranges(wrong | ~known, length))
            erasures += [missing | suspect, missing | suspect & weave.blank()]
        sound, mended = mender.mend(weave, body.syndromes, erasures)
        if mended:
            wrong = known & (sector_crcs(data) != crcs)
        self.doomed |= bool(wrong.any())
        lost: Flags = wrong if sound.all() else wrong | ~known
        return lost


def _ranges(sectors: Flags, length: int) -> list[tuple[int, int]]:
    """The bytes of each run of flagged sectors."""
    edges = SECTOR_BYTES * np.flatnonzero(np.diff(sectors, prepend=False, append=False))
    return [(start, min(stop, length)) for start, stop in edges.reshape(-1, 2).tolist()]
