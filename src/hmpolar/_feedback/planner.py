"""What to ask ahead of one block's decoder: the frozen set, and a check for each segment."""

from math import ceil, hypot, log2, sqrt
from typing import NamedTuple

import numpy as np

from .blocks import FULL, WORD
from .column import ColumnDecoder
from .difference import Difference
from .learner import Learner
from .messages import MOST_CHECKS
from .pacing import (
    Grades,
    Pacer,
    Terms,
    expected_errors,
    frozen_masks,
    grade_counts,
    margin,
    stalls_per_error,
)
from .priors import expected_grades, outlook
from .segments import affordable

# A column of N bits has about N to this power indices that have not polarized: 1 - 1/μ, for the
# scaling exponent μ = 3.63 of the erasure channel.
_SCALING = 0.725

# A segment has at least this many words, and more where its check would be dear beside its entropy.
_SEGMENT_WORDS, _MOST_SEGMENT_WORDS, _SEGMENT_ENTROPY = 128, 2048, 1100

# What is disclosed cannot be taken back, so a plan reaches only as far as a third of the stalls
# that are allowed, or this many.
_HORIZON_STALLS = 8

# A wrong path should pass a check 2^8 times less often than a stall is allowed. A segment for
# which that takes under 5 bits gets no check of its own.
_SPARE_CHECK_BITS, _LEAST_CHECK_BITS = 8, 5

_TRIES_TO_COAST = 16
_MOST_PREFIXES = 8
_LAST_SIGMAS = 2.7


class _Stretch(NamedTuple):
    """The words of a column from ``start`` on."""

    column: int
    start: int
    grades: Grades


class RequestPlanner:
    """Marks what it wants in the block's `Difference`. Positions count the words of the block."""

    def __init__(self, difference: Difference, learner: Learner, terms: Terms) -> None:
        self.planned = 0
        """Where the words end that were asked about."""
        self._difference, self._learner, self._terms = difference, learner, terms
        self._spans = spans = learner.spans
        self._pacer = Pacer()
        self._least_words = _SEGMENT_WORDS
        if terms.version == 1:
            # A request holds few checks, so segments grow until half of the rounds cover them all.
            most = max(MOST_CHECKS[1] * (terms.rounds // 2) - 1, len(spans))
            while sum(ceil(_words(span) / self._least_words) for span in spans) > most:
                self._least_words *= 2
        self._segment_words = [self._least_words] * len(spans)
        self._prefixes = [0] * len(spans)
        self._step = 0
        self._grades: object = None
        self._last: tuple[int, _Stretch, int] | None = None

    def segment(self, column: int, position: int) -> tuple[slice, int]:
        """The segment that holds a word, and the size of its node in the column's tree."""
        span = self._spans[column]
        size = min(self._segment_words[column], 1 << (_words(span) - 1).bit_length())
        start = position - (position - span.start) % size
        return slice(start, min(start + size, span.stop)), size

    def measure_first(self, column: int, decoder: ColumnDecoder, tries: int) -> bool:
        """Spend a try on a column's leading indices, if the noise is unsure and tries are spare."""
        span, made = self._spans[column], self._prefixes[column]
        spare = tries - (len(self._spans) - column) + (3 if self._learner.is_blind else 0)
        left = min((spare + made) // 5, _MOST_PREFIXES) - made
        if left <= 0 or decoder.is_measured or not (column == 0 or decoder.is_surprising):
            return False
        stop = span.start + decoder.prefix_words(1 / (left + 1) ** 2)
        if self._difference.frozen_until(span.start, stop) == stop:
            return False
        self._difference.wanted[span.start : stop] = FULL
        self._prefixes[column] += 1
        return True

    def measure_again(self, column: int, decoder: ColumnDecoder, tries: int) -> None:
        """Ask for a longer prefix of the column, in case a stall means stronger noise."""
        span = self._spans[column]
        words = min(decoder.measure_further(4 if tries <= 4 else 2), _words(span))
        self._difference.wanted[span.start : span.start + words] = FULL

    def reinforce(self, column: int, span: slice, decoder: ColumnDecoder, steps: int) -> None:
        """Freeze one segment by that many steps more than the last plan did."""
        first = span.start - self._spans[column].start
        grades = decoder.grades(0, 1)[first : first + _words(span)]
        self._difference.wanted[span] |= frozen_masks(grades, self._step + steps)

    def review(self, position: int, stalls: int, tries: int) -> None:
        """Tell the pacer how the last plan fared, now that the decoder has come this far."""
        if self._last is not None:
            step, stretch, list_size = self._last
            errors = expected_errors(stretch.grades[: max(position - stretch.start, 0)], step).sum()
            self._pacer.review(stalls, errors * stalls_per_error(list_size)[step], tries)

    def plan(self, column: int, position: int, decoder: ColumnDecoder, tries: int) -> None:
        """Ask about the words from ``position`` on, as boldly as the tries allow."""
        stretches = self._stretches(column, position, decoder, tries)
        ahead = np.sum([grade_counts(each.grades) for each in stretches], axis=0)
        if later := self._spans[column + len(stretches) :]:
            # These columns will take some of the stalls, and requests of their own.
            weight = sum((_words(span) / decoder.words) ** _SCALING for span in later)
            ahead += weight * grade_counts(decoder.grades(0, 1))
            tries = max(tries - min(len(later), max(tries // 2, 1)), 1)
        words = 1 << max(ceil(log2(_SEGMENT_ENTROPY / (WORD * decoder.entropy))), 0)
        size = max(min(words, _MOST_SEGMENT_WORDS), self._least_words)
        segments = max(sum(len(each.grades) for each in stretches) / size, 1)
        if self._terms.version == 1:
            tries = max(tries - int(segments) // MOST_CHECKS[1], 1)

        allowed = self._terms.stalls(tries, 1 - position / self._spans[-1].stop)
        list_size = affordable(self._terms.list_sizes(tries)[-1], size)
        step = self._pacer.step(
            ahead, list_size, allowed, decoder.entropy * WORD * self._spans[-1].stop
        )
        self._last = self._pacer.base, stretches[0], list_size
        # The last plan stands if it is as cautious, on the same grades, and reaches far enough.
        grades = stretches[0].grades.base
        is_as_cautious = grades is self._grades and step <= self._step and tries > _TRIES_TO_COAST
        if is_as_cautious and self.planned > position + size:
            return
        self._step, self._grades = step, grades
        care = max(segments / min(allowed, 4), 64 / tries, 2)
        horizon = max(_HORIZON_STALLS, allowed / 3) / stalls_per_error(list_size)[self._pacer.base]
        for each in stretches:
            if self.planned <= self._spans[each.column].start:
                self._segment_words[each.column] = size
            horizon -= self._ask(each, step, care, horizon)
            if horizon <= 0:
                break

    def _stretches(
        self, column: int, position: int, decoder: ColumnDecoder, tries: int
    ) -> list[_Stretch]:
        """What is left of this column, and the later ones that the tries are too few to await."""
        spans, model, levels = self._spans, self._learner.model, len(self._spans) - 1
        last = levels - max(tries - 2, 0) // 2
        if tries > 1 and (self._terms.version == 1 or self._learner.is_guessing):
            last = column
        # A column that is a small part of the block is not worth one of a few tries.
        is_small = 8 * decoder.words <= spans[-1].stop and tries <= 4
        sigmas, scatter = _LAST_SIGMAS if is_small else _sigmas(tries), 0.0
        if column:
            sigmas = max(sigmas, 0)  # its noise is too well known for optimism to pay
        if last > column or (sigmas > 0 and column == 0):
            scatter = outlook(model, levels).spread / sqrt(spans[-1].stop)
        # Only the first column's priors know nothing of how noisy this block is.
        grades = decoder.grades(sigmas, 1 + margin(sigmas, scatter if column == 0 else 0))
        stretches = [_Stretch(column, position, grades[position - spans[column].start :])]
        for later in range(column + 1, last + 1):
            # This column shows how the block's noise compares with a typical block's.
            ratio = decoder.entropy / outlook(model, levels).histograms[column].entropy
            spread = hypot(scatter / 2 ** (column / 2), self._learner.spread)
            percent = round(100 * ratio * (1 + margin(_sigmas(tries), spread)))
            grades = expected_grades(model, levels, later, _words(spans[later]), percent)
            stretches.append(_Stretch(later, spans[later].start, grades))
        return stretches

    def _ask(self, stretch: _Stretch, step: int, care: float, horizon: float) -> float:
        """Ask about a stretch, as far as SC would make ``horizon`` errors. Returns those errors.

        Each doubling of ``care`` adds a bit to the checks.
        """
        first, size = self.segment(stretch.column, stretch.start)
        starts = np.arange(first.start - stretch.start, len(stretch.grades), size).clip(0)
        errors = np.add.reduceat(expected_errors(stretch.grades, step), starts)
        count = min(int(np.searchsorted(np.cumsum(errors), horizon)) + 1, len(errors))
        stops = stretch.start + np.append(starts[1:], len(stretch.grades))[:count]
        grades = stretch.grades[: stops[-1] - stretch.start]
        self._difference.wanted[stretch.start : stops[-1]] |= frozen_masks(grades, step)
        needs = np.log2(np.clip(errors[:count], 1e-30, 1) * care).round() + _SPARE_CHECK_BITS
        for stop, bits in zip(stops.tolist(), needs.tolist(), strict=True):
            if bits >= _LEAST_CHECK_BITS:
                self._difference.want_check(stop, int(bits))
        self.planned = max(self.planned, int(stops[-1]))
        return float(errors.sum())


def _sigmas(tries: int) -> float:
    """How pessimistic to be about the noise. Too little costs a try, and too much costs bits."""
    return _LAST_SIGMAS if tries == 1 else 0 if tries < 8 else -0.7


def _words(span: slice) -> int:
    return int(span.stop - span.start)
