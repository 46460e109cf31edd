"""The paper's layout: the block is written row by row, and each column is transformed."""

from dataclasses import dataclass
from math import floor, log
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._polar.arithmetic import Probabilities
from .._support.validation import probability, whole_number
from .evidence import Evidence, EvidenceTables
from .layout import Combs

MAX_COLUMNS = 1 << 14


@dataclass(frozen=True)
class Square:
    """The paper's layout with its options, for ``design(layout=...)``.

    By default the rows number the power of the kernel's size that is nearest the square root of
    the length; ``columns`` gives the rectangular variant.
    The last ``raw_tail`` of the columns, the paper's ε, go into the syndrome whole.

    >>> Square(columns=16, raw_tail=0.125)
    Square(columns=16, raw_tail=0.125)
    """

    columns: int | None = None
    raw_tail: float = 0.0

    def __post_init__(self) -> None:
        if self.columns is not None:
            whole_number("columns", self.columns, 1, MAX_COLUMNS)
        probability("raw_tail", self.raw_tail)


def usual_columns(length: int, kernel_size: int) -> int:
    """About the square root, but so that columns end at or just under a power of the kernel."""
    rows = int(kernel_size ** max(1, floor(log(length, kernel_size) / 2 + 0.51)))
    return min(-(-length // rows), MAX_COLUMNS)


class SquareLayout:
    """See `ColumnLayout`. Column j is ``block[j::columns]``; the last row may be partial."""

    name = "square"

    def __init__(self, length: int, columns: int) -> None:
        self.length = length
        self.columns = whole_number("columns", columns, 1, min(length, MAX_COLUMNS))
        self.lengths = tuple(len(range(column, length, columns)) for column in range(columns))

    def positions(self, column: int) -> NDArray[np.intp]:
        return np.arange(column, self.length, self.columns)

    def combs(self, column: int) -> Combs:
        return Combs(np.array([column]), self.columns, self.lengths[column])

    def family(self, column: int) -> int:
        # Priors settle along a row, so families grow: their columns agree in two leading bits.
        spare = max(0, column.bit_length() - 2)
        return column >> spare << spare

    def shortened(self, length: int) -> Self:
        rows = max(length // self.columns, 256)
        return type(self)(min(self.length, rows * self.columns), self.columns)

    def filter(self, tables: EvidenceTables, side: Evidence) -> "SquareFilter":
        return SquareFilter(self, tables, side)

    def parameters(self) -> dict[str, Any]:
        return {"columns": self.columns}


class SquareFilter:
    """See `Filter`. The paper's ForwardInfer: each row starts from the stationary state."""

    def __init__(self, layout: SquareLayout, tables: EvidenceTables, side: Evidence) -> None:
        self._tables = tables
        self._transition = tables.transition.astype(np.float32)
        self._evidence = [side[:, column :: layout.columns] for column in range(layout.columns)]
        self._beliefs = np.tile(tables.stationary[:, None, None], (len(side), layout.lengths[0]))
        self._column = 0

    def evidence(self, column: int) -> Evidence:
        return self._evidence[column]

    def update(self, column: int, evidence: Evidence) -> None:
        self._evidence[column] = evidence

    def priors(self, column: int) -> Probabilities:
        while self._column < column:
            rows = self._evidence[self._column + 1].shape[1]
            evidence = self._evidence[self._column][:, :rows]
            weights = self._tables.weigh(self._beliefs[..., :rows], evidence)
            # Not a matrix product, whose rounding may depend on the number of blocks.
            beliefs = np.einsum("sbr,st->tbr", weights, self._transition)
            self._beliefs = beliefs / beliefs.sum(axis=0)
            self._column += 1
        return self._tables.predict(self._beliefs, self._evidence[column])
