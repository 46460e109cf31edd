"""The fast path: bits in the dyadic layout stay packed, 64 to a word, throughout."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from .._native import native
from .._polar.arithmetic import Arithmetic, Priors, Words
from .._polar.binary import BinaryArithmetic
from .._support.validation import Symbols
from .alphabet import Alphabet
from .dyadic import ROWS, DyadicLayout
from .evidence import ERASED, NO_SIDE_INFO, Evidence, EvidenceTables
from .form import ColumnForm, Predictor
from .layout import ColumnLayout
from .steps import Pass, byte_pass, word_pass

# Rows this long, which also outlast the chain's memory, warm up over a quarter of a row at most.
# That cost under 0.0001 bits a symbol on fitted models, and 0.0006 on the worst that were tried.
_LONG_ROW = 1024


def form_for(layout: ColumnLayout, arithmetic: Arithmetic, tables: EvidenceTables) -> ColumnForm:
    """The fastest form that serves this layout, field and model."""
    bits = isinstance(arithmetic, BinaryArithmetic) and tables.alphabet == Alphabet(2, 1)
    kind = PackedForm if bits and isinstance(layout, DyadicLayout) else ColumnForm
    return kind(layout, tables.alphabet, arithmetic, tables)


class PackedForm(ColumnForm):
    """Gives the same words as `ColumnForm`, and the same priors but for rounding."""

    layout: DyadicLayout
    _blind_priors: Priors | None = None

    def gather(self, blocks: Symbols) -> Words:
        return self.words_of(self.rows_of(blocks))

    def rows_of(self, blocks: Symbols) -> Words:
        """The words of some blocks, in the order of their places."""
        rows = self.empty_rows(len(blocks))
        native.to_rows(blocks, self.layout.lane_starts, self.layout.extra_positions, rows)
        return rows

    def words_of(self, rows: Words) -> Words:
        """The same words, in the order of the columns."""
        words = np.empty((len(rows), len(self._sources)), np.uint64)
        native.gather_words(rows, self._sources, words)
        return words

    def scatter(self, words: Words, blocks: Symbols) -> None:
        rows = self.empty_rows(len(blocks))
        native.scatter_words(words, self._sources, rows)
        native.from_rows(rows, self.layout.lane_starts, self.layout.extra_positions, blocks)

    def predictor(self, blocks: int, side: Evidence | None = None) -> Predictor:
        levels = None if side is None else np.ascontiguousarray(side, np.uint8)
        return (_SoftPredictor if self.tables.soft else _PackedPredictor)(self, blocks, levels)

    def empty_rows(self, blocks: int) -> Words:
        """Room for the words of some blocks, with their extras."""
        return np.empty((blocks, self.layout.length // ROWS + 1), np.uint64)

    def blind_priors(self, blocks: int) -> Priors:
        """The first column's priors, read-only. They are kept, since they never change."""
        if (priors := self._blind_priors) is None or len(priors) < blocks:
            chances = (self.tables.stationary[:, None] * self.tables.emission).sum(axis=0)
            prior = self.arithmetic.priors(chances.reshape(1, 2, 1)).item()
            priors = _empty_priors(blocks, self.lengths[0])
            priors.fill(prior)
            priors.flags.writeable = False
            self._blind_priors = priors
        return priors[:blocks]

    @cached_property
    def passes(self) -> dict[int, Pass]:
        """For each column after the first."""
        return self._each_pass(partial(word_pass, erasures=False))

    @cached_property
    def erasure_passes(self) -> dict[int, Pass]:
        """The same, for blocks with erasures."""
        return self._each_pass(partial(word_pass, erasures=True))

    @cached_property
    def byte_passes(self) -> dict[int, Pass]:
        """Quicker ones, for a few states and no erasures."""
        return self._each_pass(byte_pass)

    @cached_property
    def soft_passes(self) -> list[Pass]:
        """For every column, since a soft value tells of the state before its bit is decoded."""
        tables, columns = self.tables, range(len(self.lengths))
        matrices = tables.transition.astype(np.float32), *tables.padded
        return [Pass(1, matrices, tables.warm_up(1), self.layout.slots(i, 1)) for i in columns]

    @cached_property
    def across_extras(self) -> tuple[Words, NDArray[np.float32]]:
        """See `DyadicLayout.across_extras`."""
        return self.layout.across_extras(self.tables)

    @cached_property
    def _sources(self) -> NDArray[np.uint32]:
        return np.concatenate(self.layout.sources)

    def _each_pass(
        self, make: Callable[[DyadicLayout, EvidenceTables, int], Pass]
    ) -> dict[int, Pass]:
        columns = range(1, len(self.lengths))
        return {column: make(self.layout, self.tables, column) for column in columns}


def _empty_priors(blocks: int, length: int) -> NDArray[np.int8]:
    """A pass writes words of LLRs out of order, which is quicker if each is one cache line."""
    room = np.empty(blocks * length + ROWS, np.int8)
    start = -room.__array_interface__["data"][0] % ROWS
    return room[start : start + blocks * length].reshape(blocks, length)


class _BitPredictor:
    """What both predictors know of erasures."""

    def __init__(self, form: PackedForm, erasures: Symbols | None) -> None:
        self._form = form
        self._erased_rows, self._erased = form.empty_rows(0), None
        if erasures is not None:
            self._erased_rows = ~form.rows_of(erasures)  # only `ERASED` is 0
            self._erased = form.words_of(self._erased_rows)

    def errors(self, noise: Words) -> NDArray[np.int64]:
        return self._form.arithmetic.weight(
            noise if self._erased is None else noise & ~self._erased
        )


class _SoftPredictor(_BitPredictor):
    """A bit and its soft value make a byte of evidence, in a grid of ``[block, place, lane]``."""

    def __init__(self, form: PackedForm, blocks: int, side: Symbols | None) -> None:
        layout = form.layout
        if side is None:
            side = np.full((blocks, layout.length), NO_SIDE_INFO, np.uint8)
        super().__init__(form, side if side.min() == ERASED else None)
        self._extras = side[:, layout.extra_positions]
        self._grid = np.empty((blocks, layout.length // ROWS + 1, ROWS), np.uint8)
        native.to_bit_grid(side, layout.lane_starts, layout.extra_positions, self._grid)

    def priors(self, column: int) -> Priors:
        form, tables = self._form, self._form.tables
        _, matrices, warm_up, slots = form.soft_passes[column]
        priors = _empty_priors(len(self._grid), form.lengths[column])
        rest = tables.stationary, warm_up, slots, *form.across_extras, priors
        native.soft_priors(self._grid, *matrices, *rest)
        if column == 0 and (extras := self._extras.shape[1]):
            chances = tables.predict(tables.stationary[:, None, None], self._extras)
            priors[:, -extras:] = form.arithmetic.priors(chances)
        return priors

    def learn(self, column: int, noise: Words) -> None:
        form = self._form
        native.learn_bits(noise, form.layout.sources[column], form.tables.side_values, self._grid)


class _PackedPredictor(_BitPredictor):
    def __init__(self, form: PackedForm, blocks: int, side: Symbols | None) -> None:
        super().__init__(form, side)
        self._rows = form.empty_rows(blocks)

    def priors(self, column: int) -> Priors:
        form = self._form
        priors = self._forward_backward(column) if column else form.blind_priors(len(self._rows))
        if self._erased is not None:
            priors = np.require(priors, requirements="W")
            native.binary_erase(np.ascontiguousarray(self._erased[:, form.spans[column]]), priors)
        return priors

    def _forward_backward(self, column: int) -> Priors:
        form, tables = self._form, self._form.tables
        priors = _empty_priors(len(self._rows), form.lengths[column])
        by_bytes = self._erased is None and 1 < len(tables.stationary) <= native.MOST_BYTE_STATES
        if by_bytes:
            passes = form.byte_passes
        else:
            passes = form.passes if self._erased is None else form.erasure_passes
        spacing, matrices, warm_up, slots = passes[column]
        if max(_LONG_ROW, tables.relaxation) <= form.layout.width:
            warm_up = min(warm_up, max(8, len(slots) // 4))
        rest = tables.stationary, warm_up, slots, *form.across_extras, priors
        if by_bytes:
            native.byte_priors(self._rows, spacing, *matrices, *rest)
        else:
            known = self._rows, self._erased_rows
            native.packed_priors(*known, spacing, *matrices, tables.emission, *rest)
        return priors

    def learn(self, column: int, noise: Words) -> None:
        native.scatter_words(noise, self._form.layout.sources[column], self._rows)
