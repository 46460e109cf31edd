"""Choosing a model for each piece of a file. No part of the format, and free to improve.

Its constants are rules of thumb that trade size for time: see ``benchmarks/compression.py``.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress, islice
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._models import HMM, fit
from .._support.validation import Symbols
from .integer_model import IntegerModel, quantize
from .records import HEAD_BYTES

Job = tuple[bytes, IntegerModel | None]
"""A piece, and the model to try on it, if any is worth trying."""

_PIECES_PER_STRETCH = 16
_WINDOW_BYTES = 1024

# The most states times bytes of sample that a fit of over two states may have.
_FITTING_BUDGET = 1 << 21

# A slower model must save this share of the size for each further product that a byte takes.
_PRICE_OF_WORK = 1e-4

# A model is replaced once byte frequencies have drifted by this share of their entropy.
_DRIFT = 0.05

_RANDOM_BITS_PER_BYTE = 7.97


def is_repeated(piece: bytes) -> bool:
    """Whether the piece is one byte over and over."""
    return piece.startswith(piece[1:])


def with_model(pieces: Iterable[bytes], model: HMM, integer: IntegerModel) -> Iterator[Job]:
    """Pair every piece with the user's model, unless it looks random even to that model."""
    for piece in pieces:
        hopeless = is_repeated(piece) or (_looks_random(piece) and not _explains(model, piece))
        yield piece, None if hopeless else integer


def with_fitted_models(pieces: Iterable[bytes], threads: int) -> Iterator[Job]:
    """Fit a model to the first stretch of pieces, and again whenever the data changes."""
    remaining = iter(pieces)
    model, fitted_to = None, None
    while stretch := list(islice(remaining, _PIECES_PER_STRETCH)):
        hopeful = [not (is_repeated(piece) or _looks_random(piece)) for piece in stretch]
        data = np.frombuffer(b"".join(compress(stretch, hopeful)), np.uint8)
        if len(data) > 2 * HEAD_BYTES:
            shares = _shares(data[:: len(data) >> 19 | 1])
            if fitted_to is None or _has_drifted(shares, fitted_to, len(data)):
                model = _best_model(data, _cross_entropy(shares, shares), threads)
                fitted_to = shares
        for piece, worth_trying in zip(stretch, hopeful, strict=True):
            yield piece, model if worth_trying else None


def _shares(values: Symbols) -> NDArray[np.float64]:
    counts = np.bincount(values, minlength=256) + 0.01
    return np.asarray(counts / counts.sum())


def _cross_entropy(shares: NDArray[np.float64], expected: NDArray[np.float64]) -> float:
    return float(-(shares * np.log2(expected)).sum())


def _has_drifted(shares: NDArray[np.float64], fitted_to: NDArray[np.float64], size: int) -> bool:
    entropy = _cross_entropy(shares, shares)
    # The constant is about the bits that a new model takes.
    return _cross_entropy(shares, fitted_to) - entropy > _DRIFT * entropy + 8000 / size


def _looks_random(piece: bytes) -> bool:
    """Whether the bytes, and the steps from one to the next, are all about equally common."""
    data = np.frombuffer(piece, np.uint8)
    stride = len(data) >> 15 | 1
    first, second = data[:-1:stride], data[1::stride]
    # A finite sample looks less even than its source, by this many bits on average (Miller-Madow).
    least = _RANDOM_BITS_PER_BYTE - 255 / (2 * math.log(2) * max(len(first), 1024))
    return all(
        _cross_entropy(shares, shares) > least for shares in map(_shares, (first, second - first))
    )


def _explains(model: HMM, piece: bytes) -> bool:
    start = np.frombuffer(piece[:_WINDOW_BYTES], np.uint8)
    if model.alphabet > 2 and start.max() >= model.alphabet:
        return False
    symbols = np.unpackbits(start) if model.alphabet == 2 else start
    return -model.log_likelihood(symbols) / math.log(2) < _RANDOM_BITS_PER_BYTE * len(start)


def _samples(data: Symbols, entropy: float) -> tuple[Symbols, Symbols]:
    """Windows spread over the data, as rows: some to fit models to, and others to judge them on."""
    # Sparse data needs more of them, or its bursts go unseen.
    windows = 2 * int(np.clip(32 / entropy, 64, 1024))
    if len(data) <= windows * _WINDOW_BYTES:
        return data[None], data[None]
    starts = np.linspace(0, len(data) - _WINDOW_BYTES, windows, dtype=int)
    rows = sliding_window_view(data, _WINDOW_BYTES)[starts]
    return rows[0::2], rows[1::2]


def _best_model(data: Symbols, entropy: float, threads: int) -> IntegerModel:
    sample, held_out = _samples(data, entropy)
    occurring = np.zeros(256, bool)
    occurring[data] = True

    def candidate(over_bits: bool, states: int) -> tuple[float, IntegerModel]:
        symbols = partial(np.unpackbits, axis=1) if over_bits else np.asarray
        model = fit(
            symbols(sample),
            states,
            alphabet=2 if over_bits else 256,
            threads=threads,
            restarts=4 if states > 4 else 3,
            iterations=40 if states > 4 else 25,
        )
        integer = quantize(model)
        if not over_bits:
            # Pseudocounts would make the archive list bytes that never occur.
            integer = replace(integer, emission=np.where(occurring, integer.emission, 0))
        size = -model.log_likelihood(symbols(held_out)) / math.log(256) * len(data) / held_out.size
        work = states**2 * (8 if over_bits else 1)
        return size * (1 + _PRICE_OF_WORK * work) + len(integer.packed), integer

    sizes = [
        states for states in (1, 2, 4, 8) if states <= 2 or states * sample.size <= _FITTING_BUDGET
    ]
    candidates = [candidate(False, states) for states in sizes]
    previous = math.inf
    for states in sizes:
        candidates.append(candidate(True, states))
        score, least = candidates[-1][0], min(score for score, _ in candidates)
        # Fitting bits is slow, so it goes on only while it gains and stands a chance.
        if states > 1 and (score > 0.98 * previous or score > 1.15 * least):
            break
        previous = score
    return min(candidates, key=itemgetter(0))[1]
