"""Compressing a file."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

from .._models import HMM
from .._streams.ends import PathOrStream, Progress, keep_time, open_input, open_output
from .._support.parallel import map_in_order, thread_count
from .integer_model import LONGEST_PIECE, quantize
from .modelling import Job, is_repeated, with_fitted_models, with_model
from .pieces import encode_piece
from .records import HEAD_BYTES, Kind, Record, RecordWriter

# A thread may take 15 MB, and any file must stay well within 400 MB.
MOST_THREADS = 12


class Compression(NamedTuple):
    """The sizes of a file and of its archive, and the file's SHA-256 digest in hexadecimal."""

    original_bytes: int
    archive_bytes: int
    sha256: str


def compress_file(
    source: PathOrStream,
    target: PathOrStream,
    model: HMM | None = None,
    *,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Compression:
    """Compress any file without loss, into an archive that needs nothing else to be read.

    The polar decoder runs on the data, and the archive holds what corrects its decisions, so a
    model that fits badly costs space but never data. Without ``model``, models are fitted over bits
    or bytes, whichever suits. A given model of 2 symbols reads bits, most significant first; any
    other reads a symbol from each byte. It may have up to 64 states.

    Parameters
    ----------
    source, target
        Paths, ``-`` or binary streams. A new file takes the source's permissions and its
        modification time, which `decompress_file` passes on.
    model
        The model of the data, if it is known.
    force
        Replace an existing target.
    threads
        By default all cores, up to 12. The archive does not depend on it.
    progress
        ``progress(done, total)`` is told the bytes read.

    Returns
    -------
    A named tuple of ``original_bytes``, ``archive_bytes`` and ``sha256``.

    Raises
    ------
    ValueError
        If the model has over 64 states.
    OSError
        If a file cannot be opened, or the target exists and ``force`` is not given.

    Examples
    --------
    >>> import io
    >>> import hmpolar as hp
    >>> original, archive, copy = io.BytesIO(b"abracadabra" * 1000), io.BytesIO(), io.BytesIO()
    >>> hp.compress_file(original, archive).archive_bytes < 3000
    True
    >>> hp.decompress_file(io.BytesIO(archive.getvalue()), copy).original_bytes
    11000
    """
    if not (model is None or isinstance(model, HMM)):
        raise TypeError(f"model must be an HMM or None, got {type(model).__name__}")
    workers = thread_count(threads, MOST_THREADS)
    with (
        open_input(source, progress) as original,
        open_output(target, original, force=force) as out,
    ):
        if model is None:
            jobs = with_fitted_models(original.pieces(LONGEST_PIECE), workers)
        else:
            integer = quantize(model)
            jobs = with_model(original.pieces(integer.longest_piece), model, integer)
        summary = _write_archive(map_in_order(_attempt, jobs, workers), RecordWriter(out))
    keep_time(original, target)
    return summary


def _attempt(job: Job) -> tuple[Job, bytes | None]:
    piece, model = job
    return job, None if model is None else encode_piece(model, piece)


def _write_archive(
    attempts: Iterable[tuple[Job, bytes | None]], records: RecordWriter
) -> Compression:
    """Write each piece in its shortest form, and then the digest."""
    digest, offset, in_force = hashlib.sha256(), 0, None
    for (piece, model), code in attempts:
        kind, payload = (Kind.REPEATED, piece[:1]) if is_repeated(piece) else (Kind.STORED, piece)
        if model is not None and code is not None:
            # The first piece to use a model must pay for it, or the archive may outgrow its bound.
            if model is not in_force and len(piece) - len(code) > HEAD_BYTES + len(model.packed):
                records.write(Record(Kind.MODEL, offset, 0, model.packed))
                in_force = model
            if model is in_force:
                kind, payload = Kind.CODED, code
        records.write(Record(kind, offset, len(piece), payload))
        digest.update(piece)
        offset += len(piece)
    records.write(Record(Kind.END, offset, 0, digest.digest()))
    return Compression(offset, records.position, digest.hexdigest())
