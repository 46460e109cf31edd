"""Opening a path, ``-`` or a binary stream as the input or the output of a file command."""

import io
import os
import select
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .._support.atomic import PathLike, descriptor_of, write_aside

PathOrStream = PathLike | BinaryIO
Progress = Callable[[int, int | None], None]
"""``progress(done, total)`` in bytes of input; the total of a pipe is None."""

STANDARD_STREAM = "-"

# The seconds that finished work may wait for more input, in the hope of a larger batch.
_PATIENCE = 0.02


class Input:
    """An open input that reads in full, even from a pipe, and reports how far it has come.

    ``status`` is that of a regular file when it was opened, and None for any other input.
    """

    def __init__(self, stream: BinaryIO, name: str, progress: Progress | None = None) -> None:
        self.stream = stream
        self.name = name
        self.size = _bytes_left(stream)
        self.status = _file_status(stream)
        self.position = 0
        self._start = 0 if self.size is None else stream.tell()
        self._progress = progress

    def read(self, count: int) -> bytes:
        """The next ``count`` bytes; fewer only at the end."""
        parts = []
        while count and (part := self.stream.read(count)):
            parts.append(part)
            count -= len(part)
        return self._counted(b"".join(parts))

    def pieces(self, size: int) -> Iterator[bytes]:
        """The rest, in pieces of ``size`` bytes; the last may be shorter, but is never empty."""
        while piece := self.read(size):
            yield piece
            if len(piece) < size:
                # Reading a terminal again would wait for a second end of input.
                return

    def arrivals(self, size: int) -> Iterator[bytes]:
        """As `pieces`, but a pipe gives what it has, and an empty piece before it is waited for."""
        stream, descriptor = self.stream, _descriptor(self.stream)
        if self.size is not None or descriptor is None or not hasattr(select, "poll"):
            yield from self.pieces(size)
            return
        read = getattr(stream, "read1", stream.read)
        poll, patience = select.poll(), _PATIENCE
        poll.register(descriptor, select.POLLIN)
        while True:
            before = time.monotonic()
            ready = poll.poll(1000 * patience)
            patience -= time.monotonic() - before
            if not ready or patience <= 0:
                yield b""
                patience = _PATIENCE
            if not (piece := read(size)):
                return
            yield self._counted(piece)

    def rewind(self) -> None:
        """Go back to where reading began. That needs a ``size``, unless nothing has been read."""
        if self.position:
            self.stream.seek(self._start)
            self.position = 0

    def was_written(self) -> bool:
        """Whether the file system has noted a change to the file since it was opened."""
        then, now = self.status, _file_status(self.stream)
        if then is None or now is None:
            return False
        return (then.st_mtime_ns, then.st_ctime_ns) != (now.st_mtime_ns, now.st_ctime_ns)

    def _counted(self, data: bytes) -> bytes:
        self.position += len(data)
        if self._progress is not None:
            self._progress(self.position, self.size)
        return data


@contextmanager
def open_input(source: PathOrStream, progress: Progress | None = None) -> Iterator[Input]:
    """Open a path, ``-`` for standard input, or a binary stream, which is left open."""
    if not isinstance(source, str | os.PathLike):
        _require_binary(source, "read", "source")
        yield Input(source, "the input", progress)
    elif source == STANDARD_STREAM:
        if sys.stdin is None:
            raise OSError("standard input is closed")
        yield Input(sys.stdin.buffer, "standard input", progress)
    else:
        with Path(source).open("rb") as stream:
            yield Input(stream, os.fspath(source), progress)


@contextmanager
def open_output(
    target: PathOrStream, *inputs: Input | PathLike, force: bool = False
) -> Iterator[BinaryIO]:
    """Open a path, ``-`` for standard output, or a binary stream, which is left open.

    A path is written aside, with the permissions of the open ``inputs``, and appears only if the
    block ends without an exception. A stream cannot take back what it was given. None of
    ``inputs`` may be the target, even with ``force``.
    """
    if not isinstance(target, str | os.PathLike):
        _require_binary(target, "write", "target")
        stream = target
    elif target == STANDARD_STREAM:
        if sys.stdout is None:
            raise OSError("standard output is closed")
        if sys.stdout.isatty():
            raise ValueError("standard output is a terminal; name a file with -o, or use a pipe")
        stream = sys.stdout.buffer
    else:
        refuse_overwriting(target, inputs)
        sources = [each.status for each in inputs if isinstance(each, Input) and each.status]
        with write_aside(target, force=force, sources=sources) as stream:
            yield stream
        return
    refuse_overwriting(stream, inputs)
    if not isinstance(stream, io.RawIOBase):
        yield stream
        stream.flush()
        return
    # An unbuffered stream may take only a part of each write.
    buffered = io.BufferedWriter(stream)
    try:
        yield buffered
    finally:
        buffered.detach()


def refuse_overwriting(target: PathOrStream, inputs: Iterable[Input | PathLike]) -> None:
    """Raise if the target is one of the inputs, under any name."""
    for source in inputs:
        end, name = (source.stream, source.name) if isinstance(source, Input) else (source, source)
        if _stored_file(end) == _stored_file(target):
            raise ValueError(f"the output would overwrite {name}, which is being read")


def keep_time(source: Input, target: PathOrStream | None) -> None:
    """Give a file that `open_output` has made the source's modification time, if it has one."""
    if source.status and isinstance(target, str | os.PathLike) and target != STANDARD_STREAM:
        with suppress(OSError):
            if descriptor_of(target) is None and Path(target).is_file():
                os.utime(target, ns=(time.time_ns(), source.status.st_mtime_ns))


def is_standard_output(target: str | None) -> bool:
    """Whether this is ``-``, or a path such as ``/dev/stdout``."""
    return target is not None and (target == STANDARD_STREAM or descriptor_of(target) == 1)


def _descriptor(stream: BinaryIO) -> int | None:
    """The descriptor from which the stream's bytes come, as they are."""
    with suppress(OSError):
        if isinstance(getattr(stream, "raw", stream), io.RawIOBase):
            return stream.fileno()
    return None


def _file_status(stream: BinaryIO) -> os.stat_result | None:
    try:
        status = os.fstat(stream.fileno())
    except (OSError, AttributeError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _require_binary(stream: object, method: str, name: str) -> None:
    if isinstance(stream, io.TextIOBase) or not hasattr(stream, method):
        raise TypeError(f"{name} must be a path or a binary stream, got {type(stream).__name__}")


def _bytes_left(stream: BinaryIO) -> int | None:
    # Wrappers such as gzip's seek by reading everything, and their fileno is not their content.
    if not isinstance(getattr(stream, "raw", stream), io.FileIO | io.BytesIO):
        return None
    try:
        start = stream.tell()
        end = stream.seek(0, os.SEEK_END)
        stream.seek(start)
    except OSError:
        return None
    # Devices and the files of /proc claim to be empty.
    return end - start if end > start else None


def _stored_file(end: PathOrStream) -> object:
    """What two ends share exactly when writing one would overwrite the other."""
    try:
        status = Path(end).stat() if isinstance(end, str | os.PathLike) else os.fstat(end.fileno())
    except (OSError, AttributeError):
        return id(end)
    if stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode):
        return status.st_dev, status.st_ino
    return object()
