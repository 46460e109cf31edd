"""Improving the model on the columns decoded so far, which show every n-th bit of each row."""

import numpy as np

from .._models import HMM
from .._models.baum_welch import LANES, Climb, Counts, Parameters, expected_counts, normalized
from .._models.observations import Steps
from .blocks import WORD, Words

_PSEUDOCOUNT = 0.1
_WORTHWHILE = 0.002  # the share of the cross-entropy that a new model must save
_TRIAL_PASSES, _RIVAL_PASSES, _MOST_PASSES = 3, 8, 30


def is_refuted(model: HMM, known: Words, spacing: int) -> bool:
    """Whether a few passes on the ``known`` words improve on the model by more than chance."""
    tiles, climb = _tiles(known), _climb_from(model)
    _advance(climb, tiles, spacing, 1)
    to_beat = climb.score * (1 - _WORTHWHILE) + _freedom(climb.best) + 2
    _advance(climb, tiles, spacing, _TRIAL_PASSES - 1)
    return climb.score > to_beat


def refit(model: HMM, known: Words, spacing: int, *, explore: bool) -> HMM:
    """The model fitted to the ``known`` words. With ``explore``, other shapes compete with it."""
    tiles, climb = _tiles(known), _climb_from(model)
    if explore and known.any():
        _advance(climb, tiles, spacing, _TRIAL_PASSES)
        rate = (np.count_nonzero(tiles) + 0.5) / (tiles.size + 1)
        rivals = [Climb(start, start) for start in _starting_points(rate, spacing)]
        for rival in rivals:
            _advance(rival, tiles, spacing, _RIVAL_PASSES)
        climb = max([climb, *rivals], key=lambda one: one.score - 2 * _freedom(one.best))
    _advance(climb, tiles, spacing, _MOST_PASSES)
    return HMM(*climb.best[:2])


def _tiles(known: Words) -> Steps:
    """The 64 rows as separate sequences, laid out for the vector lanes of Baum-Welch."""
    bits = np.unpackbits(known.view(np.uint8), bitorder="little").reshape(-1, WORD // LANES, LANES)
    return np.ascontiguousarray(bits.swapaxes(0, 1), np.uint16)


def _climb_from(model: HMM) -> Climb:
    start = Parameters(*map(normalized, (model.transition, model.emission, model.stationary)))
    return Climb(start, start)


def _freedom(model: Parameters) -> int:
    """The number of free parameters, by which a larger model is penalized."""
    return model.transition.size


def _starting_points(rate: float, spacing: int) -> list[Parameters]:
    """No memory, short bursts, long bursts, and both."""
    busy = min(max(4 * rate, 0.3), 0.5)
    rates = np.array([min(rate, 0.5) / 4, busy, max(busy, rate)])
    share = min(rate / busy, 1) / 2
    shares = np.array([1, share, share])
    leaving = 1 / (spacing * np.array([np.inf, 3, 50]))
    points = [Parameters(np.ones((1, 1)), np.array([[1 - rate, rate]]), np.ones(1))]
    for states in [0, 1], [0, 2], [0, 1, 2]:
        transition = np.diag(1 - leaving[states])
        transition[:, 0] += leaving[states]
        transition[0, 1:] = (shares * leaving)[states[1:]]
        emission = np.stack([1 - rates[states], rates[states]], axis=1)
        points.append(Parameters(*map(normalized, (transition, emission, shares[states]))))
    return points


def _advance(climb: Climb, tiles: Steps, spacing: int, passes: int) -> None:
    """Baum-Welch on the chain of every ``spacing``-th state, with the moves between inferred."""
    for _ in range(passes):
        if climb.stalls >= 2:
            return
        transition, states = climb.trial.transition, len(climb.trial.start)
        leap = normalized(np.linalg.matrix_power(transition, spacing))
        leaps, *others = expected_counts([climb.trial._replace(transition=leap)], tiles, 1)[0]
        # A leap is `spacing` moves. The top right block of [[A, B], [0, A]]^n is the sum of
        # A^i B A^(n-1-i), which spreads the counts of leaps over the moves inside them.
        double = np.kron(np.eye(2), transition.T)
        double[:states, states:] = leaps / leap
        moves = transition * np.linalg.matrix_power(double, spacing)[:states, states:]
        climb.advance(Counts(moves, *others), _PSEUDOCOUNT, tolerance=3e-4)
