"""What fitting packets adds to fitting a stream: they start afresh, and often drift."""

import numpy as np

from .baum_welch import FLOOR, Counts, Parameters, normalized
from .distributions import Floats
from .forward import likelihoods_of
from .observations import FIRST, SYMBOL_BITS, UNKNOWN, Steps

_FEWEST_PACKETS = 16
_HEAD = 128  # symbols that tell of a packet's first state
_MOST_PRODUCTS = 1 << 22


def packet_heads(steps: Steps, states: int) -> Steps | None:
    """``[packets, symbols]``: how the packets begin, or None if too few to learn from."""
    starts = np.flatnonzero(steps >= FIRST)
    if len(starts) < _FEWEST_PACKETS:
        return None
    ends = np.append(starts[1:], len(steps))
    stride = -(-len(starts) // max(_MOST_PRODUCTS // (_HEAD * states), _FEWEST_PACKETS))
    places = starts[::stride, None] + np.arange(_HEAD)
    heads = steps.take(places, mode="clip") & SYMBOL_BITS
    return np.where(places < ends[::stride, None], heads, UNKNOWN)


def learnt_initial(model: Parameters, heads: Steps) -> Floats | None:
    """The likeliest distribution of the first state, if it beats ``model.start`` beyond chance."""
    likelihoods = likelihoods_of(model.emission)
    given_state = np.ones((len(heads), len(model.start)))
    for symbols in heads.T[::-1]:
        given_state = (given_state @ model.transition.T) * likelihoods.take(symbols, 0, mode="clip")
        given_state /= given_state.max(axis=1, keepdims=True)
    initial = model.start
    for _ in range(100):
        # One more packet, which starts anywhere, keeps every state possible.
        initial = normalized(initial * ((1 / (given_state @ initial)) @ given_state) + model.start)
    lead = np.log((given_state @ initial) / (given_state @ model.start)).sum()
    return initial if lead > len(initial) * np.log(len(heads)) / 2 else None  # Schwarz's criterion


def closed_loop(counts: Counts) -> Counts:
    """Add moves from the states in which packets end to those in which they begin.

    Without them, a chain that drifts along each packet has a stationary distribution, and so an
    error rate, unlike the packets'.
    """
    surplus = counts.moves.sum(axis=0) - counts.moves.sum(axis=1)
    ends, starts = np.maximum(surplus, 0), np.maximum(-surplus, 0)
    return counts._replace(moves=counts.moves + np.outer(ends, starts) / max(starts.sum(), FLOOR))
