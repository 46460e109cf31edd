"""What the receiver knows of one block, and the requests and answers by which it learns more.

Checks are parities of its transform, which pick the right path from a list and expose a wrong one.
"""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from math import log2

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .blocks import FULL, MOST_CHECK_BITS, WORD, Bytes, Words, check_sums
from .messages import Check, Section

# A block is taken to be right when this many parities agree. The final hash still checks it.
PROOF_BITS = 32


@dataclass
class Parities:
    """The answer to a check, for the difference between the copies. It covers words 0 to `stop`."""

    stop: int
    serial: int
    values: Bytes
    tried: int = 1
    """The number of paths that were tested on it, each with its chance of passing by accident."""

    @classmethod
    def of(cls, check: Check, serial: int, theirs: Bytes, own: Words) -> "Parities":
        ours = check_sums(own[None, : check.stop], 0, serial, check.bits)[0]
        return cls(check.stop, serial, theirs ^ ours)

    def agrees(self, bits: Words) -> bool:
        sums = check_sums(bits[None, : self.stop], 0, self.serial, len(self.values))
        return sums.tobytes() == self.values.tobytes()

    def passed(self, before: Words, paths: Words) -> NDArray[np.bool_]:
        """Which of the ``[paths, words]`` that may follow ``before`` have these parities."""
        count, start = len(self.values), len(before)
        sums = check_sums(paths[:, : self.stop - start], start, self.serial, count)
        target = self.values ^ check_sums(before[None], 0, self.serial, count)
        return np.asarray((sums == target).all(axis=1))


class Checks:
    """The checks of one block, in the order of their ends."""

    def __init__(self) -> None:
        self._all: list[Parities] = []
        self._stops: list[int] = []
        self.bits_ending_at: Counter[int] = Counter()

    def add(self, parities: Parities) -> None:
        place = bisect_right(self._stops, parities.stop)
        self._all.insert(place, parities)
        self._stops.insert(place, parities.stop)
        self.bits_ending_at[parities.stop] += len(parities.values)

    def within(self, start: int, stop: int) -> list[Parities]:
        """Those whose last word is in this range."""
        return self._all[bisect_right(self._stops, start) : bisect_right(self._stops, stop)]

    def vouched(self, position: int, bits: float) -> int:
        """The end of the words that are wrong with a chance under 2^-bits.

        The checks up to ``position`` must agree.
        """
        for each in reversed(self.within(0, position)):
            bits -= max(len(each.values) - log2(each.tried), 0)
            if bits <= 0:
                return each.stop
        return 0


class Difference:
    """The polar transform of the difference between two copies of a block, 64 indices to a word."""

    def __init__(self, block: int, own: Words) -> None:
        self.bits = np.zeros_like(own)
        """The disclosed values at the frozen indices, and the decoder's decisions at the others."""
        self.frozen = np.zeros_like(own)
        """A mask of the indices that the sender has disclosed."""
        self.wanted = np.zeros_like(own)
        """A mask of the indices to ask for in the next request."""
        self.checks = Checks()
        self.proof: Parities | None = None
        """The first check, which covers the whole block. No path is ever chosen to fit it."""
        self._block, self._own, self._serial = block, own, 0
        self._wanted_checks: dict[int, int] = {}

    def want_check(self, stop: int, bits: int) -> None:
        """Have the next request bring the check bits that end at ``stop`` up to this number."""
        if (lacking := bits - self.checks.bits_ending_at[stop]) > self._wanted_checks.get(stop, 0):
            self._wanted_checks[stop] = min(lacking, MOST_CHECK_BITS)

    def limit_checks(self, most: int, position: int) -> int:
        """Want only the checks nearest ``position``. Returns how far after it none is missing."""
        nearest = sorted(self._wanted_checks, key=lambda stop: abs(stop - position))
        dropped = nearest[max(most - (self.proof is None), 0) :]
        for stop in dropped:
            del self._wanted_checks[stop]
        return min((stop - 1 for stop in dropped if stop > position), default=len(self.bits))

    def request(self, *, is_final: bool = False) -> tuple[Section, int]:
        """Ask for what is wanted and not known yet. Also returns the answer's number of bits."""
        checks = [] if self.proof or is_final else [Check(0, len(self.bits), PROOF_BITS)]
        checks += [Check(0, stop, bits) for stop, bits in sorted(self._wanted_checks.items())]
        self._wanted_checks = {}
        room = np.empty(WORD * len(self.bits), np.uint8)
        size, count = native.feedback_name(self.wanted, self.frozen, room)
        section = Section(self._block, checks, room[:size].tobytes())
        return section, count + sum(check.bits for check in checks)

    def absorb(self, section: Section, values: Bytes, position: int) -> int:
        """Take in an answer. Returns a word that it refutes, or at most ``position``."""
        count = sum(check.bits for check in section.checks)
        runs = np.frombuffer(section.runs, np.uint8)
        changed = native.feedback_absorb(runs, values[count:], self._own, self.frozen, self.bits)
        position = min(position, changed)
        for check in section.checks:
            parities = Parities.of(check, self._serial, values[: check.bits], self._own)
            values, self._serial = values[check.bits :], self._serial + check.bits
            if self.proof is None:
                self.proof = parities
                continue
            self.checks.add(parities)
            if check.stop <= position and not parities.agrees(self.bits):
                position = check.stop - 1
        return position

    @property
    def is_proved(self) -> bool:
        return self.proof is not None and self.proof.agrees(self.bits)

    def frozen_until(self, start: int, stop: int) -> int:
        """The first word from ``start`` on that is not wholly frozen, or else ``stop``."""
        is_open = self.frozen[start:stop] != FULL
        return start + int(is_open.argmax()) if is_open.any() else stop
