"""Measured noise, and the blocks that a code would meet in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._channels import Batch
from .._channels.traces import windows
from .._codes.evidence import ERASED, FIRST_LEVEL, noise_symbols
from .._models import Model
from .._models.kinds import soft_part
from .._models.observations import Sequences
from .._models.recording import Recording, is_real_noise, noisy_zeros, recording_for, wrong_signs
from .._models.soft import Samples, SoftModel

SHORTEST_TRACE = 256


class Trace(NamedTuple):
    """All symbols end to end, and what a decoder would be told of each."""

    noise: Batch
    packet_starts: NDArray[np.intp] | None = None

    @property
    def size(self) -> int:
        return len(self.noise.values)

    def block_starts(self, length: int) -> NDArray[np.intp] | None:
        """Where blocks start in a trace of packets; in an unbroken one they may start anywhere.

        A block starts with a packet, or where the last one ended if it fits in the same packet.
        """
        if self.packet_starts is None:
            return None
        ends = np.append(self.packet_starts[1:], self.size)
        counts = np.maximum((ends - self.packet_starts) // length, 1)
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.asarray(np.repeat(self.packet_starts, counts) + length * within)

    def covering_starts(
        self, length: int, least: int, random: np.random.Generator
    ) -> NDArray[np.intp]:
        """Blocks that leave out no part of the trace, in random order.

        They are its packets, or else ``least`` windows or more. Blocks that span many packets would
        overlap, so only enough of those are taken to hold each packet a few times.
        """
        size, starts = self.size, self.block_starts(length)
        if starts is None:
            count = max(least, -(-size // length))
            starts = np.arange(count) * size // count
        elif len(starts) > least and len(starts) * length > 8 * size:
            starts = starts[np.unique(starts // max(length // 4, 1), return_index=True)[1]]
        return random.permutation(starts)

    def blocks(self, starts: NDArray[np.intp], length: int) -> Batch:
        """The blocks with these starts. The trace is read as a circle."""
        return windows(self.noise, starts, length)


def checked_trace(trace: Sequences | Recording, model: Model) -> Trace:
    """What ``model.sample`` could give: one sequence, or packets as rows or the items of a list."""
    values, lost, starts = recording_for(model, trace, noise_symbols(model))
    if len(values) < SHORTEST_TRACE:
        raise ValueError(f"trace must have at least {SHORTEST_TRACE} symbols, got {len(values)}")
    symbols, side = values, None
    if (soft := soft_part(model)) is not None:
        values = _at_scale(
            soft, noisy_zeros(values) if is_real_noise(model, trace) else values, lost
        )
        symbols = wrong_signs(values)
        side = soft._magnitude_bins(values) + np.uint16(FIRST_LEVEL)
    if lost is not None:
        # Whatever a decoder takes a lost symbol for, it is right only by chance.
        guesses = np.random.default_rng(0).integers(
            noise_symbols(model), size=len(lost), dtype=np.uint8
        )
        side = np.where(lost, np.uint16(ERASED), Batch(symbols, side).evidence)
        symbols = np.where(lost, guesses, symbols)
    return Trace(Batch(symbols, side), starts)


def _at_scale(model: SoftModel, values: Samples, lost: NDArray[np.bool_] | None) -> Samples:
    """Undo a gain that is too far from 1 to be the channel's own drift, as a decoder would."""
    stride = len(values) >> 16 | 1
    some = np.where(lost is not None and lost[::stride], np.nan, values[::stride].astype(float))
    (gain,) = model._gain_control.gain(some[None])
    return values if 2 / 3 < gain < 3 / 2 else (values / gain).astype(np.float32)
