"""Compressing a file."""

import hashlib
from typing import NamedTuple

from .._models import HMM
from .._streams.ends import PathOrStream, Progress, keep_time, open_input, open_output
from .._support.parallel import map_in_order, thread_count
from .integer_model import LONGEST_PIECE, IntegerModel, quantize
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
        writer = _PieceWriter(RecordWriter(out))
        for job, code in map_in_order(_attempt, jobs, workers):
            writer.write(*job, code)
        summary = writer.finish()
    keep_time(original, target)
    return summary


def _attempt(job: Job) -> tuple[Job, bytes | None]:
    piece, model = job
    return job, None if model is None else encode_piece(model, piece)


class _PieceWriter:
    """Writes each piece in its shortest form."""

    def __init__(self, records: RecordWriter) -> None:
        self._records = records
        self._digest = hashlib.sha256()
        self._offset = 0
        self._model: IntegerModel | None = None

    def write(self, piece: bytes, model: IntegerModel | None, code: bytes | None) -> None:
        if is_repeated(piece):
            self._write(Kind.REPEATED, len(piece), piece[:1])
        elif model is not None and code is not None and self._adopt(model, len(piece) - len(code)):
            self._write(Kind.CODED, len(piece), code)
        else:
            self._write(Kind.STORED, len(piece), piece)
        self._digest.update(piece)

    def finish(self) -> Compression:
        self._write(Kind.END, 0, self._digest.digest())
        return Compression(self._offset, self._records.position, self._digest.hexdigest())

    def _adopt(self, model: IntegerModel, saving: int) -> bool:
        # The first piece to use a model must pay for it, or the archive could outgrow its bound.
        if model is not self._model and saving > HEAD_BYTES + len(model.packed):
            self._write(Kind.MODEL, 0, model.packed)
            self._model = model
        return model is self._model

    def _write(self, kind: Kind, length: int, payload: bytes) -> None:
        self._records.write(Record(kind, self._offset, length, payload))
        self._offset += length
