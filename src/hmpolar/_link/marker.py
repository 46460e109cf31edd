"""The start of an encoded file, which tells a wrong code from heavy noise.

Three pseudo-random strands, for the format, its version and the code, take turns byte by byte, so
that noise hits them alike. Each is recognized by its correlation, however many bits are wrong
short of nearly half. The marker explains a failure and guides a search; decoding never needs it.
"""

from math import sqrt

import numpy as np

from .._support.keystream import key_bytes

VERSION = 1
_STRAND_BYTES = 256
MARKER_BYTES = 3 * _STRAND_BYTES
MARKER_BITS = 8 * MARKER_BYTES

# In standard deviations of the score of unrelated bits.
_PRESENT = 5
_CLEARLY_WEAKER = 6


def marker(fingerprint: str, version: int = VERSION) -> bytes:
    """The marker of the code with this fingerprint."""
    labels = "encoded", f"encoded version {version}", f"encoded code {fingerprint}"
    return np.stack([key_bytes(label, _STRAND_BYTES) for label in labels], axis=1).tobytes()


def objection(received: bytes, fingerprint: str) -> str | None:
    """Why a file that starts so is not for this code, as the rest of a sentence; or None."""
    expected = np.frombuffer(marker(fingerprint), np.uint8)
    wrong = np.bitwise_count(np.frombuffer(received, np.uint8) ^ expected[: len(received)])
    format, version, code = (_score(wrong[strand::3]) for strand in range(3))
    if max(format, version, code) < _PRESENT:
        return (
            "is not an encoded file, or noise has destroyed its start; for a receiver's capture, "
            "give --search (search=True) and its --format (format=)"
        )
    if version < min(_PRESENT, format - _CLEARLY_WEAKER):
        return f"is encoded in another format version than {VERSION}; upgrade hmpolar"
    if code < min(_PRESENT, format - _CLEARLY_WEAKER):
        return "was encoded with another code: this is the wrong code for it"
    return None


def _score(wrong_bits: np.ndarray) -> float:
    bits = 8 * len(wrong_bits)
    return (bits - 2 * int(wrong_bits.sum())) / sqrt(max(bits, 1))
