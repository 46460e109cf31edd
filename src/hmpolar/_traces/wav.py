"""One channel of a WAV file. Python's `wave` reads no floats, and accepts a file cut short."""

import struct

import numpy as np

from .collector import Collector
from .options import Options, counted, find
from .source import CHUNK, Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "<i2", (_PCM, 3): "<i4", (_PCM, 4): "<i4"}
_TYPES |= {(_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8"}
# Programs that write to a pipe put 0 for the length, or about this much or more.
_UNKNOWN_SIZE = 0x7FFF0000


def is_wav(head: bytes) -> bool:
    """Whether a file starts as a WAV file does, in its first form or in one for large files."""
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(source: Source, options: Options, trace: Collector) -> str:
    """Whole numbers keep their scale, but 8-bit ones lose their offset of 128."""
    description, start, size = _chunks(source)
    tag, channels, _, _, frame = struct.unpack_from("<HHIIH", description)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(description[24:26], "little")
    width = frame // max(channels, 1)
    if (tag, width) not in _TYPES or width * channels != frame:
        raise ValueError(f"is a WAV file of encoding {tag}; save it as PCM or floats")
    if channels > 1 and options.column is None:
        raise ValueError(f"has {counted(channels, 'channel')}; choose one with --column")
    channel = find(options.column or 1, [""] * channels, "column")
    frames = size // frame
    trace.expect(frames)
    source.stream.seek(start)
    step = CHUNK // frame
    for first in range(0, frames, step):
        data = np.frombuffer(source.stream.read(frame * min(step, frames - first)), np.uint8)
        cells = data.reshape(-1, channels, width)[:, channel]
        padded = np.pad(cells, [(0, 0), (int(width == 3), 0)])
        values = padded.view(_TYPES[tag, width]).ravel()
        trace.add_numbers(values - 128.0 if width == 1 else values >> 8 if width == 3 else values)
    return f"{f'channel {channel + 1} of ' * (channels > 1)}a {8 * width}-bit WAV file"


def _chunks(source: Source) -> tuple[bytes, int, int]:
    """The format chunk, and the offset and size of the data."""
    offset, description, large = 12, b"", 0
    if not is_wav(source.head(12)):
        raise ValueError("is not a WAV file; `sox FILE out.wav` converts other sound files")
    for _ in range(1000):
        source.stream.seek(offset)
        if len(header := source.stream.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        offset += 8
        if name == b"fmt ":
            description = source.stream.read(min(size, 40))
        if name == b"ds64":
            large = int.from_bytes(source.stream.read(16)[8:], "little", signed=True)
        if name == b"data" and len(description) >= 16:
            if not 0 < size < _UNKNOWN_SIZE:
                size = large if large > 0 else min(size or source.size, source.size - offset)
            if offset + size <= source.size:
                return description, offset, size
        offset += size + size % 2
    raise ValueError("the WAV data is damaged or cut short; `sox FILE whole.wav` saves the rest")
