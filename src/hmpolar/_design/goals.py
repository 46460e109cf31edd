"""A design's two goals: the shortest syndrome at a target, or the fewest failures at a rate."""

from collections.abc import Callable, Iterator
from itertools import count

from .._codes.spec import CodeSpec
from .builder import Builder
from .lists import list_trial
from .trials import (
    Trial,
    can_compare,
    failure_on_model,
    failure_on_trace,
    fewest_failures,
    run_trial,
    sc_trials,
)

LOWEST_TARGET, HIGHEST_TARGET = 1e-15, 0.5
# A design aims under its target, for a few thousandths of rate. docs/design.md has the outcome.
_MARGIN = 0.75
_MOST_EVOLUTIONS = 8
# From this block error rate on, a few hundred decodings tell codes apart.
_OFTEN = 0.1

BuilderFor = Callable[[float], Builder]


def meet_target(builder: Builder) -> CodeSpec | None:
    """The code with the longest message, if any has one."""
    evolution, target = builder.evolution, _MARGIN * builder.target

    def allowed(trial: Trial) -> int:
        return min(trial.information, evolution.most_within(target, trial.ratio_at(target)))

    def tried(information: int, ratio: float) -> tuple[CodeSpec | None, float]:
        ranking = evolution.best(information, ratio)
        if (message_length := builder.message_length(ranking, information)) <= 0:
            return None, 0
        spec = builder.spec(ranking, message_length, information)
        return spec, failure_on_trace(builder, spec)

    trial = max(_trials(builder), key=allowed)
    information = too_many = allowed(trial)
    ratio = trial.ratio_at(target)
    for step in count():
        spec, failure = tried(information, ratio)
        if failure <= builder.request.target:
            break
        # Ever longer steps, in case density evolution is blind to the cause.
        ratio *= (target / failure) ** 2
        too_many, fewer = information, information - (evolution.digits << step) // 256 - 1
        information = max(min(evolution.most_within(target, ratio), fewer), 0)

    # A step that ended far under the target was too long, so go halfway back.
    while spec and failure < target / 4 and too_many - information > evolution.digits // 128:
        information = (information + too_many + 1) // 2
        longer, failure = tried(information, ratio)
        if longer and failure < target / 2:
            spec = longer
    return spec


def meet_rate(
    layouts: Iterator[BuilderFor], first_guess: float, message_length: int
) -> tuple[CodeSpec | None, float]:
    """The code with this message that fails least, if its checks fit, and how often it fails.

    Layouts after the first are only tried if that one fails often.
    """
    builder_for = next(layouts)
    builder = builder_for(first_guess)
    trials = _trials(builder)
    for attempt in count(1):
        information = builder.information_for(message_length)
        if information is None:
            return None, 1.0
        if all(trial.information < information for trial in trials):
            trials.append(run_trial(builder, information, trials[-1].ratio))
        ratio = max(t.ratio_at(builder.target) for t in trials if t.information >= information)
        ranking = builder.evolution.best(information, ratio)
        failure = min(max(ranking.failure(information, ratio) / _MARGIN, LOWEST_TARGET), 1.0)
        # An evolution holds near its own target, and its estimates never reach far below it.
        guess = failure / 30 if failure < builder.target / 30 else failure
        guess = min(max(guess, LOWEST_TARGET), HIGHEST_TARGET)
        if 1 / 10 <= guess / builder.target <= 4 or attempt == _MOST_EVOLUTIONS:
            break
        builder = builder_for(guess)

    assert information is not None
    spec = builder.spec(ranking, message_length, information)
    if failure > _OFTEN and can_compare(builder):
        builders = [builder, *(other(builder.target) for other in layouts)]
        rivals = [each for one in builders for each in _for_mild_blocks(one, message_length)]
        spec = fewest_failures(builder, [spec, *rivals])
        failure = failure_on_model(builder, spec)
    return spec, max(failure, failure_on_trace(builder, spec))


def _trials(builder: Builder) -> list[Trial]:
    if builder.request.list_size == 1:
        return sc_trials(builder)
    return [list_trial(builder, _MARGIN * builder.target)]


def _for_mild_blocks(builder: Builder, message_length: int) -> list[CodeSpec]:
    """The worst blocks are lost whatever is frozen, so ranking for milder ones may save more."""
    evolution, information = builder.evolution, builder.information_for(message_length)
    if information is None:
        return []
    rankings = [*evolution.rankings[:2], *evolution.mild_rankings(builder.meter.part(0.1))]
    return [builder.spec(each, message_length, information) for each in rankings]
