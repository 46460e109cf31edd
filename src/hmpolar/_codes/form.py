"""Blocks as the words of consecutive columns, and the priors of those columns.

Each digit plane of a layout's column is a column here.
"""

from functools import cached_property
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._polar.arithmetic import Arithmetic, Priors, Words
from .._support.validation import Symbols
from .alphabet import Alphabet
from .evidence import ERASED, NO_SIDE_INFO, Evidence, EvidenceTables
from .layout import ColumnLayout


class Predictor(Protocol):
    """Gives each column's priors in turn, once it has learnt all earlier columns."""

    def priors(self, column: int) -> Priors: ...

    def learn(self, column: int, noise: Words) -> None: ...

    def errors(self, noise: Words) -> NDArray[np.int64]:
        """How many of each block's noise symbols are neither zero nor erased."""


class ColumnForm:
    """Moves blocks into columns and back, for any layout, field and side information."""

    def __init__(
        self,
        layout: ColumnLayout,
        alphabet: Alphabet,
        arithmetic: Arithmetic,
        tables: EvidenceTables,
    ) -> None:
        self.layout, self.alphabet, self.arithmetic = layout, alphabet, arithmetic
        self.tables = tables
        self.lengths = [length for length in layout.lengths for _ in range(alphabet.planes)]
        words = (-(-length // arithmetic.digits_per_word) for length in self.lengths)
        self.spans = [slice(*ends) for ends in pairwise(accumulate(words, initial=0))]

    @cached_property
    def positions(self) -> list[NDArray[np.intp]]:
        """The positions of each of the layout's columns."""
        return [self.layout.positions(column) for column in range(len(self.layout.lengths))]

    def gather(self, blocks: Symbols) -> Words:
        """The words of ``[blocks, length]`` symbols."""
        columns = (blocks.take(positions, axis=1) for positions in self.positions)
        planes = range(self.alphabet.planes)
        digits = (self.alphabet.digit(column, plane) for column in columns for plane in planes)
        return np.concatenate([self.arithmetic.pack(column) for column in digits], axis=1)

    def scatter(self, words: Words, blocks: Symbols) -> None:
        """Undo `gather`, into ``blocks``."""
        spans = iter(self.spans)
        for positions in self.positions:
            planes = [
                self.arithmetic.unpack(np.ascontiguousarray(words[:, next(spans)]), len(positions))
                for _ in range(self.alphabet.planes)
            ]
            blocks[:, positions] = self.alphabet.join(planes)

    def mask(self, chosen: NDArray[np.bool_]) -> Words:
        """One row of words, from a flag for each digit of the consecutive columns."""
        columns = np.split(chosen.view(np.uint8)[None], np.cumsum(self.lengths[:-1], dtype=int), 1)
        packed = [self.arithmetic.pack(np.ascontiguousarray(column))[0] for column in columns]
        return np.concatenate(packed)

    def predictor(self, blocks: int, side: Evidence | None = None) -> Predictor:
        """Start on that many blocks, with what is known of each position beforehand."""
        return FilterPredictor(self, blocks, side)


class FilterPredictor:
    """The `Predictor` of any layout's `Filter`."""

    def __init__(self, form: ColumnForm, blocks: int, side: Evidence | None) -> None:
        self._form, self._side = form, side
        if side is None:
            side = np.broadcast_to(np.uint8(NO_SIDE_INFO), (blocks, form.layout.length))
        self._filter = form.layout.filter(form.tables, side)

    def priors(self, column: int) -> Priors:
        form = self._form
        return form.arithmetic.priors(self._filter.priors(column // form.alphabet.planes))

    def learn(self, column: int, noise: Words) -> None:
        form = self._form
        digits = form.arithmetic.unpack(noise, form.lengths[column])
        column //= form.alphabet.planes
        self._filter.update(column, form.tables.child(self._filter.evidence(column), digits))

    def errors(self, noise: Words) -> NDArray[np.int64]:
        form, side = self._form, self._side
        if form.alphabet.planes == 1 and (side is None or side.min() > ERASED):
            return form.arithmetic.weight(noise)
        symbols = np.empty((len(noise), form.layout.length), np.uint8)
        form.scatter(noise, symbols)
        if side is not None:
            symbols *= side != ERASED
        return np.array([np.count_nonzero(row) for row in symbols], np.int64)
