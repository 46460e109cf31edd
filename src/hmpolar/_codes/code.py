"""A code: one linear map, and the operations on it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import FiniteStateChannel, Model
from .._models.finite_state import DEPENDS_ON_INPUT
from .._models.kinds import soft_part
from .._support.atomic import PathLike, write_aside
from .._support.validation import Symbols
from .attributes import CodeAttributes
from .batches import Observed, SymbolRows, decoded, mapped
from .column_engine import ColumnEngine
from .decoders import decoder_for
from .engine import Verdict
from .evidence import Evidence
from .format import fingerprint, parts_from_bytes, parts_to_bytes
from .packets import Bytes, checked_bytes
from .readings import Attempt, Rows, best_reading
from .results import BytesResult, Result
from .sets import spec_from_frozen, spec_from_sets
from .spec import VERSION, CodeSpec, DecoderSpec, Provenance
from .trellis import USUAL_LIST_SIZE, TrellisEngine, TrellisLayout

_UNKNOWN = Provenance()


class Code(CodeAttributes):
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
            raise TypeError(
                "make a Code with design, load_code, Code.from_sets or Code.from_frozen"
            )
        self._spec, self._decoder, self._provenance = spec, decoder, provenance
        self._alphabet, self._fingerprint = spec.alphabet, fingerprint(spec)
        kind = TrellisEngine if isinstance(spec.layout, TrellisLayout) else ColumnEngine
        self._engine = kind(spec, decoder, self._fingerprint)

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
            As in `design`. With ``check_bits=0``, as in the paper, `decode` still
            works, and ``ok`` is always true.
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

    @classmethod
    def from_frozen(
        cls,
        model: Model,
        frozen: ArrayLike,
        *,
        list_size: int = USUAL_LIST_SIZE,
        check_bits: int = 0,
        convolution: ArrayLike = (1,),
    ) -> Self:
        """A plain polar code, or a PAC code, under list decoding on the model's states.

        The codeword is Arikan's x = u B F^n, with the bit reversal B. The check, if there is one,
        takes the first indices that are not frozen, and the message the others, in order.

        Parameters
        ----------
        model
            Of bits, with at most 16 states.
        frozen
            ``[length]``: true at the frozen indices of u, which are 0. The length is a power of two
            up to 2^15, and index 0 is the first to be decoded.
        list_size
            The paths that are followed, from 1 to 1,024. Each is tested against the check, so a
            wrong block passes with probability up to ``list_size`` times 2^-check_bits.
        check_bits
            Exactly so many, in the role of a CRC. Without any, use `estimate` in place of `decode`.
        convolution
            Up to 32 taps, the first of which is 1. The frozen zeros and the other bits are
            convolved with them to give u.

        Raises
        ------
        TypeError, ValueError
            If ``frozen`` is no such mask or leaves no message, or the model does not fit.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.Code.from_frozen(hp.binary_symmetric(0.05), [1, 1, 1, 0, 1, 0, 0, 0])
        >>> code.encode([1, 0, 0, 0])
        array([1, 0, 1, 0, 1, 0, 1, 0], dtype=uint8)
        >>> code.estimate([1, 0, 1, 1, 1, 0, 1, 0])
        array([1, 0, 0, 0], dtype=uint8)
        """
        spec = spec_from_frozen(frozen, check_bits, convolution)
        return cls(spec, decoder_for(spec, model, list_size))

    def with_decoder(self, *, model: Model | None = None, list_size: int | None = None) -> Self:
        """The same codewords and fingerprint under another decoder, whose `block_error` is None.

        Parameters
        ----------
        model
            What the decoder assumes, by default as before. It needs the code's alphabet, and
            decides whether `decode` takes symbols or soft values.
        list_size
            From 1 to 1,024, by default as before. Outside the trellis layout, only a code that was
            designed with a list can have one.

        Raises
        ------
        TypeError, ValueError
            If the code's layout cannot run that decoder.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.design(hp.burst_errors(0.02, 10), length=4096)
        >>> blind = code.with_decoder(model=code.model.memoryless())
        >>> blind.fingerprint == code.fingerprint, blind.model.states
        (True, 1)
        """
        model = self.model if model is None else model
        paths = self.list_size if list_size is None else list_size
        return type(self)(self._spec, decoder_for(self._spec, model, paths))

    def encode_bytes(self, payload: Bytes) -> bytes:
        """The packet to send, with no framing, for exactly `payload_bytes` bytes.

        The packet is scrambled, so a stuck, inverted or alternating input fails `decode_bytes`.
        Send each byte's most significant bit first. `Code` has an example.
        """
        self._require_check("a packet")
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
            `packet_bytes` bytes. A code for soft values, or for a `FiniteStateChannel`, also takes
            an array with one value for each bit.
        erased
            ``[length]``: true at the symbols whose values are to be ignored. Or `packet_bytes`
            bytes, with a 1 for each such bit.

        Returns
        -------
        BytesResult
            ``ok``, the ``payload``, and the number of symbols ``corrected``.
        """
        self._require_check("decode_bytes")
        engine, model = self._engine, self.model
        plain = erased is None and not isinstance(model, FiniteStateChannel)
        if isinstance(engine, TrellisEngine) and plain and isinstance(packet, Bytes):
            return engine.decode_packet(checked_bytes("packet", packet, self.packet_bytes))
        packets, soft = self._packets, True
        if isinstance(model, FiniteStateChannel):
            received = packets.received_outputs(packet, model.outputs)
        elif soft_part(model) and isinstance(packet, np.ndarray) and packet.dtype.kind in "if":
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
            undoes any gain, offset or wrong sign: see docs/soft.md. One for a `FiniteStateChannel`
            takes its outputs as they are, and leaves ``corrected`` at 0.
        erased
            ``[..., length]``: true at the positions whose values are to be ignored.
        threads
            By default, all cores.

        Returns
        -------
        Result
            The ``[..., message_length]`` ``symbols``, and ``ok`` and ``corrected`` for each block.

        Raises
        ------
        ValueError
            If the code has no check, and so cannot tell what is ok. `estimate` needs none.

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
        self._require_check("decode")
        return self._decode(self._observed("received", received, erased), threads)

    def estimate(
        self, received: ArrayLike, *, erased: ArrayLike | None = None, threads: int | None = None
    ) -> Symbols:
        """The likeliest message ``[..., message_length]`` that the decoder finds. It may be wrong.

        Parameters
        ----------
        received, erased, threads
            As in `decode`. Without a check nothing tells a wrong gain, so soft values must then be
            at the model's scale.

        Raises
        ------
        TypeError, ValueError
            If ``received`` is not ``[..., length]`` values of the kind that the model gives.

        Examples
        --------
        >>> import hmpolar as hp
        >>> code = hp.Code.from_frozen(hp.MarkovGaussian([[1]], [1]), [1, 1, 1, 0])
        >>> code.estimate([[0.9, -0.2, 1.1, -0.4], [0.3, 0.2, 0.1, -2.0]])
        array([[0],
               [1]], dtype=uint8)
        """
        return self._decode(self._observed("received", received, erased), threads).symbols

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
        self._require_check("decompress")
        if isinstance(self.model, FiniteStateChannel):
            raise ValueError(DEPENDS_ON_INPUT)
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
        self._require_check("reconcile")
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

    def __reduce__(self) -> tuple[Any, ...]:
        return code_from_bytes, (code_to_bytes(self),)

    def _decode(self, seen: Observed, threads: int | None) -> Result:
        decode = self._engine.decode
        return self._read(seen, lambda _, *arrays: decode(*arrays), self.message_length, threads)

    def _read(self, seen: Observed, attempt: Attempt, length: int, threads: int | None) -> Result:
        work = partial(best_reading, seen, attempt, self.check_bits)
        result = decoded(work, seen.batch, length, self._engine.work, threads)
        # An output is no decision on a bit, so there is nothing to call corrected.
        return replace(result, corrected=0 * result.corrected) if seen.channel else result


def code_to_bytes(code: Code) -> bytes:
    """The content of the code's file."""
    return parts_to_bytes(code._spec, code._decoder, code._provenance)


def code_from_bytes(content: bytes) -> Code:
    """The code whose file has this content. Whatever is wrong with it is a ValueError."""
    return Code(*parts_from_bytes(content))
