"""Decoding a file, or what is left of one."""

import hashlib
from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from .._codes import Code
from .._packet import PacketCodec
from .._streams.ends import PathOrStream, Progress, open_input, open_output
from .._streams.pacing import in_units, map_promptly, take
from .._support.errors import LostBytes, LostBytesError
from .encoding import Encoding
from .formats import hard_bits, stream_format
from .frames import ENDING, Frame, Framing
from .marker import MARKER_BITS, objection
from .search import find_stream

# A marker's objection stands unless one of the first few frames refutes it.
_FRAMES_TO_REFUTE = 4


class Decoding(Encoding):
    """Equal to the stream's `Encoding`. What only a receiver knows is in attributes besides."""

    corrected: int
    start: int
    inverted: bool


def decode_file(
    source: PathOrStream,
    target: PathOrStream,
    code: Code | PacketCodec,
    *,
    format: str = "packed",
    search: bool = False,
    partial: bool = False,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Decoding:
    """Recover a file from a noisy copy of what `encode_file` made, and verify its SHA-256 digest.

    From a pipe, each frame is passed on as soon as it is whole.

    Parameters
    ----------
    source, target, code, force, threads, progress
        As for `encode_file`.
    format
        How the source holds its bits, as for `encode_file`; the sender's format does not matter.
        A code for soft values needs ``"f32"``, ``"i8"`` or ``"i16"``. Other codes take their signs.
    search
        Find the stream inside a capture: at any bit offset, in either polarity, and with anything
        before and after it.
    partial
        If bytes are lost, still write the rest, with zeros in the gaps, before raising.

    Returns
    -------
    A named tuple of ``original_bytes``, ``encoded_bytes`` and ``sha256``. It has three more
    attributes: ``corrected``, the symbols that decoding changed; ``start``, the bits before the
    stream; and ``inverted``, whether its polarity was reversed.

    Raises
    ------
    RecoveryError
        If there is too much noise. Its ``lost`` lists ``(start, stop)`` for the bytes lost; a stop
        of None is an unknown end. The digest cannot be checked then, so the rest is unverified.
    ValueError
        If the code is the wrong one, or the source holds no encoded stream.

    Examples
    --------
    >>> from io import BytesIO
    >>> import numpy as np
    >>> import hmpolar as hp
    >>> code, sent, copy = hp.design(hp.binary_symmetric(0.01), length=2**13), BytesIO(), BytesIO()
    >>> _ = hp.encode_file(BytesIO(b"over and out"), sent, code, format="f32")
    >>> capture = -0.3 * np.pad(np.frombuffer(sent.getvalue(), "<f4"), 501)
    >>> found = hp.decode_file(BytesIO(capture.tobytes()), copy, code, format="f32", search=True)
    >>> copy.getvalue(), found.start, found.inverted
    (b'over and out', 501, True)
    """
    framing, stored = Framing(code), stream_format(format)
    if framing.soft and not stored.soft:
        raise ValueError(
            f"the code decodes real samples, but the format {format!r} holds bits; give --format "
            "(format=) f32, i8 or i16, or design a code on model.hard()"
        )
    workers = framing.workers(threads)
    with open_input(source, progress) as received:
        with open_output(target, received, force=force) as out:
            parts = stored.read(received, framing.batch * framing.frame_bits)
            start, inverted, mismatch = 0, False, None
            if search:
                start, inverted, parts = find_stream(parts, framing.fingerprint, received.name)
            else:
                head, parts = take(parts, MARKER_BITS)
                mismatch = objection(np.packbits(hard_bits(head)).tobytes(), framing.fingerprint)
            pieces = in_units(parts, framing.frame_bits, framing.batch)
            frames = chain.from_iterable(map_promptly(framing.decode, pieces, workers))
            assembly = _Assembly(out, framing.capacity, partial)
            assembly.take(
                _unless_refuted(frames, f"{received.name} {mismatch}", partial)
                if mismatch
                else frames
            )
            failure, bits = assembly.failure(received.name), assembly.frames * framing.frame_bits
            end = stored.size(MARKER_BITS + bits)
            if failure is None and not search and (received.position > end or received.read(1)):
                reason = f"{received.name} has more data after its end at byte {end:,}"
                if not partial:
                    raise ValueError(f"{reason}; --search (search=True) decodes up to there")
                failure = LostBytesError(reason, [])
            if failure is not None and not partial:
                raise failure
        if failure is not None:
            raise failure
    size = min(end, received.position - stored.size(start))
    result = Decoding(assembly.written, size, assembly.digest.hexdigest())
    result.corrected, result.start, result.inverted = assembly.corrected, start, inverted
    return result


def _unless_refuted(
    frames: Iterator[Frame | None], mismatch: str, patient: bool
) -> Generator[Frame | None, None, None]:
    for place, frame in enumerate(frames):
        if frame is not None:
            yield from chain((None for _ in range(place)), [frame], frames)
            return
        if place + 1 == _FRAMES_TO_REFUTE and not patient:
            break
    raise ValueError(mismatch)


class _Assembly:
    """Writes the frames' data, and keeps account of what is lost."""

    def __init__(self, out: BinaryIO, capacity: int, partial: bool) -> None:
        self._out, self._capacity, self._partial = out, capacity, partial
        self.digest, self.ending = hashlib.sha256(), b""
        self.frames = self.written = self.corrected = 0
        self._noisy = self._misplaced = 0
        self._salvaged = False
        self._lost: list[LostBytes] = []

    def take(self, frames: Iterable[Frame | None]) -> None:
        """Take frames up to the last one."""
        for place, frame in enumerate(frames):
            self.frames += 1
            self.corrected += frame.corrected if frame else 0
            if frame is None:
                self._noisy += 1
            elif not frame.belongs_at(place):
                self._misplaced += 1
            elif frame.ending:
                self.ending = frame.ending
                # The frame before the last need not be full.
                length = ENDING.unpack(frame.ending)[0]
                self._write(min(place * self._capacity, length - len(frame.data)), frame.data)
                return
            else:
                self._write(place * self._capacity, frame.data)

    def failure(self, name: str) -> LostBytesError | None:
        """What is lost, if anything. A wrong digest is raised, since no byte can be trusted."""
        causes = []
        if self._noisy:
            causes.append(f"too much noise for the code in {self._share(self._noisy)}")
        if self._misplaced:
            causes.append(f"{self._share(self._misplaced)} out of place, as if some were missing")
        if not self.ending:
            causes.append("its end, with the digest, is cut off or lost")
        if causes:
            unknown = [] if self.ending else [(self.written, None)]
            # A stale frame of another file passes its CRC, and only the digest would expose it.
            reason = f"{name}: {'; '.join(causes)}"
            return LostBytesError(reason, [*self._lost, *unknown], unverified=self._salvaged)
        if self.ending != ENDING.pack(self.written, self.digest.digest()):
            reason = f"{name} does not decode to the file whose digest it holds"
            raise LostBytesError(reason, [(0, self.written or None)])
        return None

    def _share(self, frames: int) -> str:
        return f"{frames:,} of {self.frames:,} frames"

    def _write(self, offset: int, data: bytes) -> None:
        gap = max(0, offset - self.written)
        if gap:
            self._lost.append((self.written, offset))
        if self._partial or not self._lost:
            for done in range(0, gap, self._capacity):
                self._out.write(bytes(min(self._capacity, gap - done)))
            self._out.write(data)
            self._out.flush()
        self._salvaged |= bool(data)
        self.digest.update(data)
        self.written += gap + len(data)
