"""The upper tail of a whole block's surprisal, -log of its probability to the decoder.

Density evolution takes a column's symbols as independent, but a block that lingers in bad states is
bad in every column at once. A block's *z-score* is its rank as a standard normal deviate: a share
Q(z) of blocks has more surprisal. A *stratum* is a class of symbols with one mean surprisal: a
model's state, or like pieces of a trace.

A chain's paths are tilted by exp(tilt * surprisal), and the saddlepoint approximation turns each
tilt into the chance of exceeding its mean surprisal.
"""

from math import erfc, exp, log, sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .meter import Meter

Floats = NDArray[np.float64]

# Q(9) is 1e-19, past the lowest target. For z under zero, see `Tail.at`.
LEAST_Z, MOST_Z = -4.0, 9.0
# This weighs the noisiest stratum e^40 times the quietest, which leaves no other.
_STEEPEST_TILT = 40.0


def upper_tail(z: float) -> float:
    """Q(z): the chance that a standard normal variable exceeds z."""
    return erfc(z / sqrt(2)) / 2


def q_inverse(tail: float) -> float:
    """The inverse of Q, for tails up to a half."""
    return -NormalDist().inv_cdf(min(max(tail, 1e-300), 0.5))


class Tail(NamedTuple):
    """A table of the strata's ``shares[row]`` in a block of z-score ``z[row]``, which rises."""

    z: Floats
    shares: Floats
    surprisals: Floats

    def at(self, z: float) -> Floats:
        """The strata's shares.

        Below zero z is no rank: each unit halves the mean surprisal above the quietest stratum's.
        """
        if z < 0:
            shares = self.shares[0]
            excess = np.where(shares > 0, self.surprisals - self.surprisals[shares > 0].min(), 0)
            tilted = _tilted_shares(shares, -excess)[::-1]
            return _shares_at(2**z * shares @ excess, tilted, excess)
        return np.array([np.interp(z, self.z, column) for column in self.shares.T])

    def surprisal(self, z: Floats) -> Floats:
        """A symbol's mean surprisal."""
        return np.interp(z, self.z, self.shares @ self.surprisals)


class _Tilt(NamedTuple):
    """Paths weighted by exp(tilt * surprisal), where that is counted from its mean."""

    tilt: float
    log_total: float
    shares: Floats
    surprisal: float


class Chain:
    """``length`` steps of a stationary Markov chain whose states have surprisals."""

    def __init__(
        self, transition: Floats, stationary: Floats, surprisals: Floats, length: int
    ) -> None:
        # Without a floor, steep tilts leave no weight on any path of a strict cycle.
        self._transition = np.maximum(transition, 1e-60)
        self._stationary, self._length = stationary, length
        self._visited = stationary > 0
        self._scale = max(float(np.ptp(surprisals[self._visited])), 1e-9)
        self._surprisals = (
            np.where(self._visited, surprisals - stationary @ surprisals, 0) / self._scale
        )

    def tail(self, meter: Meter | None = None) -> Tail:
        """The states' shares, from tilts that are refined wherever z or the surprisal jumps."""
        rows: list[_Tilt] = []
        tails: list[float] = []

        def insert(at: int, tilt: float) -> None:
            rows.insert(at, self._tilted(tilt))
            tails.insert(at, self._saddlepoint(rows[at]))
            if meter:
                meter.advance(0.04)

        for tilt in np.geomspace(0.01 / self._length, _STEEPEST_TILT, 12):
            insert(len(rows), float(tilt))
        for _ in range(12):
            z = [q_inverse(tail) for tail in tails]
            for i in reversed(range(1, len(rows))):
                jumps = z[i] > z[i - 1] + 0.4 or rows[i].surprisal > 1.5 * rows[i - 1].surprisal + 1
                if jumps and z[i - 1] < MOST_Z:
                    insert(i, sqrt(rows[i - 1].tilt * rows[i].tilt))
        tails = [
            min(tail, _bennett(rows, row.surprisal)) for row, tail in zip(rows, tails, strict=True)
        ]
        # A tail cannot be lighter than one further out.
        heaviest = np.maximum.accumulate(tails[::-1])[::-1]
        z = np.array([0, *map(q_inverse, heaviest)]) + 1e-9 * np.arange(len(rows) + 1)
        return Tail(
            z, np.array([self._stationary, *(row.shares for row in rows)]), self._surprisals
        )

    def _tilted(self, tilt: float) -> _Tilt:
        highest = self._surprisals.max()
        weights = np.exp(tilt * (self._surprisals - highest)) * self._visited
        step = weights[:, None] * self._transition
        marked = np.outer(step.sum(axis=1), self._stationary)
        # `power` is step^k; `visits` sums the same product with one step marked. Both are scaled.
        power, visits, scale = step, marked, 0.0
        for bit in f"{self._length:b}"[1:]:
            power, visits, scale = power @ power, power @ visits + visits @ power, 2 * scale
            if bit == "1":
                power, visits = step @ power, step @ visits + marked @ power
            largest = power.max()
            power, visits, scale = power / largest, visits / largest, scale + log(largest)
        scale += log(self._stationary @ power.sum(axis=1)) + tilt * highest * self._length
        shares = visits.diagonal() / visits.trace()
        return _Tilt(tilt, scale, shares, self._length * float(shares @ self._surprisals))

    def _saddlepoint(self, row: _Tilt) -> float:
        """The chance that a path has more surprisal than the mean under this tilt."""
        variance = (self._tilted(1.001 * row.tilt).surprisal - row.surprisal) / (0.001 * row.tilt)
        root = sqrt(max(2 * (row.tilt * row.surprisal - row.log_total), 1e-12))
        ratio = min(root / (row.tilt * sqrt(max(variance, 1e-30))), 1e30)
        # The ratio is the usual correction. Above 1 it warns that paths pile up at the very worst,
        # where it falls short and Chernoff's bound is nearly exact. The cube leads from one to the
        # other; tests/design compares the result with exact distributions.
        return min(upper_tail(root) * max(ratio, ratio**3), exp(-(root**2) / 2), 0.5)


def _bennett(rows: list[_Tilt], surprisal: float) -> float:
    """Markov's inequality on exp(t x) - 1 - t x, which sees how rare a rare state is."""
    tilts, logs = np.array([row[:2] for row in rows]).T
    reach = np.clip(tilts * surprisal, 1e-6, 600)
    excess = np.expm1(np.clip(logs, 0, 700)) + 1e-8  # no less than the logarithms' rounding error
    with np.errstate(over="ignore"):
        return float((excess / (np.expm1(reach) - reach)).min())


def trace_tail(pieces: Floats, strata: NDArray[np.uint8], per_block: float, aligned: bool) -> Tail:
    """The shares of a trace's strata, from each piece's surprisal and the pieces in a block.

    Blocks are taken to be as variable as the trace's own windows, and never kinder in the tail than
    the worst window: traces drift in ways that no fitted chain shows. Windows start at any piece,
    unless blocks are ``aligned`` with the packets of the trace.
    """
    counts = np.bincount(strata)
    means = np.bincount(strata, pieces) / counts
    window = max(1, round(min(per_block, len(pieces) / 4)))
    sums = np.cumsum(np.concatenate([[0], pieces, pieces[: window - 1]]))
    excess = ((sums[window:] - sums[:-window]) / window - pieces.mean()) * sqrt(window / per_block)
    excess = excess[:: window if aligned else 1]
    windows = len(pieces) / window
    # Few windows understate the spread, and leave the mean uncertain.
    deviation = sqrt((excess**2).mean() * (windows + per_block / window) / max(windows - 1, 1))
    z = np.linspace(0, MOST_Z, 91)
    seen = np.quantile(excess, [1 - upper_tail(each) for each in z])
    beyond = np.maximum(z - sqrt(2 * log(max(windows, 2))), 0) * deviation
    wanted = pieces.mean() + np.maximum(z * deviation, seen + beyond)
    tilted = _tilted_shares(counts, means)
    return Tail(z, _shares_at(wanted, tilted, means), means)


def _tilted_shares(weights: NDArray[Any], surprisals: Floats) -> Floats:
    """``[tilt, stratum]``: shares that run from these weights to the noisiest stratum alone."""
    tilts = np.append(0, np.geomspace(1e-3, _STEEPEST_TILT, 200)) / max(np.ptp(surprisals), 1e-12)
    tilted = weights * np.exp(tilts[:, None] * (surprisals - surprisals.max()))
    return np.asarray(tilted / tilted.sum(axis=1, keepdims=True))


def _shares_at(wanted: Floats, tilted: Floats, surprisals: Floats) -> Floats:
    """The shares with each wanted mean surprisal, between rows in which that rises."""
    return np.array([np.interp(wanted, tilted @ surprisals, column) for column in tilted.T]).T
