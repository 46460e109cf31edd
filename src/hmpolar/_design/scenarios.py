"""The noise that a code must withstand: the model's, and perhaps a measured trace."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._channels import Batch
from .._channels.models import quantized_noise
from .._codes.evidence import STRAY, EvidenceTables
from .._codes.form import ColumnForm
from .._models import Model
from .cycles import column_tail
from .genie import (
    GenieSample,
    Group,
    digits_expected,
    digits_seen,
    every_state,
    genie_views,
    surprisal_of,
    with_layout,
)
from .large_deviations import Chain, Floats, Tail, trace_tail
from .meter import Meter
from .stagger import shortened
from .trace import Trace

# Longer blocks have the same priors, so the genie sees blocks of about this length.
GENIE_LENGTH = 1 << 16
# Where the model allows no errors, a block is designed to hold this many all the same.
# `benchmarks/constants.py strays` shows what that takes and saves.
_STRAYS = 3
_BATCH_PRIORS = 1 << 21
# A trace is cut into this many pieces a block. Its strata end at these ranks of their surprisals,
# finer where blocks fail.
_PIECES = 8
_STRATUM_ENDS = np.array([0.25, 0.5, 0.75, 0.875, 0.95, 0.985])


class Scenario(NamedTuple):
    """``tail`` is None where all blocks are alike. Some groups have a tail of their own."""

    genie: GenieSample
    tail: Tail | None
    own_tail: dict[Group, Tail]

    def shares(self, group: Group, z: float, worst: float) -> Floats:
        """The strata's shares at this z-score. A group's own tail is taken at its worst."""
        if group in self.own_tail:
            return self.own_tail[group].at(worst)
        return np.ones(1) if self.tail is None else self.tail.at(z)


def symbol_work(form: ColumnForm) -> float:
    """For budgets: roughly the time that a symbol takes, where a bit of a small model takes 1."""
    states = len(form.tables.stationary)
    return form.alphabet.planes * (form.alphabet.base / 2 + states**2 / 256)


def sample_size(form: ColumnForm) -> int:
    """The symbols of a genie-aided sample: more than a block, and fewer where each is slow."""
    wanted = np.clip(2 * form.layout.length, 1 << 22, 1 << 24)
    return int(max(wanted / symbol_work(form), 1 << 18))


def model_scenario(
    form: ColumnForm, model: Model, seed: int, meter: Meter | None = None
) -> Scenario:
    """The model's own noise, whose strata are its states."""
    meter, length = meter or Meter(), form.layout.length
    short = with_layout(form, shortened(form.layout, GENIE_LENGTH, model, seed))
    sizes = _batches(short, sample_size(form))
    batches = (
        quantized_noise(model, blocks, short.layout.length, [seed, 1, batch], every_state(model))
        for batch, blocks in enumerate(sizes)
    )
    with_strays = EvidenceTables(model, form.alphabet, min(STRAY, _STRAYS / length))
    truth = partial(digits_expected, with_strays)
    genie = GenieSample(short, batches, model.states, truth, meter.part(0.7), len(sizes))
    if model.states == 1:
        return Scenario(genie, None, {})
    tail = Chain(model.transition, model.stationary, genie.surprisals, length).tail(meter.part(0.5))
    own = {}
    for group, surprisals in genie.group_surprisals.items():
        if found := column_tail(model, form.layout, group[0], surprisals, meter.part(0.1)):
            own[group] = found
        meter.advance(0.05)
    return Scenario(genie, tail, own)


def trace_scenario(form: ColumnForm, trace: Trace, seed: int, meter: Meter) -> Scenario:
    """The trace is read as a circle, and cut into pieces that are sorted by surprisal."""
    short = with_layout(form, form.layout.shortened(GENIE_LENGTH))
    length, packets = short.layout.length, trace.block_starts(short.layout.length)
    # Where a block is about a packet or less, the trace becomes its blocks, end to end.
    aligned = False
    if packets is not None and len(packets) * form.layout.length <= 2 * trace.size:
        blocks, aligned = trace.blocks(packets, length), True
        side = None if blocks.side is None else blocks.side.ravel()
        trace, piece = Trace(Batch(blocks.values.ravel(), side)), length / _PIECES
    else:
        window = min(form.layout.length, trace.size // 8)
        piece = int(np.clip(window // _PIECES, 8, 1 << 14))
    size = trace.size
    surprisals = _piece_surprisals(short, trace, piece, meter.part(0.3))
    ranks = np.argsort(np.argsort(surprisals, kind="stable")) / len(surprisals)
    _, numbers = np.unique(np.searchsorted(_STRATUM_ENDS, ranks), return_inverse=True)
    strata = numbers.astype(np.uint8)

    if aligned:
        starts = np.arange(0, size, length)
    else:
        # Evenly spread starts see all of the trace; their jitter moves it between the columns.
        count = -(-sample_size(form) // length)
        jitter = np.random.default_rng([seed, 2]).random(count)
        starts = ((np.arange(count) + jitter) * size / count).astype(np.intp)
    sizes = _batches(short, len(starts) * length)

    def stratified(some: NDArray[np.intp]) -> Batch:
        pieces = ((some[:, None] + np.arange(length)) % size / piece).astype(np.intp)
        return replace(trace.blocks(some, length), strata=strata.take(pieces, mode="clip"))

    batches = map(stratified, np.split(starts, np.cumsum(sizes[:-1], dtype=int)))
    genie = GenieSample(short, batches, int(strata.max()) + 1, digits_seen, meter, len(sizes))
    return Scenario(genie, trace_tail(surprisals, strata, form.layout.length / piece, aligned), {})


def _batches(form: ColumnForm, symbols: int) -> list[int]:
    """The number of blocks in each batch of a genie-aided sample."""
    length = form.layout.length
    blocks, most = -(-symbols // length), max(1, _BATCH_PRIORS // (length * form.alphabet.base))
    return [min(most, blocks - done) for done in range(0, blocks, most)]


def _piece_surprisals(form: ColumnForm, trace: Trace, piece: float, meter: Meter) -> Floats:
    """The mean surprisal of each whole piece of the trace; the last takes in the rest."""
    length, size, done = form.layout.length, trace.size, 0
    count, batches = int(size / piece), _batches(form, size)
    nats, sizes = np.zeros(count + 1), np.zeros(count + 1)
    for blocks in batches:
        places = np.arange(done, done + blocks * length).reshape(blocks, length)
        pieces = np.where(places < size, np.minimum(places / piece, count - 1), count)
        pieces = pieces.astype(np.intp)
        sizes += np.bincount(pieces.ravel(), minlength=count + 1)
        for seen in genie_views(form, trace.blocks(places[:, 0], length)):
            where = pieces.take(form.positions[seen.column], axis=1).ravel()
            np.add.at(nats, where, surprisal_of(seen.priors, digits_seen(seen)).astype(float))
            meter.advance(1 / (len(batches) * len(form.lengths)))
        done += blocks * length
    surprisals: Floats = nats[:-1] / sizes[:-1]
    return surprisals
