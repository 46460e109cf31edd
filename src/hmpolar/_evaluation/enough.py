"""Whether a trace holds enough errors for a verdict on a code."""

import math

import numpy as np

from .._support.validation import Symbols
from .._traces.options import counted

# For each half. A count of n is off by about 1 / sqrt(n): a seventh, and a third.
FEWEST_ERRORS = 50
FEWEST_BURSTS = 10


def too_few_errors(past: Symbols, future: Symbols) -> str | None:
    """Why a code learnt on ``past`` cannot be judged on ``future``, or None if it can.

    Args:
        past: The symbols to learn from, [n] or packets as [count, length]; any but 0 is an error.
        future: Those to replay, likewise.

    Returns:
        A sentence that says what the trace holds, and how much would do.

    >>> too_few_errors(np.arange(5000) % 2500 == 0, np.arange(5000) % 50 == 0)[:57]
    'the trace has too few errors to judge: 2 errors in 2 burs'
    """
    halves = _count(past), _count(future)
    factor = max(max(FEWEST_ERRORS / max(e, 1), FEWEST_BURSTS / max(b, 1)) for e, b in halves)
    if factor <= 1:
        return None
    scarce = "errors" if min(errors for errors, _ in halves) < FEWEST_ERRORS else "bursts"
    first, second = (f"{counted(e, 'error')} in {counted(b, 'burst')}" for e, b in halves)
    errors, bursts = map(sum, zip(*halves, strict=True))
    sentence = (
        f"the trace has too few {scarce} to judge: {first} in its first half, and {second} in its "
        f"second. Each half needs {FEWEST_ERRORS} errors in {FEWEST_BURSTS} bursts"
    )
    if not errors:
        return sentence
    overall = max(2 * FEWEST_ERRORS / errors, 2 * FEWEST_BURSTS / bursts)
    if overall <= 1:
        return f"{sentence}; the link seems to have changed, so take a stretch in which it did not"
    # Half as much again, or one of the halves would fall short more often than not.
    needed = 1.5 * overall * (past.size + future.size)
    unit = 10 ** max(int(math.log10(needed)) - 1, 0)
    return f"{sentence}, which at this rate takes about {math.ceil(needed / unit) * unit:,} symbols"


def _count(symbols: Symbols) -> tuple[int, int]:
    """Errors, and bursts: errors that lie closer together than the mean spacing are one burst."""
    places = np.flatnonzero(np.ma.filled(symbols, 0))
    if not places.size:
        return 0, 0
    return places.size, 1 + int(np.count_nonzero(np.diff(places) >= symbols.size / places.size))
