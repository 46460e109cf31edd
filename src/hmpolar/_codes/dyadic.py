"""The dyadic layout: each column holds the positions halfway between those already known.

The block is cut into 64 rows of ``width`` symbols, one row to a lane of the native core. A *word*
is the 64 symbols at one *place* in the rows. A row may be followed by some *extra* positions, which
end the first column and stay out of forward-backward. They take up what 64 does not divide, and a
design adds more to put the rows out of step with periodic noise. See docs/formats/code.md.
"""

import reprlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._native import native
from .._polar.arithmetic import Probabilities, Words
from .._support.keystream import key_words
from .._support.validation import whole_number
from .evidence import Evidence, EvidenceTables
from .layout import Combs

ROWS = 64
_MAX_LEVELS = 10
_MAX_EXTRAS = 255
_ROW_OF_LANE = np.frombuffer(native.ROW_OF_LANE, np.uint8).astype(np.intp)


def most_levels(length: int) -> int:
    """How many times rows with this many symbols in all can be halved."""
    return min(_MAX_LEVELS, (length // ROWS).bit_length() - 1)


def fewest_extras(length: int) -> NDArray[np.intp]:
    """Each row's extra positions by default: one for the rows in the first lanes."""
    return np.isin(np.arange(ROWS), _ROW_OF_LANE[: length % ROWS]).astype(np.intp)


class DyadicLayout:
    """See `ColumnLayout`. The first column is every ``2 ** levels``-th word, then the extras."""

    name = "dyadic"

    def __init__(self, length: int, levels: int, extras: Sequence[int] | None = None) -> None:
        self.length = whole_number("length", length, ROWS)
        counts = fewest_extras(length) if extras is None else _checked_extras(extras, length)
        self.extras: tuple[int, ...] = tuple(counts.tolist())
        self.width = (length - sum(self.extras)) // ROWS
        self.levels = whole_number("levels", levels, 0, most_levels(ROWS * self.width))
        self.row_starts = self.width * np.arange(ROWS) + np.cumsum(counts) - counts
        self.lane_starts = self.row_starts[_ROW_OF_LANE].astype(np.uint32)
        self._lane_extras = counts[_ROW_OF_LANE]
        self.places = [range(0, self.width, 1 << levels)]
        self.places += [range(1 << k, self.width, 2 << k) for k in reversed(range(levels))]
        whole = [ROWS * len(places) for places in self.places]
        self.lengths: tuple[int, ...] = (whole[0] + sum(self.extras), *whole[1:])

    @cached_property
    def extra_positions(self) -> NDArray[np.uint32]:
        """In the first column's order: each row's first, and then all others shuffled."""
        depths, lanes = np.nonzero(np.arange(max(self.extras))[:, None] < self._lane_extras)
        positions = (self.lane_starts[lanes] + self.width + depths).astype(np.uint32)
        others = positions[depths > 0]
        order = np.argsort(key_words("dyadic extras", len(others)), kind="stable")
        return np.append(positions[depths == 0], others[order])

    @cached_property
    def sources(self) -> list[NDArray[np.uint32]]:
        """For each word of each column, ``64 * place + lane``: that place, from that lane on.

        Neighbours share bursts, so places are shuffled and rotated before the transform.
        """
        sources = []
        for column, places in enumerate(self.places):
            keys = key_words(f"dyadic column {column}", len(places))
            order = np.argsort(keys >> np.uint64(6), kind="stable")
            rotations = (keys[order] % np.uint64(ROWS)).astype(np.intp)
            sources.append(ROWS * (places.start + places.step * order) + rotations)
        sources[0] = np.append(sources[0], np.arange(ROWS * self.width, self.length, ROWS))
        return [words.astype(np.uint32) for words in sources]

    def slots(self, column: int, spacing: int) -> NDArray[np.int32]:
        """`sources` inverted: ``64 * word + lane``, or -1, for every ``spacing`` places."""
        places, rotations = np.divmod(self.sources[column][: len(self.places[column])], ROWS)
        slots = np.full(-(-self.width // spacing), -1, np.int32)
        slots[places // spacing] = ROWS * np.arange(len(places)) + rotations
        return slots

    def gap(self, column: int) -> int:
        """The distance between the places of this column and the earlier ones together."""
        return 1 << (self.levels - column)

    def across_extras(self, tables: EvidenceTables) -> tuple[Words, NDArray[np.float32]]:
        """For each power of two in the rows' numbers of extras: its lanes, and its transition."""
        steps = [1 << k for k in range(max(self.extras).bit_length())]
        bits = np.reshape([self._lane_extras & step > 0 for step in steps], -1).astype(bool)
        lanes = np.packbits(bits, bitorder="little").view(np.uint64)
        matrices = np.array([tables.power(step) for step in steps], np.float32)
        return lanes[lanes > 0], matrices.reshape(-1, *tables.transition.shape)[lanes > 0]

    def positions(self, column: int) -> NDArray[np.intp]:
        places, rotations = np.divmod(self.sources[column][: len(self.places[column])], ROWS)
        twice = np.tile(self.lane_starts.astype(np.intp), 2)
        positions = (sliding_window_view(twice, ROWS)[rotations] + places[:, None]).ravel()
        return np.asarray(positions) if column else np.append(positions, self.extra_positions)

    def combs(self, column: int) -> Combs:
        places = self.places[column]
        return Combs(self.row_starts + places.start, places.step, len(places))

    def family(self, column: int) -> int:
        return column

    def shortened(self, length: int) -> Self:
        length = max(length, ROWS << self.levels)
        return self if length >= self.length else type(self)(length, self.levels)

    def with_levels(self, levels: int) -> Self:
        """The same rows, halved that many times."""
        return type(self)(self.length, levels, self.extras)

    def filter(self, tables: EvidenceTables, side: Evidence) -> "DyadicFilter":
        return DyadicFilter(self, tables, side)

    def parameters(self) -> dict[str, Any]:
        is_default = np.array_equal(self.extras, fewest_extras(self.length))
        return {"levels": self.levels} | ({} if is_default else {"extras": list(self.extras)})


def _checked_extras(extras: Sequence[int], length: int) -> NDArray[np.intp]:
    if not isinstance(extras, list | tuple) or len(extras) != ROWS:
        raise ValueError(f"extras must be a list of {ROWS} numbers, got {reprlib.repr(extras)}")
    counts = [whole_number("a row's extras", count, 0, _MAX_EXTRAS) for count in extras]
    if (length - sum(counts)) % ROWS or sum(counts) >= length:
        raise ValueError(f"{sum(counts):,} extras leave no {ROWS} equal rows of {length:,} symbols")
    return np.array(counts, np.intp)


class DyadicFilter:
    """See `Filter`. Priors come from forward-backward over all that is known."""

    def __init__(self, layout: DyadicLayout, tables: EvidenceTables, side: Evidence) -> None:
        self._layout, self._tables = layout, tables
        self._grid = np.empty((len(side), layout.length // ROWS + 1, ROWS), np.uint16)
        side = np.ascontiguousarray(side, np.uint8)
        native.to_grid(side, layout.lane_starts, layout.extra_positions, self._grid)
        self._flat = self._grid.reshape(len(side), -1)
        self._extras = self._flat[:, ROWS * layout.width : layout.length]
        self._across_extras = layout.across_extras(tables)

    def evidence(self, column: int) -> Evidence:
        evidence = np.empty((len(self._flat), self._layout.lengths[column]), np.uint16)
        native.gather_evidence(self._flat, self._layout.sources[column], evidence)
        return evidence

    def update(self, column: int, evidence: Evidence) -> None:
        native.scatter_evidence(evidence, self._layout.sources[column], self._flat)

    def priors(self, column: int) -> Probabilities:
        layout, tables = self._layout, self._tables
        # A soft sample says something of the state even before its bit is decoded.
        spacing = 1 if tables.soft else layout.gap(column)
        slots = layout.slots(column, spacing)
        into_row = layout.width - spacing * (len(slots) - 1)
        matrices = np.array([tables.power(into_row), tables.power(spacing)], np.float32)
        model = matrices, tables.likelihood, tables.chances, tables.stationary
        rows = tables.warm_up(spacing), slots, *self._across_extras
        shape = len(self._grid), tables.alphabet.base, layout.lengths[column]
        priors = np.empty(shape, np.float32)
        native.table_priors(self._grid, spacing, *model, *rows, priors)
        if column == 0 and (extras := self._extras.shape[1]):
            priors[:, :, -extras:] = tables.predict(tables.stationary[:, None, None], self._extras)
        return priors
