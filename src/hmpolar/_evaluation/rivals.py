"""The codes that are set beside each other. Each is chosen on the past, and tried on the future."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import log, log2
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._channels import TraceChannel, measure
from .._channels.traces import whole_blocks, windows
from .._codes import Code
from .._design import design
from .._design.design import DEFAULT_CHECK_BITS, NoMessageError
from .._models import HMM, Model
from .._models.distributions import Floats
from .._models.loss_counts import most_losses
from .._models.recording import Recording
from .._support.validation import Symbols
from .halves import Halves
from .reed_solomon import reed_solomon_codes

_SAMPLED_SYMBOLS = 1 << 23

# For each block of errors, what a code needs to save it.
_Needs = Callable[[Symbols], Floats]


class Outcome(NamedTuple):
    """How one code fared. Where no code can carry a message, the rate is 1 and nothing is sent."""

    syndrome_rate: float
    blocks: int
    failed: int


_NO_MESSAGE = Outcome(1.0, 0, 0)


@dataclass(frozen=True)
class Polar:
    """Our code for a model. An interleaver spans one block, so that it adds no delay."""

    halves: Halves
    model: Model
    interleaved: bool = False

    def at_target(self) -> Outcome:
        """With the least redundancy that withstands both the model and the past."""
        try:
            code = self._design(
                trace=self.halves.past, block_error=self.halves.settings.block_error
            )
        except NoMessageError:
            return _NO_MESSAGE
        return Outcome(code.syndrome_rate, self.halves.blocks, self._lost(code))

    def lost_at(self, redundancy: float) -> int:
        """The blocks that are lost with that redundancy."""
        packets = self.halves.in_blocks(self.halves.past.values)
        return self._lost(self._design(trace=packets, rate=1 - redundancy))

    def _design(self, **goal: Any) -> Code:
        settings = self.halves.settings
        return design(
            self.model,
            self.halves.length,
            layout=settings.layout,
            list_size=settings.list_size,
            check_bits=settings.check_bits or DEFAULT_CHECK_BITS,
            seed=settings.seed,
            threads=settings.threads,
            **goal,
        )

    def _lost(self, code: Code) -> int:
        future, settings = self.halves.future, self.halves.settings
        starts = whole_blocks(future, code.length)
        if self.interleaved:
            order = np.random.default_rng(settings.seed).permutation(code.length)

            def shuffled(values: NDArray[Any]) -> NDArray[Any]:
                return self.halves.in_blocks(values)[:, order].ravel()

            missing = None if future.missing is None else shuffled(future.missing)
            future = Recording(shuffled(future.values), missing)
        channel = TraceChannel(future, starts)
        tallies = measure(code, channel, seed=settings.seed, threads=settings.threads)
        return sum(len(tally.failures) for tally in tallies)


@dataclass(frozen=True)
class _Counted:
    """A rival whose losses follow from the errors in each block, without decoding."""

    halves: Halves
    model: HMM

    def _enough(self, needs: _Needs) -> float:
        """What all but the target's share of blocks need. Beyond a sample, the tail is normal."""
        target, enough = self.halves.settings.block_error, []
        for sample in map(needs, self._known):
            enough.append(np.quantile(sample, 1 - target, method="higher"))
            if len(sample) * target < 3:
                enough.append(sample.mean() - NormalDist().inv_cdf(target) * sample.std())
        return float(max(enough))

    def _outcome(self, redundancy: float, needs: _Needs, enough: float) -> Outcome:
        if redundancy >= 1:
            return _NO_MESSAGE
        failed = sum(int(np.count_nonzero(needs(each) > enough)) for each in self._future())
        return Outcome(redundancy, self.halves.blocks, failed)

    @cached_property
    def _known(self) -> tuple[Symbols, Symbols]:
        """Blocks of the model and of the past: like our codes, a rival must withstand both."""
        past, length = self.halves.past, self.halves.length
        size, count = len(past.values), max(16, _SAMPLED_SYMBOLS // max(length, 1024))
        starts = np.linspace(0, size, min(count, 8 * size // length + 1), False, dtype=int)
        sampled = self.model.sample(count * length, self.halves.settings.seed)
        return sampled.reshape(count, length), windows(past, starts, length).values

    def _future(self) -> list[Symbols]:
        """Its blocks, in batches that fit in memory."""
        blocks = self.halves.in_blocks(self.halves.future.values)
        return np.array_split(blocks, min(-(-blocks.size // _SAMPLED_SYMBOLS), len(blocks)))


class ReedSolomon(_Counted):
    """With the size of symbol that does best on what is known."""

    def at_target(self) -> Outcome:
        outcomes, length = [], self.halves.length
        for code in reed_solomon_codes(length, self.model.alphabet):
            corrects = int(self._enough(code.needs))
            outcomes.append(self._outcome(code.redundancy(corrects, length), code.needs, corrects))
        return min(outcomes)

    def lost_at(self, redundancy: float) -> int:
        past = self.halves.in_blocks(self.halves.past.values)
        codes = reed_solomon_codes(self.halves.length, self.model.alphabet)
        message_length = round((1 - redundancy) * self.halves.length)
        code = min(codes, key=lambda each: each.lost(past, message_length))
        return sum(code.lost(blocks, message_length) for blocks in self._future())


class Limit(_Counted):
    """An ideal code for the model, which needs about each block's surprisal."""

    def at_target(self) -> Outcome:
        redundancy = self._enough(self._needs)
        return self._outcome(redundancy, self._needs, redundancy)

    def lost_at(self, redundancy: float) -> int:
        return int(np.count_nonzero(self._damaged > redundancy))

    @cached_property
    def _damaged(self) -> Floats:
        """What the future's damaged blocks need."""
        return np.concatenate([self._needs(each[each.any(axis=1)]) for each in self._future()])

    def _needs(self, noise: Symbols) -> Floats:
        nats = np.array([-self.model.log_likelihood(block) for block in noise])
        return np.asarray(nats / (log(2) * log2(self.model.alphabet) * noise.shape[1]))


class Mds(_Counted):
    """For losses: an MDS code fails only on more of them than it has parity symbols."""

    def at_target(self) -> Outcome:
        past, length = self.halves.past.values, self.halves.length
        target = self.halves.settings.block_error
        sums = np.cumsum(np.concatenate([[0], past, np.resize(past, length - 1)]))
        seen = np.quantile(sums[length:] - sums[:-length], 1 - target, method="higher")
        parity = max(most_losses(self.model, length, target), int(seen))
        return self._outcome(parity / length, partial(np.sum, axis=1), parity)
