"""Chains with cycles. Positions in step with a cycle stay in one phase, though a block has all."""

from functools import lru_cache
from math import sqrt

import numpy as np
from numpy.linalg import matrix_power

from .._codes.layout import ColumnLayout, Combs
from .._models import Model
from .large_deviations import Chain, Floats, Tail
from .meter import Meter

# A column must vary this much more than independent symbols would, to get a tail of its own.
_EXCESS_VARIANCE = 1.5


def has_cycles(model: Model) -> bool:
    """Whether the chain turns through some cycle faster than it forgets its phase."""
    return len(_turning_modes(model)) > 0


def phase_share(model: Model, length: int) -> float:
    """The share of its target that a design aims at.

    The promise allows twice the target. If the mean over n starting phases is an n-th of that, no
    one phase can break it. They count while they can be told apart in the middle of a block.
    """
    phases = 1 + float((np.abs(_turning_modes(model)).clip(max=1) ** (length // 2)).sum())
    return min(2 / phases, 1)


@lru_cache(maxsize=1)
def _turning_modes(model: Model) -> Floats:
    """Eigenvalues whose turn in a step exceeds their decay. Under 0.3, they fade in a few steps."""
    values = np.linalg.eigvals(model.transition)
    sizes = np.abs(values)
    return np.asarray(sizes[(sizes > 0.3) & (sizes - values.real > 1 - sizes + 1e-9)])


def column_tail(
    model: Model, layout: ColumnLayout, column: int, surprisals: Floats, meter: Meter
) -> Tail | None:
    """The column's own tail, if it varies more than the block's tail and independence explain."""
    if not has_cycles(model):
        return None
    transition, stationary, combs = model.transition, model.stationary, layout.combs(column)
    surprisals, size = surprisals - stationary @ surprisals, len(combs.starts) * combs.teeth
    variance = _variance(model, surprisals, combs)
    block = _variance(model, surprisals, Combs(np.zeros(1, np.intp), 1, layout.length))
    if variance <= _EXCESS_VARIANCE * (stationary @ surprisals**2 / size + block) + 1e-12:
        return None
    # The tail has the shape of one long comb's, or of one row's where the rows vary more than that.
    for teeth in size, combs.teeth:
        comb = _variance(model, surprisals, Combs(np.zeros(1, np.intp), combs.stride, teeth))
        if comb > variance / _EXCESS_VARIANCE:
            break
    tail = Chain(matrix_power(transition, combs.stride), stationary, surprisals, teeth).tail(meter)
    shares = stationary + (tail.shares - stationary) * min(sqrt(variance / comb), 1)
    return tail._replace(shares=shares)


def _variance(model: Model, surprisals: Floats, combs: Combs) -> float:
    """Of the mean over these positions, for surprisals whose stationary mean is zero."""
    transition, weighted = model.transition, model.stationary * surprisals
    jump = matrix_power(transition, combs.stride)
    # For n teeth, `power` is jump^n, `total` sums the lower powers, and `ramp` sums those sums.
    power, total, ramp, n = jump, np.eye(len(jump)), surprisals, 1
    for bit in f"{combs.teeth:b}"[1:]:
        ramp = ramp + n * (total @ surprisals) + power @ ramp
        power, total, n = power @ power, total + power @ total, 2 * n
        if bit == "1":
            power, total, n = power @ jump, total + power, n + 1
            ramp = ramp + total @ surprisals
    variance = len(combs.starts) * (2 * weighted @ ramp - n * weighted @ surprisals)

    span, distances = combs.stride * (n - 1), np.diff(combs.starts).tolist()
    across = matrix_power(transition, span)
    between = {each: matrix_power(transition, each - span) for each in set(distances)}
    leaving, entering, earlier = weighted @ total, total @ surprisals, np.zeros_like(surprisals)
    for distance in distances:
        earlier = (earlier @ across + leaving) @ between[distance]
        variance += 2 * earlier @ entering
    return max(float(variance), 0) / (len(combs.starts) * n) ** 2
