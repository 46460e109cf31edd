"""Recorded noise as a channel. A trace is read as a circle."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._models.recording import Recording
from .channel import PATHS, Batch, NoiseChannel, erasures

Starts = NDArray[np.intp]


class TraceChannel(NoiseChannel):
    """Blocks begin at ``starts``, or else at endless random places."""

    def __init__(
        self,
        trace: Recording | Batch,
        starts: Starts | None,
        *,
        seed: int = 0,
        additive: bool = False,
    ) -> None:
        self._trace, self._starts = _unbroken(trace), starts
        self._seed, self.additive = seed, additive
        self.blocks = None if starts is None else len(starts)

    def noise(self, first: int, count: int, length: int) -> Batch:
        if self._starts is not None:
            return windows(self._trace, self._starts[first : first + count], length)
        words = np.random.PCG64([self._seed, PATHS, first]).random_raw(count)
        starts = words % np.uint64(len(self._trace.values))
        return windows(self._trace, starts.astype(np.intp), length)


def windows(trace: Recording | Batch, starts: Starts, length: int) -> Batch:
    """The blocks that begin there."""
    noise = _unbroken(trace)
    size = len(noise.values)
    starts = starts % size
    wrapping = starts + length > size

    def cut(values: NDArray[Any]) -> NDArray[Any]:
        blocks = np.empty((len(starts), length), values.dtype)
        if length <= size:
            blocks = sliding_window_view(values, length)[np.where(wrapping, 0, starts)]
        for row in np.flatnonzero(wrapping):
            head = values[starts[row] :]
            blocks[row] = np.append(head, np.resize(values[:length], length - len(head)))
        return blocks

    return Batch(cut(noise.values), None if noise.side is None else cut(noise.side))


def _unbroken(trace: Recording | Batch) -> Batch:
    """As a batch of one dimension."""
    return trace if isinstance(trace, Batch) else Batch(trace.values, erasures(trace.missing))


def whole_blocks(trace: Recording, length: int) -> Starts:
    """Where blocks begin if the trace is cut up once."""
    return length * np.arange(len(trace.values) // length)
