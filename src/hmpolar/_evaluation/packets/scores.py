"""What each choice delivered, and how much of that may be chance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from ..._models.distributions import Floats
from .link import Traffic

# Damage comes in spells, so the samples are this many stretches of each log, not single packets.
_STRETCHES = 32
# A log says nothing of what is rarer than a few of its packets, however well its stretches agree.
_UNSEEN_PACKETS = 2


@dataclass(frozen=True)
class Choice:
    """A code with so much parity, and how it fared."""

    code: str
    redundancy: float
    """The row of the table. Parity is rounded up to bytes, and 0 stands for the check alone."""
    parity_bytes: int
    increments: tuple[int, ...]
    """The length of a usual packet's increment after each step."""
    sent: int
    lost: int
    """Of the packets sent, those that must be sent anew."""
    delivered: float
    """The goodput: bytes of payload that arrive for each byte on the air."""
    interval: tuple[float, float]
    """Holds the goodput with a confidence of 95%."""
    _shifts: Floats = field(repr=False, compare=False)

    def _beats(self, other: "Choice") -> bool:
        """Whether the lead is more than noise. Both met the same damage, so much of it cancels."""
        noise = _margin(self._shifts - other._shifts, max(self.sent, other.sent))
        return self.delivered - other.delivered > noise


def score(
    traffic: Sequence[Traffic],
    ceiling: float,
    *,
    code: str,
    redundancy: float,
    parity_bytes: int,
    increments: tuple[int, ...],
) -> Choice:
    """Of some logs together. ``ceiling`` is the goodput if nothing is lost."""
    air, arrived = map(np.concatenate, zip(*traffic, strict=True))
    sent, goodput = int(np.count_nonzero(air)), float(arrived.sum() / air.sum())
    shifts = np.concatenate([_shifts(each, goodput) for each in traffic]) / air.sum()
    margin = _margin(shifts, sent)
    interval = max(goodput - margin, 0.0), max(min(goodput + margin, ceiling), goodput)
    lost = sent - int(np.count_nonzero(arrived))
    return Choice(code, redundancy, parity_bytes, increments, sent, lost, goodput, interval, shifts)


def _shifts(traffic: Traffic, goodput: float) -> Floats:
    """How far each stretch moves the ratio, by the delta method; their squares sum to its variance.

    That logs differ from each other is no noise, so each log's own mean is taken off.
    """
    size = len(traffic.air)
    count = min(_STRETCHES, size)
    sums = np.add.reduceat(
        traffic.delivered - goodput * traffic.air, np.arange(count) * size // count
    )
    lengths = np.diff(np.arange(count + 1) * size // count)
    return np.asarray((sums - sums.sum() * lengths / size) * sqrt(count / max(count - 1, 1)))


def _margin(shifts: Floats, packets: int) -> float:
    freedom = max(min(len(shifts), _STRETCHES) - 1, 1)
    student = 1.96 + 2.37 / freedom + 2.82 / freedom**2  # Fisher's expansion of t's 97.5% point
    return student * sqrt(float(shifts @ shifts) + (_UNSEEN_PACKETS / packets) ** 2)
