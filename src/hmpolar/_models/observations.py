"""Users' sequences, checked and joined into the steps that the native core reads."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.validation import symbol_array

Sequences = ArrayLike | Sequence[ArrayLike]

# A step is a symbol or UNKNOWN, with FIRST added where a sequence begins.
Steps = NDArray[np.uint16]
UNKNOWN = np.uint16(0x100)
SYMBOL_BITS = np.uint16(0x1FF)
FIRST = np.uint16(0x8000)


def to_steps(symbols: Sequences, alphabet: int) -> Steps:
    """Join one sequence, the rows of a matrix or a list of sequences; masked means unknown.

    A single column, which is how hmmlearn takes a sequence, is one sequence.
    """
    if not (isinstance(symbols, list | tuple) and len(symbols) and np.ndim(symbols[0]) > 0):
        return _array_steps("symbols", symbols, alphabet)
    parts: Sequence[Any] = symbols
    if all(isinstance(part, np.ndarray) and part.ndim == 1 for part in parts):
        # Thousands of packets are checked at once; a fault is found again below, with its place.
        with suppress(ValueError, TypeError):
            return _joined_steps(parts, alphabet)
    steps = np.concatenate(
        [_array_steps(f"symbols[{i}]", part, alphabet) for i, part in enumerate(parts)]
    )
    if all(np.shape(part) == (1,) for part in parts):
        steps[1:] &= SYMBOL_BITS
    return steps


def _joined_steps(parts: Sequence[NDArray[Any]], alphabet: int) -> Steps:
    masked = any(isinstance(part, np.ma.MaskedArray) for part in parts)
    steps = _array_steps("symbols", (np.ma if masked else np).concatenate(parts), alphabet)
    lengths = np.array([len(part) for part in parts])
    if (lengths != 1).any():
        steps[(np.cumsum(lengths) - lengths)[lengths > 0]] |= FIRST
    return steps


def without_lowest_bits(steps: Steps) -> Steps:
    """The same steps, with every known symbol halved."""
    marks = FIRST | UNKNOWN
    return np.asarray((steps & marks) | (steps & ~marks) >> np.uint16(1))


def symbol_counts(steps: Steps) -> NDArray[np.int64]:
    """How often each of the 256 symbols occurs, followed by the number of unknown ones."""
    counts = np.zeros(UNKNOWN + 1, np.int64)
    # In pieces, since bincount widens its input to 64 bits.
    for piece in np.array_split(steps.ravel(), 1 + (steps.size >> 18)):
        counts += np.bincount(piece & SYMBOL_BITS, minlength=len(counts))
    return counts


def _array_steps(name: str, values: Sequences, alphabet: int) -> Steps:
    if isinstance(values, str | bytes):
        raise TypeError(
            f"{name} must be an array of whole numbers, got {type(values).__name__}; "
            "read a file with read_symbols, and bytes with numpy.frombuffer"
        )
    array = np.asanyarray(values)
    if array.ndim not in (1, 2):
        hint = "; reshape(-1, length) makes a row of each packet" * (array.ndim > 2)
        raise ValueError(
            f"{name} must be a sequence or rows of sequences, got shape {array.shape}{hint}"
        )
    if array.dtype.kind == "f" and (gaps := np.isnan(np.ma.filled(array, 0))).any():
        raise ValueError(
            f"{name} holds NaN at index {np.argwhere(gaps)[0].tolist()}; "
            "np.ma.masked_invalid marks such symbols as unknown"
        )
    steps = symbol_array(name, np.ma.filled(array, 0), alphabet).astype(np.uint16)
    if np.ma.is_masked(array):
        steps[np.ma.getmaskarray(array)] = UNKNOWN
    if steps.shape[1:] == (1,):
        steps = steps.ravel()
    steps[..., :1] |= FIRST
    return steps.ravel()
