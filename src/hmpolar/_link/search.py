"""Frame synchronization: finding an encoded stream in a capture by correlating with its marker."""

from collections.abc import Iterator
from itertools import chain
from math import sqrt
from typing import NamedTuple

import numpy as np

from .._streams.pacing import Values, in_units
from .formats import hard_bits, inverted
from .marker import MARKER_BITS, marker, objection

# In standard deviations of the score of unrelated bits, which pass it once in 4e11 places.
_THRESHOLD = 7
# A filter or an echo smears the peak, so the first place to pass need not be the best.
_SMEAR = 64
_FFT_SIZE = 1 << 16
_OVERLAP = MARKER_BITS + _SMEAR


class Sighting(NamedTuple):
    """Where a stream begins, in bits, and its values after the marker, the right way up."""

    start: int
    inverted: bool
    rest: Iterator[Values]


def find_stream(parts: Iterator[Values], fingerprint: str, name: str) -> Sighting:
    """The first stream of this code. Its start is negative if the capture begins in the marker."""
    pattern = _signs(np.unpackbits(np.frombuffer(marker(fingerprint), np.uint8)))
    spectrum = np.fft.rfft(pattern, _FFT_SIZE).conj()
    # Only signs count, so that neither the gain nor a few huge impulses matter.
    signs, origin = np.zeros(MARKER_BITS, np.float32), -MARKER_BITS
    values, mismatch = np.empty(0, np.uint8), None
    pieces = in_units(parts, 1, _FFT_SIZE - _OVERLAP)
    for piece in filter(len, pieces):
        signs, values = np.append(signs, _signs(piece)), np.append(values[-_OVERLAP:], piece)
        places = max(0, len(signs) - _OVERLAP)
        sums = np.fft.irfft(np.fft.rfft(signs, _FFT_SIZE) * spectrum)[: places + _SMEAR]
        for first in np.flatnonzero(abs(sums[:places]) > _THRESHOLD * sqrt(MARKER_BITS)):
            place = int(first + np.argmax(abs(sums[first : first + _SMEAR])))
            upside_down, end = bool(sums[place] < 0), place + MARKER_BITS
            seen = (signs[place:end] < 0) ^ upside_down
            if (reason := objection(np.packbits(seen).tobytes(), fingerprint)) is None:
                rest = chain([values[end - len(signs) :]], pieces)
                return Sighting(
                    origin + place, upside_down, map(inverted, rest) if upside_down else rest
                )
            mismatch = mismatch or f"what starts at bit {origin + place:,} of {name} {reason}"
        signs, origin = signs[places:], origin + places
    raise ValueError(
        mismatch or f"found no encoded stream in {name}; check --format (format=) and the bit rate"
    )


def _signs(values: Values) -> Values:
    return 1 - 2 * hard_bits(values).astype(np.float32)
