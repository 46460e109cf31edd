"""Opening a sidecar that may itself be damaged."""

import os

from .._codes import Code
from .._streams.ends import Input
from .body import Body, read_body
from .header import END_BYTES, find_header
from .mending import Mender
from .preface import read_preface
from .recipe import code_from


class SidecarReader:
    """``damaged`` tells whether anything read so far differs from what was written."""

    def __init__(self, sidecar: Input, file_bytes: int | None, workers: int) -> None:
        if not sidecar.stream.seekable():
            raise ValueError(f"{sidecar.name} is a pipe, but a sidecar must be a file")
        self._sidecar, self._start = sidecar, sidecar.stream.tell()
        self._size = sidecar.stream.seek(0, os.SEEK_END) - self._start
        try:
            ends = self._read(0, END_BYTES), self._read(max(0, self._size - END_BYTES), END_BYTES)
            self.header = header = find_header(*ends)
            # The sizes of real files, not the header's claims, bound the work.
            if (
                self._size < header.segments * header.body_bytes // 2
                and file_bytes != header.length
            ):
                raise ValueError(
                    f"it is cut short, to {self._size:,} of the {header.sidecar_bytes:,} bytes "
                    f"that protect a file of {header.length:,}"
                )
            code, preface = self._code()
        except ValueError as error:
            raise ValueError(f"cannot use {sidecar.name}: {error}") from None
        trusted = header.preface_bytes > 0
        self.mender = None if code is None else Mender(code, workers, trust_model=trusted)
        headers, margin = header.pack(), header.margin_bytes
        self.damaged = (
            self._read(0, margin) != headers + preface
            or self._read(header.sidecar_bytes - margin, margin + 1) != preface + headers
        )

    def body(self, mender: Mender, number: int) -> Body:
        """What can be read of the segment with this number."""
        header = self.header
        stored = self._read(header.margin_bytes + number * header.body_bytes, header.body_bytes)
        body = read_body(header, mender, number, stored)
        self.damaged |= body.damaged
        return body

    def _code(self) -> tuple[Code | None, bytes]:
        header = self.header
        if not header.preface_bytes:
            return code_from(header.recipe, 8 * header.block_bytes, header.version), b""
        margin, size = header.margin_bytes, header.preface_bytes
        starts = margin - size, header.sidecar_bytes - margin
        return read_preface(header, (self._read(start, size) for start in starts))

    def _read(self, offset: int, count: int) -> bytes:
        if offset >= self._size:
            return b""
        self._sidecar.stream.seek(self._start + offset)
        return self._sidecar.read(count)
