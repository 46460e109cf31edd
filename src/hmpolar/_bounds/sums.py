"""The distribution of a sum of independent surprisals: of symbols, or of a long block's pieces."""

from math import lgamma, log, sqrt

import numpy as np

from .._models.distributions import Floats

_MOST_VALUES = 128
# Binomial terms further from the mean than so many deviations are below 1e-30.
_REACH = 12


def binomial_sum(values: Floats, chances: Floats, terms: int) -> tuple[Floats, Floats]:
    """Exactly, for one or two values: the sums and their probabilities."""
    if len(values) == 1:
        return terms * values, np.ones(1)
    reach = _REACH * sqrt(terms * chances.prod()) + 60
    mean = terms * chances[1]
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), terms) + 1)
    ways = [lgamma(terms + 1) - lgamma(k + 1) - lgamma(terms - k + 1) for k in counts.tolist()]
    each = np.column_stack([terms - counts, counts])
    return each @ values, np.exp(ways + each @ np.log(chances))


def sampled_sums(
    values: Floats,
    chances: Floats,
    terms: int,
    count: int,
    depth: float,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """About ``count`` weighted sums of the rows of ``values``, as ``[sum, column]``.

    They come from exponential tilts, which reach to a tail of ``depth`` in the first and the middle
    column.
    """
    guides = sorted({0, values.shape[1] // 2})
    logs = np.vstack([_tilts(values[:, guide], chances, terms, depth) for guide in guides])
    each = -(-count // len(logs))
    counts = np.vstack([random.multinomial(terms, np.exp(row), each) for row in logs]).astype(float)
    # A sum's weight is against the whole mixture.
    weights = np.exp(-np.logaddexp.reduce((logs - np.log(chances)) @ counts.T))
    return counts @ values, weights / weights.sum()


def _tilts(values: Floats, chances: Floats, terms: int, depth: float) -> Floats:
    """``[tilt, value]``: the logarithms of chances whose sums lie at z-scores 0, 1, 2 and so on."""

    def tilted(tilts: Floats) -> Floats:
        logs = np.log(chances) + tilts[:, None] * (values - values.max())
        return np.asarray(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))

    grid = np.append(0, np.geomspace(1e-4 / sqrt(terms), 200, 80)) / max(np.ptp(values), 1e-9)
    divergences = (np.exp(logs := tilted(grid)) * (logs - np.log(chances))).sum(axis=1)
    z = np.sqrt(2 * terms * np.maximum.accumulate(np.maximum(divergences, 0)))
    return tilted(np.interp(np.arange(0, sqrt(-2 * log(depth))), z, grid))


def merged(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Few values with the same mean. Cells are even in z-score, as far as ranks tell it."""
    order = np.argsort(values)
    values, chances = values[order], np.maximum(chances[order], 1e-300)
    above, below = np.cumsum(chances[::-1])[::-1], np.cumsum(chances)
    odds = np.log(below / above)
    scores = np.sign(odds) * (np.sqrt(np.abs(odds) + 1) - 1)
    cells = np.digitize(scores, np.linspace(scores[0], min(scores[-1], 6), _MOST_VALUES))
    totals, moments = (np.bincount(cells, chances * each).astype(float) for each in (1, values))
    return moments[totals > 0] / totals[totals > 0], totals[totals > 0]
