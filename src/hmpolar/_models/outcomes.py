"""Any model's noise as a decoder meets it: a symbol to be found, and side information about it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.validation import Symbols
from .distributions import Floats

# The side information: a symbol is lost, or arrives bare, or with the bin of a soft value.
ERASED, NO_SIDE_INFO, FIRST_LEVEL = 0, 1, 2


class Outcomes(NamedTuple):
    """``emission[state, outcome]``, and the noise symbol and side information of each outcome."""

    emission: Floats
    symbols: Symbols
    side: NDArray[np.uint16]

    def errors(self) -> Floats:
        """``[state, symbol]``: the emission without the side information."""
        return self.emission @ np.eye(int(self.symbols.max()) + 1)[self.symbols]


class Process(NamedTuple):
    """A stationary chain that emits outcomes: all that bounds need to know of a model."""

    transition: Floats
    start: Floats
    outcomes: Outcomes

    @property
    def bare(self) -> bool:
        """Whether there is no side information."""
        return bool((self.outcomes.side == NO_SIDE_INFO).all())
