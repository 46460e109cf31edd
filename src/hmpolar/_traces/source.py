"""Opening a file, a pipe or standard input as a stream that can be rewound, unpacked if need be."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from .options import Options, find, listed, quoted
from .streams import compression, expand

MAX_EXPANDED_BYTES = 2**28
MAX_PIPED_BYTES = 2**30
CHUNK = 2**18


@dataclass
class Source:
    """The unpacked bytes of a file."""

    stream: IO[bytes]
    size: int
    name: str
    wrapper: str | None = None  # how it was packed, for the description
    selected: bool = False  # whether --select chose it from an archive
    warnings: list[str] = field(default_factory=list)

    @property
    def suffix(self) -> str:
        """The name's ending, without that of a compressor."""
        return Path(re.sub(r"\.(gz|bz2|xz|lzma|zlib|zz)$", "", self.name.lower())).suffix

    def head(self, size: int = CHUNK) -> bytes:
        """The first bytes."""
        self.stream.seek(0)
        return self.stream.read(size)

    def chunks(self) -> Iterator[bytes]:
        """All bytes, from the start."""
        self.stream.seek(0)
        while chunk := self.stream.read(CHUNK):
            yield chunk


def refuse_expansion(size: int) -> None:
    """Raise if compressed data has grown to ``size`` bytes, past the limit."""
    if size > MAX_EXPANDED_BYTES:
        raise ValueError(
            f"expands past the limit of {MAX_EXPANDED_BYTES >> 20} MiB for compressed files; "
            "if it is meant to be that large, give it uncompressed"
        )


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Around a library's parser, each of which has many exceptions of its own for bad data."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"the {kind} data is damaged or cut short ({error}); get a sound copy"
        ) from None


@contextmanager
def open_source(name: str, options: Options) -> Iterator[Source]:
    """Open the file ``name``; "-" is standard input."""
    with ExitStack() as stack:
        if name == "-":
            if sys.stdin is None:
                raise ValueError("is closed")
            stream: IO[bytes] = sys.stdin.buffer
        else:
            stream = stack.enter_context(Path(name).open("rb"))
        if name == "-" or not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            stream = _temporary_copy(_piped(stream), stack)
        source = Source(stream, stream.seek(0, os.SEEK_END), name)
        if source.head(4) == b"PK\x03\x04":
            source = _unzip(source, options, stack)
        if kind := compression(source.head(64)):
            pieces = _checked(expand(source.stream, kind, source.warnings), kind)
            source.stream = _temporary_copy(pieces, stack)
            source.size = source.stream.tell()
            source.wrapper = ", ".join(filter(None, [source.wrapper, kind]))
        yield source


def _piped(pipe: IO[bytes]) -> Iterator[bytes]:
    size = 0
    while chunk := pipe.read(CHUNK):
        if (size := size + len(chunk)) > MAX_PIPED_BYTES:
            raise ValueError(f"runs past the limit of {MAX_PIPED_BYTES >> 20:,} MiB for a pipe")
        yield chunk


def _temporary_copy(pieces: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    from tempfile import SpooledTemporaryFile

    copy = stack.enter_context(SpooledTemporaryFile(2 * CHUNK))  # noqa: SIM115
    for piece in pieces:
        copy.write(piece)
    return copy


def _checked(pieces: Iterator[bytes], kind: str) -> Iterator[bytes]:
    """Expanded data, so long as it is sound and within the limit."""
    size = 0
    while True:
        with damage_reported(kind):
            piece = next(pieces, None)
        if piece is None:
            return
        size += len(piece)
        refuse_expansion(size)
        yield piece


def _unzip(source: Source, options: Options, stack: ExitStack) -> Source:
    """One member of a zip archive, which is also what a .npz file is."""
    from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

    with damage_reported("zip"):
        archive = stack.enter_context(ZipFile(source.stream))
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise ValueError("is a spreadsheet or another office document; save it as CSV")
    members = [m for m in archive.infolist() if not re.search("/$|^__MACOSX/", m.filename)]
    names = [member.filename.removesuffix(".npy") for member in members]
    if not members:
        raise ValueError("is an archive without files")
    if options.select is None and len(members) > 1:
        raise ValueError(f"holds {listed(names)}; choose one with --select")
    index = find(1 if options.select is None else options.select, names, "member")
    refuse_expansion(members[index].file_size)
    # The other methods are expanded without a bound, whatever size the archive states.
    if members[index].compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise ValueError("is a zip archive with an unusual compression; unpack it first")
    with damage_reported("zip"):
        stream = stack.enter_context(archive.open(members[index]))
    wrapper = f"member {quoted(names[index])}"
    size = sum(map(len, _checked(iter(partial(stream.read, CHUNK), b""), "zip")))
    return Source(stream, size, members[index].filename, wrapper, selected=True)
