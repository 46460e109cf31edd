"""One point of a simulation: all that a worker is told, and all that it does."""

import time
from hashlib import sha256

import numpy as np
from numpy.typing import ArrayLike

from .._channels import Channel, ModelChannel, Tally, TraceChannel, measure
from .._channels.traces import whole_blocks
from .._codes import Code
from .._models import HMM, Model, is_soft
from .._models.kinds import without_losses
from .._models.recording import Recording, is_real_noise, recording_for
from .._models.storage import model_text

Noise = Model | ArrayLike | Recording


class Experiment:
    """``key`` differs between experiments whose blocks could come out differently."""

    def __init__(self, code: Code, noise: Noise | None, *, overlap: bool, seed: int) -> None:
        self.code, self._seed = code, seed
        noise = code.model if noise is None else noise
        if not isinstance(noise, Model):
            self.channel, identity = _trace_channel(code, noise, overlap, seed)
        elif overlap:
            raise ValueError("overlap is for a trace; a model's blocks are always independent")
        else:
            self.channel, identity = _model_channel(code, noise, seed)
        decoder = f"{seed} {code.list_size} {model_text(code.model)}".encode()
        self.key = sha256(bytes.fromhex(code.fingerprint) + decoder + identity).hexdigest()[:24]

    def run(self, blocks: range) -> tuple[Tally, float]:
        """Encode, disturb and decode these blocks, on this thread; and the seconds that it took."""
        began = time.perf_counter()
        tallies = measure(self.code, self.channel, blocks, seed=self._seed)
        failures = [failure for tally in tallies for failure in tally.failures]
        return Tally(blocks, failures), time.perf_counter() - began


def _model_channel(code: Code, model: Model, seed: int) -> tuple[Channel, bytes]:
    errors = without_losses(model)
    if not isinstance(errors, HMM):
        if code.alphabet != 2:
            raise ValueError(f"soft values need a binary code, not {code.alphabet} symbols")
    elif is_soft(code.model):
        raise ValueError("this code decodes real samples, so its noise cannot be an HMM's symbols")
    elif errors.alphabet > code.alphabet:
        raise ValueError(
            f"the noise has {errors.alphabet} symbols, but the code has only {code.alphabet}"
        )
    return ModelChannel(model, seed), model_text(model).encode()


def _trace_channel(
    code: Code, noise: ArrayLike | Recording, overlap: bool, seed: int
) -> tuple[Channel, bytes]:
    if not isinstance(noise, Recording | list | tuple) and np.ndim(noise) == 0:
        raise TypeError(
            f"noise must be a model or an array, got {type(noise).__name__}; "
            "load_model and read_symbols read files"
        )
    trace = recording_for(code.model, noise, code.alphabet)
    if len(trace.values) < code.length:
        raise ValueError(
            f"the trace has {len(trace.values):,} symbols, fewer than one block of {code.length:,}"
        )
    starts = None if overlap else whole_blocks(trace, code.length)
    channel = TraceChannel(trace, starts, seed=seed, additive=is_real_noise(code.model, noise))
    digests = (sha256(each.data).digest() for each in trace[:2] if each is not None)
    return channel, f"{trace.values.dtype} {channel.blocks} ".encode() + b"".join(digests)
