"""Common channels, from the parameters in which they are usually given."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from .._support.validation import number_between, probability, whole_number
from .distributions import distributions
from .finite_state import MAX_MEAN, FiniteStateChannel
from .gaussian import MAX_SIGMA, MIN_SIGMA
from .hmm import HMM
from .state_tables import MAX_CHANNEL_STATES, real_array


def gilbert_elliott(
    good_to_bad: float, bad_to_good: float, error_good: float, error_bad: float
) -> HMM:
    """The Gilbert-Elliott channel: state 0 is good, state 1 is bad, and symbol 1 is an error.

    Parameters
    ----------
    good_to_bad, bad_to_good
        The probability of each move, at each bit. A bad stay lasts ``1 / bad_to_good`` on average.
    error_good, error_bad
        The bit error rate in each state.

    Returns
    -------
    HMM
        Of two states and two symbols.

    Examples
    --------
    >>> gilbert_elliott(0.002, 0.02, 0.01, 0.49).stationary.round(3)
    array([0.909, 0.091])
    """
    enter, leave = probability("good_to_bad", good_to_bad), probability("bad_to_good", bad_to_good)
    errors = probability("error_good", error_good), probability("error_bad", error_bad)
    return HMM([[1 - enter, enter], [leave, 1 - leave]], [[1 - error, error] for error in errors])


def binary_symmetric(error_rate: float) -> HMM:
    """The memoryless channel, which flips each bit independently: the BSC.

    Parameters
    ----------
    error_rate
        The crossover probability.

    Returns
    -------
    HMM
        Of one state and two symbols.

    Examples
    --------
    >>> round(binary_symmetric(0.11).entropy_rate(), 3)
    0.5
    """
    error = probability("error_rate", error_rate)
    return HMM([[1]], [[1 - error, error]])


def burst_errors(error_rate: float, burst_length: float, error_in_burst: float = 0.5) -> HMM:
    """Gilbert's channel with the given overall error rate and mean burst length, in bits.

    Parameters
    ----------
    error_rate
        The share of all bits that are wrong. No bit between bursts is.
    burst_length
        The mean stay in the bad state.
    error_in_burst
        By default a burst garbles its bits, so half of them are wrong. With 1, a burst is a run of
        consecutive errors, as packet losses are counted.

    Returns
    -------
    HMM
        A `gilbert_elliott` model.

    Examples
    --------
    >>> burst_errors(0.01, 50).stationary
    array([0.98, 0.02])
    """
    rate, inside = (
        probability("error_rate", error_rate),
        probability("error_in_burst", error_in_burst),
    )
    length = number_between("burst_length", burst_length, 1, 1e15)
    # Even the shortest gap is one bit long.
    highest = inside * length / (length + 1)
    if rate > highest:
        raise ValueError(
            f"error_rate can be at most {highest:.6g} where bursts last {length:g} bits and "
            f"error_in_burst is {inside:g}, got {rate!r}"
        )
    enter = min(rate / (inside - rate) / length, 1) if rate else 0
    return gilbert_elliott(enter, 1 / length, 0, inside)


def fritchman(transition: ArrayLike, error_states: int = 1) -> HMM:
    """Fritchman's partitioned chain: the last states always err, and the others never do.

    Parameters
    ----------
    transition
        ``[from, to]``, for 2 states or more.
    error_states
        How many of the last states err.

    Returns
    -------
    HMM
        Of two symbols.

    Examples
    --------
    >>> fritchman([[0.999, 0, 0.001], [0, 0.9, 0.1], [0.1, 0.4, 0.5]]).emission[:, 1]
    array([0., 0., 1.])
    """
    moves = distributions("transition", transition, 2)
    if len(moves) < 2:
        raise ValueError("a Fritchman model needs at least 2 states, got 1")
    erring = whole_number("error_states", error_states, 1, len(moves) - 1)
    return HMM(moves, [[1, 0]] * (len(moves) - erring) + [[0, 1]] * erring)


def binary_asymmetric(zero_to_one: float, one_to_zero: float) -> FiniteStateChannel:
    """The memoryless channel that flips zeros and ones at different rates.

    Parameters
    ----------
    zero_to_one, one_to_zero
        The probability that a sent 0 arrives as 1, and the reverse. With one at 0, it is the
        Z-channel. A value outside 0 to 1 raises ValueError.

    Examples
    --------
    >>> round(binary_asymmetric(0, 0.5).information_rate(), 4)
    0.3113
    """
    up, down = probability("zero_to_one", zero_to_one), probability("one_to_zero", one_to_zero)
    return FiniteStateChannel([[[1], [1]]], [[[1 - up, up], [down, 1 - down]]])


def intersymbol(taps: ArrayLike, sigma: float) -> FiniteStateChannel:
    """A channel with intersymbol interference (ISI) and white Gaussian noise.

    Bit 0 is sent as +1 and bit 1 as -1. The output is ``sum(taps[k] * sent[t - k])`` plus noise.
    The state is the earlier bits, the latest as its least significant; at first they are random.

    Parameters
    ----------
    taps
        ``[1 to 7]``: the impulse response, which is not normalized. Codes take up to 5 taps.
    sigma
        The noise's standard deviation, from 1e-6 to 1e6.

    Raises
    ------
    TypeError, ValueError
        If the taps are too many, all zero, or not finite real numbers.

    Examples
    --------
    >>> intersymbol([1, -1], sigma=0.7).means
    array([[ 0., -2.],
           [ 2.,  0.]])
    """
    most = MAX_CHANNEL_STATES.bit_length()
    limit = f"more than {most} taps need more than {MAX_CHANNEL_STATES} states"
    weights = real_array("taps", taps, most, limit)
    if weights.ndim != 1 or not weights.any():
        raise ValueError(f"taps must be a list of numbers, not all zero, got {reprlib.repr(taps)}")
    if np.abs(weights).max() > MAX_MEAN / most:
        raise ValueError(f"taps must be under {MAX_MEAN / most:.0f}, got {np.abs(weights).max():g}")
    sigma = number_between("sigma", sigma, MIN_SIGMA, MAX_SIGMA)
    states = 1 << len(weights) - 1
    words = np.arange(2 * states).reshape(states, 2)
    signs = 1 - 2 * (words[..., None] >> np.arange(len(weights)) & 1)
    means = (signs * weights).sum(axis=-1)
    return FiniteStateChannel(np.eye(states)[words % states], means=means, sigma=sigma)
