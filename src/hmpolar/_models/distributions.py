"""Checking the probability vectors and matrices that users supply."""

import reprlib
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MAX_STATES = 256
MAX_ALPHABET = 256

# A row this close to 1 is kept bit for bit, so that saving and loading changes nothing.
_EXACT = 1e-12
_SINGLE_PRECISION = 1e-5


def real_numbers(name: str, values: ArrayLike, kind: str) -> Floats:
    """``values`` as an array in their own type of number. Errors say that they must be ``kind``."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries, and needs all of them")
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be {kind}, got rows of different lengths") from None
    if given.dtype.kind not in "biuf":
        entries = np.asarray(values, object).flat
        culprit = next((entry for entry in entries if not isinstance(entry, Real)), given.dtype)
        raise TypeError(f"{name} must be {kind}, got {reprlib.repr(culprit)}")
    return given


def number_array(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """A private copy of a vector or matrix of finite numbers, none negative."""
    kind = "a list of numbers" if dimensions == 1 else "a matrix: equally long rows of numbers"
    given = real_numbers(name, values, kind)
    if given.ndim != dimensions or given.size == 0:
        raise ValueError(f"{name} must be {kind}, got shape {given.shape}")
    if max(given.shape) > max(MAX_STATES, MAX_ALPHABET):
        raise ValueError(
            f"{name} has shape {given.shape}, but a model has at most {MAX_STATES} states "
            f"and {MAX_ALPHABET} symbols"
        )
    # Adding zero turns -0.0 into 0.0, so that equal models have equal bytes.
    array = np.array(given, np.float64, order="C") + 0.0
    wrong = np.argwhere(~(np.isfinite(array) & (array >= 0)))
    if len(wrong):
        raise ValueError(
            f"{name} must hold finite numbers that are not negative, "
            f"got {array[tuple(wrong[0])]} at index {wrong[0].tolist()}"
        )
    return array


def distributions(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """A read-only vector, or matrix of rows, that sums to 1. Rounding is forgiven."""
    array = number_array(name, values, dimensions)
    rows = np.atleast_2d(array)
    with np.errstate(over="ignore"):
        totals, column_totals = rows.sum(axis=1), rows.sum(axis=0)
    misses = np.abs(totals - 1)
    column_miss = np.abs(column_totals - 1).max()
    for index in np.flatnonzero(misses > _EXACT):
        # A slow chain's transpose also has rows close to 1, but its columns are closer.
        transposed = misses[index] > _SINGLE_PRECISION and column_miss <= _EXACT
        if transposed or not _is_rounded(rows[index]):
            subject = name if dimensions == 1 else f"row {index} of {name}"
            message = f"{subject} must sum to 1, got {totals[index]:.10g}"
            if dimensions == 2 and column_miss < 1 and all(map(_is_rounded, rows.T)):
                message += "; its columns sum to 1, so transpose it (each row is one state)"
            raise ValueError(message)
        rows[index] /= totals[index]
    return read_only(array)


def read_only(array: Floats) -> Floats:
    """A copy whose ``writeable`` flag cannot be set again."""
    return np.frombuffer(array.tobytes(), np.float64).reshape(array.shape)


def _is_rounded(row: Floats) -> bool:
    """Whether rounding each entry to the decimals it shows, two or more, explains the sum."""
    if row.max() > 1 + _SINGLE_PRECISION:
        return False
    slack = np.zeros_like(row)
    for decimals in range(6, 1, -1):
        slack[np.abs(np.round(row, decimals) - row) < 3e-8] = 0.5 * 10.0**-decimals
    allowed = min(slack[row > 0].sum(), 0.025) - _EXACT
    return bool(abs(row.sum() - 1) < max(allowed, _SINGLE_PRECISION))
