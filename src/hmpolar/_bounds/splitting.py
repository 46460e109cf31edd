"""Sampling the upper tail of a block's surprisal by splitting, which suits any model.

Many blocks grow side by side. Those that are ahead in surprisal are copied and share their weight,
and those that lag are thinned, so each decade of the tail keeps about as many. No weight is biased.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models.distributions import Floats
from .._models.outcomes import Process
from .._native import native
from .._support.validation import Symbols

_MOST_STAGES, _SHORTEST_STAGE = 128, 16
# Blocks whose weight is within this factor of their due are left alone: each choice adds noise.
_WINDOW = 2.0
# Moves and outcomes that few blocks would meet are drawn about so often in each.
_RARE_EVENTS = 0.25


class Sample(NamedTuple):
    """``outcomes`` is ``[blocks, length]``, or has no columns if they were not asked for."""

    surprisals: Floats
    weights: Floats
    outcomes: Symbols


class Blocks:
    """Growing blocks: the true state of each, and the beliefs of two observers of it.

    One sees the outcomes, and the other their side information only. The difference of their
    surprisals is the block's.
    """

    def __init__(
        self, process: Process, count: int, random: np.random.Generator, least_chance: float = 0
    ) -> None:
        transition, start, (emission, _, side) = process
        self._random, self._transition = random, np.ascontiguousarray(transition)
        self._views = [np.ascontiguousarray(emission.T)]
        if not process.bare:
            self._views.append((side[:, None] == side) @ emission.T)
        self._tables = transition, emission
        self._drawn = [_raised(each, least_chance) for each in self._tables]
        self._states = random.choice(len(start), count, p=start).astype(np.uint8)
        self._beliefs = [np.tile(start, (count, 1)) for _ in self._views]
        self.surprisals, self.weights = np.zeros(count), np.full(count, 1 / count)

    def grow(self, steps: int) -> Symbols:
        """Add so many symbols to each, and return their outcomes."""
        states, outcomes = np.empty((2, len(self._states), steps), np.uint8)
        key = int(self._random.integers(2**63))
        native.hmm_sample(*self._drawn, key, 0, self._states, states, outcomes)
        bits = np.empty(len(states))
        for sign, likelihoods, beliefs in zip((1, -1), self._views, self._beliefs, strict=False):
            native.channel_surprisals(self._transition, likelihoods, outcomes, beliefs, bits)
            self.surprisals = self.surprisals + sign * bits
        following = np.column_stack([states[:, 1:], self._states]), outcomes
        for true, drawn, columns in zip(self._tables, self._drawn, following, strict=True):
            if not np.array_equal(true, drawn):
                ratios = true / np.where(drawn > 0, drawn, 1)
                places = states * np.uint16(true.shape[1]) + columns
                self.weights = self.weights * ratios.take(places).prod(axis=1)
        return outcomes

    def split(self, count: int, depth: float) -> NDArray[np.intp]:
        """Spread about ``count`` blocks over the tail down to ``depth``; return their parents."""
        order = np.argsort(-self.surprisals, kind="stable")
        weights = self.weights[order]
        due = weights / np.maximum(np.cumsum(weights) - weights / 2, depth)
        due *= count / due.sum()
        copies = np.where((due > 1 / _WINDOW) & (due < _WINDOW), 1, due)
        ends = np.floor(np.cumsum(np.append(self._random.random(), copies))).astype(np.intp)
        kept = np.repeat(np.arange(len(order)), np.diff(ends))
        parents = order[kept]
        self.weights, self.surprisals = weights[kept] / copies[kept], self.surprisals[parents]
        self._states = self._states[parents]
        self._beliefs = [beliefs[parents] for beliefs in self._beliefs]
        return parents


def split_sample(
    process: Process,
    length: int,
    count: int,
    depth: float,
    random: np.random.Generator,
    *,
    with_outcomes: bool = False,
) -> Sample:
    """About ``count`` blocks, which reach to where the tail's probability is ``depth``."""
    blocks = Blocks(process, count, random, _RARE_EVENTS / max(length, 64))
    stages = int(np.clip(length // _SHORTEST_STAGE, min(length, 8), _MOST_STAGES))
    history = []
    for stage, steps in enumerate(np.diff(np.arange(stages + 1) * length // stages).tolist()):
        parents = blocks.split(count, depth) if stage else np.arange(count)
        outcomes = blocks.grow(steps)
        if with_outcomes:
            history.append((parents, outcomes))
    rows = np.arange(len(blocks.weights))
    parts = [np.empty((len(rows), 0), np.uint8)]
    for parents, outcomes in reversed(history):
        parts.append(outcomes[rows])
        rows = parents[rows]
    weights = blocks.weights / blocks.weights.sum()
    return Sample(np.maximum(blocks.surprisals, 0), weights, np.hstack(parts[::-1]))


def _raised(rows: Floats, least: float) -> Floats:
    """With the rare entries of each row raised, to ``least`` in all."""
    rare = (rows > 0) & (rows < least)
    if not rare.any():
        return np.ascontiguousarray(rows)
    floors = rare * least / np.maximum(rare.sum(axis=1, keepdims=True), 1)
    if (floors <= rows).all():
        return np.ascontiguousarray(rows)
    raised = np.maximum(rows, floors)
    return np.ascontiguousarray(raised / raised.sum(axis=1, keepdims=True))
