"""The outputs of a finite-state channel, as the trellis engine's hard decisions and evidence.

No output need say which bit was sent. So the decoder starts from a pseudo-random *guess* at the
block, and finds the noise on that. The evidence on a bit is its output's level and its guess. Were
the guess zeros, a decoder that knows nothing would find the zero codeword, which passes any check.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import FiniteStateChannel
from .._models.distributions import Floats
from .._support.keystream import key_bytes
from .._support.validation import Symbols
from .evidence import FIRST_LEVEL, STRAY


def output_leaves(channel: FiniteStateChannel) -> Floats:
    """``[evidence, from, noise bit, to]``. The last level is that of an erasure."""
    steps = channel._steps.transpose(3, 0, 1, 2)
    steps = np.concatenate([steps, channel.next_state[None]])
    # Nothing is impossible to the decoder: any state may give any output, and move anywhere.
    shares = np.maximum(steps.sum(axis=3).mean(axis=2) @ channel.stationary, 1e-9)
    steps = steps + STRAY / 100 * shares[:, None, None, None] / channel.states
    steps /= steps.max(axis=(1, 2, 3), keepdims=True)
    by_guess = np.stack([steps, steps[:, :, ::-1]], axis=1).reshape(-1, *steps.shape[1:])
    return np.concatenate([np.ones((FIRST_LEVEL, *steps.shape[1:])), by_guess])


def read_outputs(
    channel: FiniteStateChannel, outputs: NDArray[Any], erased: NDArray[np.bool_] | None
) -> tuple[Symbols, Symbols]:
    """The guesses at ``[blocks, length]`` sent bits, and the evidence on each."""
    levels = channel._levels(outputs)
    if erased is not None:
        levels[erased] = channel._chances.shape[-1]
    guesses = np.tile(_guess(outputs.shape[1]), (len(outputs), 1))
    return guesses, np.asarray(2 * levels + guesses + FIRST_LEVEL, np.uint8)


@lru_cache(maxsize=8)
def _guess(length: int) -> Symbols:
    return np.unpackbits(key_bytes("first guess", -(-length // 8)), count=length)
