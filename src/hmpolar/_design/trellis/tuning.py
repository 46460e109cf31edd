"""Choosing which indices to freeze, so that the true path stays in the list.

Freezing the most uncertain indices suits plain SC. A list can carry an unreliable index until later
frozen ones settle it, so it does better with another set. This exchanges indices for as long as
an estimate of the list's losses falls; native/trellis/design.cpp has the estimate.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._channels.models import quantized_noise
from ..._codes.trellis import Leaves, leaves_of, used_indices
from ..._models import Model
from ..._native import native
from ..._support.parallel import for_each
from ..._support.validation import Symbols
from ..large_deviations import Floats
from .blocks import WeightedBlocks

Flags = NDArray[np.bool_]

_TILE: int = native.TILE_BLOCKS
# What fills a list is the number of heavier rivals, and not their weight. As in Gallager's bound, a
# power below 1 is closer to that; `benchmarks/constants.py tuning` compares them.
_TEMPER = 0.6
# Fixed, so that sums do not depend on the number of threads.
_PARTS = 4
# About so many of the last paths meet the check.
_CANDIDATES = 5


class Tuner:
    """Holds each index's odds against the truth in each block, by genie-aided SC."""

    def __init__(
        self,
        leaves: Leaves,
        blocks: WeightedBlocks,
        list_size: int,
        threads: int,
        checked: bool = True,
    ) -> None:
        count, length = blocks.values.shape
        tiles = -(-count // _TILE)
        self._lists, self._threads = (list_size, _CANDIDATES if checked else 1), threads
        self._odds = np.zeros((tiles, length, _TILE), np.float32)
        self._weights = np.zeros((tiles, _TILE), np.float32)
        self._weights.flat[:count] = blocks.weights / blocks.weights.sum()
        self._surprisals = np.zeros((tiles, length))

        def work(tile: int) -> None:
            some = blocks.rows(slice(_TILE * tile, _TILE * (tile + 1)))
            truth = _genie_chances(leaves, some.values, some.side).T
            self._odds[tile, :, : truth.shape[1]] = (1 / truth - 1) ** _TEMPER
            self._surprisals[tile] = -np.log2(truth).sum(axis=1)

        for_each(work, range(tiles), threads)

    def most_uncertain(self, count: int) -> Flags:
        """The set to start from: the indices of the highest mean surprisal."""
        surprisals = self._surprisals.sum(axis=0)
        frozen = np.zeros(len(surprisals), bool)
        frozen[np.argsort(-surprisals, kind="stable")[:count]] = True
        return frozen

    def tuned(self, frozen: Flags, count: int, rounds: int, step: Callable[[], None]) -> Flags:
        """A set of that many indices, from one of about as many."""
        risk, if_changed = self.risk(frozen)
        while surplus := int(frozen.sum()) - count:
            frozen = _changed(frozen, if_changed, surplus > 0, -(-abs(surplus) // 2))
            risk, if_changed = self.risk(frozen)
        batch = min(max(len(frozen) // 256, 1), count, len(frozen) - count)
        for _ in range(rounds):
            if not batch:
                break
            step()
            more = _changed(frozen, if_changed, False, batch)
            trial = _changed(more, self.risk(more)[1], True, batch)
            trial_risk, trial_if_changed = self.risk(trial)
            if trial_risk < risk:
                frozen, risk, if_changed = trial, trial_risk, trial_if_changed
            else:
                batch //= 2
        return frozen

    def including(self, frozen: Flags, required: Flags) -> Flags:
        """A set of the same size with the required indices, in place of the least useful others."""
        result = frozen | required
        for _ in range(int(result.sum() - frozen.sum())):
            result = _changed(result, np.where(required, np.inf, self.risk(result)[1]), True, 1)
        return result

    def risk(self, frozen: Flags) -> tuple[float, Floats]:
        """The estimate for this set, and for each set that differs from it in one index."""
        ends = np.linspace(0, len(self._odds), _PARTS + 1).astype(int)
        risks, if_changed = np.zeros(_PARTS), np.zeros((_PARTS, len(frozen)))

        def work(part: int) -> None:
            tiles = slice(ends[part], ends[part + 1])
            arrays = self._odds[tiles], self._weights[tiles], frozen
            risks[part] = native.trellis_list_risk(*arrays, *self._lists, if_changed[part])

        for_each(work, range(_PARTS), self._threads)
        return float(risks.sum()), if_changed.sum(axis=0)


def mean_errors(model: Model, length: int) -> NDArray[np.float32]:
    """Each index's chance of being decided wrongly by genie-aided SC."""
    noise = quantized_noise(model, max(32, 2**20 // length), length, 0)
    chances = _genie_chances(leaves_of(model), noise.values, noise.evidence.astype(np.uint8))
    return np.asarray(np.minimum(chances, 1 - chances).mean(axis=0))


def _genie_chances(leaves: Leaves, symbols: Symbols, side: Symbols) -> NDArray[np.float32]:
    """``[block, index]``: the probability of the true value, given those before it."""
    used = used_indices(symbols.shape[1])
    chances = np.empty((len(symbols), len(used)), np.float32)
    native.trellis_genie(*leaves, symbols, np.ascontiguousarray(side), chances)
    return np.clip(chances[:, used], 1e-12, 1)


def _changed(frozen: Flags, if_changed: Floats, among_frozen: bool, count: int) -> Flags:
    """Give the opposite role to the indices of one role for which that is best."""
    indices = np.flatnonzero(frozen == among_frozen)
    # Where the estimate is indifferent, early indices are the ones to freeze.
    indices = indices[::-1] if among_frozen else indices
    result = frozen.copy()
    result[indices[np.argsort(if_changed[indices], kind="stable")[:count]]] = not among_frozen
    return result
