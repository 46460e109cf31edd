"""From the size of an information set to a whole code.

That size, called ``information`` throughout, counts the message's digits and all check digits.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._codes.form import ColumnForm
from .._codes.spec import CodeSpec, digits_worth
from .._polar.segments import MAX_CHECKS, segment_lengths
from .evolution import Evolution, Ranking
from .meter import Meter
from .request import Request

# A failed segment offers its checks about 4 wrong paths. Those that pass may use up an eighth of
# the target: each doubling of this margin costs one more check bit in every segment.
_CHECK_MARGIN = 4 * 8


@dataclass(frozen=True)
class Builder:
    """``template`` is the code but for its frozen set and its segments' checks."""

    request: Request
    template: CodeSpec
    form: ColumnForm
    evolution: Evolution
    target: float
    meter: Meter

    @property
    def block_checks(self) -> int:
        return digits_worth(self.template.check_bits, self.form.alphabet.base)

    def message_length(self, ranking: Ranking, information: int) -> int:
        """The symbols that are left once all checks are paid for; may be negative."""
        checks = int(self._segment_checks(ranking, information).sum()) + self.block_checks
        return (information - checks) // self.form.alphabet.planes

    def information_for(self, message_length: int) -> int | None:
        """About the size that this message needs with its checks, if the block has room."""
        information = needed = message_length * self.form.alphabet.planes + self.block_checks
        if needed <= self.evolution.digits:
            information += int(self._segment_checks(self.evolution.best(needed), needed).sum())
        return information if information <= self.evolution.digits else None

    def spec(self, ranking: Ranking, message_length: int, information: int) -> CodeSpec:
        """The code with exactly that message, and with the checks that suit ``information``."""
        counts = self._segment_checks(ranking, information)
        needed = message_length * self.form.alphabet.planes + self.block_checks
        while True:
            while needed + counts.sum() > self.evolution.digits:
                counts = np.maximum(counts - 1, 0)
            frozen = ranking.frozen(needed + int(counts.sum()))
            fitting = np.minimum(counts, self._room(frozen)) if len(counts) else counts
            if np.array_equal(fitting, counts):
                return replace(self.template, frozen=frozen, segment_checks=tuple(counts.tolist()))
            counts = fitting

    def _segment_checks(self, ranking: Ranking, information: int) -> NDArray[np.int64]:
        """More check bits for segments that fail more often, and none for safe ones."""
        if self.request.list_size == 1:
            return np.zeros(0, np.int64)
        frozen = ranking.frozen(information)
        failures = self.evolution.segment_failures(~frozen, self._starts())
        self.meter.advance(0.01)
        # The segments that can fail at all share the margin evenly.
        at_risk = np.count_nonzero(failures > self.target / 1e3)
        odds = _CHECK_MARGIN * failures * at_risk / self.target
        counts = np.ceil(np.log2(np.clip(odds, 1, 2.0**MAX_CHECKS))).astype(np.int64)
        return np.minimum(counts, self._room(frozen))

    def _room(self, frozen: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Each segment's part of the information set."""
        return np.add.reduceat(~frozen, self._starts(), dtype=np.int64)

    def _starts(self) -> NDArray[np.int64]:
        lengths = segment_lengths(self.form.lengths, self.template.segment)
        return np.cumsum(lengths) - lengths
