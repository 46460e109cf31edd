"""Decoding soft values of unknown gain, offset and sign, above any engine.

A block gets at most four attempts, and stops at the first that passes its check. Each
is another chance for a wrong block to pass, which docs/soft.md counts. Their order saves time, and
changes no block's fate.

Zeros pass every linear check, so for them a pass proves nothing. Unless blocks are scrambled, zeros
count only from a reading that cannot have made them up, and yield to any other block that passes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._models.distributions import Floats
from .._models.gain import GainControl, Scale
from .._support.validation import Symbols
from .batches import Observed
from .engine import Verdict
from .evidence import ERASED, Evidence

Rows = slice | NDArray[np.intp]
# Decodes these rows' hard decisions and side information into its last argument.
Attempt = Callable[[Rows, Symbols, Evidence | None, Symbols], Verdict]

# A pilot sample of a block's values decides the order, and a larger one estimates its scale.
_PILOT_VALUES, _ESTIMATE_VALUES = 128, 8192
_SAME_GAIN = 0.015


def best_reading(
    seen: Observed, attempt: Attempt, check_bits: int, rows: slice, found: Symbols
) -> Verdict:
    """Fill ``found`` for these rows. Only a code with a check tells a good reading from a bad."""
    if seen.soft is None or not check_bits:
        return attempt(rows, *seen.piece(rows), found)
    control = seen.soft._gain_control
    blocks = _Blocks(seen, control, attempt, check_bits, rows.start, found)
    usual = control.is_usual(_some_values(seen, rows, _PILOT_VALUES))
    blocks.read(usual, None)
    if not blocks.ok.all():
        likelier, other = (Scale(np.ones(len(found)), np.zeros(len(found))) for _ in range(2))
        left = np.flatnonzero(~blocks.ok)
        seen.require_finite(rows.start + left)
        estimates = control.scales(_some_values(seen, rows.start + left, _ESTIMATE_VALUES))
        for scale, estimate in zip((likelier, other), estimates, strict=True):
            scale.gain[left], scale.offset[left] = estimate
        blocks.read(_is_new(likelier), likelier)
        # Only a reading with an offset can overturn zeros, so that one gets both signs.
        gain, offset = np.where(blocks.maybe_zeros & (likelier.offset == 0), other, likelier)
        blocks.read(~blocks.ok, Scale(-gain, offset))
        blocks.read(_is_new(other) & (other.offset != likelier.offset), other)
        blocks.read(~usual, None)
    return blocks.verdict()


class _Blocks:
    """Some blocks, from row ``first`` on. One that never passes keeps its first guess."""

    def __init__(
        self,
        seen: Observed,
        control: GainControl,
        attempt: Attempt,
        check_bits: int,
        first: int,
        found: Symbols,
    ) -> None:
        self._seen, self._control, self._attempt = seen, control, attempt
        self._check_bits, self._first, self._found = check_bits, first, found
        self.ok, self.maybe_zeros, self._tried = np.zeros((3, len(found)), bool)
        self._corrected = np.zeros(len(found), np.int64)

    def read(self, wanted: NDArray[np.bool_], scale: Scale | None) -> None:
        """Decode those of the wanted blocks that are not yet ok."""
        plain = True if scale is None else scale.offset == 0
        if not len(which := np.flatnonzero(wanted & ~self.ok & ~(self.maybe_zeros & plain))):
            return
        in_place = len(which) == len(self._found) and not self._tried.any()
        output = self._found if in_place else np.empty_like(self._found[: len(which)])
        passed, corrected = self._attempt(self._first + which, *self._piece(which, scale), output)
        held = np.zeros_like(passed)
        if self._seen.scrambling is None and (blank := passed & _is_blank(output)).any():
            held[blank], passed[blank] = self._judge_zeros(which[blank], scale)
        kept = passed | held | ~self._tried[which]
        self._corrected[which[kept]] = corrected[kept]
        if not in_place:
            self._found[which[kept]] = output[kept]
        self.ok[which], self._tried[which] = passed, True
        self.maybe_zeros[which] |= held

    def verdict(self) -> Verdict:
        return Verdict(self.ok | self.maybe_zeros, self._corrected)

    def _piece(self, which: NDArray[np.intp], scale: Scale | None) -> tuple[Symbols, Evidence]:
        theirs = scale and Scale(*(each[which] for each in scale))
        symbols, side = self._seen.piece(self._first + which, theirs)
        assert side is not None
        return symbols, side

    def _judge_zeros(
        self, which: NDArray[np.intp], scale: Scale | None
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Of these blocks, which gave zeros: those that may be zeros, and those that surely are."""
        rows = self._first + which
        values = _some_values(self._seen, rows, _ESTIMATE_VALUES)
        possible = ~self._control.hides_signal(values)
        if scale is not None:
            # An offset can be chosen to make any block look constant, and a sign to make it zeros.
            possible &= (scale.offset[which] == 0) & (scale.gain[which] > 0)
        silent = self._seen.values[rows] == 0
        if len(again := np.flatnonzero(possible & silent.any(axis=1))):
            # A value of 0 is read as bit 0, so the zeros must also be found without such votes.
            symbols, side = self._piece(which[again], scale)
            side[silent[again]] = ERASED
            output = np.empty_like(self._found[: len(again)])
            passed = self._attempt(rows[again], symbols, side, output).ok
            possible[again] = passed & _is_blank(output)
        return possible, possible & self._control.rules_out_offset(values, self._check_bits)


def _is_blank(output: Symbols) -> NDArray[np.bool_]:
    return np.asarray(output.max(axis=1, initial=0) == 0)


def _is_new(scale: Scale) -> NDArray[np.bool_]:
    return np.asarray((np.abs(scale.gain - 1) > _SAME_GAIN) | (scale.offset != 0))


def _some_values(seen: Observed, rows: Rows, count: int) -> Floats:
    """About that many of each block's values, evenly spread; NaN where erased."""
    assert isinstance(seen.values, np.ndarray)
    # An odd stride does not keep step with a modulation's bits.
    places = rows, slice(None, None, seen.values.shape[1] // count | 1)
    values: Floats = seen.values[places].astype(float)
    if seen.erased is not None:
        values[seen.erased[places]] = np.nan
    return values
