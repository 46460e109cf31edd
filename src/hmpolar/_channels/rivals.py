"""Another library's codec, in the shape that `measure` needs."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._codes import Result
from .._codes.alphabet import Alphabet
from .._codes.evidence import ERASED
from .._codes.spec import MAX_LENGTH
from .._support.validation import Symbols, symbol_array, whole_number
from .channel import Batch

# Ours, and those of komm, galois and Sionna.
_MESSAGE_LENGTH_NAMES = "message_length", "dimension", "k"


class Codec(Protocol):
    """What a user gives. Both methods take ``[blocks, symbols]``."""

    def encode(self, messages: Any, /) -> Any: ...

    def decode(self, received: Any, /) -> Any: ...


class Rival:
    """Checks all that the codec returns, and keeps it from changing what it is given."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        names = [name for name in _MESSAGE_LENGTH_NAMES if hasattr(codec, name)]
        if not names:
            raise TypeError(
                f"a rival codec needs a message_length (or dimension, or k), and "
                f"{type(codec).__name__} has none"
            )
        self.message_length = whole_number(names[0], getattr(codec, names[0]), 1, MAX_LENGTH)
        self.alphabet = whole_number("alphabet", getattr(codec, "alphabet", 2), 2, 256)
        self._alphabet = Alphabet.holding(self.alphabet, None)
        if self._alphabet.size != self.alphabet:
            raise ValueError(f"alphabet must be a prime or a power of 2, got {self.alphabet}")
        shape = np.shape(codec.encode(np.zeros((1, self.message_length), np.uint8)))
        if len(shape) != 2 or shape[0] != 1 or not shape[1]:
            raise ValueError(
                f"the rival's encode must turn [1, {self.message_length}] symbols into "
                f"[1, length], got {list(shape)}"
            )
        self.length: int = shape[1]

    def encode(self, messages: Symbols, threads: int = 1) -> Symbols:
        codewords = self._codec.encode(messages.copy())
        return self._checked("encode", codewords, (len(messages), self.length))

    def decode(self, received: Batch) -> Result:
        """Erased values are masked. A codec that gives no ``ok`` vouches for every block."""
        values: NDArray[Any] = received.values.copy()
        if received.side is not None:
            values = np.ma.MaskedArray(values, received.side == ERASED)
        found, shape = self._codec.decode(values), (len(values), self.message_length)
        ok = np.asarray(getattr(found, "ok", np.ones(len(values))), bool)
        if ok.shape != shape[:1]:
            raise ValueError(f"the rival's ok must have shape [{shape[0]}], got {list(ok.shape)}")
        return Result(self._checked("decode", getattr(found, "symbols", found), shape), ok)

    def _checked(self, method: str, values: ArrayLike, shape: tuple[int, int]) -> Symbols:
        name = f"the result of the rival's {method}"
        if np.shape(values) != shape:
            raise ValueError(f"{name} must have shape {list(shape)}, got {list(np.shape(values))}")
        return symbol_array(name, values, self.alphabet)
