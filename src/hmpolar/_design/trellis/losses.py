"""What a frozen set loses of given blocks, by the real decoder."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._codes.evidence import UNSEEN
from ..._codes.trellis import SPARE_CHECK_BITS, Leaves, TrellisEngine
from ..._support.parallel import map_in_order
from ..._support.validation import Symbols
from ..luck import Floats
from ..request import Request
from .tuning import Flags

BLOCKS_AT_ONCE = 16
_AMPLE_CHECK_BITS = 32
# A block that is saved, but not by its first candidate, offers the check at most about so many.
_WRONG_CANDIDATES = 2


class Losses:
    """Wrong acceptances are counted by their chance, where that matters beside ``expected``.

    A short check lets a wrong candidate pass before the right one is found. That befalls ordinary
    blocks, too seldom for a sample to show, and depends on a key that the design does not yet know.
    """

    def __init__(self, request: Request, leaves: Leaves, frozen: Flags, expected: float) -> None:
        def engine(check_bits: int) -> TrellisEngine:
            return TrellisEngine(leaves, frozen, check_bits, request.list_size, "")

        self._threads, check_bits = request.threads, request.check_bits
        self._chance = _WRONG_CANDIDATES * 2.0 ** -(check_bits + SPARE_CHECK_BITS)
        self._unchecked = None
        if self._chance > expected / 50:
            room = int(np.count_nonzero(~frozen)) - SPARE_CHECK_BITS
            check_bits = max(check_bits, min(_AMPLE_CHECK_BITS, room))
            self._unchecked = engine(-SPARE_CHECK_BITS)
        self._engine = engine(check_bits)

    def in_batches(self, symbols: Symbols, side: Symbols | None = None) -> Iterator[Floats]:
        """Each block's chance of being lost, which is 1 if the list misses it."""

        def batch(start: int) -> Floats:
            rows = slice(start, start + BLOCKS_AT_ONCE)
            known = None if side is None or (side[rows] == UNSEEN).all() else side[rows]
            lost = _missed(self._engine, symbols[rows], known).astype(float)
            if self._unchecked is not None:
                lost[(lost == 0) & _missed(self._unchecked, symbols[rows], known)] = self._chance
            return lost

        return map_in_order(batch, range(0, len(symbols), BLOCKS_AT_ONCE), self._threads)


def _missed(engine: TrellisEngine, noise: Symbols, side: Symbols | None) -> NDArray[np.bool_]:
    """The noise is received in place of the zero codeword."""
    messages = np.empty((len(noise), noise.shape[1] - engine.syndrome_length), np.uint8)
    verdict = engine.decode(noise, None if side is None else side.astype(np.uint16), messages)
    return np.asarray(~verdict.ok | messages.any(axis=1))
