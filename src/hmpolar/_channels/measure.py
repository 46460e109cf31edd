"""Sending blocks through a channel, decoding them, and counting the failures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._codes import Code, Result
from .._codes.evidence import ERASED, FIRST_LEVEL, NO_SIDE_INFO
from .._models import FiniteStateChannel, is_soft
from .._support.parallel import map_in_order
from .._support.validation import Symbols
from .channel import MESSAGES, Batch, Channel, NoiseChannel
from .rivals import Rival

# Blocks are drawn in batches of about this many symbols. Resume files rely on the number.
_BATCH_SYMBOLS = 1 << 18


class Failure(NamedTuple):
    """A block that failed its check or came out wrong."""

    block: int
    wrong_symbols: int
    undetected: bool
    weight: float = 1


class Tally(NamedTuple):
    """Every failure among some blocks, in order."""

    blocks: range
    failures: list[Failure]

    @property
    def weight(self) -> float:
        """Of all failures: their number, or their probability if the channel gives weights."""
        return sum(failure.weight for failure in self.failures)


def usual_batch(length: int) -> int:
    """The blocks that are drawn together."""
    return max(1, _BATCH_SYMBOLS // length)


def measure(
    code: Code | Rival,
    channel: Channel,
    blocks: range | None = None,
    *,
    seed: int | None = None,
    batch: int | None = None,
    threads: int | None = 1,
) -> Iterator[Tally]:
    """A tally for each ``batch`` of these blocks, or of all the channel's. Stop when it suits.

    ``seed`` is that of the messages. Without one, a `NoiseChannel` is sent zeros, which need no
    encoding. As codes are linear that will do, if it gives hard decisions and guesses erased ones.
    """
    if seed is None and not isinstance(channel, NoiseChannel):
        seed = 0
    size = batch or usual_batch(code.length)
    span = range(channel.blocks or 0) if blocks is None else blocks
    stop = span.stop if channel.blocks is None else min(span.stop, channel.blocks)

    def tally(first: int) -> Tally:
        messages, sent = _codewords(code, size, seed, first)
        some = range(max(first, span.start), min(first + size, stop))
        rows = slice(some.start - first, some.stop - first)
        received = channel.transmit(sent, first, code._alphabet).rows(rows)
        if seed is not None and received.side is not None:
            received = replace(received, values=received.values * (received.side != ERASED))
        result = code.decode(received) if isinstance(code, Rival) else _decode(code, received)
        if isinstance(code, Code) and not code.check_bits:
            result = replace(result, ok=np.ones(len(some), bool))  # only the truth can tell
        wrong = result.symbols != messages[rows]
        weights = np.ones(len(some)) if received.weights is None else received.weights
        failures = [
            Failure(some[i], int(np.count_nonzero(wrong[i])), bool(result.ok[i]), float(weights[i]))
            for i in np.flatnonzero(wrong.any(axis=1) | ~result.ok).tolist()
        ]
        return Tally(some, failures)

    return map_in_order(tally, range(span.start - span.start % size, stop, size), threads)


def _codewords(
    code: Code | Rival, count: int, seed: int | None, first: int
) -> tuple[Symbols, Symbols]:
    """Messages, and their codewords."""
    shape = count, code.message_length
    if seed is None:
        return np.zeros(shape, np.uint8), np.zeros((count, code.length), np.uint8)
    random = np.random.default_rng([seed, MESSAGES, first])
    if code.alphabet > 2:
        messages = random.integers(code.alphabet, size=shape, dtype=np.uint8)
    else:
        octets = np.frombuffer(random.bytes(-(-count * shape[1] // 8)), np.uint8)
        messages = np.unpackbits(octets, count=count * shape[1]).reshape(shape)
    return messages, code.encode(messages, threads=1)


def _decode(code: Code, received: Batch) -> Result:
    """Real values go through a soft code's gain control, and any other code takes their signs."""
    values, side, real = received.values, received.side, received.values.dtype != np.uint8
    if isinstance(code.model, FiniteStateChannel):
        # A design's own blocks come with their levels.
        raw = side is None or bool(side.max(initial=0) < FIRST_LEVEL)
        signs = real and code.model.outputs == 2
    else:
        raw, signs = real, real and not is_soft(code.model)
    if raw:
        erased = None if side is None else side == ERASED
        return code._decode(code._observed("received", values < 0 if signs else values, erased), 1)
    messages = np.empty((len(values), code.message_length), np.uint8)
    side = None if side is None or (side == NO_SIDE_INFO).all() else side
    return Result(messages, *code._engine.decode(values, side, messages))
