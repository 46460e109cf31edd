"""Making a file's sidecar."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .._models import HMM, Model, hard_errors
from .._models.kinds import checked_model
from .._streams.ends import STANDARD_STREAM, Input, PathOrStream, Progress, open_input, open_output
from .._support.parallel import thread_count
from .._support.validation import number_between, whole_number
from .body import make_body
from .capacity import capacity
from .planning import LEAST_OVERHEAD, MOST_OVERHEAD, general_plan, hole_plan, model_plan

SUFFIX = ".hmp"
DEFAULT_OVERHEAD = 0.1
# Each thread takes up to 20 MB.
MOST_THREADS = 8


class _Sizes(NamedTuple):
    """The sizes of a file and of its sidecar, and the file's SHA-256 digest in hexadecimal."""

    original_bytes: int
    sidecar_bytes: int
    sha256: str


class Protection(_Sizes):
    """The tuple, with the sidecar's `Capacity` in attributes besides."""

    hole_bytes: int
    sector_share: float


def protect_file(
    source: PathOrStream,
    sidecar: PathOrStream | None = None,
    *,
    overhead: float | None = None,
    hole: int | None = None,
    model: Model | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Protection:
    """Write a sidecar from which `repair_file` undoes flipped bits, bursts, holes and a cut tail.

    Parameters
    ----------
    source, sidecar
        Paths or binary streams. The source is read twice, so it cannot be a pipe, and it must not
        change meanwhile. By default the sidecar is its path with ``.hmp`` added. A new file takes
        the source's permissions.
    overhead
        The sidecar's size as a share of the file's, from 0.01 to 3; 0.1 by default.
    hole
        In place of ``overhead`` and ``model``: size the sidecar to mend so many bytes in a row.
    model
        The medium's bit errors, for which a code is then designed. Unless ``overhead`` is given,
        the sidecar is as small as the model allows.
    force
        Replace an existing sidecar.
    threads
        By default all cores, up to 8.
    progress
        ``progress(done, total)`` is told the bytes dealt with.

    Returns
    -------
    A named tuple of ``original_bytes``, ``sidecar_bytes`` and ``sha256``. Two more attributes say
    what the sidecar mends: a hole of ``hole_bytes``, or that ``sector_share`` of the file's 4 KiB
    sectors, scattered at random.

    Raises
    ------
    ValueError
        If the source is a pipe or changes, or the overhead is too small for the model.
    OSError
        If a file cannot be opened, or the sidecar exists and ``force`` is not given.

    Examples
    --------
    >>> from io import BytesIO
    >>> import hmpolar as hp
    >>> data, sidecar, copy = b"all work and no play " * 5000, BytesIO(), BytesIO()
    >>> hp.protect_file(BytesIO(data), sidecar).sidecar_bytes < 12_000
    True
    >>> damaged = BytesIO(data.replace(b"work", b"fork", 20))
    >>> hp.repair_file(damaged, copy, sidecar=BytesIO(sidecar.getvalue())).repaired_bytes
    20
    >>> copy.getvalue() == data
    True
    """
    if overhead is not None:
        overhead = number_between("overhead", overhead, LEAST_OVERHEAD, MOST_OVERHEAD)
    if hole is not None:
        hole = whole_number("hole", hole, 1)
        if overhead is not None or model is not None:
            raise ValueError("a hole sizes the sidecar by itself; leave out the overhead and model")
    noise, workers = _bit_errors(model), thread_count(threads, MOST_THREADS)
    with (
        open_input(source) as original,
        open_output(sidecar_of(source, sidecar), original, force=force) as out,
    ):
        length = _length(original)
        if noise is not None:
            header, code, preface = model_plan(length, overhead, noise, workers)
        elif hole is not None:
            header, code, preface = hole_plan(length, hole)
        else:
            header, code, preface = general_plan(length, overhead or DEFAULT_OVERHEAD)
        if (fault := header.fault()) is not None:
            raise ValueError(f"the model's noise is too heavy for a sidecar: it needs {fault}")

        # The header holds the digest, so a first pass finds it. The second must agree, which
        # exposes a change even where the file system keeps no exact times.
        digest, again = hashlib.sha256(), hashlib.sha256()
        for data in _read_through(original, 1 << 20, progress, 0):
            digest.update(data)
        headers = replace(header, digest=digest.digest()).pack()
        out.write(headers + preface)
        for number, data in enumerate(_read_through(original, header.segment_bytes, progress, 1)):
            again.update(data)
            out.write(make_body(header, code, number, data, workers).data)
        if again.digest() != digest.digest() or original.was_written():
            raise ValueError(f"{original.name} changed while it was being read")
        out.write(preface + headers)
        result = Protection(length, header.sidecar_bytes, digest.hexdigest())
        result.hole_bytes, result.sector_share = capacity(header, code)
        return result


def sidecar_of(source: PathOrStream, sidecar: PathOrStream | None) -> PathOrStream:
    """The sidecar that was named, or else the one beside the source."""
    if sidecar is not None:
        return sidecar
    if not isinstance(source, str | os.PathLike) or source == STANDARD_STREAM:
        raise ValueError("the input has no file name, so its sidecar must be named")
    return os.fspath(source) + SUFFIX


def _length(original: Input) -> int:
    if original.size is None and original.read(1):
        raise ValueError(f"{original.name} has no known size; protect takes a file, not a pipe")
    return original.size or 0


def _read_through(
    original: Input, piece: int, progress: Progress | None, passes_done: int
) -> Iterator[bytes]:
    """One of the two passes over the file."""
    length = original.size or 0
    original.rewind()
    for done in range(0, length, piece):
        if len(data := original.read(min(piece, length - done))) < min(piece, length - done):
            break
        if progress is not None:
            progress((passes_done * length + original.position) // 2, length)
        yield data
    if original.position != length or original.read(1):
        raise ValueError(f"{original.name} changed its size while it was being read")


def _bit_errors(model: Model | None) -> HMM | None:
    if model is None:
        return None
    if (errors := hard_errors(checked_model(model))).alphabet != 2:
        raise ValueError(f"protect needs a model of bit errors, not of {errors.alphabet} symbols")
    return errors
