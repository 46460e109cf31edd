"""What a `Code` asks of the machinery behind it, once the user's arrays are checked."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._support.validation import Symbols
from .evidence import Evidence


class Verdict(NamedTuple):
    """For each block, whether it passed its check, and its noise symbols that are not erased."""

    ok: NDArray[np.bool_]
    corrected: NDArray[np.int64]


class Engine(Protocol):
    """Arrays are contiguous, ``[blocks, symbols]``, and each method fills its last argument."""

    syndrome_length: int
    work: int
    """Roughly the time that a block takes, counted in bits of the fastest path."""

    def compress(self, blocks: Symbols, syndromes: Symbols) -> None: ...

    def decompress(self, syndromes: Symbols, blocks: Symbols) -> Verdict: ...

    def encode(self, messages: Symbols, codewords: Symbols) -> None: ...

    def decode(self, received: Symbols, side: Evidence | None, messages: Symbols) -> Verdict: ...

    def reconcile(
        self, copies: Symbols, side: Evidence | None, syndromes: Symbols, blocks: Symbols
    ) -> Verdict: ...
