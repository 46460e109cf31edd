"""Encoding a file."""

import hashlib
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._packet import PacketCodec
from .._streams.ends import Input, PathOrStream, Progress, open_input, open_output
from .._streams.pacing import in_units, map_promptly
from .formats import stream_format
from .frames import ENDING, Frame, Framing
from .marker import marker


class Encoding(NamedTuple):
    """The sizes of a file and of its encoding, and the file's SHA-256 digest in hexadecimal."""

    original_bytes: int
    encoded_bytes: int
    sha256: str


def encode_file(
    source: PathOrStream,
    target: PathOrStream,
    code: Code | PacketCodec,
    *,
    format: str = "packed",
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Encoding:
    """Encode a file so that every bit of the result may pass through the code's channel.

    The file's length and digest travel inside the codewords. From a pipe, each frame is passed on
    as soon as it is full.

    Parameters
    ----------
    source, target
        Paths, ``-`` or binary streams. A new file takes the source's permissions.
    code
        A `PacketCodec`, or any code in binary digits. Symbols go most significant bit first.
    format
        ``"packed"`` for 8 bits a byte, or ``"bytes"`` for one. ``"f32"``, ``"i8"`` and ``"i16"``
        are little-endian BPSK values, positive for bit 0.
    force
        Replace an existing target.
    threads
        By default all cores, up to 16.
    progress
        ``progress(done, total)`` is told the bytes read.

    Returns
    -------
    A named tuple of ``original_bytes``, ``encoded_bytes`` and ``sha256``.

    Raises
    ------
    ValueError
        If the format is unknown, or the code's digits are not binary.
    OSError
        If a file cannot be opened, or the target exists and ``force`` is not given.

    Examples
    --------
    >>> from io import BytesIO
    >>> import hmpolar as hp
    >>> model = hp.burst_errors(error_rate=0.01, burst_length=20)
    >>> code = hp.design(model, length=2**13)
    >>> sent, received, copy = BytesIO(), BytesIO(), BytesIO()
    >>> _ = hp.encode_file(BytesIO(b"over and out"), sent, code)
    >>> hp.corrupt_file(BytesIO(sent.getvalue()), received, model).flipped_bits > 50
    True
    >>> _ = hp.decode_file(BytesIO(received.getvalue()), copy, code)
    >>> copy.getvalue()
    b'over and out'
    """
    framing, stored = Framing(code), stream_format(format)
    workers, digest = framing.workers(threads), hashlib.sha256()
    with (
        open_input(source, progress) as original,
        open_output(target, original, force=force) as out,
    ):
        batches = map_promptly(framing.encode, _batches(original, framing, digest), workers)
        written = 0
        for packed in chain([marker(framing.fingerprint)], batches):
            out.write(stored.write(packed))
            out.flush()
            written += stored.size(8 * len(packed))
        return Encoding(original.position, written, digest.hexdigest())


def _batches(original: Input, framing: Framing, digest: "hashlib._Hash") -> Iterator[list[Frame]]:
    number, rest, capacity = 0, b"", framing.capacity
    parts = (np.frombuffer(part, np.uint8) for part in original.arrivals(framing.batch * capacity))
    for piece in in_units(parts, capacity, framing.batch):
        digest.update(piece.data)
        frames = []
        for start in range(0, len(piece), capacity):
            data = piece[start : start + capacity].tobytes()
            if len(data) + ENDING.size <= capacity:
                rest = data
            else:
                frames.append(Frame(number, data))
                number += 1
        yield frames
    yield [Frame(number, rest, ENDING.pack(original.position, digest.digest()))]
