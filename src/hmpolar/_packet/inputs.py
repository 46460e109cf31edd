"""Users' packets, masks and soft values, as the arrays that the engine reads."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.validation import Symbols, symbol_array

Packets: TypeAlias = bytes | bytearray | memoryview | Sequence[int] | Sequence[bytes] | NDArray[Any]

_BUFFERS = bytes, bytearray, memoryview
# The engine's levels reach just past four times the median, and 8 bits hold five times this.
_MEDIAN = 24


def is_list_of_packets(data: object) -> TypeGuard[Sequence[bytes]]:
    """Whether this holds several bytes objects, whose lengths may differ."""
    return isinstance(data, list | tuple) and len(data) > 0 and isinstance(data[0], _BUFFERS)


def byte_array(name: str, data: object) -> Symbols:
    """One packet as ``[bytes]``, or several as ``[packets, bytes]``."""
    if isinstance(data, np.ndarray | list | tuple | range):
        if is_list_of_packets(data):
            data = [byte_array(name, row) for row in data]
        array = symbol_array(name, _rectangular(name, data), 256)
    else:
        try:
            view = memoryview(data)  # type: ignore[arg-type]
        except TypeError:
            advice = "; encode text first" if isinstance(data, str) else ""
            raise TypeError(f"{name} must be bytes, got {type(data).__name__}{advice}") from None
        array = np.frombuffer(view.tobytes(), np.uint8)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must be [bytes] or [packets, bytes], got shape {array.shape}")
    return array


def erasure_mask(erased: object, shape: tuple[int, ...], lsb_first: bool) -> Symbols:
    """A mask packed like the packets of this shape."""
    mask = byte_array("erased", erased)
    size = shape[-1]
    if mask.shape[:-1] not in ((), shape[:-1]) or mask.shape[-1] not in (size, 8 * size):
        raise ValueError(
            f"erased needs an element for each bit or byte of packets of shape {shape}, "
            f"got shape {mask.shape}"
        )
    if mask.shape[-1] != size:
        mask = np.packbits(mask, axis=-1, bitorder="little" if lsb_first else "big")
    elif not isinstance(erased, _BUFFERS) and mask.max(initial=0) <= 1:
        mask = mask * np.uint8(0xFF)
    return np.ascontiguousarray(np.broadcast_to(mask, shape))


def soft_values(values: ArrayLike) -> NDArray[np.int8]:
    """Soft values in 8 bits, each packet at its own gain. Those that are so already stay."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values, 0)
    if isinstance(values, bytes | bytearray):
        values = np.frombuffer(values, np.int8)
    given = np.asarray(_rectangular("values", values))
    if given.dtype.kind not in "if":
        raise TypeError(f"values must be signed numbers, negative for a 1, got dtype {given.dtype}")
    if given.ndim not in (1, 2):
        raise ValueError(f"values must be [bits] or [packets, bits], got shape {given.shape}")
    if given.dtype == np.int8 or not given.size:
        return np.ascontiguousarray(given, np.int8)
    magnitudes = np.abs(given, dtype=float)
    for index in np.argwhere(np.isnan(magnitudes))[:1].tolist():
        raise ValueError(f"values has a NaN at index {index}; give 0 for a bit that is unknown")
    # Zeros are erasures, and say nothing of the gain.
    middle = (given.shape[-1] + (magnitudes == 0).sum(axis=-1, keepdims=True)) // 2
    median = np.take_along_axis(np.sort(magnitudes), np.minimum(middle, given.shape[-1] - 1), -1)
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num(magnitudes / median, nan=1) * _MEDIAN
    return np.asarray(np.sign(given) * np.clip(scaled, 1, 127).round(), np.int8, order="C")


def _rectangular(name: str, rows: ArrayLike) -> ArrayLike:
    if isinstance(rows, list | tuple) and rows and np.ndim(rows[0]):
        lengths = sorted({np.size(row) for row in rows})
        if len(lengths) > 1:
            raise ValueError(f"{name} must all have one length, got {lengths[0]} and {lengths[-1]}")
    return rows
