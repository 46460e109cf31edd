"""List decoding (SCL) of one segment of a column, with ever longer lists until its checks pass."""

from math import log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .blocks import WORD, Words
from .difference import Difference

Singles = NDArray[np.float32]

# A path passes only if its checks have this many bits more than it is behind the best path.
_CHECK_MARGIN = 4

# The odds that a segment's decoder may hold, for all its paths.
_MOST_ODDS = 1 << 21


class Stall(NamedTuple):
    """A segment that was not decoded."""

    unreliability: Singles
    """See ``feedback_list``."""
    lacks_checks: bool
    """Whether a path passed the checks, but was too unlikely to be believed."""

    def least_reliable(self, count: int) -> Words:
        """A mask of about that many indices."""
        forks = np.flatnonzero(self.unreliability > -np.inf)
        chosen = np.zeros(len(self.unreliability), bool)
        chosen[forks[np.argsort(-self.unreliability[forks], kind="stable")[:count]]] = True
        return np.packbits(chosen, bitorder="little").view(np.uint64)


def affordable(list_size: int, words: int) -> int:
    """The list size, or as much of it as keeps a segment's decoder within 8 MB."""
    return max(min(list_size, _MOST_ODDS // (WORD * words)), 1)


def decode_segment(
    odds: Singles,
    difference: Difference,
    span: slice,
    list_sizes: list[int],
    stalls: int,
    *,
    is_last: bool,
) -> Stall | None:
    """Decide the words in ``span``. It has had that many ``stalls`` so far.

    In the last try, any path that passes the checks will do.
    """
    bits, frozen = difference.bits[span], difference.frozen[span]
    checks = difference.checks.within(span.start, span.stop)
    check_bits = sum(len(check.values) for check in checks)
    unreliability, lacks_checks = np.empty(WORD * len(bits), np.float32), False
    for size in list_sizes:
        paths, metrics = np.empty((size, len(bits)), np.uint64), np.empty(size, np.float32)
        # A path this many bits behind the best is rarely right, beside what the list loses anyway.
        beam = min(8 + 1.5 * log2(size) + 2 * stalls + 6 * is_last, 30.0)
        count = native.feedback_list(odds, frozen, bits, beam, paths, metrics, unreliability)
        order = np.argsort(metrics[:count], kind="stable")
        for check in checks if count else ():
            passed = check.passed(difference.bits[: span.start], paths[order])
            check.tried += int(passed.argmax()) if passed.any() else len(passed)
            order = order[passed]
        if not len(order):
            continue
        is_desperate = is_last and size == list_sizes[-1]
        if is_desperate or metrics[order[0]] <= max(check_bits - _CHECK_MARGIN, 0):
            bits[:] = paths[order[0]]
            return None
        lacks_checks = True
    return Stall(unreliability, lacks_checks)
