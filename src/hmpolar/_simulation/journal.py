"""The resume file: a line for each finished piece. docs/formats/resume.md specifies it."""

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

from .._channels import Failure, Tally
from .._support.atomic import PathLike, write_aside

_FORMAT = b"hmpolar resume "
_HEADER = _FORMAT + b"1\n"


class Journal:
    """Lines are only ever appended, so a kill can spoil no more than the last one."""

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"the resume file {os.fspath(path)} must be a regular file")
        if not self._path.exists() or self._path.stat().st_size == 0:
            with write_aside(path) as fresh:
                fresh.write(_HEADER)
        with self._path.open("rb") as stream:
            header = stream.readline(64).rstrip()
            stream.seek(-1, os.SEEK_END)
            torn = stream.read(1) != b"\n"
        version = header.removeprefix(_FORMAT)
        if not header.startswith(_FORMAT) or not version.isdigit():
            raise ValueError(f"{os.fspath(path)} is not a resume file; name one, or a new file")
        if header != _HEADER.rstrip():
            raise ValueError(
                f"{os.fspath(path)} has format version {int(version)}, but this hmpolar reads "
                "version 1; upgrade hmpolar"
            )
        self._append(b"\n" * torn)

    def pieces(self, key: str) -> Iterator[Tally]:
        """The experiment's finished work. Spoilt lines are left out, so their work is redone."""
        opening = f'["{key}",'.encode()
        with self._path.open("rb") as stream:
            for line in stream:
                checksum, _, record = line.strip().partition(b" ")
                intact = record.startswith(opening) and checksum == _checksum(record)
                if intact and (piece := _piece(record)):
                    yield piece

    def record(self, key: str, piece: Tally) -> None:
        failures = [[block, wrong, int(missed)] for block, wrong, missed, _ in piece.failures]
        fields = [key, piece.blocks.start, piece.blocks.stop, failures]
        record = json.dumps(fields, separators=(",", ":")).encode()
        self._append(b"%s %s\n" % (_checksum(record), record))

    def _append(self, content: bytes) -> None:
        with self._path.open("ab") as stream:
            stream.write(content)


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)


def _piece(record: bytes) -> Tally | None:
    try:
        _, start, stop, rows = json.loads(record)
        failures = [Failure(int(block), int(wrong), bool(missed)) for block, wrong, missed in rows]
        return Tally(range(start, stop), failures)
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
