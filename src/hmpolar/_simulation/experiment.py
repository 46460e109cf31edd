"""One point of a simulation: all that a worker is told, and all that it does."""

import secrets
import time
from hashlib import sha256

import numpy as np
from numpy.typing import ArrayLike

from .._channels import (
    Channel,
    FunctionChannel,
    ModelChannel,
    Rival,
    StateChannel,
    Tally,
    TraceChannel,
    measure,
)
from .._channels.channel import Transmit
from .._channels.traces import whole_blocks
from .._codes import Code
from .._models import HMM, FiniteStateChannel, MarkovGaussian, Model, binary_symmetric, is_soft
from .._models.kinds import without_losses
from .._models.recording import Recording, is_real_noise, joined, recording_for
from .._models.storage import model_text

Noise = Model | ArrayLike | Recording | Transmit


class Experiment:
    """``key`` differs between experiments whose blocks could come out differently.

    No digest tells what a user's function or codec does, so with one it is not ``resumable``.
    """

    def __init__(
        self, code: Code | Rival, noise: Noise | None, *, overlap: bool, seed: int
    ) -> None:
        self.code, self._seed = code, seed
        if noise is None:
            if isinstance(code, Rival):
                raise ValueError("a rival codec has no model of its own, so give the noise")
            noise = code.model
        self.channel: Channel
        if not isinstance(noise, Model) and not callable(noise):
            self.channel, identity = _trace_channel(code, noise, overlap, seed)
        elif overlap:
            raise ValueError("overlap is for a trace; a model's blocks are always independent")
        elif isinstance(noise, Model):
            self.channel, identity = _model_channel(code, noise, seed)
        else:
            self.channel, identity = FunctionChannel(noise, seed, _symbols_taken(code)), b""
        self.resumable = bool(identity) and isinstance(code, Code)
        if not isinstance(code, Code) or not identity:
            self.key = secrets.token_hex(12)
            return
        decoder = f"{seed} {code.list_size} {model_text(code.model)}".encode()
        self.key = sha256(bytes.fromhex(code.fingerprint) + decoder + identity).hexdigest()[:24]

    def run(self, blocks: range) -> tuple[Tally, float]:
        """Encode, disturb and decode these blocks, on this thread; and the seconds that it took."""
        began = time.perf_counter()
        tallies = measure(self.code, self.channel, blocks, seed=self._seed)
        failures = [failure for tally in tallies for failure in tally.failures]
        return Tally(blocks, failures), time.perf_counter() - began


def _symbols_taken(code: Code | Rival) -> int | None:
    """How many symbols the decoder tells apart; None if it takes real values."""
    if isinstance(code, Rival):
        return 256
    if isinstance(code.model, FiniteStateChannel):
        return code.model.outputs
    return None if is_soft(code.model) else code.alphabet


def _model_channel(code: Code | Rival, model: Model, seed: int) -> tuple[Channel, bytes]:
    channel: Channel
    if isinstance(model, FiniteStateChannel):
        channel, symbols, most = StateChannel(model, seed), model.outputs, _symbols_taken(code)
        if code.alphabet != 2:
            raise ValueError(f"this channel needs a binary code, not {code.alphabet} symbols")
    else:
        channel, errors = ModelChannel(model, seed), without_losses(model)
        symbols = errors.alphabet if isinstance(errors, HMM) else None
        most = _symbols_taken(code) and code.alphabet
    if symbols is None:
        if code.alphabet != 2:
            raise ValueError(f"soft values need a binary code, not {code.alphabet} symbols")
    elif most is None:
        raise ValueError("this code decodes real samples, so its noise cannot be an HMM's symbols")
    elif symbols > most:
        raise ValueError(f"the noise has {symbols} symbols, but the code has only {most}")
    return channel, model_text(model).encode()


def _trace_channel(
    code: Code | Rival, noise: ArrayLike | Recording, overlap: bool, seed: int
) -> tuple[Channel, bytes]:
    if not isinstance(noise, Recording | list | tuple) and np.ndim(noise) == 0:
        raise TypeError(
            f"noise must be a model, an array or a function, got {type(noise).__name__}; "
            "load_model and read_symbols read files"
        )
    model = code.model if isinstance(code, Code) else _stand_in(noise)
    trace = recording_for(model, noise, code.alphabet)
    if len(trace.values) < code.length:
        raise ValueError(
            f"the trace has {len(trace.values):,} symbols, fewer than one block of {code.length:,}"
        )
    starts = None if overlap else whole_blocks(trace, code.length)
    channel = TraceChannel(trace, starts, seed=seed, additive=is_real_noise(model, noise))
    digests = (sha256(each.data).digest() for each in trace[:2] if each is not None)
    return channel, f"{trace.values.dtype} {channel.blocks} ".encode() + b"".join(digests)


def _stand_in(trace: ArrayLike | Recording) -> Model:
    """A rival has no model. This one reads real values as noise, and others as errors."""
    found = trace if isinstance(trace, Recording) else joined(trace)
    return MarkovGaussian([[1]], [1]) if found.values.dtype.kind == "f" else binary_symmetric(0)
