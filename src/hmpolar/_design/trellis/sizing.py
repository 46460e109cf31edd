"""Finding how many indices to freeze, by decoding.

The share of blocks that a code loses follows that of an ideal code with a syndrome shorter by some
*gap*. Each trial measures the gap, and so tells where to try next.
"""

from dataclasses import replace
from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._codes.engine import Engine
from ..._codes.trellis import (
    SPARE_CHECK_BITS,
    USUAL_LIST_SIZE,
    leaves_of,
    misfit,
)
from ..._models import FiniteStateChannel
from ..._models.recording import Recording
from ..._polar import arithmetic_for
from ..._support.parallel import map_in_order
from ..._support.validation import Symbols
from ..cycles import phase_share
from ..goals import LOWEST_TARGET
from ..large_deviations import q_inverse
from ..request import Request
from ..trace import checked_trace
from .blocks import ImportanceSampler, WeightedBlocks, sampler_for, trace_blocks
from .floor import FLOOR_REGION, ErrorFloor
from .hedge import LEAST_FROZEN, LONGEST_LOOKUP, generic_damage, separating
from .losses import BLOCKS_AT_ONCE, Losses, trellis_code
from .tuning import Flags, Tuner

# Within these multiples of the aim, the last step is taken without a further trial.
_NEAR = 0.4, 1.6
# A set that is seen to lose between this share of the target and all of it is taken as it is.
_CLOSE = 0.6
_USUAL_TRIALS, _MOST_TRIALS = 3, 12
_PROGRESS = 100 * (2 * _USUAL_TRIALS + 1)
_MOST_Z = 8.0
# A block whose surprisal exceeds the frozen bits by so many is lost without trying.
_HOPELESS = 6
# Half the sampled blocks start a sequence, and half are cut from one; either may have all losses.
_TWO_STARTS = 0.7
# A finite-state channel's blocks are sampled by splitting, whose estimates vary more.
_SPLITTING = 0.8
_EXCHANGES = 200
# Moving a packet by a few bits changes all its indices, and keeps where in it errors tend to be.
_JITTER = 16
# The tuning's weight on a hedge's damage and on the error floor, over the predicted losses.
# Neither is fitted: the hedge counts as much as the model, and the floor always comes first.
_HEDGE_WEIGHT, _FLOOR_WEIGHT = 1.0, 100.0


class _Effort(NamedTuple):
    """Sample sizes: ample for 2,048 bits, two states and 32 paths, and less where work is more."""

    tuning: int
    trial: int
    failures: int

    @property
    def margin(self) -> float:
        """A design aims under its target by this factor, which allows for a trial's own error."""
        return float(1 + 8 / self.failures)

    @classmethod
    def of(cls, request: Request, states: int) -> "_Effort":
        work = request.length / 2048 * (states / 2) ** 2
        listed = work * request.list_size / 32
        return cls(
            int(np.clip(8000 / work**0.6, 1000, 16000)),
            int(np.clip(4000 / work**0.5, 1000, 8000)),
            int(np.clip(150 / listed**0.5, 30, 300)),
        )


def likely_redundancy(code: Code, trace: Recording | None) -> float:
    """Without decoding: about what this layout needs in that code's place; 1 if it cannot serve."""
    model, length, target = code.model, code.length, min(code.block_error or 1, 0.5)
    if misfit(model, code._alphabet, arithmetic_for(code.base, code.kernel), length):
        return 1
    z = float(np.clip(q_inverse(target), 0.5, _MOST_Z))
    samples = [ImportanceSampler(model, length, 0).sample(z, 400, 0)]
    if trace is not None:
        samples.append(trace_blocks(model, checked_trace(trace, model), length, 400, 0))
    bits = max(blocks.limit_bits(target) for blocks in samples)
    bits += _usual_gap(bits, length, USUAL_LIST_SIZE)
    return (bits + code.check_bits + SPARE_CHECK_BITS) / length


def _usual_gap(bits: float, length: int, list_size: int) -> float:
    """A first guess that trials correct; too low for one path. See `benchmarks/constants.py`."""
    noisy = max(min(bits, length - bits), 16)
    return float(0.16 * noisy * (noisy / 800) ** -0.1 * list_size**-0.18)


def design_trellis(request: Request) -> Code | None:
    """None if no message fits."""
    share = phase_share(request.model, request.length)
    if not np.array_equal(request.model.initial, request.model.stationary):
        share *= _TWO_STARTS
    if isinstance(request.model, FiniteStateChannel):
        share *= _SPLITTING
    room = request.length - request.check_bits - SPARE_CHECK_BITS * (request.check_bits > 0)
    if request.message_length is None:
        _require_vouched(request, share)
        aimed = replace(request, target=share * request.target)
        found = _Sizer(aimed, None).meet_target(room - 1) if room > 0 else None
        failure = request.target
    elif (count := room - request.message_length) < 0:
        return None
    else:
        sizer = _Sizer(request, count)
        found = sizer.at_rate(count)
        failure = min(max(sizer.estimate(found) / share, LOWEST_TARGET), 1.0)
    request.progress(_PROGRESS, _PROGRESS)
    return None if found is None else trellis_code(request, found, failure)


def _error_floor(request: Request, effort: _Effort) -> ErrorFloor:
    return ErrorFloor(request.model, request.length, effort.trial // 2, request.seed)


def _require_vouched(request: Request, share: float) -> None:
    effort = _Effort.of(request, leaves_of(request.model).states)
    lowest = _error_floor(request, effort).lowest_aim * effort.margin / share
    if request.target < lowest:
        unit = 10.0 ** floor(log10(lowest))
        raise ValueError(
            f"block_error={request.target:g} cannot be vouched for in the trellis layout: blocks "
            "with a few scattered errors are too many to count. The lowest for this model and "
            f"length is {ceil(lowest / unit) * unit:.0e}"
        )


class _Sizer:
    """Each list of blocks has the model's first, and then any trace's."""

    def __init__(self, request: Request, count: int | None) -> None:
        self._request, self._leaves = request, leaves_of(request.model)
        self._effort = effort = _Effort.of(request, self._leaves.states)
        self._floor = _error_floor(request, effort)
        self._random = np.random.default_rng([request.seed, 6])
        self._done = 0.0
        self._advance(0)
        # Refuses too large a decoder before the work starts.
        self._engine(np.zeros(request.length, bool))
        source = sampler_for(request.model, request.length, request.seed)
        if count is None:
            z = q_inverse(request.target)
        else:
            z = source.z_at(count - self._usual_gap(count))
        z = float(np.clip(z, 0.5, _MOST_Z))

        def sample(part: int) -> WeightedBlocks:
            return (source if part else source.with_strays()).sample(
                z, effort[part], [request.seed, 7, part]
            )

        tuning, trial = map_in_order(sample, (0, 1), request.threads)
        self._tuning, self._trial = [tuning], [trial]
        if request.trace is not None:
            measured = request.model, request.trace, request.length
            self._tuning.append(trace_blocks(*measured, effort.tuning // 2, request.seed, _JITTER))
            self._trial.append(trace_blocks(*measured, effort.trial, request.seed))
        for each in self._tuning, self._trial:
            each[:] = [blocks.ranked_among(trial) for blocks in each]
        # Made-up damage to tune on, each with its weight.
        self._extra: list[tuple[Symbols, float]] = []
        self._tuner: tuple[int, Tuner] | None = None
        self._frozen: Flags | None = None
        self._advance(1)

    def meet_target(self, most: int) -> Flags | None:
        """The smallest set that will do, of at most so many indices."""
        target, effort = self._request.target, self._effort
        aim = target / effort.margin
        limits = [blocks.limit_bits(aim) for blocks in self._trial]
        bits, deep = max(limits), target < FLOOR_REGION
        if deep:
            bits = max(bits, self._floor.probe_bits(aim))
            self._add_floor_patterns(aim)
        count = min(round(bits + self._usual_gap(bits)), most)
        too_few, enough, best = -1, most + 1, None
        for trial in range(1, _MOST_TRIALS + 1):
            frozen = self.tuned(count)
            failures = [self._failure(frozen, blocks, aim) for blocks in self._trial]
            if deep and failures[0] < 4 * aim:
                failures[0] += self._floor.failure(self._losses(frozen, aim), aim)
            worst, undetected = max(failures), aim / effort.failures
            wanted = max(
                ceil(count + limit - blocks.limit_bits(max(failure, undetected)))
                for limit, blocks, failure in zip(limits, self._trial, failures, strict=True)
            )
            # A trace's few bad blocks follow no smooth curve, and nor do light patterns, so their
            # results are never extrapolated.
            smooth = self._request.trace is None and not deep
            if smooth and _NEAR[0] < worst / aim < _NEAR[1] and wanted <= most:
                return self.tuned(max(wanted, 0), exchanges=0)
            if worst > target:
                too_few = count
            else:
                enough, best = count, frozen
            resolution = 1 if best is None else max(1, self._request.length // 512)
            if _CLOSE * target < worst <= target or enough - too_few <= resolution:
                break
            # Ever longer steps, in case the curve is flatter than the ideal code's.
            step = (most >> max(9 - trial, 0)) + 1
            if best is None:
                count = min(max(wanted, too_few + step), most)
            elif too_few < 0:
                count = max(min(wanted, enough - step), 0)
            elif too_few < wanted < enough and trial <= _USUAL_TRIALS:
                count = wanted
            else:
                count = (too_few + enough) // 2
        return best

    def at_rate(self, count: int) -> Flags:
        """The set of that many indices, hedged if there is room."""
        length = self._request.length
        if (predicted := self._predicted(count)) < FLOOR_REGION:
            self._add_floor_patterns(max(predicted, self._floor.lowest_aim, LOWEST_TARGET))
        looks_up = self._request.check_bits and not isinstance(
            self._request.model, FiniteStateChannel
        )
        if not (self._request.hedge and looks_up) or count < LEAST_FROZEN:
            return self.tuned(count)
        damage = generic_damage(length, count, self._effort.tuning // 8, self._random)
        self._extra.append((damage, _HEDGE_WEIGHT))
        frozen = self.tuned(count)
        if length > LONGEST_LOOKUP:
            return frozen
        assert self._tuner is not None
        return separating(frozen, self._engine, self._tuner[1])

    def tuned(self, count: int, exchanges: int = _EXCHANGES) -> Flags:
        """The best set of that many indices that can be found."""
        gap = self._usual_gap(count)
        if self._tuner is None or (exchanges and abs(self._tuner[0] - count) > gap / 2):
            predicted = self._predicted(count)
            # An easy block that stands for far more than all losses would have the whole set
            # fitted to itself.
            capped = [
                replace(each, weights=np.minimum(each.weights, predicted)) for each in self._tuning
            ]
            parts = [self._borderline(blocks, count) for blocks in capped]
            parts += [
                WeightedBlocks.bare(each, times * predicted / len(each))
                for each, times in self._extra
            ]
            blocks = WeightedBlocks.joined(parts)
            request = self._request
            options = request.list_size, request.threads, request.check_bits > 0
            self._tuner = count, Tuner(self._leaves, blocks, *options)
            self._frozen = None
        tuner = self._tuner[1]
        start = tuner.most_uncertain(count) if self._frozen is None else self._frozen
        self._frozen = tuner.tuned(start, count, exchanges, lambda: self._advance(0))
        self._advance(1)
        return self._frozen

    def estimate(self, frozen: Flags) -> float:
        """The share of blocks that this set loses, cautiously, in the worse of model and trace."""
        count = int(frozen.sum())
        guesses = [blocks.limit_failure(count - self._usual_gap(count)) for blocks in self._trial]
        failures = [
            self._failure(frozen, blocks, guess)
            for blocks, guess in zip(self._trial, guesses, strict=True)
        ]
        # Where nothing failed, the ideal code's curve is all that there is to go by.
        failure = max(failures[0] * self._effort.margin or guesses[0], *failures)
        if failure >= FLOOR_REGION:
            return failure
        # The least figure that the light patterns bear out, to within a factor of a few.
        aim = max(failure, self._floor.lowest_aim, LOWEST_TARGET)
        while (light := self._floor.failure(self._losses(frozen, aim), aim)) > 2 * aim:
            if (aim := min(light, 8 * aim)) >= FLOOR_REGION:
                break
        return failure + light

    def _predicted(self, count: int) -> float:
        """About the share that so many indices will lose."""
        bits = count - self._usual_gap(count)
        return max(*(blocks.limit_failure(bits) for blocks in self._tuning), 1e-30)

    def _add_floor_patterns(self, aim: float) -> None:
        if len(patterns := self._floor.hardest(aim, self._effort.tuning // 8)):
            self._extra.append((patterns, _FLOOR_WEIGHT))

    def _usual_gap(self, bits: float) -> float:
        return _usual_gap(bits, self._request.length, self._request.list_size)

    def _borderline(self, blocks: WeightedBlocks, count: int) -> WeightedBlocks:
        """Those on which the choice of indices tells: neither hopeless nor, as a rule, easy."""
        gap = self._usual_gap(count)
        lack = (count - gap - blocks.surprisals) / (gap / 4 + 1)
        wanted = blocks.weights * np.exp2(-np.clip(lack, 0, 200) / 2)
        wanted *= blocks.surprisals <= max(count + _HOPELESS, np.quantile(blocks.surprisals, 0.05))
        scale, kept = len(wanted) / wanted.sum(), min(len(wanted), self._effort.tuning) / 4
        for _ in range(8):
            scale *= kept / np.minimum(wanted * scale, 1).sum()
        return blocks.thinned(wanted * scale, self._random)

    def _failure(self, frozen: Flags, blocks: WeightedBlocks, expected: float) -> float:
        """The share of the blocks that is lost. Decoding stops early if that is far too high."""
        enough = self._effort.failures
        if self._request.message_length is not None:
            enough //= 2  # nothing but the reported figure rests on this trial
        hopeless = blocks.surprisals > np.count_nonzero(frozen) + _HOPELESS
        lost = float(blocks.weights[hopeless].sum())
        wanted = ~hopeless * blocks.weights / max(expected / enough, 1e-300)
        blocks = blocks.thinned(wanted, self._random)

        batches, sent, failed, share = ceil(len(blocks.weights) / BLOCKS_AT_ONCE), 0, 0, 0.0
        for tally, weight in self._losses(frozen, expected).tallies(blocks):
            sent, failed, share = sent + 1, failed + len(tally.failures), share + weight
            self._advance(1 / batches / len(self._trial))
            too_high = failed >= enough / 3 and share > 4 * expected * sent / batches
            if (too_high and self._request.message_length is None) or failed >= 2 * enough:
                break
        return lost + share * batches / max(sent, 1)

    def _losses(self, frozen: Flags, expected: float) -> Losses:
        return Losses(self._request, frozen, expected)

    def _engine(self, frozen: Flags) -> Engine:
        return trellis_code(self._request, frozen)._engine

    def _advance(self, steps: float) -> None:
        """A step is sampling, a tuning or a trial. Trials beyond the usual hold the bar still."""
        self._done += steps
        self._request.progress(min(round(100 * self._done), _PROGRESS - 1), _PROGRESS)
