"""The hidden Markov model."""

from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.validation import Symbols
from .base import ChainModel
from .distributions import Floats, distributions
from .entropy import entropy_rate
from .forward import forward
from .observations import Sequences, to_steps
from .outcomes import NO_SIDE_INFO, Outcomes
from .sampling import Seed, Shape, sample_path, sequence


class HMM(ChainModel):
    """An immutable hidden Markov model over the symbols ``0 .. alphabet - 1``.

    At each step the current state emits a symbol, then moves. Rows that miss 1 by rounding are
    normalized. Exact zeros, periodic chains and transient states are legal; a chain with several
    closed classes is not.

    Parameters
    ----------
    transition
        ``[from, to]``: the probability of each move, for 1 to 256 states.
    emission
        ``[state, symbol]``: the probability of each symbol, for 2 to 256 symbols.
    initial
        ``[state]``: the first state's distribution, by default the stationary one.

    Examples
    --------
    >>> model = HMM([[0.9, 0.1], [0.3, 0.7]], [[1, 0], [0.5, 0.5]])
    >>> model.states, model.alphabet, model.stationary
    (2, 2, array([0.75, 0.25]))
    """

    _kind = "hmm"

    emission: Floats
    """``[state, symbol]``: the probability of each symbol."""

    def __init__(
        self, transition: ArrayLike, emission: ArrayLike, *, initial: ArrayLike | None = None
    ) -> None:
        super().__init__(transition, initial)
        vars(self)["emission"] = distributions("emission", emission, 2)
        self._require_one_per_state("emission", self.emission)
        if self.alphabet < 2:
            raise ValueError("emission needs a column for each of at least 2 symbols, got 1")

    @property
    def alphabet(self) -> int:
        """The number of symbols."""
        return int(self.emission.shape[1])

    def sample(self, n: int, seed: int = 0) -> Symbols:
        """Draw one unbroken sequence of up to 2^32 symbols, as ``uint8`` of shape ``[n]``.

        >>> HMM([[0, 1], [1, 0]], [[1, 0], [0, 1]], initial=[1, 0]).sample(5)
        array([0, 1, 0, 1, 0], dtype=uint8)
        """
        return self._draw(self.initial, *sequence(n, seed))

    def log_likelihood(self, symbols: Sequences) -> float:
        """The natural logarithm of the probability of ``symbols``; ``-inf`` if they are impossible.

        ``symbols`` is ``[n]``, or packets as in `fit`. Each packet starts from ``initial``, and
        their logarithms are added. Masked entries are unknown symbols.

        >>> round(HMM([[1]], [[0.75, 0.25]]).log_likelihood([0, 0, 1]), 4)
        -1.9617
        """
        steps = to_steps(symbols, self.alphabet)
        return forward(self.transition, self.emission, self.initial, steps)

    def entropy_rate(self) -> float:
        """The limit of H(X_1 .. X_n) / n, in bits per symbol: no syndrome can be shorter.

        The value is computed numerically, and is the same on every call.

        >>> transition = [[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0.5, 0]]
        >>> round(HMM(transition, [[1, 0], [1, 0], [0, 1]]).entropy_rate(), 6)
        0.677867
        """
        return self._entropy_rate

    def memoryless(self) -> "HMM":
        """The one-state model with the same symbol frequencies: this one behind an interleaver.

        >>> HMM([[0.9, 0.1], [0.3, 0.7]], [[1, 0], [0.5, 0.5]]).memoryless().emission
        array([[0.875, 0.125]])
        """
        return HMM([[1]], [(self.stationary[:, None] * self.emission).sum(axis=0)])

    def to_hmmlearn(self) -> Any:
        """This model as an ``hmmlearn.hmm.CategoricalHMM``, whose ``fit`` would start from it.

        `from_hmmlearn` goes back, and has an example.
        """
        estimator = import_module("hmmlearn.hmm").CategoricalHMM(
            self.states, n_features=self.alphabet, init_params="", implementation="scaling"
        )
        estimator.startprob_ = self.initial.copy()
        estimator.transmat_ = self.transition.copy()
        estimator.emissionprob_ = self.emission.copy()
        return estimator

    @cached_property
    def _entropy_rate(self) -> float:
        return entropy_rate(self.transition, self.emission, self.stationary)

    def _draw(self, start: Floats, shape: Shape, seed: Seed, _: Seed) -> Symbols:
        return sample_path(self.transition, self.emission, start, shape, seed)[1]

    def _outcomes(self) -> Outcomes:
        symbols = np.arange(self.alphabet).astype(np.uint8)
        return Outcomes(self.emission, symbols, np.full(self.alphabet, NO_SIDE_INFO, np.uint16))

    def _output_parameters(self) -> dict[str, Floats]:
        return {"emission": self.emission}
