"""A code: one linear map, and the operations on it."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import ErasureChannel, Model, is_soft
from .._models.kinds import soft_part
from .._support.atomic import PathLike, write_aside
from .._support.validation import Symbols
from .batches import Observed, SymbolRows, decoded, mapped, observed
from .column_engine import ColumnEngine
from .engine import Engine, Verdict
from .evidence import Evidence
from .format import fingerprint, parts_from_bytes, parts_to_bytes
from .packets import Bytes, PacketFormat, checked_bytes
from .readings import Attempt, Rows, best_reading
from .results import BytesResult, Result
from .sets import spec_from_sets
from .spec import VERSION, CodeSpec, DecoderSpec, Provenance
from .trellis import TrellisEngine, TrellisLayout

_UNKNOWN = Provenance()


class Code:
    """A linear map from blocks to shorter syndromes, with a decoder for a model's typical blocks.

    Make one with `design` or `load_code`. A code never changes, and threads may share it. Arrays
    are ``[..., n]``, one symbol an element; results do not depend on ``threads``.

    >>> import hmpolar as hp
    >>> model = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49)
    >>> code = hp.design(model, length=2**14)
    >>> payload = b"over and out".ljust(code.payload_bytes)
    >>> packet = bytearray(code.encode_bytes(payload))
    >>> packet[100:110] = bytes(10)
    >>> code.decode_bytes(packet).payload == payload
    True
    """

    def __init__(
        self, spec: CodeSpec, decoder: DecoderSpec | None = None, provenance: Provenance = _UNKNOWN
    ) -> None:
        if not isinstance(spec, CodeSpec) or decoder is None:
            raise TypeError("make a Code with design, load_code or Code.from_sets")
        self._spec, self._decoder, self._provenance = spec, decoder, provenance
        self._alphabet, self._fingerprint = spec.alphabet, fingerprint(spec)
        kind = TrellisEngine if isinstance(spec.layout, TrellisLayout) else ColumnEngine
        self._engine: Engine = kind(spec, decoder, self._fingerprint)

    @classmethod
    def from_sets(
        cls,
        model: Model,
        sets: Iterable[Iterable[int]],
        *,
        rows: int,
        kernel: ArrayLike | None = None,
        check_bits: int = 32,
        version: int = VERSION,
    ) -> Self:
        """A square-layout code from the paper's own description.

        Parameters
        ----------
        model
            Its alphabet must be a prime.
        sets
            The frozen indices of each transformed column, as `hmpolar.paper.polar_preprocess`
            returns them.
        rows
            The length of a column.
        kernel, check_bits
            As in `design`. With ``check_bits=0``, as in the paper, ``ok`` is always true.
        version
            Of the code's format. 1 gives the map that reads what a version 1 code wrote.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.Code.from_sets(hp.binary_symmetric(0.1), [[0, 1], [0]], rows=4, check_bits=0)
        >>> code.length, code.syndrome_length
        (8, 3)
        """
        spec = spec_from_sets(model, sets, rows, kernel, check_bits, version)
        return cls(spec, DecoderSpec(model))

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
        """The share of the model's blocks that may fail; None for a code made from sets."""
        return self._provenance.block_error

    @property
    def check_bits(self) -> int:
        """A wrong block passes with probability 2^-check_bits; soft values get up to four tries."""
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

    def encode_bytes(self, payload: Bytes) -> bytes:
        """The packet to send, with no framing, for exactly `payload_bytes` bytes.

        The packet is scrambled, so a stuck, inverted or alternating input fails `decode_bytes`.
        Send each byte's most significant bit first. `Code` has an example.
        """
        packets = self._packets
        payload = checked_bytes("payload", payload, packets.payload_bytes)
        return packets.packet(self.encode(packets.message(payload), threads=1))

    def decode_bytes(
        self, packet: Bytes | NDArray[Any], *, erased: ArrayLike | None = None
    ) -> BytesResult:
        """Undo `encode_bytes`, and the noise.

        Parameters
        ----------
        packet
            `packet_bytes` bytes. A code for soft values also takes an array with one for each bit.
        erased
            ``[length]``: true at the symbols whose values are to be ignored. Or `packet_bytes`
            bytes, with a 1 for each such bit.

        Returns
        -------
        BytesResult
            ``ok``, the ``payload``, and the number of symbols ``corrected``.
        """
        engine = self._engine
        if isinstance(engine, TrellisEngine) and erased is None and isinstance(packet, Bytes):
            return engine.decode_packet(checked_bytes("packet", packet, self.packet_bytes))
        packets, soft = self._packets, is_soft(self.model)
        if soft and isinstance(packet, np.ndarray) and packet.dtype.kind in "if":
            received = packets.received_samples(packet)
        else:
            received = packets.received(checked_bytes("packet", packet, packets.packet_bytes))
            soft = False
        seen = self._observed("packet", received, packets.erasures(erased), soft)
        result = self._decode(seen._replace(scrambling=packets.mask_bits) if soft else seen, 1)
        payload = packets.payload(result.symbols) if result.ok else None
        ok = payload is not None
        return BytesResult(payload, ok, ok * int(result.corrected))

    def encode(self, message: ArrayLike, *, threads: int | None = None) -> Symbols:
        """The codeword ``[..., length]`` of ``[..., message_length]`` symbols.

        The map is linear, and a codeword's syndrome is zero. `decode` has an example.
        """
        messages = SymbolRows("message", message, self.message_length, self.alphabet)
        return mapped(self._engine.encode, messages, self.length, self._engine.work, threads)

    def decode(
        self, received: ArrayLike, *, erased: ArrayLike | None = None, threads: int | None = None
    ) -> Result:
        """The message in a codeword to which the model added noise.

        All zeros are a codeword of every linear code, so a receiver that is stuck at zero gets the
        zero message, with ``ok`` true. `decode_bytes` has no such limit.

        Parameters
        ----------
        received
            ``[..., length]`` symbols. A code for soft values takes those, positive for bit 0, and
            undoes any gain, offset or wrong sign: see docs/soft.md.
        erased
            ``[..., length]``: true at the positions whose values are to be ignored.
        threads
            By default, all cores.

        Returns
        -------
        Result
            The ``[..., message_length]`` ``symbols``, and ``ok`` and ``corrected`` for each block.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
        >>> received = code.encode(np.ones(code.message_length, np.uint8))
        >>> received[[3, 500]] ^= 1
        >>> result = code.decode(received)
        >>> bool(result), int(result.corrected), bool(result.symbols.all())
        (True, 2, True)
        """
        return self._decode(self._observed("received", received, erased), threads)

    def compress(self, block: ArrayLike, *, threads: int | None = None) -> Symbols:
        """The syndrome ``[..., syndrome_length]`` of ``[..., length]`` symbols. It is linear."""
        blocks = SymbolRows("block", block, self.length, self.alphabet)
        return mapped(
            self._engine.compress, blocks, self.syndrome_length, self._engine.work, threads
        )

    def decompress(self, syndrome: ArrayLike, *, threads: int | None = None) -> Result:
        """The model's likely block ``[..., length]`` with this ``[..., syndrome_length]`` syndrome.

        ``corrected`` counts the symbols that are not zero.

        >>> import hmpolar as hp
        >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
        >>> block = code.model.sample(1024)
        >>> np.array_equal(code.decompress(code.compress(block)).symbols, block)
        True
        """
        syndromes = SymbolRows("syndrome", syndrome, self.syndrome_length, self.alphabet)

        def work(rows: slice, blocks: Symbols) -> Verdict:
            return self._engine.decompress(syndromes[rows], blocks)

        return decoded(work, syndromes.batch, self.length, self._engine.work, threads)

    def reconcile(
        self,
        my_copy: ArrayLike,
        syndrome: ArrayLike,
        *,
        erased: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Result:
        """The other side's block, from its syndrome and a noisy copy: Slepian-Wolf decoding.

        Parameters
        ----------
        my_copy, erased, threads
            As ``received`` and the others are in `decode`.
        syndrome
            ``[..., syndrome_length]``: what `compress` gave for the other side's block.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
        >>> theirs = np.arange(1024) % 2
        >>> result = code.reconcile(theirs ^ code.model.sample(1024), code.compress(theirs))
        >>> np.array_equal(result.symbols, theirs)
        True
        """
        seen = self._observed("my_copy", my_copy, erased)
        syndromes = SymbolRows("syndrome", syndrome, self.syndrome_length, self.alphabet)
        if syndromes.batch != seen.batch:
            raise ValueError(
                "each block needs one syndrome, but my_copy has shape "
                f"{[*seen.batch, self.length]} and syndrome "
                f"{[*syndromes.batch, self.syndrome_length]}"
            )

        def attempt(rows: Rows, copies: Symbols, side: Evidence | None, blocks: Symbols) -> Verdict:
            return self._engine.reconcile(copies, side, syndromes[rows], blocks)

        return self._read(seen, attempt, self.length, threads)

    def save(self, path: PathLike) -> None:
        """Write the code, with its model and its frozen set, for `load_code`."""
        with write_aside(path) as stream:
            stream.write(code_to_bytes(self))

    def __repr__(self) -> str:
        target = "" if self.block_error is None else f", block error {self.block_error:.2g}"
        paths = "" if self.list_size == 1 else f", list size {self.list_size}"
        return (
            f"<Code: {self.length:,} symbols of {self.alphabet}, {self.layout} layout, "
            f"syndrome rate {self.syndrome_rate:.4f}{target}{paths}>"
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

    def __reduce__(self) -> tuple[Any, ...]:
        return code_from_bytes, (code_to_bytes(self),)

    def _with_decoder(self, **changes: Any) -> "Code":
        """The same codewords under another ``model`` or ``list_size``, which nothing has tried."""
        return Code(self._spec, self._decoder._replace(**changes))

    @cached_property
    def _packets(self) -> PacketFormat:
        return PacketFormat(self._alphabet, self.length, self.message_length, self._fingerprint)

    def _observed(
        self, name: str, values: ArrayLike, erased: ArrayLike | None, soft: bool = True
    ) -> Observed:
        model, lossy = soft_part(self.model), isinstance(self.model, ErasureChannel)
        shape = self.length, self.alphabet
        return observed(name, values, erased, model if soft else None, *shape, lossy)

    def _decode(self, seen: Observed, threads: int | None) -> Result:
        decode = self._engine.decode
        return self._read(seen, lambda _, *arrays: decode(*arrays), self.message_length, threads)

    def _read(self, seen: Observed, attempt: Attempt, length: int, threads: int | None) -> Result:
        work = partial(best_reading, seen, attempt, self.check_bits)
        return decoded(work, seen.batch, length, self._engine.work, threads)


def code_to_bytes(code: Code) -> bytes:
    """The content of the code's file."""
    return parts_to_bytes(code._spec, code._decoder, code._provenance)


def code_from_bytes(content: bytes) -> Code:
    """The code whose file has this content. Whatever is wrong with it is a ValueError."""
    return Code(*parts_from_bytes(content))
