"""Fitting a model to observed symbols: starting points, restarts and the number of states."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.parallel import thread_count
from .._support.validation import number_between, whole_number
from .baum_welch import Climb, Parameters, expected_counts, maximize, normalized, to_tiles
from .distributions import MAX_ALPHABET, MAX_STATES, Floats
from .hmm import HMM
from .observations import (
    FIRST,
    SYMBOL_BITS,
    UNKNOWN,
    Sequences,
    Steps,
    symbol_counts,
    to_steps,
    without_lowest_bits,
)
from .packets import closed_loop, learnt_initial, packet_heads

_STATE_CHOICES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)

# More states slow decoding down, so they must save this share of the held-out cross-entropy.
_WORTHWHILE = 0.003
_CHANCE = 3  # nats: on short data, a smaller gain means nothing

# Memory in the magnitudes alone shortens no long code, but it tells how much blocks differ, as in
# fading. More states are taken if they save this share of the magnitudes' bits, and add less
# than that to the signs'.
_SIDE_WORTHWHILE = 0.02

# Restarts and numbers of states compete on at most this many of the tiles, and a crowd of
# restarts is first thinned out on fewer still.
_SEARCH_TILES = 16
_HEAT_TILES = 4
_FINALISTS = 3

DEFAULT_MAX_STATES = 8


@dataclass(frozen=True, kw_only=True)
class Search:
    """How to search for a model: the arguments of `fit`."""

    states: int | None = None
    max_states: int = DEFAULT_MAX_STATES
    seed: int = 0
    threads: int | None = None
    restarts: int = 12
    iterations: int = 300
    pseudocount: float = 0.1

    def __post_init__(self) -> None:
        if self.states is not None:
            whole_number("states", self.states, 1, MAX_STATES)
        whole_number("max_states", self.max_states, 1, MAX_STATES)
        whole_number("seed", self.seed, 0)
        whole_number("restarts", self.restarts, 1, 1000)
        whole_number("iterations", self.iterations, 1)
        number_between("pseudocount", self.pseudocount, 1e-9, 1e9)


# A fitted model, and the held-out bits a symbol of each number of states that was tried.
Fit = tuple[HMM, dict[int, float]]


def fit(
    symbols: Sequences,
    states: int | None = None,
    *,
    alphabet: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    restarts: int = Search.restarts,
    iterations: int = Search.iterations,
    pseudocount: float = Search.pseudocount,
) -> HMM:
    """Fit a hidden Markov model by Baum-Welch.

    Parameters
    ----------
    symbols
        One sequence, ``[n]`` or ``[n, 1]``, or else packets: a matrix with one in each row, or a
        list of sequences of any lengths. The chain restarts at each packet. Masked entries are
        unknown symbols.
    states
        By default, the number up to ``max_states`` that best predicts a held-out quarter.
    alphabet
        By default, the largest symbol plus one.
    seed, threads
        The result depends on ``seed``, but not on ``threads``.
    restarts, iterations
        So many random starting points compete, and the best is refined for up to so many passes.
    pseudocount
        Added to every expected count, so that the result calls nothing impossible.

    Returns
    -------
    HMM
        Its states are sorted by their chance of symbol 0, highest first. ``initial`` is learnt if
        packets clearly start unlike they go on, and is the stationary distribution otherwise.

    Examples
    --------
    >>> import hmpolar as hp
    >>> trace = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49).sample(200_000)
    >>> model = fit(trace)
    >>> model.states, model.emission[:, 1].round(1)
    (2, array([0. , 0.5]))
    """
    search = Search(
        states=states,
        max_states=max_states,
        seed=seed,
        threads=threads,
        restarts=restarts,
        iterations=iterations,
        pseudocount=pseudocount,
    )
    return fit_symbols(symbols, alphabet, search)[0]


def fit_symbols(symbols: Sequences, alphabet: int | None, search: Search) -> Fit:
    """`fit`, and the evidence for its choice of the number of states."""
    if alphabet is not None:
        alphabet = whole_number("alphabet", alphabet, 2, MAX_ALPHABET)
    return fit_steps(to_steps(symbols, alphabet or MAX_ALPHABET), alphabet, search)


def fit_steps(steps: Steps, alphabet: int | None, search: Search, *, pairs: bool = False) -> Fit:
    """With ``pairs``, a symbol's lowest bit is an error, and a decoder is told its other bits."""
    counts = symbol_counts(steps)[:UNKNOWN]
    if not counts.any():
        raise ValueError(f"there is nothing to fit: {len(steps):,} symbols, and none of them known")
    alphabet = alphabet or max(2, int(np.flatnonzero(counts)[-1]) + 1)
    marginal = normalized(counts[:alphabet] + np.float64(search.pseudocount))
    fitter, states = _Fitter(search, marginal, pairs), search.states
    tiles = to_tiles(steps)
    sample = _varied_tiles(tiles, _SEARCH_TILES)
    rivals: list[Parameters] = []
    held_out: dict[int, float] = {}
    if states is None:
        chosen, held_out = fitter.choose_size(sample)
        rivals, states = [chosen], len(chosen.start)
    if states == 1:
        return HMM([[1]], [marginal]), held_out
    winner = fitter.compete(sample, states, rivals)
    winner, initial = fitter.refine(tiles, winner, tolerance=1e-6), None
    if (heads := packet_heads(steps, states)) is not None:
        winner, initial = fitter.follow_packets(tiles, heads, winner)
    transition, emission, _ = winner
    order = np.argsort(-(emission[:, ::2].sum(axis=1) if pairs else emission[:, 0]), kind="stable")
    initial = None if initial is None else initial[order]
    return HMM(transition[np.ix_(order, order)], emission[order], initial=initial), held_out


def _known(tiles: Steps) -> int:
    return int(np.count_nonzero(tiles & SYMBOL_BITS != UNKNOWN))


def _varied_tiles(tiles: Steps, count: int) -> Steps:
    """A few tiles that span the range from the calmest to the busiest, so rare bursts are seen."""
    if len(tiles) <= count:
        return tiles
    changes = [np.count_nonzero(tile[1:] != tile[:-1]) for tile in tiles]
    ranked = np.argsort(changes, kind="stable")
    evenly = np.linspace(0, len(tiles) - 1, count // 2, dtype=int)
    # Spacing the others by their changes favours the tiles in which something happens.
    cumulative = np.cumsum(np.sort(changes))
    marks = np.linspace(0, cumulative[-1], count // 2 + 1)[1:]
    return tiles[np.unique(ranked[np.append(evenly, np.searchsorted(cumulative, marks))])]


def _hold_out(tiles: Steps) -> tuple[Steps, Steps]:
    """Split into three quarters and one, in stretches spread over all the data."""
    steps = tiles.transpose(0, 2, 1).flatten()
    steps[:: tiles.shape[1]] |= FIRST
    steps = steps[steps != UNKNOWN | FIRST]
    stretch = min(tiles.shape[1], -(-len(steps) // 8))
    steps[::stretch] |= FIRST
    held = np.arange(len(steps)) // stretch % 4 == 1
    return to_tiles(steps[~held]), to_tiles(steps[held])


class _Fitter:
    def __init__(self, search: Search, marginal: Floats, pairs: bool) -> None:
        self.search, self.marginal, self.pairs = search, marginal, pairs
        self.threads = thread_count(search.threads)

    def choose_size(self, tiles: Steps) -> tuple[Parameters, dict[int, float]]:
        """The model that predicts held-out data best, with a preference for few states.

        The held-out bits a symbol of each size that was tried come with it.
        """
        chosen = Parameters(np.ones((1, 1)), self.marginal[None], np.ones(1))
        if _known(tiles) < 16:
            return chosen, {}
        training, held_out = _hold_out(tiles)
        chosen = self.refine(training, chosen, tolerance=1)
        best, best_side = self._scores(chosen, held_out)
        fewer = replace(self.search, restarts=-(-self.search.restarts // 2))
        hasty = _Fitter(fewer, self.marginal, self.pairs)
        scores, misses = {1: best}, 0
        for states in sorted({min(choice, fewer.max_states) for choice in _STATE_CHOICES} - {1}):
            model = self.refine(training, hasty.compete(training, states, []), tolerance=1e-4)
            score, side = self._scores(model, held_out)
            scores[states] = score
            better = score - best > max(_WORTHWHILE * -best, _CHANCE)
            better_side = side - best_side > max(_SIDE_WORTHWHILE * -best_side, _CHANCE)
            if better or (better_side and best - score < max(_SIDE_WORTHWHILE * -best, _CHANCE)):
                chosen, best, best_side, misses = model, score, side, 0
            elif (misses := misses + 1) == 2:
                break
        nats_to_rate = -1 / (np.log(2) * max(_known(held_out), 1))
        return chosen, {states: float(score * nats_to_rate) for states, score in scores.items()}

    def compete(self, tiles: Steps, states: int, rivals: list[Parameters]) -> Parameters:
        """Climb from every starting point, dropping the worse half again and again."""
        starts = [self._starting_point(states, index) for index in range(self.search.restarts)]
        finalists = self._thin_out(_varied_tiles(tiles, _HEAT_TILES), starts, _FINALISTS)
        if not self.pairs:
            return self._thin_out(tiles, rivals + finalists, 1)[0]
        # The likeliest model may spend its states on the magnitudes, but the signs count most.
        peaks = [self.refine(tiles, model, tolerance=1e-3) for model in rivals + finalists]
        return max(peaks, key=lambda peak: float(np.dot(self._scores(peak, tiles), [1, 0.1])))

    def refine(self, tiles: Steps, model: Parameters, tolerance: float) -> Parameters:
        """Climb until several passes in a row gain less than ``tolerance`` of the score."""
        climb = Climb(model, model)
        self._climb([climb], tiles, self.search.iterations, tolerance)
        return climb.best

    def follow_packets(
        self, tiles: Steps, heads: Steps, model: Parameters
    ) -> tuple[Parameters, Floats | None]:
        """The model once its packets may drift, and their first state's distribution if they do."""
        initial = learnt_initial(model, heads)
        if initial is not None:
            for _ in range(2):
                # Some lanes begin in the middle of a packet.
                start = normalized(initial + model.start / 16)
                climb = Climb(model._replace(start=start), model, start)
                self._climb([climb], tiles, min(20, self.search.iterations), tolerance=1e-5)
                model = climb.best
                initial = initial if (better := learnt_initial(model, heads)) is None else better
            model = model._replace(start=start)
        (counts,) = expected_counts([model], tiles, self.threads)
        return maximize(closed_loop(counts), self.search.pseudocount), initial

    def _scores(self, model: Parameters, tiles: Steps) -> tuple[float, float]:
        """The log-likelihoods of what a decoder must find, given what it is told, and of that."""
        both = float(expected_counts([model], tiles, self.threads)[0].log_likelihoods.sum())
        if not self.pairs:
            return both, 0
        bins = model._replace(emission=model.emission[:, ::2] + model.emission[:, 1::2])
        (counts,) = expected_counts([bins], without_lowest_bits(tiles), self.threads)
        side = float(counts.log_likelihoods.sum())
        return both - side, side

    def _thin_out(self, tiles: Steps, models: list[Parameters], keep: int) -> list[Parameters]:
        climbs = [Climb(model, model) for model in models]
        while len(climbs) > keep:
            self._climb(climbs, tiles, min(12, self.search.iterations), tolerance=1e-6)
            climbs = sorted(climbs, key=lambda climb: -climb.score)[: max(len(climbs) // 2, keep)]
        return [climb.best for climb in climbs]

    def _climb(self, climbs: list[Climb], tiles: Steps, passes: int, tolerance: float) -> None:
        for _ in range(passes):
            climbs = [climb for climb in climbs if not climb.converged]
            if not climbs:
                return
            results = expected_counts([climb.trial for climb in climbs], tiles, self.threads)
            for climb, counts in zip(climbs, results, strict=True):
                climb.advance(counts, self.search.pseudocount, tolerance)

    def _starting_point(self, states: int, index: int) -> Parameters:
        """Two in three are bursty: lasting states, from calm to noisy. The rest have any shape."""
        rng = np.random.default_rng([self.search.seed, states, index])
        noise = rng.uniform(0, 1, (states, len(self.marginal)))
        moves = rng.uniform(0.05, 1, (states, states))
        if index % 3 == 2:
            transition = normalized(moves**4)
            emission = normalized(np.sqrt(self.marginal) * (noise**2 + 0.01))
        else:
            calm = (np.arange(states, 0, -1) - rng.uniform(0, 1, states)) / states
            stays = 2 * 10 ** (rng.uniform(0.3, 1, states) * (0.5 + 3 * calm))
            transition = normalized(moves) / stays[:, None] + np.diag(1 - 1 / stays)
            emission = normalized(self.marginal ** (1.5 * calm[:, None]) * (0.3 + noise))
        return Parameters(transition, emission, np.full(states, 1 / states))
