"""This library's codes: each redundancy gets its own design."""

import numpy as np
from channels import BLOCKS, Channel
from search import Attempt, Finding, least_redundancy, memoryless_entropy, timed

import hmpolar as hp


def with_memory(channel: Channel, **options: object) -> Finding:
    """Designed on the model, and on the training half of a trace."""
    return _search(channel.model, channel.noise, channel.surprisal, trace=channel.trace, **options)


def interleaved(channel: Channel, **options: object) -> Finding:
    """A memoryless code behind a random interleaver, whose time is not counted."""
    noise = channel.noise.take(np.random.default_rng(0).permutation(channel.length), axis=1)
    model = hp.binary_symmetric(channel.design_error_rate)
    return _search(model, noise, memoryless_entropy(noise), **options)


def _search(model: hp.HMM, noise: np.ndarray, entropy: np.ndarray, **options: object) -> Finding:
    codes: dict[float, hp.Code] = {}

    def send(code: hp.Code, errors: np.ndarray) -> tuple[np.ndarray, float]:
        message = np.random.default_rng(0).integers(2, size=code.message_length, dtype=np.uint8)
        result, seconds = timed(code.decode, code.encode(message) ^ errors, threads=1)
        return result.ok & (result.symbols == message).all(axis=-1), seconds

    def build(redundancy: float) -> Attempt:
        key = round(redundancy, 4)
        if key not in codes:
            codes[key] = hp.design(model, noise.shape[1], rate=1 - redundancy, **options)
        return lambda errors: send(codes[key], errors)

    found = least_redundancy(build, noise, entropy, "", blocks=BLOCKS // 4)
    # The decoder is meant to be given many blocks at once.
    seconds = send(codes[found.redundancy], noise)[1]
    if seconds < 1:
        seconds = min(send(codes[found.redundancy], noise)[1] for _ in range(3))
    return found._replace(speed=noise.size / seconds)
