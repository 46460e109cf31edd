"""Putting a layout out of step with periodic noise.

If a period divides the distance between rows, a whole word falls in one phase, and so may a whole
column. Errors then come in clumps, where density evolution takes them to be independent. So the
design measures the clumps on sampled noise, and takes the plainest layout that has few.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._channels.models import quantized_noise
from .._codes.dyadic import ROWS, DyadicLayout, fewest_extras, most_levels
from .._codes.layout import ColumnLayout
from .._codes.square import MAX_COLUMNS, SquareLayout
from .._models import Model
from .._support.validation import Symbols
from .cycles import has_cycles
from .trace import Trace

_Layout = TypeVar("_Layout", bound=ColumnLayout)

_SYMBOLS = 1 << 20
_CANDIDATES = 9
# Clumps must be this much worse than they need be, which the samples' own scatter does not reach.
_TOLERANCE = 1.5
# Enough places of a row to show all phases, and enough in one sum to show a column's imbalance.
_PLACES, _TEETH = 4096, 32


def noise_samples(model: Model, trace: Trace | None, length: int, seed: int) -> list[Symbols]:
    """Blocks of the model if it has cycles, and of the trace, which may have some of its own."""
    blocks, samples = -(-_SYMBOLS // length), []
    if has_cycles(model):
        samples.append(quantized_noise(model, blocks, length, [seed, 5]).values)
    if trace is not None:
        starts = trace.block_starts(length)
        starts = np.arange(0, trace.size, length) if starts is None else starts
        samples.append(trace.blocks(starts[:: -(-len(starts) // blocks)], length).values)
    return samples


def staggered_rows(length: int, samples: Sequence[Symbols]) -> DyadicLayout:
    """The rows for blocks like ``samples[i][block, position]``.

    Candidate k shortens each row by k, and gives 2 k extras to the later half. So the rows lie k
    closer in the first half and k further apart in the second. Extras gain nothing from memory,
    which is why k stays small.
    """
    later = np.arange(ROWS) >= ROWS // 2
    count = min(_CANDIDATES, length // ROWS, 2 + length // ROWS // 8) if samples else 1
    extras = (fewest_extras(length) + 2 * k * later for k in range(count))
    layouts = [DyadicLayout(length, 0, each.tolist()) for each in extras]
    if count == 1:
        return layouts[0]
    errors, width = list(map(_errors, samples)), min(layouts[-1].width, _PLACES)

    def clumping(layout: DyadicLayout, errors: NDArray[np.bool_]) -> list[float]:
        words = sliding_window_view(errors, width, axis=1)[:, layout.row_starts].sum(axis=1)
        strides = [1 << level for level in range(1, most_levels(ROWS * width) + 1)]
        combs = [(1, 1), *((stride, min(width // stride, _TEETH)) for stride in strides)]
        return [_dispersion(words, *comb) / (ROWS * errors.mean() + 1e-12) for comb in combs]

    return _plainest(layouts, [[x for e in errors for x in clumping(each, e)] for each in layouts])


def staggered_columns(length: int, usual: int, samples: Sequence[Symbols]) -> SquareLayout:
    """The square layout with the usual number of columns, or with a few more."""
    if not samples:
        return SquareLayout(length, usual)
    counts = range(usual, min(usual + _CANDIDATES, length + 1, MAX_COLUMNS + 1))
    layouts, errors = [SquareLayout(length, count) for count in counts], list(map(_errors, samples))
    teeth = length // counts[-1]
    clumping = [[_dispersion(e, n, teeth) / (e.mean() + 1e-12) for e in errors] for n in counts]
    return _plainest(layouts, clumping)


def shortened(layout: _Layout, length: int, model: Model, seed: int) -> _Layout:
    """`ColumnLayout.shortened`, staggered anew for its own length."""
    if not (has_cycles(model) and isinstance(layout, DyadicLayout)):
        return layout.shortened(length)
    short = layout.shortened(length + ROWS * _CANDIDATES)
    if short is layout:
        return layout
    rows = staggered_rows(short.length, noise_samples(model, None, short.length, seed))
    return type(layout)(short.length, short.levels, rows.extras)


def _errors(symbols: Symbols) -> NDArray[np.bool_]:
    """Where a symbol is not the most common one."""
    return np.asarray(symbols != np.bincount(symbols.ravel()[: 1 << 20]).argmax())


def _dispersion(counts: NDArray[np.generic], stride: int, teeth: int) -> float:
    """The variance of sums over combs in ``counts[block, place]``, for each tooth."""
    whole = counts[:, : counts.shape[1] // (stride * teeth) * stride * teeth]
    return float(whole.reshape(-1, teeth, stride).sum(axis=1).var() / teeth)


def _plainest(layouts: list[_Layout], clumping: list[list[float]]) -> _Layout:
    """The first that is about as good as any, on all measures. Independent errors measure 1."""
    measures = np.array(clumping)
    excess = (measures / np.maximum(measures.min(axis=0), 1)).max(axis=1, initial=1)
    return layouts[int(np.argmax(excess <= _TOLERANCE * excess.min()))]
