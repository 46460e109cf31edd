"""What turns sent blocks into received ones, and those blocks as a receiver has them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._codes.alphabet import Alphabet
from .._codes.evidence import NO_SIDE_INFO, Evidence
from .._models.distributions import Floats
from .._support.validation import Symbols, symbol_array

# Streams of random numbers apart from design's: a code must not be tested on what it was fitted to.
PATHS, SAMPLES, MESSAGES, LOSSES = 101, 102, 103, 104

Transmit = Callable[[Symbols, np.random.Generator], ArrayLike]


@dataclass(frozen=True, eq=False)
class Batch:
    """``[blocks, length]`` symbols or real values. A batch of noise is what is added to blocks."""

    values: NDArray[Any]
    side: Evidence | None = None
    """What else the receiver knows of each value: that it is erased, or how sure it is."""
    weights: Floats | None = None
    """The probability that each block stands for, where they are not drawn evenly."""
    strata: Symbols | None = None
    """Each value's hidden state, or its class in a trace. Only a genie may look."""

    @property
    def evidence(self) -> Evidence:
        """``side``, even where it says nothing."""
        nothing = np.broadcast_to(np.uint16(NO_SIDE_INFO), self.values.shape)
        return nothing if self.side is None else self.side

    def rows(self, rows: slice | NDArray[np.intp]) -> Self:
        arrays = {name: each for name, each in vars(self).items() if each is not None}
        return replace(self, **{name: each[rows] for name, each in arrays.items()})


def erasures(lost: NDArray[np.bool_] | None) -> Evidence | None:
    """The side information that tells only which values are lost."""
    return None if lost is None else (~lost).view(np.uint8)  # `ERASED` is 0, and `NO_SIDE_INFO` 1


class Channel(ABC):
    """Blocks are numbered, and the same batch of them always meets the same fate."""

    blocks: int | None = None
    """How many there are, if they come to an end."""

    @abstractmethod
    def transmit(self, sent: Symbols, first: int, alphabet: Alphabet) -> Batch:
        """What arrives of ``[blocks, length]`` symbols, from block number ``first`` on."""


class NoiseChannel(Channel):
    """A channel whose noise does not depend on what is sent."""

    additive = False
    """Whether real values are noise to be added, or else the soft values of sent zeros."""

    @abstractmethod
    def noise(self, first: int, count: int, length: int) -> Batch:
        """The noise of ``count`` blocks, or of as many as are left."""

    def transmit(self, sent: Symbols, first: int, alphabet: Alphabet) -> Batch:
        noise = self.noise(first, *sent.shape)
        values, sent = noise.values, sent[: len(noise.values)]
        if values.dtype == np.uint8:
            return replace(noise, values=alphabet.add(sent, values))
        signs = 1 - 2 * sent.view(np.int8)
        return replace(noise, values=values + signs if self.additive else values * signs)


class Replay(NoiseChannel):
    """The blocks of one batch of noise, with their weights."""

    def __init__(self, noise: Batch) -> None:
        self._noise, self.blocks = noise, len(noise.values)

    def noise(self, first: int, count: int, length: int) -> Batch:
        return self._noise.rows(slice(first, first + count))


class FunctionChannel(Channel):
    """``function(sent, random)`` gives symbols, or soft values as floats. Masked means erased."""

    def __init__(self, function: Transmit, seed: int, outputs: int | None = None) -> None:
        self._function, self._seed, self._outputs = function, seed, outputs

    def transmit(self, sent: Symbols, first: int, alphabet: Alphabet) -> Batch:
        random = np.random.default_rng([self._seed, SAMPLES, first])
        received = np.asanyarray(self._function(sent.copy(), random))
        if received.shape != sent.shape:
            raise ValueError(f"the channel turned the shape {sent.shape} into {received.shape}")
        values, masked = np.ma.filled(received, 0), isinstance(received, np.ma.MaskedArray)
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise ValueError("the channel's output holds NaN or infinity; mask what is erased")
        if values.dtype.kind != "f":
            values = symbol_array("the channel's output", values, self._outputs or alphabet.size)
        return Batch(values, erasures(np.ma.getmaskarray(received) if masked else None))
