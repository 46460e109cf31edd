"""A trace of errors: a code for a fitted model, and a memoryless one behind an interleaver."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._codes.trellis import SPARE_CHECK_BITS
from .._design.luck import Floats
from .._models import HMM, fit
from .._models.recording import Recording
from .._support.validation import Symbols
from .halves import Halves, Outcome, Settings, require_enough_errors
from .packets import USUAL_CHECK_BITS, PacketEvaluation, sweep_redundancy
from .peers import ReedSolomon, enough_for, ideal_needs, reed_solomon_codes, wrong_bits

_SAMPLED_SYMBOLS = 1 << 23


class Evaluation(NamedTuple):
    """``reachable`` is there if no code for the model meets the target."""

    model: HMM
    length: int
    hmm: Outcome
    memoryless: Outcome
    reed_solomon: Outcome
    limit: Outcome
    reachable: PacketEvaluation | None


def evaluate(trace: Symbols, settings: Settings) -> Evaluation:
    halves = Halves(Recording(trace), settings)
    past, alphabet, length = halves.past.values, max(2, int(trace.max()) + 1), halves.length
    require_enough_errors(past, trace[len(past) :])
    seed, threads, future = settings.seed, settings.threads, halves.future.values
    model = fit(past, settings.states, alphabet=alphabet, seed=seed, threads=threads)
    with_memory = halves.outcome(model)
    memoryless = halves.outcome(fit(past, 1, alphabet=alphabet), interleaved=True)

    # Like our codes, the peers must withstand both the model and the first half.
    count = max(16, _SAMPLED_SYMBOLS // max(length, 1024))
    starts = np.linspace(0, len(past), min(count, 8 * len(past) // length + 1), False, dtype=int)
    windows = sliding_window_view(np.resize(past, len(past) + length), length)[starts]
    known = model.sample(count * length, seed).reshape(count, length), windows

    def peer(needs: Callable[[Symbols], Floats], usable: Callable[[float], float]) -> Outcome:
        target = settings.block_error
        redundancy = usable(max(enough_for(needs(blocks), target) for blocks in known))
        if redundancy >= 1:
            return Outcome(1.0, 0, 0)
        batches = np.array_split(future, -(-len(future) // count))
        failed = sum(int(np.count_nonzero(needs(batch) > redundancy)) for batch in batches)
        return Outcome(redundancy, len(future), failed)

    bits = length * (alphabet - 1).bit_length()
    reed_solomon = min(
        peer(partial(_needs, code, alphabet), partial(code.usable, bits))
        for code in reed_solomon_codes(bits)
    )
    peers = reed_solomon, peer(partial(ideal_needs, model), float)
    reachable = None if with_memory.blocks else _reachable(model, halves)
    if not (with_memory.blocks or memoryless.blocks or reachable):
        raise halves.no_message(
            f"{np.count_nonzero(past) / len(past):.1%} of the symbols wrong",
            ". If the file holds data, not errors, give the other copy as --received",
        )
    return Evaluation(model, length, with_memory, memoryless, *peers, reachable)


def _needs(code: ReedSolomon, alphabet: int, noise: Symbols) -> Floats:
    return code.needs(wrong_bits(noise, alphabet))


def _reachable(model: HMM, halves: Halves) -> PacketEvaluation | None:
    """What fixed redundancies lose, unless even an ideal code would lose nearly all."""
    length, settings, future = halves.length, halves.settings, halves.future.values
    room = length // 2 - (settings.check_bits or USUAL_CHECK_BITS) - SPARE_CHECK_BITS
    if room <= 0 or np.mean(ideal_needs(model, future) * length < room) < 0.1:
        return None
    past = np.resize(halves.past.values, (max(len(halves.past.values) // length, 1), length))
    return sweep_redundancy(model, past, future, settings, lambda done, total: None)
