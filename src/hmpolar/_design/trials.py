"""Measuring what density evolution cannot foresee, by decoding sampled noise.

It assumes that a column is in no particular order. Cycles in the chain break that, and so do bursts
that outlast the square layout's rows. It also knows only SC: `lists` measures what a list gains.
"""

from collections.abc import Iterator
from math import ceil, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from .._channels import Channel, QuantizedChannel, Tally, TraceChannel, measure
from .._codes.dyadic import DyadicLayout
from .._codes.packed import PackedForm, form_for
from .._codes.spec import CodeSpec
from .._codes.square import SquareLayout
from .builder import Builder
from .cycles import has_cycles
from .evolution import Ranking
from .scenarios import symbol_work

# A trial's budget, in bits of the fastest path.
_SYMBOLS, _SYMBOLS_AT_ONCE = 1 << 27, 1 << 20
_FEWEST_BLOCKS, _MOST_BLOCKS = 48, 8192
FAILURES = 24  # enough to know a rate to a fifth
_ROUNDS = 4
_COMPARED_BLOCKS = 512
_LEAST_RATIO, MOST_RATIO = 1e-6, 1e5


class Trial(NamedTuple):
    """At this size, the decoder failed as SC would with ``ratio`` times fewer errors."""

    information: int
    failure: float
    ratio: float

    def ratio_at(self, target: float) -> float:
        """A ratio under 1 means that errors come together, which tells more at lower targets."""
        if self.ratio >= 1 or not target < self.failure:
            return self.ratio
        return float(max(self.ratio ** (log(target) / log(min(self.failure, 0.1))), _LEAST_RATIO))


def sc_trials(builder: Builder) -> list[Trial]:
    """Trials that close in on the target, or on the lowest failure rate that can be afforded."""
    evolution = builder.evolution
    if not _is_patterned(builder):
        return [Trial(evolution.digits, 1.0, 1.0)]
    blocks = affordable_blocks(builder)
    aim = max(builder.target, min(FAILURES / 2 / blocks, 0.25))
    blocks = min(blocks, ceil(FAILURES / aim))
    ratio, trials = 1.0, []
    for _ in range(_ROUNDS):
        trial = run_trial(builder, evolution.most_within(aim, ratio), ratio, blocks)
        if ratio == 1 and _bears_out(builder, trial, aim, blocks):
            return [Trial(trial.information, trial.failure, 1.0)]
        trials.append(trial)
        if 0.6 * aim < trial.failure < 2 * aim or trial.ratio == ratio:
            break
        # Failures grow about as the square of SC's errors, so half the step is the right one.
        ratio = sqrt(ratio * trial.ratio) if trial.failure > aim / 6 else trial.ratio
    return trials


def run_trial(builder: Builder, information: int, ratio: float, blocks: int | None = None) -> Trial:
    """Decode up to that many blocks, or all that can be afforded."""
    ranking = builder.evolution.best(information, ratio)
    most_ratio = MOST_RATIO if builder.request.list_size > 1 else 1.0
    message_length = builder.message_length(ranking, information)
    if message_length < 0:
        return Trial(information, 0.0, min(4 * ratio, most_ratio))
    spec = builder.spec(ranking, message_length, information)
    failure = failure_on_model(builder, spec, blocks)
    ratio = ratio_explaining(ranking, information, failure)
    return Trial(information, failure, min(ratio, most_ratio))


def failure_on_model(builder: Builder, spec: CodeSpec, blocks: int | None = None) -> float:
    """A cautious estimate: one standard deviation is added to the count."""
    failed, sent = count_failures(builder, spec, blocks or affordable_blocks(builder))
    return min((failed + sqrt(failed + 1)) / sent, 1.0)


def count_failures(
    builder: Builder, spec: CodeSpec, blocks: int, share: float = 0.3, sample: int = 0
) -> tuple[int, int]:
    """The blocks that fail, and those sent. Each ``sample`` has other blocks of the model."""
    request = builder.request
    channel = QuantizedChannel(request.model, request.seed, sample)
    return _until_enough(_tallies(builder, spec, channel, blocks, share))


def failure_on_trace(builder: Builder, spec: CodeSpec) -> float:
    """How often the code fails on the trace at the least: one standard deviation is taken off."""
    if builder.request.trace is None:
        return 0.0
    channel = _recorded(builder, affordable_blocks(builder) // 2)
    blocks = ceil(FAILURES / builder.target)
    failed, sent = _until_enough(_tallies(builder, spec, channel, blocks))
    return max(failed - sqrt(failed), 0) / sent


def can_compare(builder: Builder) -> bool:
    """Whether blocks are cheap enough for `fewest_failures`."""
    return affordable_blocks(builder) >= 8 * _COMPARED_BLOCKS


def fewest_failures(builder: Builder, specs: list[CodeSpec]) -> CodeSpec:
    """The first of the codes that lose least of the same blocks, of the model and of any trace."""
    channels: list[Channel] = [QuantizedChannel(builder.request.model, builder.request.seed)]
    if builder.request.trace is not None:
        channels.append(_recorded(builder, _COMPARED_BLOCKS))

    def loss(spec: CodeSpec) -> float:
        runs = (_tallies(builder, spec, each, _COMPARED_BLOCKS, 0.03) for each in channels)
        return sum(failed / sent for failed, sent in (_until_enough(each, inf) for each in runs))

    distinct = {(each.layout.lengths, each.frozen.tobytes()): each for each in specs}
    return min(distinct.values(), key=loss)


def _is_patterned(builder: Builder) -> bool:
    layout, memory = builder.form.layout, builder.form.tables.relaxation
    long_bursts = isinstance(layout, SquareLayout) and memory > max(layout.columns / 2, 1.1)
    return long_bursts or has_cycles(builder.request.model)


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
    work = symbol_work(form) * slowness
    if isinstance(layout, DyadicLayout) and has_cycles(builder.request.model):
        # A cycle is never forgotten, so each column's passes warm up over some hundred places.
        warming = 128 * layout.levels / layout.width
        work += warming * len(form.tables.stationary) ** 2 / 256
    return int(np.clip(budgets * _SYMBOLS / (layout.length * work), _FEWEST_BLOCKS, _MOST_BLOCKS))


def _recorded(builder: Builder, least: int) -> Channel:
    """The blocks that cover the trace."""
    trace, length = builder.request.trace, builder.request.length
    assert trace is not None
    random = np.random.default_rng([builder.request.seed, 4])
    return TraceChannel(trace.noise, trace.covering_starts(length, least, random))


def _tallies(
    builder: Builder, spec: CodeSpec, channel: Channel, blocks: int, share: float = 0.3
) -> Iterator[Tally]:
    """Of whole batches. Even the slowest blocks come in a few, so that progress shows."""
    request = builder.request
    size = max(min(_SYMBOLS_AT_ONCE // request.length, 256, affordable_blocks(builder) // 8), 1)
    batches = ceil(min(blocks, channel.blocks or blocks) / size)
    code, numbers = request.code(spec), range(batches * size)
    tallies = measure(code, channel, numbers, batch=size, threads=request.threads)
    return builder.meter.part(share).over(tallies, batches)


def _until_enough(tallies: Iterator[Tally], enough: float = 2 * FAILURES) -> tuple[int, int]:
    """The blocks that fail, and those sent: fewer than all, if enough have failed."""
    failed = sent = 0
    for tally in tallies:
        failed, sent = failed + len(tally.failures), sent + len(tally.blocks)
        if failed >= enough:
            break
    return failed, sent


def ratio_explaining(ranking: Ranking, information: int, failure: float) -> float:
    """The error ratio with which this information set fails that often on the model."""
    low, high = _LEAST_RATIO, 1 / _LEAST_RATIO**2
    for _ in range(18):
        middle = sqrt(low * high)
        too_low = ranking.failure(information, middle, scenarios=1) > failure
        low, high = (middle, high) if too_low else (low, middle)
    return low
