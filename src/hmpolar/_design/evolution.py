"""Density evolution at several z-scores, and from it an information set's block error rate.

After Mori and Tanaka, "Performance of polar codes with the construction using density evolution",
2009. Each index gets its chance of being SC's first error. The sum of these over the information
set bounds the chance that such a block fails, as in Arıkan's "Channel polarization", 2009.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codes.form import ColumnForm
from .._support.parallel import map_in_order
from .genie import Group
from .large_deviations import LEAST_Z, Floats, Tail, q_inverse, upper_tail
from .meter import Meter
from .scenarios import Scenario

# Columns of one group and one length are twins, and share one evolution.
_Twins = tuple[Group, int]
_BUCKETS = 1 << 15


class Evolution:
    """Density evolution of the first ``columns`` columns, accurate for rates near ``target``.

    ``errors[scenario][z-score, index]`` is SC's chance of a first error there.
    """

    def __init__(
        self,
        form: ColumnForm,
        scenarios: Sequence[Scenario],
        columns: int,
        target: float,
        threads: int,
        meter: Meter,
    ) -> None:
        self._scenarios, self._threads = scenarios, threads
        planes = form.alphabet.planes
        self._columns: list[_Twins] = [
            ((form.layout.family(column // planes), column % planes), length)
            for column, length in enumerate(form.lengths[:columns])
        ]
        self.digits, self._all_digits = sum(form.lengths[:columns]), sum(form.lengths)
        twins = Counter(self._columns)
        lengths = [length for _, length in twins]
        ends = pairwise(accumulate(lengths, initial=0))
        self._spans = {each: slice(*span) for each, span in zip(twins, ends, strict=True)}
        self.copies = np.repeat(np.array(list(twins.values()), np.float32), lengths)
        # Subtrees this safe are not evolved further, which saves most of the time.
        self._negligible = target / max(1000, self.digits / 4)

        # Failures come mostly from blocks near the target's z-score, so the points crowd there.
        z = max(q_inverse(target), 0.8)
        self._z_scores = np.array([0, z / 2, z - 0.35, z + 0.05, z + 0.4, z + 0.9])
        self.integrals = [_Integral(scenario.tail, self._z_scores) for scenario in scenarios]
        self.errors = self._evolve(self._z_scores, meter.part(0.8))
        self.rankings = self._rank(self.errors, meter)

    def mild_rankings(self, meter: Meter) -> list["Ranking"]:
        """Rankings for blocks with less surprisal than the mean."""
        errors = self._evolve(np.linspace(LEAST_Z, 0, 6, endpoint=False), meter.part(0.8))
        return self._rank(errors, meter)

    def most_within(self, target: float, ratio: float = 1) -> int:
        """The size of the largest information set at this block error rate."""
        return max(ranking.most_within(target, ratio) for ranking in self.rankings)

    def best(self, information: int, ratio: float = 1) -> "Ranking":
        """The ranking that fails least with an information set of this size."""
        return min(self.rankings, key=lambda ranking: ranking.failure(information, ratio))

    def segment_failures(self, unfrozen: NDArray[np.bool_], starts: NDArray[np.int64]) -> Floats:
        """An upper estimate of how often SC fails in each segment, given where they start."""
        worst = np.zeros(len(starts))
        for errors in self.errors:
            sums = [np.add.reduceat(self.spread(row, 0) * unfrozen, starts) for row in errors]
            # Each z-score stands for the blocks between it and the one before.
            chances = -np.diff([1, *map(upper_tail, self._z_scores[: len(sums) - 1]), 0])
            worst = np.maximum(worst, chances @ np.minimum(sums, 1))
        return worst

    def spread(self, values: NDArray[Any], rest: int) -> NDArray[Any]:
        """A value for each index of the block, from one for each set of twins."""
        columns = [values[self._spans[twins]] for twins in self._columns]
        raw = np.full(self._all_digits - self.digits, rest, values.dtype)
        return np.concatenate([*columns, raw])

    def _evolve(self, z_scores: Floats, meter: Meter) -> list[NDArray[np.float32]]:
        counts = [1 if each.tail is None else len(z_scores) for each in self._scenarios]
        errors = [np.empty((count, len(self.copies)), np.float32) for count in counts]

        def work(task: tuple[int, int, _Twins]) -> None:
            which, row, (group, length) = task
            scenario, span = self._scenarios[which], self._spans[group, length]
            shares = scenario.shares(group, z_scores[row], self._z_scores[-1])
            density = scenario.genie.densities[group]
            errors[which][row, span] = density.errors(shares, length, self._negligible)

        rows = [(which, row) for which, count in enumerate(counts) for row in range(count)]
        tasks = [(*row, twins) for twins in reversed(self._spans) for row in rows]
        meter.run(work, tasks, self._threads)
        return errors

    def _rank(self, errors: list[NDArray[np.float32]], meter: Meter) -> list["Ranking"]:
        """A ranking for each z-score, by each index's error in its worst scenario."""

        def rank(row: int) -> Ranking:
            return Ranking(self, np.max([each[min(row, len(each) - 1)] for each in errors], axis=0))

        count = max(map(len, errors))
        return list(meter.over(map_in_order(rank, range(count), self._threads), count))


class _Integral:
    """The block error rate over all z-scores, from the first errors expected at a few."""

    def __init__(self, tail: Tail | None, z_scores: Floats) -> None:
        edges = np.linspace(-3, z_scores[-1], 200)
        self._tails = np.array([1, *map(upper_tail, edges[1:])])

        # Errors grow with the surprisal, which need not follow z evenly. The two tails are alike.
        def scale(z: Floats) -> Floats:
            if tail is None:
                return z
            surprisals = tail.surprisal(np.abs(z)) - tail.surprisal(z_scores[:1])
            return surprisals * np.sign(z) + 1e-9 * z

        self._known, self._points = scale(z_scores), scale((edges[1:] + edges[:-1]) / 2)

    def failure(self, expected: Floats) -> float:
        if len(expected) == 1:
            return float(-np.expm1(-expected[0]))
        logs = np.log(np.maximum.accumulate(np.maximum(expected, 1e-300)))
        milder = (logs[1] - logs[0]) * np.minimum(self._points / self._known[1], 0)
        at = np.interp(self._points, self._known, logs) + milder
        return float(np.diff(self._tails) @ np.expm1(-np.exp(at)) + self._tails[-1])


class Ranking:
    """The indices from the safest on, by their ``risks``. An information set is the first so many.

    A decoder's error ``ratio`` is how many of SC's first errors it meets for each that defeats it.
    """

    def __init__(self, evolution: Evolution, risks: NDArray[np.float32]) -> None:
        self._integrals, self._spread = evolution.integrals, evolution.spread
        # The leading bits of a positive float sort like the float, in steps of under 1%.
        self._buckets = (np.abs(risks).view(np.uint32) >> 16).astype(np.uint16)
        buckets = self._buckets.astype(np.intp)
        sizes = np.bincount(buckets, evolution.copies, _BUCKETS)
        self._used = np.flatnonzero(sizes)
        self._sizes = np.cumsum(np.append(0, sizes[self._used]))

        def running(errors: NDArray[np.float32]) -> Floats:
            sums = np.bincount(buckets, errors * evolution.copies, _BUCKETS)
            return np.cumsum(np.append(0, sums[self._used]))

        self._expected = [[running(row) for row in errors] for errors in evolution.errors]

    def failure(self, information: int, ratio: float = 1, scenarios: int | None = None) -> float:
        """The block error rate at this size, in the worst of the first ``scenarios``."""
        return max(
            integral.failure(
                np.array([np.interp(information, self._sizes, sums) for sums in rows]) / ratio
            )
            for integral, rows in zip(self._integrals, self._expected[:scenarios], strict=False)
        )

    def most_within(self, target: float, ratio: float = 1) -> int:
        """The size of the largest information set at this block error rate."""
        counts = range(1, int(self._sizes[-1]) + 1)
        return bisect_right(counts, target, key=lambda size: self.failure(size, ratio))

    def frozen(self, information: int) -> NDArray[np.bool_]:
        """A flag for each index of the block, set for all but the safest ``information``."""
        buckets = self._spread(self._buckets, _BUCKETS)
        last = max(int(np.searchsorted(self._sizes, information)) - 1, 0)
        frozen: NDArray[np.bool_] = buckets > self._used[last]
        surplus = int(self._sizes[last + 1]) - information
        frozen[np.flatnonzero(buckets == self._used[last])[:surplus]] = True
        return frozen
