"""A channel for files: adds a model's noise, or a recorded one."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._channels.traces import windows
from .._codes.alphabet import Alphabet
from .._models import HMM, hard_errors
from .._models.kinds import Model, checked_model
from .._models.recording import Recording
from .._models.sampling import sample_path
from .._streams.ends import PathOrStream, Progress, open_input, open_output
from .._support.validation import Symbols, symbol_array, whole_number

_SYMBOLS_PER_PIECE = 1 << 22


class Damage(NamedTuple):
    """The size of a file, and how many of its bits were flipped."""

    total_bytes: int
    flipped_bits: int


def corrupt_file(
    source: PathOrStream,
    target: PathOrStream,
    model: Model | None = None,
    *,
    trace: ArrayLike | None = None,
    seed: int = 0,
    symbol_bits: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Damage:
    """Copy a file, adding one unbroken run of a model's noise, or a recorded ``trace``, by XOR.

    Parameters
    ----------
    source, target, force, progress
        As for `encode_file`.
    model
        The noise to sample. A model of soft values adds the errors of its hard decisions.
    trace
        ``[n]`` noise symbols, repeated as often as needed.
    seed
        Seeds the sample. A trace plays from its start for 0, and else from a random place.
    symbol_bits
        The bits that a noise symbol covers, most significant first. By default as many as the
        model's symbols need; a trace that is not binary must be given them.

    Returns
    -------
    A named tuple of ``total_bytes`` and ``flipped_bits``.

    Raises
    ------
    ValueError
        Unless there is either a model or a trace that is not empty.
    OSError
        If a file cannot be opened, or the target exists and ``force`` is not given.

    Examples
    --------
    >>> from io import BytesIO
    >>> noisy = BytesIO()
    >>> corrupt_file(BytesIO(b"hush"), noisy, trace=[0, 0, 1, 0, 0, 0, 0, 0]), noisy.getvalue()
    (Damage(total_bytes=4, flipped_bits=4), b'HUSH')
    """
    noise, bits = _noise(model, trace, whole_number("seed", seed, 0), symbol_bits)
    patterns = (Alphabet(2, bits).to_bytes(symbols[None])[0] for symbols in noise)
    flipped, unused = 0, np.empty(0, np.uint8)
    with open_input(source, progress) as clean, open_output(target, clean, force=force) as out:
        for piece in clean.arrivals(_SYMBOLS_PER_PIECE * bits // 8):
            if len(unused) < len(piece):
                unused = np.append(unused, next(patterns))
            errors, unused = np.split(unused, [len(piece)])
            flipped += int(np.bitwise_count(errors).sum())
            out.write((np.frombuffer(piece, np.uint8) ^ errors).tobytes())
            out.flush()
        return Damage(clean.position, flipped)


def _noise(
    model: Model | None, trace: ArrayLike | None, seed: int, bits: int | None
) -> tuple[Iterator[Symbols], int]:
    """Endless pieces of noise, and the bits in a symbol."""
    if (model is None) == (trace is None):
        raise ValueError("give the noise as either a model or a trace")
    if trace is not None:
        symbols = symbol_array("trace", trace, 256).ravel()
        if not symbols.size:
            raise ValueError("the trace is empty")
        noise, largest = _replayed(symbols, seed), max(1, int(symbols.max()))
        if bits is None and largest > 1:
            raise ValueError(
                f"the trace holds symbols up to {largest}; say how many bits each covers with "
                "--symbol-bits (symbol_bits=)"
            )
    else:
        hard = hard_errors(checked_model(model))
        noise, largest = _sampled(hard, seed), hard.alphabet - 1
    least = largest.bit_length()
    return noise, least if bits is None else whole_number("symbol_bits", bits, least, 8)


def _sampled(model: HMM, seed: int) -> Iterator[Symbols]:
    start = model.initial
    for piece in count():
        states, symbols = sample_path(
            model.transition, model.emission, start, _SYMBOLS_PER_PIECE, [seed, piece]
        )
        start = model.transition[states[-1]]
        yield symbols


def _replayed(trace: Symbols, seed: int) -> Iterator[Symbols]:
    first = int(np.random.default_rng(seed).integers(len(trace))) if seed else 0
    for start in count(first, _SYMBOLS_PER_PIECE):
        yield windows(Recording(trace), np.array([start]), _SYMBOLS_PER_PIECE).values[0]
