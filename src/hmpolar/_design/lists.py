"""Measuring how much a list gains over SC.

That depends on the code's fine structure, and stronger codes gain more. So ever stronger codes are
tried, down to the target or to the lowest failure rate that can be afforded. A line through their
failures gives the error ratio there, which is safe to use for still stronger codes.
"""

from math import ceil, exp, log, log1p, sqrt
from typing import NamedTuple

import numpy as np

from .builder import Builder
from .evolution import Ranking
from .trials import FAILURES, MOST_RATIO, Trial, affordable_blocks, count_failures, ratio_explaining

# Failure rates of the weaker codes, over the last one's. Being cheap, they find the way to it.
_STEPS = 25, 5
_WEAKEST = 0.3
# A round may decode this many of a plain trial's budgets: 1,024 blocks of 2^20 bits.
_BUDGETS = 8
_FEWEST_FAILURES = 8  # that a last round should see
_LAST_ROUNDS, _MOST_ROUNDS, _PRECISION = 2, 7, 0.4
# Failures fall as about this power of what a constant error ratio predicts, and the counts soon
# outweigh this guess. `benchmarks/constants.py lists` measures it.
_POWER, _POWER_SPREAD = 1.5, 0.5
# How far the failures bend away from a line, over the square of their distance along it.
_BEND = 0.1


class _Round(NamedTuple):
    """``log_ratio`` is of the error ratio with which this code would fail as often as aimed."""

    log_ratio: float
    failed: int
    sent: int


def list_trial(builder: Builder, target: float) -> Trial:
    """The largest information set that fails about as rarely as can be measured, or as wanted."""
    evolution = builder.evolution
    if builder.information_for(0) is None:
        return Trial(0, 1.0, 1.0)
    blocks = affordable_blocks(builder, _BUDGETS)
    aim = max(target, _FEWEST_FAILURES / blocks)
    rates = [max(min(step * aim, _WEAKEST), aim) for step in _STEPS]
    rates += [aim] * (_MOST_ROUNDS + 1 - len(rates))
    ratio = first_ratio(builder)
    information = evolution.most_within(rates[0], ratio)
    rounds: list[_Round] = []
    for number in range(_MOST_ROUNDS):
        ranking = evolution.best(information, ratio)
        message_length = max(builder.message_length(ranking, information), 0)
        spec = builder.spec(ranking, message_length, information)
        information = int(np.count_nonzero(~spec.frozen))
        weak = number < len(_STEPS)
        most = min(blocks // 4 if weak else blocks, ceil(FAILURES / rates[number]))
        counts = count_failures(builder, spec, most, 0.1 if weak else 0.45, number + 1)
        rounds.append(_Round(log(ratio_explaining(ranking, information, aim)), *counts))

        slope = _slope(ranking, information, aim)
        log_ratio, error, slope = _fit(rounds, rates[number + 1], slope)
        ratio = exp(log_ratio)
        if number + 1 >= len(_STEPS) + _LAST_ROUNDS and error < _PRECISION:
            break
        information = evolution.most_within(aim, ratio)
    # To be cautious, one standard deviation is added to the failures.
    ratio = min(ratio * exp(-error / slope), MOST_RATIO)
    return Trial(evolution.most_within(aim, ratio), aim, ratio)


def first_ratio(builder: Builder) -> float:
    """Only where the rounds start. `benchmarks/constants.py lists` shows where they end."""
    return float(5 * builder.request.list_size**0.4 * (builder.evolution.digits / 2**13) ** 0.35)


def _level(failure: float) -> float:
    """The logarithm of the mean number of error events in a block, if they are Poisson."""
    return log(-log1p(-failure))


def _slope(ranking: Ranking, information: int, aim: float) -> float:
    """How fast the level would rise with the log ratio, if the ratio were constant."""
    higher = min(3 * aim, (1 + aim) / 2)
    at_aim, at_higher = (ratio_explaining(ranking, information, each) for each in (aim, higher))
    return min((_level(higher) - _level(aim)) / max(log(at_aim / at_higher), 1e-9), 1)


def _fit(rounds: list[_Round], failure: float, slope: float) -> tuple[float, float, float]:
    """The log ratio at this failure rate, the standard error of the level there, and the slope.

    The line is by weighted least squares, with a guess at its slope as one more observation.
    """
    log_ratios, failed, sent = np.array(rounds).T
    shares = (failed + 0.5) / (sent + 1)
    levels = np.array([_level(share) - _level(failure) for share in shares])
    weights = 1 / (1 / ((failed + 0.5) * (1 - shares)) + (_BEND * levels**2) ** 2)
    log_ratio, level = np.average([log_ratios, levels], axis=1, weights=weights)
    guess_weight = (_POWER_SPREAD * slope) ** -2
    spread = weights @ (log_ratios - log_ratio) ** 2 + guess_weight
    fitted = (
        weights @ ((log_ratios - log_ratio) * levels) + guess_weight * _POWER * slope
    ) / spread
    fitted = max(fitted, slope / 2)
    step = -level / fitted
    error = sqrt(1 / weights.sum() + step**2 / spread)
    return float(log_ratio + np.clip(step, -10, 10)), error, float(fitted)
