"""Measuring what density evolution cannot foresee, by decoding sampled noise.

It assumes that a column is in no particular order. Cycles in the chain break that, and so do bursts
that outlast the square layout's rows. It also knows only SC: `lists` measures what a list gains.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._codes.blueprint import Blueprint
from .._codes.dyadic import DyadicLayout
from .._codes.evidence import UNSEEN
from .._codes.packed import PackedForm, form_for
from .._codes.square import SquareLayout
from .._support.parallel import map_in_order
from .builder import Builder
from .cycles import has_cycles
from .evolution import Ranking
from .noise import Noise, sample_noise
from .scenarios import symbol_cost

# A trial's budget, in bits of the fastest path.
_SYMBOLS, _SYMBOLS_AT_ONCE = 1 << 27, 1 << 20
_FEWEST_BLOCKS, _MOST_BLOCKS = 48, 8192
FAILURES = 24  # enough to know a rate to a fifth
_ROUNDS = 4
_COMPARED_BLOCKS = 512
_LEAST_GAIN, MOST_GAIN = 1e-6, 1e5

# Gives the blocks with these numbers, the same each time.
_Draw = Callable[[range], Noise]


class Trial(NamedTuple):
    """At this size, the decoder failed as SC would with ``gain`` times fewer errors."""

    information: int
    failure: float
    gain: float

    def gain_at(self, target: float) -> float:
        """A gain under 1 means that errors come together, which tells more at lower targets."""
        if self.gain >= 1 or not target < self.failure:
            return self.gain
        return float(max(self.gain ** (log(target) / log(min(self.failure, 0.1))), _LEAST_GAIN))


def sc_trials(builder: Builder) -> list[Trial]:
    """Trials that close in on the target, or on the lowest failure rate that can be afforded."""
    evolution = builder.evolution
    if not _is_patterned(builder):
        return [Trial(evolution.digits, 1.0, 1.0)]
    blocks = affordable_blocks(builder)
    aim = max(builder.target, min(FAILURES / 2 / blocks, 0.25))
    blocks = min(blocks, ceil(FAILURES / aim))
    gain, trials = 1.0, []
    for _ in range(_ROUNDS):
        trial = run_trial(builder, evolution.most_within(aim, gain), gain, blocks)
        if gain == 1 and _bears_out(builder, trial, aim, blocks):
            return [Trial(trial.information, trial.failure, 1.0)]
        trials.append(trial)
        if 0.6 * aim < trial.failure < 2 * aim or trial.gain == gain:
            break
        # Failures grow about as the square of SC's errors, so half the step is the right one.
        gain = sqrt(gain * trial.gain) if trial.failure > aim / 6 else trial.gain
    return trials


def run_trial(builder: Builder, information: int, gain: float, blocks: int | None = None) -> Trial:
    """Decode up to that many blocks, or all that can be afforded."""
    ranking = builder.evolution.best(information, gain)
    most_gain = MOST_GAIN if builder.template.list_size > 1 else 1.0
    message_length = builder.message_length(ranking, information)
    if message_length < 0:
        return Trial(information, 0.0, min(4 * gain, most_gain))
    blueprint = builder.blueprint(ranking, message_length, information)
    failure = failure_on_model(builder, blueprint, blocks)
    gain = gain_explaining(ranking, information, failure)
    return Trial(information, failure, min(gain, most_gain))


def failure_on_model(builder: Builder, blueprint: Blueprint, blocks: int | None = None) -> float:
    """A cautious estimate: one standard deviation is added to the count."""
    failed, sent = count_failures(builder, blueprint, blocks or affordable_blocks(builder))
    return min((failed + sqrt(failed + 1)) / sent, 1.0)


def count_failures(
    builder: Builder, blueprint: Blueprint, blocks: int, share: float = 0.3, sample: int = 0
) -> tuple[int, int]:
    """The blocks that fail, and those sent. Each ``sample`` has other blocks of the model."""
    draw = partial(_sampled, builder, sample=sample)
    return _until_enough(_decoded(builder, blueprint, draw, blocks, share))


def failure_on_trace(builder: Builder, blueprint: Blueprint) -> float:
    """How often the code fails on the trace at the least: one standard deviation is taken off."""
    if builder.request.trace is None:
        return 0.0
    draw, blocks = _recorded(builder, affordable_blocks(builder) // 2)
    blocks = min(blocks, ceil(FAILURES / builder.target))
    failed, sent = _until_enough(_decoded(builder, blueprint, draw, blocks))
    return max(failed - sqrt(failed), 0) / sent


def can_compare(builder: Builder) -> bool:
    """Whether blocks are cheap enough for `fewest_failures`."""
    return affordable_blocks(builder) >= 8 * _COMPARED_BLOCKS


def fewest_failures(builder: Builder, blueprints: list[Blueprint]) -> Blueprint:
    """The first of the codes that lose least of the same blocks, of the model and of any trace."""
    sources: list[tuple[_Draw, int]] = [(partial(_sampled, builder), _COMPARED_BLOCKS)]
    if builder.request.trace is not None:
        draw, blocks = _recorded(builder, _COMPARED_BLOCKS)
        sources.append((draw, min(blocks, _COMPARED_BLOCKS)))

    def loss(blueprint: Blueprint) -> float:
        decoded = (_decoded(builder, blueprint, *source, share=0.03) for source in sources)
        return sum(float(np.concatenate(list(each)).mean()) for each in decoded)

    distinct = {(each.layout.lengths, each.frozen.tobytes()): each for each in blueprints}
    return min(distinct.values(), key=loss)


def _is_patterned(builder: Builder) -> bool:
    layout, memory = builder.form.layout, builder.form.tables.relaxation
    long_bursts = isinstance(layout, SquareLayout) and memory > max(layout.columns / 2, 1.1)
    return long_bursts or has_cycles(builder.template.model)


def _bears_out(builder: Builder, trial: Trial, aim: float, blocks: int) -> bool:
    """Whether a shuffled layout failed as predicted, to within the scatter of the count.

    Extrapolating that scatter to the target would make neighbouring lengths differ in rate.
    """
    expected, shuffled = aim * blocks, isinstance(builder.form.layout, DyadicLayout)
    return shuffled and trial.failure * blocks < expected + 2 * sqrt(expected + 1)


def affordable_blocks(builder: Builder, budgets: int = 1) -> int:
    """How many blocks a trial may decode."""
    form, layout = builder.form, builder.form.layout
    fastest = form_for(layout, form.arithmetic, form.tables)
    # Soft values take about twice as long as packed bits, and the plain path four times.
    slowness = (2 if form.tables.soft else 1) if isinstance(fastest, PackedForm) else 4
    cost = symbol_cost(form) * slowness
    if isinstance(layout, DyadicLayout) and has_cycles(builder.template.model):
        # A cycle is never forgotten, so each column's passes warm up over some hundred places.
        warming = 128 * layout.levels / layout.width
        cost += warming * len(form.tables.stationary) ** 2 / 256
    return int(np.clip(budgets * _SYMBOLS / (layout.length * cost), _FEWEST_BLOCKS, _MOST_BLOCKS))


def _sampled(builder: Builder, numbers: range, sample: int = 0) -> Noise:
    model, request = builder.template.model, builder.request
    seed = [request.seed, 3, numbers.start // len(numbers), sample]
    return sample_noise(model, model.stationary, len(numbers), request.length, seed)


def _recorded(builder: Builder, least: int) -> tuple[_Draw, int]:
    """The blocks that cover the trace, and how many those are."""
    trace, length = builder.request.trace, builder.request.length
    assert trace is not None
    starts = trace.covering_starts(length, least, np.random.default_rng([builder.request.seed, 4]))
    return lambda numbers: trace.blocks(starts[numbers.start : numbers.stop], length), len(starts)


def _decoded(
    builder: Builder, blueprint: Blueprint, draw: _Draw, blocks: int, share: float = 0.3
) -> Iterator[NDArray[np.bool_]]:
    """For each batch of blocks, which of them fail."""
    code = Code(blueprint)
    # Even the costliest blocks come in a few batches, so that progress shows.
    most = min(_SYMBOLS_AT_ONCE // code.length, 256, affordable_blocks(builder) // 8)
    step = max(most, 1)

    def failures(first: int) -> NDArray[np.bool_]:
        noise = draw(range(first, first + step))
        side = noise.side if (noise.side != UNSEEN).any() else None
        left = np.empty_like(noise.symbols)
        # The noise is the difference between a copy of it and the block of zeros.
        syndromes = np.zeros((len(left), code.syndrome_length), np.uint8)
        code._engine.reconcile(noise.symbols, side, syndromes, left)
        return np.asarray(left.any(axis=1))

    firsts = range(0, blocks, step)
    batches = map_in_order(failures, firsts, builder.request.threads)
    return builder.meter.part(share).over(batches, len(firsts))


def _until_enough(batches: Iterator[NDArray[np.bool_]]) -> tuple[int, int]:
    """The blocks that fail, and those sent: fewer than all, if enough have failed."""
    failed = sent = 0
    for batch in batches:
        failed, sent = failed + int(batch.sum()), sent + len(batch)
        if failed >= 2 * FAILURES:
            break
    return failed, sent


def gain_explaining(ranking: Ranking, information: int, failure: float) -> float:
    """The gain with which this information set fails that often on the model."""
    low, high = _LEAST_GAIN, 1 / _LEAST_GAIN**2
    for _ in range(18):
        middle = sqrt(low * high)
        too_low = ranking.failure(information, middle, scenarios=1) > failure
        low, high = (middle, high) if too_low else (low, middle)
    return low
