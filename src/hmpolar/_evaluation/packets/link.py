"""A link that sends each packet until it arrives, replayed through a log."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .logs import Log

# Whether a packet with these errors, this parity and so many bytes of increment is saved.
Saves = Callable[[bytes, int, int], bool]

# Increments raise the parity to these shares of the packet in turn, then to the last if it is more.
_LADDER, _LAST = (1 / 8, 1 / 4, 1 / 2), 3 / 4
# An increment's own packet has half as much parity again, and neither is less than this.
_FEWEST_BYTES = 4


@dataclass(frozen=True)
class Link:
    """Without ``payload_bytes``, packets are as long as in the log and parity displaces payload."""

    payload_bytes: int | None
    overhead_bytes: int

    def size(self, logged: int, parity: int) -> int:
        """The bytes of a packet with its parity, in the place of a logged one."""
        return parity + (self.payload_bytes or max(logged - parity, 1))

    def parity(self, logged: int, redundancy: float) -> int:
        """What makes up that share of the packet."""
        if self.payload_bytes is None:
            return ceil(logged * redundancy)
        return ceil(self.payload_bytes * redundancy / (1 - redundancy))

    def increments(self, size: int, parity: int, room: int) -> tuple[int, ...]:
        """The increment's length after each step. No step is smaller than its own overhead.

        >>> Link(None, 8).increments(254, 16, room=254)
        (16, 48, 111)
        """
        lengths = [0]
        for share in (*_LADDER, _LAST):
            length = min(ceil(share * size) - parity, room)
            worthwhile = length - lengths[-1] >= max(self.overhead_bytes, _FEWEST_BYTES)
            if worthwhile and (share != _LAST or len(lengths) == 1):
                lengths.append(length)
        return tuple(lengths[1:])


class Traffic(NamedTuple):
    """For each packet of a log, what became of the payload that was first sent in its place."""

    air: NDArray[np.int64]
    """All bytes that it took. 0 where an earlier packet's increment was sent instead."""
    delivered: NDArray[np.int64]


def guard_bytes(increment: int) -> int:
    return max(_FEWEST_BYTES, min(increment // 2, 255))


def replay(
    log: Log, link: Link, parity: int, saves: Saves, steps: Callable[[int], tuple[int, ...]]
) -> Traffic:
    """Each transmission meets the log's next packet. ``steps(size)`` gives the increments."""
    count, at = len(log.packets), 0
    air, delivered = [0] * count, [0] * count
    while at < count:
        first, size = at, link.size(len(log.packets[at]), parity)
        errors, have = log.errors(at, size), 0
        air[first], at = size + link.overhead_bytes, at + 1
        saved = errors.count(0) == size or saves(errors, parity, 0)
        for length in () if saved else steps(size):
            guard = guard_bytes(length - have)
            carrier = log.errors(at, length - have + guard)
            air[first], at = air[first] + len(carrier) + link.overhead_bytes, at + 1
            if not any(carrier) or saves(carrier, guard, 0):
                have = length
                if saved := saves(errors, parity, have):
                    break
        delivered[first] = (size - parity) * saved
    return Traffic(np.array(air), np.array(delivered))
