"""Layouts: ordered partitions of a block's positions into columns, each with one transform."""

from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from .._polar.arithmetic import Probabilities
from .evidence import Evidence, EvidenceTables


class Combs(NamedTuple):
    """The positions ``start + stride * i`` for i below ``teeth``. Combs do not overlap."""

    starts: NDArray[np.intp]
    stride: int
    teeth: int


class Filter(Protocol):
    """The model's view of some blocks while their columns are decoded, in order."""

    def evidence(self, column: int) -> Evidence:
        """``[blocks, length]``: what is known of the column's symbols."""

    def update(self, column: int, evidence: Evidence) -> None:
        """Replace the column's evidence."""

    def priors(self, column: int) -> Probabilities:
        """``[blocks, digit, length]``: the chances of each symbol's next digit."""


class Layout(Protocol):
    """Immutable. ``lengths`` are the columns'."""

    name: str
    length: int
    lengths: tuple[int, ...]

    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments after the length."""


class ColumnLayout(Layout, Protocol):
    """One whose columns get priors. Stored codes rely on `positions`, which never changes."""

    def positions(self, column: int) -> NDArray[np.intp]:
        """The column's positions in the block, in the order in which the transform takes them."""

    def combs(self, column: int) -> Combs:
        """The column's evenly spaced positions, which periodic noise may keep in step with."""

    def family(self, column: int) -> int:
        """The first of the columns whose priors are distributed much like this one's."""

    def shortened(self, length: int) -> Self:
        """A layout of about that length, or this one, whose families have the same priors."""

    def filter(self, tables: EvidenceTables, side: Evidence) -> Filter:
        """Start on blocks of which ``side[block, position]`` is known."""
