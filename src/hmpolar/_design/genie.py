"""The genie-aided sample: the decoder's priors on known noise, the input of density evolution.

A genie, as in Arıkan's analysis of SC, hands the decoder the truth of every earlier column.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._channels import Batch
from .._codes.evidence import Evidence, EvidenceTables
from .._codes.form import ColumnForm
from .._codes.layout import ColumnLayout
from .._models import Model
from .._polar.arithmetic import Density, Probabilities
from .._support.validation import Symbols
from .meter import Meter

# A family of the layout's columns, and a digit plane.
Group = tuple[int, int]

_FEWEST_SAMPLES = 16


class GenieView(NamedTuple):
    """One digit plane of one column, over all blocks."""

    column: int
    plane: int
    priors: Probabilities  # [digit, sample]
    evidence: Evidence
    digits: Symbols
    strata: Symbols


def every_state(model: Model) -> NDArray[np.float64]:
    """A start in all recurrent states alike, which shows the rare ones too."""
    return np.where(model.stationary > 0, 1 / np.count_nonzero(model.stationary), 0)


def genie_views(form: ColumnForm, noise: Batch) -> Iterator[GenieView]:
    """What a decoder would see if it got every column right."""
    tables, filter = form.tables, form.layout.filter(form.tables, noise.evidence)
    for column, positions in enumerate(form.positions):
        symbols = noise.values.take(positions, axis=1)
        strata = symbols if noise.strata is None else noise.strata.take(positions, axis=1)
        for plane in range(form.alphabet.planes):
            evidence, digits = filter.evidence(column), form.alphabet.digit(symbols, plane)
            priors = filter.priors(column).transpose(1, 0, 2).reshape(form.alphabet.base, -1)
            yield GenieView(column, plane, priors, evidence.ravel(), digits.ravel(), strata.ravel())
            filter.update(column, tables.child(evidence, digits))


def surprisal_of(priors: Probabilities, truth: Probabilities) -> NDArray[np.float32]:
    """The expected surprisal of each sample's digit under its prior, in nats."""
    return np.asarray(-(truth * np.log(np.maximum(priors, np.float32(1e-6)))).sum(axis=0))


def digits_seen(seen: GenieView) -> Probabilities:
    """``[digit, sample]``: 1 at the digit that occurred."""
    return np.asarray(seen.digits == np.arange(len(seen.priors))[:, None], np.float32)


def digits_expected(tables: EvidenceTables, seen: GenieView) -> Probabilities:
    """``[digit, sample]``: what the sample's state could have emitted, which varies less."""
    base, states = tables.chances.shape[1:]
    table = tables.chances[: int(seen.evidence.max()) + 1].transpose(1, 0, 2).reshape(base, -1)
    return table.take(seen.evidence * np.intp(states) + seen.strata, axis=1)


def with_layout(form: ColumnForm, layout: ColumnLayout) -> ColumnForm:
    """The same arithmetic and model on another layout."""
    return ColumnForm(layout, form.alphabet, form.arithmetic, form.tables)


class GenieSample:
    """Each group's density, and each stratum's mean surprisal in each group and in a symbol.

    The densities count the errors that really occur, by ``truth``, not those that priors expect.
    """

    def __init__(
        self,
        form: ColumnForm,
        batches: Iterable[Batch],
        strata: int,
        truth: Callable[[GenieView], Probabilities],
        meter: Meter,
        batch_count: int,
    ) -> None:
        self.densities: dict[Group, Density] = {}
        counts: dict[Group, NDArray[np.float64]] = defaultdict(lambda: np.zeros(strata))
        nats: dict[Group, NDArray[np.float64]] = defaultdict(lambda: np.zeros(strata))

        def add(group: Group, seen: GenieView) -> None:
            if group not in self.densities:
                self.densities[group] = form.arithmetic.density(strata)
            priors, real = np.ascontiguousarray(seen.priors), truth(seen)
            self.densities[group].add(priors, real, seen.strata)
            wide = seen.strata.astype(np.intp)
            counts[group] += np.bincount(wide, minlength=strata)
            nats[group] += np.bincount(wide, surprisal_of(priors, real), strata)

        latest: dict[Group, GenieView] = {}
        views = (seen for noise in batches for seen in genie_views(form, noise))
        for seen in meter.over(views, batch_count * len(form.lengths)):
            group = form.layout.family(seen.column), seen.plane
            add(group, seen)
            latest[group] = _thinned(seen)
        for group, seen in latest.items():
            # A stratum that was hardly seen gets priors from any other, as if it came unannounced.
            for stratum in np.flatnonzero(counts[group] < _FEWEST_SAMPLES):
                add(group, seen._replace(strata=np.full_like(seen.strata, stratum)))
            meter.advance(1)
        self.group_surprisals = {group: nats[group] / counts[group] for group in counts}
        sizes = [counts[group].sum() for group in counts]
        surprisals = np.average(list(self.group_surprisals.values()), axis=0, weights=sizes)
        self.surprisals = form.alphabet.planes * surprisals


def _thinned(seen: GenieView) -> GenieView:
    few = np.linspace(0, len(seen.digits) - 1, 4, dtype=int)
    return seen._replace(
        priors=seen.priors[:, few],
        evidence=seen.evidence[few],
        digits=seen.digits[few],
        strata=seen.strata[few],
    )
