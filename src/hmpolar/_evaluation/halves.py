"""What all evaluations share: the trace's two halves, and one code's way through them."""

from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._design import design
from .._design.design import DEFAULT_CHECK_BITS, MIN_LENGTH, USUAL_PACKET, NoMessageError
from .._design.trace import SHORTEST_TRACE
from .._models import Model, is_soft
from .._models.recording import Recording
from .._support.validation import Symbols, whole_number
from .enough import too_few_errors

USUAL_LENGTH = 1 << 16
_SYMBOLS_AT_ONCE = 1 << 24


class Settings(NamedTuple):
    """What the user asked for; None leaves the choice to the data."""

    length: int | None
    block_error: float
    states: int | None
    list_size: int | None
    seed: int
    threads: int | None
    check_bits: int | None = None
    layout: str = "dyadic"


class Outcome(NamedTuple):
    """How one code fared. Where no code can carry a message, the rate is 1 and nothing is sent."""

    syndrome_rate: float
    blocks: int
    failed: int


class Halves:
    """The ``past`` to learn from, and the ``future`` as ``[blocks, length]``; missing is lost."""

    def __init__(self, trace: Recording, settings: Settings) -> None:
        self.settings, half = settings, len(trace.values) // 2
        self.length = _block_length(settings, half, len(trace.values) - half)
        blocks = (len(trace.values) - half) // self.length
        self.past = trace.at(slice(half))
        self.future = trace.at(np.s_[half : half + blocks * self.length]).in_rows(self.length)
        self._random = np.random.default_rng(settings.seed)

    def outcome(self, model: Model, *, interleaved: bool = False) -> Outcome:
        """Design on the model and on the past, and send random messages through the future.

        An interleaver spans one block, so that it adds no delay.
        """
        settings, blocks = self.settings, len(self.future.values)
        order = self._random.permutation(self.length) if interleaved else slice(None)
        try:
            code = design(
                model,
                self.length,
                settings.block_error,
                settings.layout,
                list_size=settings.list_size,
                check_bits=settings.check_bits or DEFAULT_CHECK_BITS,
                trace=self.past,
                seed=settings.seed,
                threads=settings.threads,
            )
        except NoMessageError:
            return Outcome(1.0, 0, 0)
        step = max(1, _SYMBOLS_AT_ONCE // self.length)
        batches = (self.future.at(np.s_[row : row + step, order]) for row in range(0, blocks, step))
        return Outcome(code.syndrome_rate, blocks, sum(self._failures(code, b) for b in batches))

    def no_message(self, damage: str, advice: str = "") -> NoMessageError:
        """The error for a trace on which no code carries anything."""
        longer = "a longer --length or " * (len(self.future.values) > 1)
        return NoMessageError(
            f"no code of length {self.length:,} can carry a message at a block error of "
            f"{self.settings.block_error:g}, with {damage}; "
            f"try {longer}a larger --block-error{advice}"
        )

    def _failures(self, code: Code, noise: Recording) -> int:
        shape, threads = (len(noise.values), code.message_length), self.settings.threads
        messages = self._random.integers(code.alphabet, size=shape, dtype=np.uint8)
        sent = code.encode(messages, threads=threads)
        if is_soft(code.model):
            received = noise.values * (1 - 2 * sent.view(np.int8))
        else:
            received = code._alphabet.add(sent, noise.values)
        result = code.decode(received, erased=noise.missing, threads=threads)
        return int(np.count_nonzero(~result.ok | (result.symbols != messages).any(axis=1)))


def require_enough_errors(past: Symbols, future: Symbols) -> None:
    if reason := too_few_errors(past, future):
        raise ValueError(reason)


def _block_length(settings: Settings, past: int, future: int) -> int:
    asked = settings.length
    usual = USUAL_PACKET if settings.layout == "trellis" else USUAL_LENGTH
    if past < SHORTEST_TRACE:
        raise ValueError(
            f"the trace has {past + future:,} symbols, and evaluate needs {2 * SHORTEST_TRACE}"
        )
    if asked is None:
        return max(MIN_LENGTH, min(usual, 1 << (future // 2).bit_length() - 1))
    if asked > future:
        raise ValueError(
            f"the trace's second half has {future:,} symbols, less than one block of {asked:,}; "
            "give a smaller --length or a longer trace"
        )
    return whole_number("length", asked, MIN_LENGTH)
