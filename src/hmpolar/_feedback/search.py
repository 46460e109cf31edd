"""The receiver's search for the difference between the copies of one block.

It is list decoding with a frozen set that grows on request. Indices that density evolution finds
unreliable are asked for ahead, with a short check at the end of each segment. Where no path passes,
the decoder stalls, and the next request asks for its least reliable indices.
"""

from bisect import bisect_right
from collections import Counter

import numpy as np

from .blocks import FULL, WORD, Bytes, Words
from .column import ColumnDecoder
from .difference import PROOF_BITS, Difference
from .learner import Learner
from .messages import MOST_CHECKS, BitsRequest, Probe, Section
from .pacing import Terms
from .planner import RequestPlanner
from .segments import Stall, affordable, decode_segment
from .sketch import estimate

# An error that the priors rule out looks reliable, so a stubborn segment is also frozen further.
_STEPS_PER_DOUBLING = 6


class BlockSearch:
    """Each round, `advance` decodes and makes a request, and `absorb` takes the answer.

    Positions count the words of the block's transform.
    """

    def __init__(self, block: int, own: Words, learner: Learner, terms: Terms) -> None:
        self.difference, self.learner = Difference(block, own), learner
        self._spans = learner.spans
        self._planner = RequestPlanner(self.difference, learner, terms)
        self._terms = terms
        self._decoder: ColumnDecoder | None = None
        self._column = self._position = 0
        self._stalls: Counter[int] = Counter()  # at each position
        self._done = False

    def absorb(self, section: Section, values: Bytes) -> None:
        """Take in the answer to a section."""
        is_first = self.difference.proof is None
        refuted = self.difference.absorb(section, values, self._position)
        if refuted < self._position:
            self._rewind(refuted)
        # The first answer shows whether the copies of this block are equal, as they often are.
        if is_first and not self.difference.bits.any() and self.difference.is_proved:
            self._done = True

    def advance(self, rounds_left: int) -> tuple[Section, int] | None:
        """Decode what can be decoded. Returns the next request and its bits, or None at the end."""
        stall = None if self._done else self._decode(rounds_left)
        if self._done:
            self._decoder = None
            return None
        difference, tries = self.difference, rounds_left - 1
        if tries < 1 or len(difference.bits) == 1:
            return self.ask_for_all(difference.checks.vouched(self._position, PROOF_BITS + 8))
        planner, stalls = self._planner, int(stall is not None)
        if self._position == len(difference.bits):
            self._stalls[self._position] += 1
            self._suspect(self._stalls[self._position])
        elif not planner.measure_first(self._column, self._current(), tries):
            if stall is not None:
                self._mend(stall, tries)
            planner.review(self._position, stalls, tries)
            planner.plan(self._column, self._position, self._current(), tries)
        checked = difference.limit_checks(MOST_CHECKS[self._terms.version], self._position)
        if tries > 1:
            planner.planned = min(planner.planned, checked)
        return difference.request()

    def ask_for_all(self, start: int = 0) -> tuple[Section, int] | None:
        """The last resort, after which the block is found."""
        self.difference.wanted[start:], self._done, self._decoder = FULL, True, None
        section, bits = self.difference.request(is_final=True)
        return (section, bits) if bits else None

    def adopt(self) -> None:
        """Go on from a request that the sender made in our place, which covers the whole block."""
        self.advance(2)

    def release(self) -> None:
        """Free most of the decoder's memory; it is rebuilt when needed."""
        if self._decoder is not None:
            self._decoder.release()

    def _current(self) -> ColumnDecoder:
        if self._decoder is None:
            earlier = self.difference.bits[: self._spans[self._column].start]
            self._decoder = self.learner.decoder(self._column, earlier)
        return self._decoder

    def _decode(self, rounds_left: int) -> Stall | None:
        """Decode until the plan ends, a segment stalls or the block is found."""
        difference = self.difference
        while self._position < len(difference.bits):
            if self._position == self._spans[self._column].stop:
                self._column, self._decoder = self._column + 1, None
            column, decoder = self._spans[self._column], self._current()
            if not decoder.is_measured:
                certain = difference.frozen_until(self._position, column.stop)
                decoder.measure(difference.bits[column.start : certain])
            span, size = self._planner.segment(self._column, self._position)
            if span.start < self._position:
                self._rewind(span.start)
            if span.stop > self._planner.planned:
                return None
            if stall := self._decode_segment(span, size, rounds_left):
                return stall
            self._position = span.stop
        self._done = difference.is_proved or self._is_contradicted(self._position)
        return None

    def _decode_segment(self, span: slice, size: int, rounds_left: int) -> Stall | None:
        difference, column = self.difference, self._spans[self._column]
        if difference.frozen_until(span.start, span.stop) == span.stop:
            checks = difference.checks.within(span.start, span.stop)
            if all(check.agrees(difference.bits) for check in checks):
                return None
            self._done = self._is_contradicted(span.stop)
            return Stall(np.full(WORD * (span.stop - span.start), -np.inf, np.float32), False)
        odds = self._current().odds(difference.bits[column], span.start - column.start, size)
        sizes = sorted({affordable(each, size) for each in self._terms.list_sizes(rounds_left)})
        if (stalls := self._stalls[span.start]) and len(sizes) == 2:
            del sizes[0]  # a segment that has stalled is a hard one
        return decode_segment(odds, difference, span, sizes, stalls, is_last=rounds_left <= 1)

    def _is_contradicted(self, stop: int) -> bool:
        """A check that fails on frozen words means a faulty sender, as the final hash will say."""
        return self.difference.frozen_until(0, stop) == stop

    def _mend(self, stall: Stall, tries: int) -> None:
        """Ask for the least reliable indices; ever more if it stalls here again."""
        span, _ = self._planner.segment(self._column, self._position)
        self._stalls[span.start] += 1
        decoder = self._current()
        entropy = decoder.entropy * WORD * len(self.difference.bits)
        count, patience = self._terms.indices_at_stall(tries, entropy)
        doublings = min((self._stalls[span.start] - 1) // patience, 30)
        self.difference.wanted[span] = stall.least_reliable(count << doublings)
        if doublings:
            self._planner.reinforce(self._column, span, decoder, _STEPS_PER_DOUBLING * doublings)
        if (doublings or tries <= 3) and decoder.is_vague:
            self._planner.measure_again(self._column, decoder, tries)
        if stall.lacks_checks:
            self.difference.want_check(
                span.stop, self.difference.checks.bits_ending_at[span.stop] + 6
            )
        if self._stalls[span.start] >= 3 or tries < 4:
            self._suspect(doublings)

    def _suspect(self, degree: int) -> None:
        """An earlier segment may be wrong, so check those again that too few checks vouch for."""
        checks, stop = self.difference.checks, self._position
        trusted = checks.vouched(stop, 14 + 4 * degree**2)
        while stop > trusted:
            self.difference.want_check(stop, checks.bits_ending_at[stop] + 8)
            stop = self._planner.segment(self._column_at(stop - 1), stop - 1)[0].start

    def _column_at(self, position: int) -> int:
        return bisect_right(self._spans, position, key=lambda span: span.start) - 1

    def _rewind(self, position: int) -> None:
        column = self._column_at(position)
        self._position = self._planner.segment(column, position)[0].start
        if column < self._column:
            self._column, self._decoder = column, None
            self.learner.forget_after(column)
        elif self._decoder is not None:
            self._decoder.rewind(self._position - self._spans[column].start)


def proxy_request(
    probes: list[Probe], sketches: list[Bytes], block_words: list[int]
) -> BitsRequest:
    """What a receiver with one try would ask, if its blocks' sketches had these differences."""
    sections = []
    for block, (differences, words) in enumerate(zip(sketches, block_words, strict=True)):
        learner = Learner(words, 0, estimate(probes, differences), {})
        asked = BlockSearch(block, np.zeros(words, np.uint64), learner, Terms(2, 2)).advance(2)
        assert asked is not None
        sections.append(asked[0])
    return BitsRequest(0, sections)
