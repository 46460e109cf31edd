"""The matrices by which forward-backward crosses the known bits of a dyadic row.

In a column's pass, known words and the column's own words alternate, a gap apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .dyadic import DyadicLayout
from .evidence import EvidenceTables

_BYTE = 8
_CACHE_LINE = 64


class Pass(NamedTuple):
    """What forward-backward needs for one column. ``matrices`` depend on the kind of step."""

    spacing: int
    matrices: tuple[NDArray[np.float32], ...]
    warm_up: int
    slots: NDArray[np.int32]


def byte_pass(layout: DyadicLayout, tables: EvidenceTables, column: int) -> Pass:
    """Steps across eight known words: a table for the middle of a row, and one for its end."""
    gap = layout.gap(column)
    slots = layout.slots(column, 2 * gap)
    known, rest = (len(slots) - 1) % _BYTE + 1, layout.width - 2 * gap * (len(slots) - 1)
    middle = last = _byte_table(tables, gap, known, rest)
    if len(slots) > _BYTE and (known, rest) != (_BYTE, 2 * gap):
        middle = _byte_table(tables, gap, _BYTE, 2 * gap)
    return Pass(2 * gap, (middle, last), tables.warm_up(2 * gap), slots)


def _byte_table(tables: EvidenceTables, gap: int, known: int, rest: int) -> NDArray[np.float32]:
    """See native/dyadic/dyadic.hpp. The step ends ``rest`` places after its last known bit."""
    emission, states = tables.emission.astype(float), len(tables.stationary)
    # [the position that holds a one, or last none][known bits so far, first state][state]
    products = np.tile(np.eye(states), (_BYTE + 1, 1, 1))
    before = after = tables.power(gap)
    for position in range(known):
        if position == known - 1 and rest != 2 * gap:
            before, after = tables.power(min(gap, rest)), tables.power(max(rest - gap, 0))
        onwards = np.tile(before @ after, (_BYTE + 1, 1, 1))
        onwards[position] = before * emission[:, 1] @ after
        products = np.concatenate([products * bit @ onwards for bit in emission.T], axis=1)

    entries = states * states
    products = products.reshape(_BYTE + 1, -1, entries)
    ones, whole = products[:-1], products[-1]
    scaled = np.maximum(whole / whole.max(axis=1, keepdims=True), native.LEAST_ENTRY)
    transposed = scaled.reshape(-1, states, states).swapaxes(1, 2).reshape(-1, entries)
    table = _aligned_zeros((len(whole), -(-2 * entries // _BYTE) + entries, _BYTE))
    table.reshape(len(whole), -1)[:, : 2 * entries] = np.hstack([scaled, transposed])
    table[:, -entries:] = (ones * (scaled / whole)).transpose(1, 2, 0)
    return table


def _aligned_zeros(shape: tuple[int, ...]) -> NDArray[np.float32]:
    size = 4 * int(np.prod(shape))
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(np.float32).reshape(shape)


def word_pass(layout: DyadicLayout, tables: EvidenceTables, column: int, erasures: bool) -> Pass:
    """Steps across a known word, the column's *inner* word and another known word.

    With erasures a step crosses just one known word. The matrices are [first, middle or last step
    of a row, kind, new state, old state, choice]. Kinds are forward, backward, and backward given
    each inner bit. Both known bits choose, or one and its erasure.
    """
    width, gap = layout.width, layout.gap(column)
    slots = layout.slots(column, 2 * gap)
    last_known = 2 * gap * (len(slots) - 1)
    after_last = gap if last_known + gap < width else 0
    into_row, jump = tables.power(width - last_known - after_last), tables.power(gap)

    def across(word: int) -> NDArray[np.float64]:
        """``[known bit, from, to]``, from the position before a known word to that after."""
        if word >= len(slots):
            return np.array([np.eye(len(jump))] * 2)
        before = jump if word else into_row
        after = tables.power(after_last) if 0 < word == len(slots) - 1 else jump
        return np.array([before * chance @ after for chance in tables.emission.T])

    def single(word: int) -> list[NDArray[np.float64]]:
        zero, one = across(word)
        forward = np.dstack([zero, one, zero + one, zero + one])
        return [forward.swapaxes(0, 1), forward]

    def paired(word: int) -> list[NDArray[np.float64]]:
        both = [(early, late) for late in across(word + 1) for early in across(word)]
        zero, one = (
            np.dstack([early * chance @ late for early, late in both])
            for chance in tables.emission.T
        )
        return [(zero + one).swapaxes(0, 1), zero + one, zero, one]

    step, stride = (single, 1) if erasures else (paired, 2)
    matrices = [step(word) for word in (0, stride, (len(slots) - 1) // stride * stride)]
    return Pass(2 * gap, (np.array(matrices, np.float32),), tables.warm_up(2 * gap), slots)
