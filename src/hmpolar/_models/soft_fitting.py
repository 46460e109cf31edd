"""Fitting a model to soft values: Baum-Welch on pairs of a magnitude's bin and a sign."""

from statistics import NormalDist

import numpy as np

from .distributions import Floats
from .fitting import DEFAULT_MAX_STATES, Search, fit_steps
from .forward import forward
from .magnitudes import upper_tail
from .observations import FIRST, UNKNOWN, Sequences, Steps, without_lowest_bits
from .recording import Recording, soft_values, wrong_signs
from .soft import Samples, SoftHMM

_MOST_BINS = 24
_LEAST_IN_TAIL, _LEAST_TAIL = 40, 1e-3  # values in an outer bin, as a count and as a share
_ORDERED_VALUES = 1 << 20
# Edges keep this far, in octaves, from the commonest magnitude, which may be a receiver's clipping
# level. A small error in the gain then leaves it in its bin.
_CLEARANCE = 1 / 16


def fit_soft(
    samples: Sequences,
    sent: Sequences | None = None,
    states: int | None = None,
    *,
    seed: int = 0,
    threads: int | None = None,
    max_states: int = DEFAULT_MAX_STATES,
) -> SoftHMM:
    """Fit a model to a receiver's soft values, by Baum-Welch.

    Parameters
    ----------
    samples
        Samples, LLRs or signed soft bits at any scale, where positive means bit 0. One sequence
        ``[n]``, or packets, as in `fit`. Masked entries and NaNs are unknown.
    sent
        The bits that were sent, one for each value. By default they were all 0. The model
        treats both bits alike, so a UserWarning tells if the noise does not.
    states
        By default, the number up to ``max_states`` that best predicts a held-out quarter of the
        data, above all its wrong signs.
    seed, threads
        As in `fit`.

    Returns
    -------
    SoftHMM
        At the scale of ``samples``, with its states sorted by error rate, lowest first.

    Examples
    --------
    >>> import hmpolar as hp
    >>> channel = hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], sigma=[0.4, 3])
    >>> sent = np.arange(100_000) % 2
    >>> model = fit_soft(500 * channel.transmit(sent), sent)
    >>> model.states, model.hard().emission[:, 1].round(1)
    (2, array([0. , 0.4]))
    """
    search = Search(states=states, max_states=max_states, seed=seed, threads=threads)
    return fit_recording(soft_values("samples", samples, sent), search)[0]


def fit_recording(recording: Recording, search: Search) -> tuple[SoftHMM, dict[int, float]]:
    """`fit_soft`, and the held-out bits a sign of each number of states that was tried."""
    edges = _edges(recording.values)
    bins = len(edges) - 1
    steps = _steps(SoftHMM([[1]], [np.full(2 * bins, 0.5 / bins)], edges), recording)
    model, held_out = fit_steps(steps, 2 * bins, search, pairs=True)
    emission = model.emission.copy()
    emission[:, :2] = emission[:, :2].mean(axis=1, keepdims=True)  # the sign of zero says nothing
    initial = model._parameters().get("initial")
    return SoftHMM(model.transition, emission, edges, initial=initial), held_out


def sign_entropy(model: SoftHMM, recording: Recording) -> float:
    """The bits that each known sign costs under the model, given all the magnitudes."""
    steps, emission = _steps(model, recording), model.emission
    pairs = forward(model.transition, emission, model.initial, steps)
    by_bin = emission[:, ::2] + emission[:, 1::2]
    bins = forward(model.transition, by_bin, model.initial, without_lowest_bits(steps))
    return float((bins - pairs) / np.log(2) / (np.ma.count(recording.masked()) or 1))


def _steps(model: SoftHMM, recording: Recording) -> Steps:
    """The model's pairs for these values."""
    values, missing, starts = recording
    steps = np.uint16(2) * model._magnitude_bins(values).astype(np.uint16) + wrong_signs(values)
    if missing is not None:
        steps[missing] = UNKNOWN
    steps[0 if starts is None else starts] |= FIRST
    return steps


def _edges(values: Samples) -> Floats:
    """A bin for zero, and then bins at quantiles, which are finer in both tails."""
    magnitudes = np.abs(values[values != 0])
    if not len(magnitudes):
        raise ValueError(f"there is nothing to fit: {len(values):,} values, all missing or zero")
    least, most = float(magnitudes.min()), float(magnitudes.max())
    if not (1e-30 <= most <= 1e30):
        raise ValueError(f"soft values must reach a magnitude of 1e-30 to 1e30, got {most:g}")
    some = np.sort(magnitudes[:: -(-len(magnitudes) // _ORDERED_VALUES)]).astype(float)
    count = int(np.clip(np.cbrt(len(some)) / 2, 3, _MOST_BINS))
    reach = NormalDist().inv_cdf(float(np.clip(_LEAST_IN_TAIL / len(some), _LEAST_TAIL, 0.25)))
    marks = some[(len(some) * upper_tail(np.linspace(-reach, reach, count - 1))).astype(int)]

    levels, repeats = np.unique(some, return_counts=True)
    commonest = levels[repeats.argmax()]
    # Each mark goes down to a grid around that level, and then into the middle of its gap.
    places = np.floor(np.log2(marks / commonest) / (2 * _CLEARANCE) - 0.5) + 0.5
    if repeats.max() > len(some) / count:
        places = np.append(places, [-0.5, 0.5])
    above = np.unique(np.searchsorted(levels, commonest * 2 ** (2 * _CLEARANCE * places)))
    above = above[(above > 0) & (above < len(levels))]
    edges = [0, max(least / 2, 1e-35)]
    for edge in (levels[above - 1] + levels[above]) / 2:
        if edge > 1.01 * edges[-1]:
            edges.append(edge)
    return np.array([*edges, most * 2**_CLEARANCE])
