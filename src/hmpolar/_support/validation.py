"""Checks on users' arguments, with errors that name the cause and the value."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Symbols = NDArray[np.uint8]


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return ``value`` as an int in ``low..high``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return number


def number_between(name: str, value: object, low: float, high: float) -> float:
    """Return ``value`` as a float in the closed interval; NaN is refused."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    number = float(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {number!r}")
    return number


def probability(name: str, value: object) -> float:
    """Return ``value`` as a float from 0 to 1."""
    return number_between(name, value, 0, 1)


def symbol_array(name: str, values: ArrayLike, alphabet: int) -> Symbols:
    """Return ``values`` as contiguous bytes below ``alphabet``, copying only if it must."""
    if np.ma.is_masked(values):
        missing = np.count_nonzero(np.ma.getmaskarray(np.asanyarray(values)))
        raise ValueError(f"{name} has {missing:,} missing symbols, and needs all of them")
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of whole numbers, got dtype {array.dtype}")
    if array.size and not _all_below(array, alphabet):
        with np.errstate(invalid="ignore"):
            wrong = ~((array >= 0) & (array < alphabet) & (array == np.round(array)))
        index = [int(axis) for axis in np.unravel_index(np.argmax(wrong), array.shape)]
        raise ValueError(
            f"{name} must hold whole numbers from 0 to {alphabet - 1}, "
            f"got {array[tuple(index)]} at index {index}"
        )
    return np.asarray(array, dtype=np.uint8, order="C")


def _all_below(array: NDArray[np.generic], alphabet: int) -> bool:
    kind = array.dtype.kind
    if kind == "f" and not np.array_equal(array, np.round(array)):
        return False
    return bool(array.max() < alphabet) and (kind in "bu" or bool(array.min() >= 0))
