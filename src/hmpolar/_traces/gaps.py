"""Losses from the sequence numbers that arrived."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .collector import Collector
from .options import counted

_LATEST = 64  # a packet comes at most this many places early or late
_LONGEST_OUTAGE = 3000  # a longer jump is a restart from another number
_LOOKAHEAD = 1000
_USUAL_WIDTHS = (8, 12, 16, 24, 32)
_AMBIGUITIES = {
    "jump": f"of over {_LONGEST_OUTAGE:,} in the numbers counted as a restart, and not as losses",
    "drop": "counted as a restart; if the counter wrapped in an outage, --modulus says where",
    "outage": "across the counter's wrap counted as losses; if it restarted, split the file there",
}


def is_counter(values: NDArray[Any]) -> bool:
    """Whether the values mostly go up by one, or by a little more."""
    steps = np.diff(values[~np.isnan(values)].astype(np.float64))
    steps = steps[steps != 0]
    if steps.size < 8 or len(np.unique(values)) < 8:
        return False
    return bool(np.mean(steps == 1) > 0.3 and np.mean((steps > 0) & (steps < 8)) > 0.7)


def add_losses(numbers: NDArray[np.float64], modulus: int | None, trace: Collector) -> str:
    """Add 0 for each number that arrived and 1 for each between them; returns words for how."""
    known = numbers[~np.isnan(numbers)]
    # A counter with a sign wraps to negative numbers, where a mark such as -1 is always the same.
    if np.unique(known[known < 0]).size > 2:
        known %= next((2**bits for bits in (8, 16) if abs(known + 0.5).max() < 2**bits / 2), 2**32)
    counts = whole_numbers(known, "a sequence number")
    if counts.size < 2 or counts.max() < 2:
        raise ValueError("holds no sequence numbers, which --gaps needs; check --column")
    if modulus is not None and counts.max() >= modulus:
        raise ValueError(
            f"holds the number {counts.max():,}, which --modulus {modulus} rules out; raise it"
        )
    if (step := int(np.gcd.reduce(np.diff(counts)))) != 1 and counts.size > 16:
        raise ValueError(
            f"counts in steps of {step:,}, and a sequence number counts in ones; divide by that"
        )
    steps = np.diff(counts)
    if backwards := np.count_nonzero(steps < 0) > 4 * np.count_nonzero(steps > 0) + 2:
        counts = counts[::-1].copy()
    walk = _Walk(counts.data, modulus or _modulus(counts), bool(modulus), *_usual_gaps(counts))
    runs = walk.runs()
    sizes = [int(run[-1] - run[0]) + 1 for run in runs]
    arrived = sum(map(len, runs))
    erratic = walk.strays + len(runs) - 1 > max(3, 0.15 * counts.size)
    if erratic or (counts.size > 16 and not any((np.diff(run) == 1).any() for run in runs)):
        raise ValueError(
            "does not count up as one sequence number does; "
            "if it logs several senders, give each a file of its own"
        )
    trace.expect(sum(sizes))
    for run, size in zip(runs, sizes, strict=True):
        losses = np.ones(size, np.uint8)
        losses[run - run[0]] = 0
        trace.add(losses)
    trace.losses = True
    for kind, places in walk.ambiguous.items():
        trace.warn(f"{counted(len(places), kind)} {_AMBIGUITIES[kind]} (first from {places[0]})")
    top, spans = counts.max(), {(run[0], run[-1]) for run in runs[1:-1]}
    if sum(run[-1] == top for run in runs[:-1]) > 1 and spans - {(counts.min(), top)}:
        trace.warn(f"the count restarts after {top:,}; if it wraps, give --modulus {top + 1}")
    words = [f"wrapping at {walk.modulus:,}"] if walk.wrapped else []
    words += ["newest first"] * bool(backwards)
    words += [counted(len(runs) - 1, "restart")] * (len(runs) > 1)
    words += [f"{counts.size - arrived:,} repeated or stray"] * (counts.size > arrived)
    words += [f"{numbers.size - counts.size:,} missing"] * (numbers.size > counts.size)
    return "the gaps in its numbers" + f" ({', '.join(words)})" * bool(words)


def whole_numbers(numbers: NDArray[np.float64], noun: str) -> NDArray[np.int64]:
    """The numbers as integers, all of which must be whole and not negative."""
    wrong = ~((numbers >= 0) & (numbers < 2**53) & (numbers == np.round(numbers)))
    if wrong.any():
        raise ValueError(f"{numbers[wrong.argmax()]:g} is not {noun}, which is whole and from 0")
    return numbers.astype(np.int64)


def _modulus(counts: NDArray[np.int64]) -> int | None:
    """The power of two at which the counter wraps, if it comes close enough to one."""
    top = int(counts.max())
    modulus = 1 << top.bit_length()
    slack = 2 + modulus // 256 if top.bit_length() in _USUAL_WIDTHS else 0
    # An outage may hide the top, but then the counter does not go on from 0 or 1 as if restarted.
    resumed = int(counts[min(int(counts.argmax()) + 1, counts.size - 1)])
    longest = min(max(modulus // 16, _LATEST // 2), _LONGEST_OUTAGE)
    hidden = slack and 1 < resumed < top and modulus - top + resumed <= longest
    return modulus if modulus - 1 - top <= slack or hidden else None


def _usual_gaps(counts: NDArray[np.int64]) -> tuple[int, int]:
    """The step that nine gaps in ten stay within, and the longest."""
    steps = np.diff(counts)
    # A step counts if the counter came to it and leaves it going up, unlike that to a stray.
    steady = np.pad((steps >= 0) & (steps <= _LONGEST_OUTAGE), 1, constant_values=True)
    gaps = steps[(steps > 1) & steady[:-2] & steady[1:-1] & steady[2:]]
    return (int(np.quantile(gaps, 0.9)), int(gaps.max())) if gaps.size else (1, 1)


@dataclass
class _Walk:
    """Follows the highest number so far, and decides what each other number is to it."""

    counts: "memoryview[int]"
    modulus: int | None
    told: bool  # whether the user gave the modulus
    long_step: int
    longest_step: int
    strays: int = 0
    ambiguous: dict[str, list[str]] = field(default_factory=dict)  # the steps, by their kind
    wrapped: bool = False
    window: int = field(init=False)

    def __post_init__(self) -> None:
        self.window = min(_LATEST, (self.modulus or 1 << 62) // 4)

    def runs(self) -> list[NDArray[np.int64]]:
        """For each stretch between restarts, the sorted numbers, counted on past any wrap."""
        runs = []
        newest = place = self.counts[0]
        seen = array("q")
        for at, count in enumerate(self.counts):
            step = 1 if count == newest + 1 else self._step(newest, count)
            if step < 0 and self.modulus and step + self.modulus <= self.window:
                # Numbers from before the wrap still arrive, so this is no restart.
                step += self.modulus * self._returns(at, newest, step + self.modulus, within=8)
            restart = step > _LONGEST_OUTAGE or (step < 0 and self._restarts(at, newest, step))
            if restart and not self._returns(at, newest, step, within=2):
                step = self._outage(newest, count) or step
            if step > 1 and self._returns(at, newest, step, within=2):
                # It came early, or is damaged; the end of the run cuts off one that is far out.
                self.strays += step > self.window
                seen.append(place + step)
            elif 0 <= step <= _LONGEST_OUTAGE:
                self.wrapped |= count < newest
                newest, place = count, place + step
                seen.append(place)
            elif restart:
                runs.append(self._closed(seen, place))
                newest, place, seen = count, count, array("q", [count])
            elif -step <= self.window or place + step >= seen[0]:
                self.strays += -step > self.window and count != self.counts[at - 1] + 1
                seen.append(place + step)
            else:
                self.strays += 1
        return [*runs, self._closed(seen, place)]

    def _outage(self, newest: int, count: int) -> int:
        """The step, if what looks like a restart is an outage across the wrap; or else 0."""
        modulus = self.modulus or 1 << newest.bit_length()
        step = (count - newest) % modulus
        # A restart lands near 0, and seldom comes just before a wrap.
        afresh, near = count <= 2 * self.long_step + 8, step <= min(modulus // 16, _LONGEST_OUTAGE)
        wraps = self.modulus and step <= _LONGEST_OUTAGE and (not afresh or (self.told and near))
        kind = "outage" if wraps else "jump" if count > newest else "drop"
        if (afresh or not near) if wraps else (near or not afresh):
            self.ambiguous.setdefault(kind, []).append(f"{newest:,} to {count:,}")
        return step if wraps else 0

    def _closed(self, seen: "array[int]", last: int) -> NDArray[np.int64]:
        run = np.unique(seen)
        return run[run <= last + min(self.window, 2 * self.long_step + 8)]

    def _step(self, newest: int, count: int) -> int:
        """How far ``count`` is ahead of the newest number; negative if behind."""
        step = count - newest
        if self.modulus is None:
            return step
        if step > 0:
            return step - self.modulus if self.modulus - step <= self.window else step
        # A restart goes to 0 or 1, so a wrap to there must skip no more than other gaps do.
        longest = self.longest_step if count <= 1 else max(2 * self.longest_step, _LATEST // 2)
        longest = min(max(longest, 3, self.modulus // 256), self.modulus // 2)
        return step + self.modulus if step + self.modulus <= longest else step

    def _returns(self, at: int, newest: int, step: int, within: int) -> bool:
        """Whether a number ahead is followed by ones that go on from the newest instead."""
        following = (self._step(newest, count) for count in self.counts[at + 1 : at + 1 + within])
        return any(0 < later < min(step, self.window) for later in following)

    def _restarts(self, at: int, newest: int, step: int) -> bool:
        """Whether a number behind begins a new count, and is not late, repeated or damaged."""
        far = -step > self.window
        behind, last = 0, step
        for count in self.counts[at : at + _LOOKAHEAD]:
            if (ahead := self._step(newest, count)) > 0:
                # A second gateway's copies end with a leap back to where the first had got.
                reach = 2 * self.long_step + 8
                if behind <= 3 or (ahead <= reach < -last):
                    return False
                break
            behind, last = behind + 1, ahead
        return far or (behind > 3 and self.counts[at] <= self.long_step + 2 < -step)
