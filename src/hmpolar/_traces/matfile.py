"""The numeric arrays in a MAT-file of level 4 or 5, after MathWorks' "MAT-File Format".

SciPy's reader is not used because one damaged byte can make it crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .source import Source, damage_reported, refuse_expansion

_HEADER_BYTES = 128
_PEEK_BYTES = 4096  # enough for a variable's flags, dimensions and name, even compressed
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8"}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_SPARSE, _OPAQUE = 5, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
NUMBERS, TEXT = "numbers", "text"
_KINDS = {1: "a cell array", 2: "a struct", 4: TEXT} | dict.fromkeys(range(5, 16), NUMBERS)

_Element = tuple[int, memoryview]  # the type of its data, and the data


@dataclass(frozen=True)
class Variable:
    """A variable whose data has not been read yet; only `NUMBERS` can be loaded."""

    name: str
    shape: tuple[int, ...]
    kind: str
    load: Callable[[], NDArray[Any]]


def variables(source: Source) -> list[Variable]:
    """The file's variables, in order."""
    head = source.head(_HEADER_BYTES)
    if 0 in head[:4]:
        return list(_level_4(source))
    if head[124:] in (b"\0\2IM", b"\2\0MI"):
        raise ValueError(
            "is a MATLAB v7.3 file, which is HDF5; in MATLAB, save it again with the option '-v7'"
        )
    _require(head[124:] in (b"\0\1IM", b"\1\0MI"), "no MAT-file header")
    return list(_level_5(source, "<" if head.endswith(b"IM") else ">"))


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(f"the MATLAB data is damaged or cut short ({fault}); get a sound copy")


def _read(source: Source, offset: int, size: int) -> bytes:
    _require(offset + size <= source.size, "a variable runs past the end of the file")
    source.stream.seek(offset)
    return source.stream.read(size)


def _level_4(source: Source) -> Iterator[Variable]:
    offset = 0
    while offset < source.size:
        header = _read(source, offset, 20)
        order = "<" if int.from_bytes(header[:4], "little") < 1000 else ">"
        code, rows, columns, imaginary, name_bytes = struct.unpack(f"{order}5I", header)
        # The code's decimal digits give the byte order, a zero, the type and the kind.
        precision, kind = divmod(code - 1000 * (order == ">"), 10)
        _require(0 <= precision < 6 and kind < 3 and imaginary < 2, "no MAT-file header")
        name = _read(source, offset + 20, min(name_bytes, _PEEK_BYTES)).rstrip(b"\0")
        dtype = np.dtype(order + _LEVEL_4_TYPES[precision])
        start = offset + 20 + name_bytes
        offset = start + rows * columns * dtype.itemsize * (1 + imaginary)
        _read(source, offset, 0)
        yield Variable(
            name.decode(errors="replace"),
            (rows, columns),
            "complex" if imaginary else (NUMBERS, TEXT, "sparse, in a -v4 file")[kind],
            partial(_load_level_4, source, start, dtype, (rows, columns)),
        )


def _load_level_4(
    source: Source, start: int, dtype: np.dtype[Any], shape: tuple[int, int]
) -> NDArray[Any]:
    data = _read(source, start, math.prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(shape, order="F")


def _level_5(source: Source, order: str) -> Iterator[Variable]:
    offset = _HEADER_BYTES
    while offset < source.size:
        tag, size = struct.unpack(f"{order}II", _read(source, offset, 8))
        _require(tag in (_MATRIX, _COMPRESSED), f"an element of type {tag}")
        start, offset = offset + 8, offset + 8 + size
        _read(source, offset, 0)
        peek = _read(source, start, min(size, _PEEK_BYTES))
        expanded = None
        if tag == _COMPRESSED:
            with damage_reported("MATLAB"):
                peek = zlib.decompressobj().decompress(peek, _PEEK_BYTES)
                tag, expanded = struct.unpack_from(f"{order}II", peek)
            _require(tag == _MATRIX, f"an element of type {tag}")
            peek = peek[8:]
        name, shape, flags = _describe(_elements(peek, order), order)
        kind = "complex" if flags & _COMPLEX else _KINDS.get(flags & 0xFF, "an object")
        # MATLAB keeps the insides of objects in a variable without a name.
        if name:
            load = partial(_load_level_5, source, start, size, expanded, order)
            yield Variable(name, shape, kind, load)


def _elements(body: bytes | memoryview, order: str) -> Iterator[_Element]:
    """The parts of a variable; asking for one more than it has is an error."""
    view = memoryview(body)
    while True:
        _require(len(view) >= 8, "a variable lacks a part")
        tag, size = struct.unpack_from(f"{order}II", view)
        if tag >> 16:  # up to four bytes of data share a word with their tag
            tag, size, data, view = tag & 0xFFFF, tag >> 16, view[4:8], view[8:]
        else:
            data, view = view[8:], view[8 + size + -size % 8 :]
        _require(size <= len(data), "a part runs past the end of its variable")
        yield tag, data[:size]


def _numbers(element: _Element, order: str, kinds: str = "iuf") -> NDArray[Any]:
    tag, data = element
    _require(tag in _TYPES and _TYPES[tag][0] in kinds, f"data of type {tag}")
    dtype = np.dtype(order + _TYPES[tag])
    _require(len(data) % dtype.itemsize == 0, "part of a number")
    return np.frombuffer(data, dtype)


def _describe(elements: Iterator[_Element], order: str) -> tuple[str, tuple[int, ...], int]:
    """Take the name, the shape and the flags from the front of a variable."""
    words = _numbers(next(elements), order, "iu").tolist()
    _require(len(words) == 2, "bad array flags")
    shape = [] if words[0] & 0xFF == _OPAQUE else _numbers(next(elements), order, "iu").tolist()
    _require(len(shape) <= 32 and all(0 <= size < 2**31 for size in shape), "bad dimensions")
    return bytes(next(elements)[1]).decode(errors="replace"), tuple(shape), words[0]


def _load_level_5(
    source: Source, start: int, size: int, expanded: int | None, order: str
) -> NDArray[Any]:
    refuse_expansion(expanded or 0)
    body = memoryview(_read(source, start, size))
    if expanded is not None:
        expander = zlib.decompressobj()
        with damage_reported("MATLAB"):
            # The spare bytes let the expander reach its checksum.
            body = memoryview(expander.decompress(body, 8 + expanded + 8))[8:]
        _require(expander.eof, "a compressed variable has the wrong length")
    elements = _elements(body, order)
    _, shape, flags = _describe(elements, order)
    if flags & 0xFF == _SPARSE:
        return _dense(elements, shape, bool(flags & _LOGICAL), order)
    # The data's type may be narrower than the variable's class.
    values = _numbers(next(elements), order)
    _require(values.size == math.prod(shape), f"{values.size:,} values for the shape {shape}")
    return values.reshape(shape, order="F")


def _dense(
    elements: Iterator[_Element], shape: tuple[int, ...], logical: bool, order: str
) -> NDArray[Any]:
    """Fill in a sparse matrix from each value's row and each column's first value."""
    rows, starts = (_numbers(next(elements), order, "iu").astype(np.int64) for _ in range(2))
    _require(len(shape) == 2 and starts.size == shape[1] + 1, "bad sparse dimensions")
    count = int(starts[-1])
    tag, data = next(elements)
    # MATLAB writes logical values as bytes, yet tags them as doubles.
    values = _numbers((2 if logical and len(data) < 8 * count else tag, data), order)
    rising = starts[0] == 0 and (starts[:-1] <= starts[1:]).all()
    _require(rising and count <= min(rows.size, values.size), "bad sparse columns")
    refuse_expansion(math.prod(shape) * values.itemsize)
    rows = rows[:count]
    places = rows + np.repeat(np.arange(shape[1]) * shape[0], np.diff(starts))
    inside = ((rows >= 0) & (rows < shape[0])).all()
    _require(inside and np.unique(places).size == count, "bad sparse rows")
    dense = np.zeros(math.prod(shape), values.dtype)
    dense[places] = values[:count]
    return dense.reshape(shape, order="F")
