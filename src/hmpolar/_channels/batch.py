"""Blocks as a receiver has them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes.evidence import UNSEEN, Evidence
from .._models.distributions import Floats
from .._support.validation import Symbols


class Batch(NamedTuple):
    """``[blocks, length]`` symbols or real values. A batch of noise is what is added to blocks."""

    values: NDArray[Any]
    side: Evidence | None = None
    """What else the receiver knows of each value: that it is erased, or how sure it is."""
    weights: Floats | None = None
    """The probability that each block stands for, where they are not drawn evenly."""
    strata: Symbols | None = None
    """Each value's hidden state, or its class in a trace. Only a genie may look."""

    @property
    def evidence(self) -> Evidence:
        """``side``, even where it says nothing."""
        nothing = np.broadcast_to(np.uint16(UNSEEN), self.values.shape)
        return nothing if self.side is None else self.side

    def rows(self, rows: slice | NDArray[np.intp]) -> "Batch":
        return Batch._make(None if each is None else each[rows] for each in self)


def erasures(lost: NDArray[np.bool_] | None) -> Evidence | None:
    """The side information that tells only which values are lost."""
    return None if lost is None else (~lost).view(np.uint8)  # `ERASED` is 0, and `UNSEEN` 1
