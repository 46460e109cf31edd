"""Baum-Welch iterations on data cut into lanes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from .._native import native
from .._support.parallel import map_in_order
from .distributions import Floats
from .observations import FIRST, UNKNOWN, Steps

LANES = 16
_SHORTEST_LANE = 1024
_LONGEST_LANE = 4096
_PRODUCTS_PER_CALL = 1 << 24

# Keeps the native core's single-precision products from underflowing.
FLOOR = 1e-10


class Parameters(NamedTuple):
    """A model in the making. ``start`` is the distribution of a lane's first state."""

    transition: Floats
    emission: Floats
    start: Floats


class Counts(NamedTuple):
    """The expected numbers of moves and of emissions, and each lane's log-likelihood."""

    moves: Floats
    emissions: Floats
    log_likelihoods: Floats


def to_tiles(steps: Steps) -> Steps:
    """Cut steps into equal lanes, as ``[tile, time, lane]``; each lane is a sequence of its own.

    A cut forgets the state, which costs about a bit a lane and lets the lanes run side by side.
    """
    tiles = -(-len(steps) // (LANES * _LONGEST_LANE))
    length = max(-(-len(steps) // (LANES * tiles)), min(len(steps), _SHORTEST_LANE))
    # A sequence of one unknown symbol adds to no count.
    padded = np.full(tiles * LANES * length, UNKNOWN | FIRST)
    padded[: len(steps)] = steps
    return np.ascontiguousarray(padded.reshape(tiles, LANES, length).transpose(0, 2, 1))


def expected_counts(
    models: Sequence[Parameters], tiles: Steps, threads: int | None
) -> list[Counts]:
    """The expectation step for several models of one size."""
    stride = max(1, _PRODUCTS_PER_CALL // (tiles[0].size * max(16, models[0].transition.size)))
    pieces = [tiles[offset : offset + stride] for offset in range(0, len(tiles), stride)]

    def count(task: tuple[Parameters, Steps]) -> Counts:
        model, piece = task
        moves, emissions = np.zeros_like(model.transition), np.zeros_like(model.emission)
        counts = Counts(moves, emissions, np.empty((len(piece), LANES)))
        native.hmm_counts(*(array.astype(np.float32) for array in model), piece, *counts)
        return counts

    brief = len(models) * tiles.size * models[0].transition.size < 1 << 22
    results = map_in_order(count, product(models, pieces), 1 if brief else threads)
    totals = []
    for _ in models:
        moves, emissions, first = next(results)
        log_likelihoods = [first]
        for _ in pieces[1:]:
            more = next(results)
            moves += more.moves
            emissions += more.emissions
            log_likelihoods.append(more.log_likelihoods)
        totals.append(Counts(moves, emissions, np.concatenate(log_likelihoods).ravel()))
    return totals


def normalized(weights: Floats) -> Floats:
    """Rows scaled to sum to 1, with no entry much below the floor."""
    floored = np.maximum(weights / weights.sum(axis=-1, keepdims=True), FLOOR)
    rows: Floats = floored / floored.sum(axis=-1, keepdims=True)
    return rows


def maximize(counts: Counts, pseudocount: float) -> Parameters:
    """The maximization step. Lanes begin anywhere, so they start from the states' shares."""
    moves, emissions = counts.moves + pseudocount, counts.emissions + pseudocount
    return Parameters(normalized(moves), normalized(emissions), normalized(moves.sum(axis=1)))


@dataclass
class Climb:
    """One run of over-relaxed Baum-Welch (Salakhutdinov and Roweis, 2003).

    Steps are stretched further while the score rises; one that overshoots is taken back. With
    ``start``, every lane and packet begins from that distribution.
    """

    trial: Parameters
    best: Parameters
    start: Floats | None = None
    score: float = -np.inf
    stretch: float = 1.0
    stalls: int = 0

    @property
    def converged(self) -> bool:
        return self.stalls >= 6

    def advance(self, counts: Counts, pseudocount: float, tolerance: float) -> None:
        """Take in the counts under ``trial``, and choose the next trial."""
        prior = np.log(self.trial.transition).sum() + np.log(self.trial.emission).sum()
        score = float(counts.log_likelihoods.sum() + pseudocount * prior)
        improvement = score - self.score
        self.stalls = self.stalls + 1 if improvement < tolerance * abs(score) else 0
        if improvement < 0 and self.stretch > 1:
            self.trial, self.stretch = self.best, 1.0
            return
        self.score, self.best = score, maximize(counts, pseudocount)
        self.stretch = min(1.5 * self.stretch, 64)
        transition, emission = map(self._stretched, self.trial[:2], self.best[:2])
        self.trial = Parameters(
            transition, emission, self.best.start if self.start is None else self.start
        )

    def _stretched(self, old: Floats, new: Floats) -> Floats:
        return normalized(new * np.exp(np.clip((self.stretch - 1) * np.log(new / old), -2, 2)))
