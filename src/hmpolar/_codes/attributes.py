"""What a `Code` says of itself, and which inputs that allows."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import ErasureChannel, FiniteStateChannel, Model
from .._models.kinds import soft_part
from .alphabet import Alphabet
from .batches import Observed, observed
from .engine import Engine
from .packets import PacketFormat
from .spec import EXACT_CHECK_VERSION, CodeSpec, DecoderSpec, Provenance


class CodeAttributes:
    """The read-only half of `Code`."""

    _spec: CodeSpec
    _decoder: DecoderSpec
    _provenance: Provenance
    _alphabet: Alphabet
    _fingerprint: str
    _engine: Engine

    @property
    def model(self) -> Model:
        """The model that the decoder assumes."""
        return self._decoder.model

    @property
    def length(self) -> int:
        """The symbols in a block."""
        return self._spec.layout.length

    @property
    def syndrome_length(self) -> int:
        """The symbols in a syndrome, check symbols included."""
        return self._engine.syndrome_length

    @property
    def message_length(self) -> int:
        """The symbols in a message: ``length - syndrome_length``."""
        return self.length - self.syndrome_length

    @property
    def syndrome_rate(self) -> float:
        """Syndrome symbols per symbol: the redundancy, or the compressed size."""
        return self.syndrome_length / self.length

    @property
    def rate(self) -> float:
        """Message symbols per sent symbol."""
        return self.message_length / self.length

    @property
    def alphabet(self) -> int:
        """The number of symbols: the model's, rounded up to a power of `base`."""
        return self._alphabet.size

    @property
    def base(self) -> int:
        """The prime in whose digits, added without carries, the code is linear."""
        return self._alphabet.base

    @property
    def kernel(self) -> NDArray[np.int64]:
        """The mixing matrix M of the transform U = M Z."""
        return np.array(self._spec.kernel, np.int64)

    @property
    def layout(self) -> str:
        """``"dyadic"``, ``"trellis"`` or ``"square"``."""
        return self._spec.layout.name

    @property
    def list_size(self) -> int:
        """The most paths that the decoder follows."""
        return self._decoder.list_size

    @property
    def block_error(self) -> float | None:
        """The share of the model's blocks that may fail; None unless `design` measured it."""
        return self._provenance.block_error

    @property
    def check_bits(self) -> int:
        """A wrong block passes with probability 2^-check_bits; soft values get up to four tries.

        In a code from `from_frozen`, each path of the list is one more try.
        """
        return self._spec.check_bits

    @property
    def column_lengths(self) -> tuple[int, ...]:
        """The digits in each polar transform, in the order of decoding."""
        planes = range(self._alphabet.planes)
        return tuple(length for length in self._spec.layout.lengths for _ in planes)

    @property
    def frozen(self) -> NDArray[np.bool_]:
        """The frozen set: a flag for each index of the transforms. Checks are not in it."""
        flags = self._spec.frozen.view()
        flags.setflags(write=False)
        return flags

    @property
    def fingerprint(self) -> str:
        """64 hexadecimal digits that name the linear map. Both ends of a link need the same."""
        return self._fingerprint

    @property
    def payload_bytes(self) -> int:
        """The bytes that `encode_bytes` takes: as many as fit in a message."""
        return self._packets.payload_bytes

    @property
    def packet_bytes(self) -> int:
        """The bytes that `encode_bytes` returns: as many as a block needs."""
        return self._packets.packet_bytes

    def __repr__(self) -> str:
        target = "" if self.block_error is None else f", block error {self.block_error:.2g}"
        paths = "" if self.list_size == 1 else f", list size {self.list_size}"
        return (
            f"<Code: {self.length:,} symbols of {self.alphabet}, {self.layout} layout, "
            f"redundancy {self.syndrome_rate:.4f}{target}{paths}>"
        )

    def _repr_html_(self) -> str:
        rows = {
            "Block": f"{self.length:,} symbols of {self.alphabet}, {self.layout} layout",
            "Message": f"{self.message_length:,} symbols: rate {self.rate:.4f}",
            "Syndrome": f"{self.syndrome_length:,} symbols: rate {self.syndrome_rate:.4f}",
            "Block error": "unknown" if self.block_error is None else f"{self.block_error:.2g}",
            "List size": self.list_size,
        }
        lines = (f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in rows.items())
        return f"<table><caption>Code</caption>{''.join(lines)}</table>"

    @cached_property
    def _packets(self) -> PacketFormat:
        return PacketFormat(self._alphabet, self.length, self.message_length, self._fingerprint)

    def _require_check(self, method: str) -> None:
        # The paper's own codes, which are of an earlier version, have always been let through.
        if not self._spec.check_bits and self._spec.version == EXACT_CHECK_VERSION:
            raise ValueError(
                f"{method} needs a check to tell right from wrong, and this code has check_bits=0; "
                "code.estimate(received) gives the likeliest message, and claims nothing"
            )

    def _observed(
        self, name: str, values: ArrayLike, erased: ArrayLike | None, soft: bool = True
    ) -> Observed:
        model = self.model if isinstance(self.model, FiniteStateChannel) else soft_part(self.model)
        lossy = isinstance(self.model, ErasureChannel)
        shape = self.length, self.alphabet
        return observed(name, values, erased, model if soft else None, *shape, lossy)
