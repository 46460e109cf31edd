"""Channels whose noise depends on what is sent: Gallager's finite-state channels, for bits."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import native
from .._support.validation import Symbols, number_between, symbol_array, whole_number
from .base import ChainModel
from .distributions import Floats, read_only
from .entropy import conditional_entropy_rate
from .gaussian import MAX_SIGMA, MIN_SIGMA
from .magnitudes import upper_tail
from .outcomes import FIRST_LEVEL, Outcomes, Process
from .sampling import Seed
from .soft import pieces
from .state_tables import MAX_OUTPUTS, chance_table, state_table

MAX_MEAN = 1e6

_MAX_BRANCHES = 256
DEPENDS_ON_INPUT = (
    "a finite-state channel's noise depends on what is sent, so only transmit, rate_bounds, "
    'simulate and the codes of layout="trellis" take one, in decode, estimate and reconcile'
)


class FiniteStateChannel(ChainModel):
    """An immutable channel whose output and next state both depend on its state and the sent bit.

    Its outputs are symbols, or real values with Gaussian noise. `intersymbol` and
    `binary_asymmetric` make common ones. Only the trellis layout has codes for it, and for up to 16
    states. ``transition`` and ``stationary`` describe its states when the sent bits are uniform.

    Parameters
    ----------
    next_state
        ``[state, bit, next]``: the probability of each move, for 1 to 64 states.
    emission
        ``[state, bit, output]``: the probability of each of 2 to 126 outputs. Or
        ``[state, bit, next, output]``, if that depends on the move too.
    means, sigma
        In place of ``emission``, for real outputs: their mean ``[state, bit]``, and the noise's
        standard deviation, which is a number or has the same shape.
    initial
        ``[state]``: the first state's distribution, by default the stationary one.

    Raises
    ------
    TypeError, ValueError
        If a table has the wrong shape, too many states, or a row that is no distribution.

    Examples
    --------
    The state is the last bit, and a change of bit is missed one time in ten:

    >>> sluggish = FiniteStateChannel(
    ...     next_state=[[[1, 0], [0, 1]]] * 2,
    ...     emission=[[[1, 0], [0.1, 0.9]], [[0.9, 0.1], [0, 1]]],
    ... )
    >>> sluggish.states, sluggish.outputs
    (2, 2)
    """

    _kind = "finite-state"

    next_state: Floats
    """``[state, bit, next]``: the probability of each move."""
    emission: Floats | None
    """The probability of each output, as it was given; None if outputs are real."""
    means: Floats | None
    """``[state, bit]``: the mean of a real output; None if outputs are symbols."""
    sigma: Floats | None
    """``[state, bit]``: the standard deviation of a real output; None if outputs are symbols."""

    def __init__(
        self,
        next_state: ArrayLike,
        emission: ArrayLike | None = None,
        *,
        means: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        initial: ArrayLike | None = None,
    ) -> None:
        moves = chance_table("next_state", next_state, None, ["state", "bit", "next"])
        super().__init__(moves.mean(axis=1), initial)
        vars(self).update(next_state=moves, emission=None, means=None, sigma=None)
        if (means is None, sigma is None) != (emission is not None,) * 2:
            raise ValueError("give either emission, or both means and sigma")
        if emission is not None:
            forms = ["state", "bit", "output"], ["state", "bit", "next", "output"]
            vars(self)["emission"] = table = chance_table("emission", emission, len(moves), *forms)
            if table.ndim == 4 and (count := np.count_nonzero(moves)) > _MAX_BRANCHES:
                raise ValueError(
                    f"an emission that depends on the move allows at most {_MAX_BRANCHES} moves "
                    f"that are possible, got {count:,}"
                )
            return
        if np.isscalar(sigma):
            sigma = np.full((len(moves), 2), number_between("sigma", sigma, MIN_SIGMA, MAX_SIGMA))
        given = ("means", means, -MAX_MEAN, MAX_MEAN), ("sigma", sigma, MIN_SIGMA, MAX_SIGMA)
        for name, values, low, high in given:
            table = state_table(name, values, len(moves), ["state", "bit"])
            for extreme in table.min(), table.max():
                number_between(name, extreme, low, high)
            vars(self)[name] = read_only(table)

    @property
    def outputs(self) -> int | None:
        """The number of output symbols; None if outputs are real."""
        return None if self.emission is None else int(self.emission.shape[-1])

    def transmit(self, sent: ArrayLike, seed: int = 0) -> NDArray[Any]:
        """What arrives of ``[..., n]`` bits, sent as one unbroken sequence.

        Parameters
        ----------
        sent
            Zeros and ones; anything else raises ValueError.
        seed
            Of the first state, the moves and the noise.

        Returns
        -------
        numpy.ndarray
            ``[..., n]``: ``uint8`` for symbols, and ``float32`` for real values.

        Examples
        --------
        >>> import hmpolar as hp
        >>> hp.intersymbol([1, -1], 0.01).transmit([0, 1, 1, 0])[1:].round() + 0
        array([-2.,  0.,  2.], dtype=float32)
        """
        bits, seed = symbol_array("sent", sent, 2), whole_number("seed", seed, 0)
        return self._send(bits.reshape(1, -1), self.initial, seed).reshape(bits.shape)

    def information_rate(self) -> float:
        """The mutual information in bits per symbol, for independent uniform inputs.

        With memory it is simulated, to about 0.001, and is the same on every call.

        >>> import hmpolar as hp
        >>> round(hp.intersymbol([1, -1], 0.7).information_rate(), 2)
        0.88
        """
        return 1 - self._entropy_rate

    def entropy_rate(self) -> float:
        """H(sent | received) in bits per symbol, which is 1 less `information_rate`."""
        return self._entropy_rate

    def memoryless(self) -> "FiniteStateChannel":
        """This channel behind an interleaver, which makes each symbol's state independent."""
        outputs = self._output_parameters()
        if self.emission is not None:
            outputs["emission"] = self._steps.sum(axis=2)
        outputs["next_state"] = np.tile(self.stationary, (self.states, 2, 1))
        return FiniteStateChannel(**outputs)

    def sample(self, n: int, seed: int = 0) -> NoReturn:
        """Refused with a ValueError: this channel has no noise of its own. See `transmit`."""
        raise ValueError(DEPENDS_ON_INPUT)

    def _outcomes(self) -> NoReturn:
        raise ValueError(DEPENDS_ON_INPUT)

    def _send(self, bits: Symbols, start: Floats, seed: Seed) -> NDArray[Any]:
        """Each row of ``bits`` begins in a state drawn from ``start``."""
        random = np.random.default_rng(seed)
        received = np.empty(bits.shape, np.float32 if self.emission is None else np.uint8)
        current = random.choice(self.states, len(bits), p=start).astype(np.uint8)
        for piece in pieces(bits.shape[1]):
            some = np.ascontiguousarray(bits[:, piece])
            states = np.empty((len(some), some.shape[1] + 1), np.uint8)
            states[:, 0] = current
            uniforms = random.random(some.shape)
            native.channel_walk(_cumulative(self.next_state), some, uniforms, states)
            current, rows = states[:, -1], 2 * states[:, :-1].astype(np.intp) + some
            if self.emission is None:
                means, sigma = (table.take(rows) for table in self._gaussians)
                received[:, piece] = means + sigma * random.standard_normal(some.shape)
                continue
            if self.emission.ndim == 4:
                rows = rows * self.states + states[:, 1:]
            # With 2 added for each row, one sorted list holds every row's distribution function.
            sums = _cumulative(self.emission).reshape(-1, self.emission.shape[-1])
            ends = (sums + 2 * np.arange(len(sums))[:, None]).ravel()
            places = np.searchsorted(ends, 2 * rows + random.random(some.shape), "right")
            received[:, piece] = np.minimum(places - rows * sums.shape[1], sums.shape[1] - 1)
        return received

    def _levels(self, outputs: NDArray[Any]) -> Symbols:
        """The last axis of `_steps` for these outputs, which are valid."""
        levels = np.searchsorted(self._edges, outputs) if self.emission is None else outputs
        return levels.astype(np.uint8)

    @property
    def _gaussians(self) -> Floats:
        return np.array([self.means, self.sigma])

    @cached_property
    def _edges(self) -> Floats:
        """Real outputs fall into cells, whose density is about the cube root of theirs."""
        means, widths = np.unique(self._gaussians.reshape(2, -1), axis=1) * [[1], [3**0.5]]
        grid = np.sort((means + widths * np.linspace(-4, 4, 33)[:, None]).ravel())
        below = upper_tail((means - grid[:, None]) / widths).mean(axis=1)
        return np.asarray(np.interp(np.arange(1, MAX_OUTPUTS) / MAX_OUTPUTS, below, grid))

    @cached_property
    def _chances(self) -> Floats:
        """``[state, bit, next or 1, level]``."""
        if self.emission is not None:
            return self.emission if self.emission.ndim == 4 else self.emission[:, :, None]
        edges = np.concatenate([[-np.inf], self._edges, [np.inf]])
        means, sigma = self._gaussians[..., None]
        deviations = (edges - means) / sigma
        # Differences of the smaller tail stay accurate on both sides of the mean.
        above = deviations > 0
        tails = np.where(above, -1, 1) * upper_tail(np.abs(deviations))
        return np.asarray(np.maximum(np.diff(tails) + np.diff(above), 1e-60)[:, :, None])

    @property
    def _steps(self) -> Floats:
        """``[state, bit, next, level]``: the probability of the move and the output."""
        return self.next_state[..., None] * self._chances

    def _process(self) -> Process:
        """With uniform inputs, the sent bit is a noise symbol, and the output side information.

        The chain is one of *branches*: a state and a bit, and the move if the output depends on it.
        """
        if self._chances.shape[2] == 1:
            state, bit = np.divmod(np.arange(2 * self.states), 2)
            targets, emitted = self.next_state[state, bit], self._chances[state, bit, 0]
            shares = np.full(len(state), 0.5)
        else:
            branches = state, bit, target = np.nonzero(self.next_state)
            targets, emitted = np.eye(self.states)[target], self._chances[branches]
            shares = self.next_state[branches] / 2
        emission = (emitted[:, :, None] * np.eye(2)[bit][:, None]).reshape(len(bit), -1)
        columns = np.arange(emission.shape[1], dtype=np.uint16)
        side = columns - columns % 2 + np.uint16(FIRST_LEVEL)
        outcomes = Outcomes(emission, (columns % 2).astype(np.uint8), side)
        return Process(targets[:, state] * shares, self.stationary[state] * shares, outcomes)

    @cached_property
    def _entropy_rate(self) -> float:
        transition, start, outcomes = self._process()
        return min(conditional_entropy_rate(transition, outcomes, start), 1.0)

    def _output_parameters(self) -> dict[str, Floats]:
        tables = {"emission": self.emission, "means": self.means, "sigma": self.sigma}
        return {name: table for name, table in tables.items() if table is not None}

    def _parameters(self) -> dict[str, Floats]:
        parameters = super()._parameters()
        del parameters["transition"]
        return {"next_state": self.next_state, **parameters}

    def _identity(self) -> tuple[object, ...]:
        return *super()._identity(), *(table.shape for table in self._parameters().values())


def _cumulative(chances: Floats) -> Floats:
    """Along the last axis, ending in exactly 1."""
    sums = np.cumsum(chances, axis=-1)
    return np.asarray(sums / sums[..., -1:])
