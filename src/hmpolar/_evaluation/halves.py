"""What the user asked for, and the trace's two halves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._design.design import DEFAULT_BLOCK_ERROR, MIN_LENGTH, USUAL_PACKET
from .._design.trace import SHORTEST_TRACE
from .._models.fitting import Search
from .._models.recording import Recording
from .._support.validation import whole_number

_USUAL_LENGTH = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None leaves the choice to the data."""

    length: int | None = None
    block_error: float = DEFAULT_BLOCK_ERROR
    layout: str = "dyadic"
    states: int | None = None
    list_size: int | None = None
    check_bits: int | None = None
    seed: int = 0
    threads: int | None = None

    @property
    def search(self) -> Search:
        return Search(states=self.states, seed=self.seed, threads=self.threads)


@dataclass(frozen=True)
class Halves:
    """The ``past`` to learn from, and the ``future`` to replay in blocks of that ``length``."""

    past: Recording
    future: Recording
    length: int
    settings: Settings

    @classmethod
    def of(cls, trace: Recording, settings: Settings) -> "Halves":
        half, size = len(trace.values) // 2, len(trace.values)
        length = _block_length(settings, half, size - half)
        return cls(trace.at(slice(half)), trace.at(slice(half, size)), length, settings)

    @property
    def blocks(self) -> int:
        """Those of the future."""
        return len(self.future.values) // self.length

    def in_blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        """A half's values as ``[blocks, length]``, and at least one block."""
        return np.resize(values, (max(len(values) // self.length, 1), self.length))


def _block_length(settings: Settings, past: int, future: int) -> int:
    asked = settings.length
    usual = USUAL_PACKET if settings.layout == "trellis" else _USUAL_LENGTH
    if past < SHORTEST_TRACE:
        raise ValueError(
            f"the trace has {past + future:,} symbols, and evaluate needs {2 * SHORTEST_TRACE}"
        )
    if asked is None:
        return max(MIN_LENGTH, min(usual, 1 << (future // 2).bit_length() - 1))
    if asked > future:
        raise ValueError(
            f"the trace's second half has {future:,} symbols, less than one block of {asked:,}; "
            "give a smaller --length or a longer trace"
        )
    return whole_number("length", asked, MIN_LENGTH)
