"""A log of packets: how many each redundancy saves, with our code and with its peers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._codes.trellis import MAX_LENGTH, MAX_STATES, SPARE_CHECK_BITS
from .._design import design
from .._design.design import MIN_LENGTH, checked_request
from .._design.request import Progress
from .._design.trellis import design_trellis
from .._models import HMM, fit
from .._support.validation import Symbols
from .halves import Settings, require_enough_errors
from .peers import ideal_needs, reed_solomon_codes, wrong_bits

REDUNDANCIES = 1 / 16, 1 / 8, 1 / 4, 1 / 2
USUAL_CHECK_BITS = 16
# Decoding time grows with the cube of the states, and more than these seldom save a packet.
_MOST_STATES = 4


class LossRow(NamedTuple):
    """The packets that each code loses at one redundancy."""

    redundancy: float
    hmm: int
    reed_solomon: int
    limit: int


class Choice(NamedTuple):
    """``delivered`` is the payload that arrives, as a share of all that is sent."""

    code: str
    redundancy: float
    delivered: float


class PacketEvaluation(NamedTuple):
    model: HMM
    length: int
    layout: str
    list_size: int | None
    check_bits: int
    packets: int
    damaged: int
    rows: list[LossRow]

    def best(self, *codes: str) -> Choice:
        """The choice among these codes that delivers most; the first of equals."""
        choices = []
        for code in codes:
            losses = [(row.redundancy, getattr(row, code, 0)) for row in self.rows]
            for redundancy, lost in [(0.0, self.damaged)] if code == "uncoded" else losses:
                choices.append(
                    Choice(code, redundancy, (1 - redundancy) * (1 - lost / self.packets))
                )
        return max(choices, key=lambda choice: choice.delivered)


def packet_rows(packets: Sequence[Symbols], length: int | None) -> Symbols:
    """The first ``length`` bits of the packets that have as many; by default the usual length."""
    if length is None:
        length = int(np.argmax(np.bincount([len(packet) for packet in packets], minlength=1)))
    if not MIN_LENGTH <= length <= MAX_LENGTH:
        raise ValueError(
            f"packets must have {MIN_LENGTH} to {MAX_LENGTH:,} bits, got {length:,}; "
            "--packet-length cuts the trace into others"
        )
    rows = [packet[:length] for packet in packets if len(packet) >= length]
    if len(rows) < 2:
        raise ValueError(f"evaluate needs many packets of {length:,} bits, got {len(rows)}")
    if (largest := max(row.max() for row in rows)) > 1:
        raise ValueError(f"--packets is for errors in bits, but the trace has the symbol {largest}")
    return np.array(rows)


def evaluate_packets(packets: Symbols, settings: Settings, progress: Progress) -> PacketEvaluation:
    """Learn from the first half of ``[packets, length]`` errors, and replay the second."""
    past, future = packets[: len(packets) // 2], packets[len(packets) // 2 :]
    require_enough_errors(past, future)
    seed, threads = settings.seed, settings.threads
    model = fit(
        past, settings.states, alphabet=2, seed=seed, threads=threads, max_states=_MOST_STATES
    )
    return sweep_redundancy(model, past, future, settings, progress)


def sweep_redundancy(
    model: HMM, past: Symbols, future: Symbols, settings: Settings, progress: Progress
) -> PacketEvaluation:
    """Design a code for each redundancy on the model and the past, and count what it loses."""
    length, check_bits = future.shape[1], settings.check_bits or USUAL_CHECK_BITS
    short = model.alphabet == 2 and length <= MAX_LENGTH and model.states <= MAX_STATES
    past_bits, future_bits = (wrong_bits(half, model.alphabet) for half in (past, future))
    peers, symbol_bits = reed_solomon_codes(past_bits.shape[1]), past_bits.shape[1] // length
    limits, rows = ideal_needs(model, future), []
    for done, redundancy in enumerate(REDUNDANCIES):
        progress(done, len(REDUNDANCIES))
        if redundancy * length <= check_bits + SPARE_CHECK_BITS:
            continue
        code = _code(model, past, 1 - redundancy, check_bits, short, settings)
        # The codes are linear, so a packet of errors may stand for the zero codeword with them.
        result = code.decode(future, threads=settings.threads)
        # Our code carries whole bytes, so its rival need carry no more.
        payload = code.message_length * symbol_bits // 8
        peer = peers[np.argmin([each.loses(past_bits, payload).sum() for each in peers])]
        losses = (
            ~result.ok | result.symbols.any(axis=1),
            peer.loses(future_bits, payload),
            (limits > redundancy) & future.any(axis=1),
        )
        rows.append(LossRow(redundancy, *(int(lost.sum()) for lost in losses)))
    if not rows:
        raise ValueError(
            f"{check_bits} check bits leave no room in {length:,} symbols; give fewer --check-bits"
        )
    layout, damaged = "trellis" if short else "dyadic", int(future.any(axis=1).sum())
    return PacketEvaluation(
        model, length, layout, settings.list_size, check_bits, len(future), damaged, rows
    )


def _code(
    model: HMM, past: Symbols, rate: float, check_bits: int, short: bool, settings: Settings
) -> Code:
    common = model, past.shape[1], None, "trellis" if short else "dyadic", None, settings.list_size
    seed, threads = settings.seed, settings.threads
    if not short:
        return design(*common, past, seed, rate=rate, check_bits=check_bits, threads=threads)
    request = checked_request(*common, past, seed, rate, None, check_bits, threads, None)
    # The replay will measure the losses, so the design need not estimate them.
    blueprint = design_trellis(request, estimate=False)
    assert blueprint is not None
    return Code(blueprint)
