"""What a frozen set loses of given blocks, by the real decoder."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._channels import Batch, Replay, Tally, measure
from ..._codes import Code
from ..._codes.trellis import SPARE_CHECK_BITS, TrellisLayout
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

    def __init__(self, request: Request, frozen: Flags, expected: float) -> None:
        self._threads, checks = request.threads, [request.check_bits]
        self._chance = _WRONG_CANDIDATES * 2.0 ** -(request.check_bits + SPARE_CHECK_BITS)
        if request.check_bits and self._chance > expected / 50:
            room = int(np.count_nonzero(~frozen)) - SPARE_CHECK_BITS
            checks = [max(request.check_bits, min(_AMPLE_CHECK_BITS, room)), -SPARE_CHECK_BITS]
        self._codes = [trellis_code(replace(request, check_bits=each), frozen) for each in checks]

    def tallies(self, noise: Batch) -> Iterator[tuple[Tally, float]]:
        """For each few blocks: those that the list misses, and the weight that is lost in all."""
        channel, threads = Replay(noise), self._threads
        runs = (measure(c, channel, batch=BLOCKS_AT_ONCE, threads=threads) for c in self._codes)
        for tally, *unchecked in zip(*runs, strict=True):
            missed = {each.block for each in tally.failures}
            at_risk = (f.weight for t in unchecked for f in t.failures if f.block not in missed)
            yield tally, tally.weight + self._chance * sum(at_risk)


def trellis_code(request: Request, frozen: Flags, block_error: float | None = None) -> Code:
    return request.code(request.spec(TrellisLayout(request.length), frozen), block_error)
