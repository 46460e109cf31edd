"""Choosing how often the dyadic layout halves a block.

Each level lets more symbols profit from their neighbours, and adds a short column, which polarizes
poorly. Density evolution for every choice would be slow, so a scaling law estimates each.
"""

from functools import cached_property
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from .._channels.models import quantized_noise
from .._codes.dyadic import ROWS, DyadicLayout, most_levels
from .._codes.form import ColumnForm
from .._models import Model
from .cycles import column_tail
from .genie import GenieView, digits_expected, every_state, genie_views, surprisal_of, with_layout
from .large_deviations import LEAST_Z, MOST_Z, Chain, Floats, Tail
from .meter import Meter
from .scenarios import GENIE_LENGTH, sample_size
from .stagger import shortened

# A column of N digits of entropy h needs about N h + _GAP sqrt(h (1 - h)) N^_EXPONENT frozen.
# This is rough, and only ranks the choices: a larger _GAP favours fewer columns.
# `benchmarks/constants.py scaling` prints what density evolution gives in its place.
_GAP, _EXPONENT = 2.4, 0.73


class _Profile(NamedTuple):
    """For each state, the mean surprisal in nats of a column's digit, and its values' chances."""

    surprisals: Floats
    chances: Floats

    def entropy(self, shares: Floats) -> float:
        """In digits. A decoder whose priors mislead it does no worse than one without any."""
        mixed = np.maximum(self.chances @ shares, 1e-30)
        return float(
            np.clip(min(shares @ self.surprisals, -mixed @ np.log(mixed)) / log(len(mixed)), 0, 1)
        )


class _Plane(NamedTuple):
    """One digit plane of a column."""

    digits: int
    profile: _Profile
    own_tail: Tail | None

    def frozen(self, shares: list[Floats], z: float) -> float:
        """The frozen digits that the worst of these blocks needs."""
        if self.own_tail is not None and z > 0:
            shares = [self.own_tail.at(z)]
        h, digits = max(map(self.profile.entropy, shares)), self.digits
        return float(min(digits * h + _GAP * sqrt(h * (1 - h)) * digits**_EXPONENT, digits))


class ScalingLaw:
    """The frozen set's size for each number of levels, on the rows of ``form``."""

    def __init__(self, form: ColumnForm, model: Model, seed: int, meter: Meter) -> None:
        rows = form.layout
        assert isinstance(rows, DyadicLayout)
        self._model, self._length, self._meter = model, rows.length, meter
        most = most_levels(ROWS * rows.width) if model.states > 1 else 0
        # The first column for each number of levels, and the columns that the halvings add.
        self._firsts: list[list[_Plane]] = [[]]
        self._halvings: list[list[_Plane]] = []
        if most == 0:
            return
        short = shortened(rows.with_levels(most), GENIE_LENGTH, model, seed)
        blocks = -(-sample_size(form) // (8 * short.length))
        noise = quantized_noise(model, blocks, short.length, [seed, 0], every_state(model))

        def columns(levels: int, count: int) -> list[list[_Plane]]:
            layout, planes = rows.with_levels(levels), form.alphabet.planes
            views = genie_views(with_layout(form, short.with_levels(levels)), noise)
            found: list[list[_Plane]] = [[] for _ in range(count)]
            for _ in range(count * planes):
                seen = next(views)
                profile = _profile(form, seen)
                own = column_tail(model, layout, seen.column, profile.surprisals, meter.part(0.05))
                found[seen.column].append(_Plane(layout.lengths[seen.column], profile, own))
                meter.advance(0.05 / planes)
            return found

        self._halvings = columns(most, most + 1)[1:]
        self._firsts = [columns(levels, 1)[0] for levels in range(most + 1)]

    def best_levels(self, z: float) -> int:
        """The levels with the shortest syndrome for blocks of this z-score."""
        return int(np.argmin(self._frozen(z)))

    def levels_within(self, frozen: int) -> int:
        """The levels that save the noisiest blocks with this many frozen digits."""
        z_scores = np.arange(MOST_Z, LEAST_Z, -0.25)
        saved = (z for z in z_scores if min(self._frozen(z)) <= frozen)
        return self.best_levels(next(saved, LEAST_Z))

    def _frozen(self, z: float) -> list[float]:
        if not self._halvings:
            return [0]
        shares = [self._model.stationary] if z >= 0 else []
        shares += [self._tail.at(z)] if z else []
        firsts, halvings = (
            [sum(plane.frozen(shares, z) for plane in column) for column in columns]
            for columns in (self._firsts, self._halvings)
        )
        return [first + sum(halvings[::-1][:levels]) for levels, first in enumerate(firsts)]

    @cached_property
    def _tail(self) -> Tail:
        model = self._model
        surprisals = np.sum([plane.profile.surprisals for plane in self._halvings[-1]], axis=0)
        return Chain(model.transition, model.stationary, surprisals, self._length).tail(self._meter)


def best_levels(form: ColumnForm, model: Model, seed: int) -> int:
    """The levels with the shortest syndrome for an average block."""
    return ScalingLaw(form, model, seed, Meter()).best_levels(0)


def _profile(form: ColumnForm, seen: GenieView) -> _Profile:
    truth, strata = digits_expected(form.tables, seen), seen.strata.astype(np.intp)
    states, base = len(form.tables.stationary), len(truth)
    # A state that is never seen counts as uniform noise.
    counts = np.bincount(strata, minlength=states) + 1e-9
    surprisals = np.bincount(strata, surprisal_of(seen.priors, truth), states) + 1e-9 * log(base)
    chances = np.array([np.bincount(strata, row, states) for row in truth]) + 1e-9 / base
    return _Profile(surprisals / counts, chances / counts)
