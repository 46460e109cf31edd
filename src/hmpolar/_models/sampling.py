"""Drawing paths of states and symbols."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._native import native
from .._support.validation import Symbols, whole_number

Seed = int | Sequence[int]
Shape = int | tuple[int, ...]

_LONGEST_SEQUENCE = 1 << 32
_SYMBOLS_PER_CALL = 1 << 22


def sequence(n: int, seed: int) -> tuple[int, Seed, Seed]:
    """From the arguments of ``sample``: its length, and the seeds of its path and of its values."""
    n, seed = whole_number("n", n, 0, _LONGEST_SEQUENCE), whole_number("seed", seed, 0)
    return n, seed, [seed, 1]


def sample_path(
    transition: ArrayLike, emission: ArrayLike, start: ArrayLike, shape: Shape, seed: Seed
) -> tuple[Symbols, Symbols]:
    """Draw ``(states, symbols)`` of shape ``n`` or ``(count, n)``; rows are independent.

    A row's first state is drawn from ``start``. Each state emits, then moves. The rows of both
    matrices must sum to 1.
    """
    matrices = [np.ascontiguousarray(matrix, np.float64) for matrix in (transition, emission)]
    states, symbols = np.empty(shape, np.uint8), np.empty(shape, np.uint8)
    if states.size == 0:
        return states, symbols
    length = states.shape[-1]
    state_rows, symbol_rows = states.reshape(-1, length), symbols.reshape(-1, length)
    count = len(state_rows)

    words = np.random.PCG64(seed).random_raw(1 + count)
    cumulative = np.cumsum(start)
    uniform = (words[1:] >> np.uint64(11)) * 2.0**-53
    current = np.searchsorted(cumulative / cumulative[-1], uniform, "right").astype(np.uint8)

    rows_per_call = max(1, _SYMBOLS_PER_CALL // length)
    for row in range(0, count, rows_per_call):
        rows = slice(row, row + rows_per_call)
        for offset in range(0, length, _SYMBOLS_PER_CALL):
            piece = rows, slice(offset, offset + _SYMBOLS_PER_CALL)
            native.hmm_sample(
                *matrices,
                int(words[0]),
                row * length + offset,
                current[rows],
                state_rows[piece],
                symbol_rows[piece],
            )
    return states, symbols
