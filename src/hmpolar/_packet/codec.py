"""The packet codec: a number of parity bytes is all that the two ends agree on."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._codes.results import BytesResult
from .._models import Model
from .._native import native
from .._support.parallel import for_each
from .._support.validation import Symbols, whole_number
from .inputs import Packets, byte_array, erasure_mask, is_list_of_packets, soft_values
from .tables import model_table

MAX_PAYLOAD = 4096
MAX_PARITY = 255
MAX_COPIES = 16

_LOST = BytesResult(None, False, 0)
# Small enough to share out the lost packets, which take a thousand times as long as sound ones.
_BYTES_PER_TASK = 1 << 14


@dataclass(frozen=True, eq=False)
class PacketResults:
    """What a `PacketCodec` found in an array of packets. It is true only if all are ok."""

    payload: Symbols
    """``[packets, bytes]``. The row of a lost packet is all zeros, and must not be used."""
    ok: NDArray[np.bool_]
    """``[packets]``: whether each passed its check."""
    corrected: NDArray[np.int64]
    """``[packets]``: the bits that were changed, not counting erased ones; 0 for a lost packet."""

    def __bool__(self) -> bool:
        return bool(self.ok.all())


@dataclass(frozen=True)
class PacketCodec:
    """Corrects bursts of errors in packets of any length, with no design step.

    A packet is its payload, unchanged, and then the parity. Threads may share a codec.

    Parameters
    ----------
    parity_bytes
        From 2 to 255, the check included. With 2 the codec only checks, like a CRC.
    list_size
        The decoder's widest list, from 1 to 256. Wider ones lose fewer packets, more slowly.
    model
        The link's errors, such as from `fit` or `fit_soft`, with up to 8 states. The built-in
        model is tried after it. It never changes the packets.
    check_bits
        From 1 to 32: a wrong packet passes with a probability of at most ``2 ** -check_bits``.
    lsb_first
        Whether each byte goes on the air with its lowest bit first, as in Bluetooth.

    Both ends must agree on ``parity_bytes``, ``check_bits`` and ``lsb_first``.

    Examples
    --------
    >>> codec = PacketCodec(parity_bytes=16)
    >>> packet = bytearray(codec.encode(b"A burst wipes out ten bytes of this."))
    >>> packet[8:18] = bytes(10)
    >>> codec.decode(packet)
    BytesResult(payload=b'A burst wipes out ten bytes of this.', ok=True, corrected=39)
    """

    parity_bytes: int = 32
    _: KW_ONLY
    list_size: int = 32
    model: Model | None = None
    check_bits: int = 16
    lsb_first: bool = False
    _settings: bytes = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        parity = whole_number("parity_bytes", self.parity_bytes, 2, MAX_PARITY)
        paths = whole_number("list_size", self.list_size, 1, 256)
        check = whole_number("check_bits", self.check_bits, 1, 32)
        if check > 8 * parity:
            raise ValueError(f"{parity} parity bytes hold {8 * parity} check_bits, got {check}")
        if not isinstance(self.lsb_first, bool | np.bool_):
            raise TypeError(f"lsb_first must be True or False, got {self.lsb_first!r}")
        table = [] if self.model is None else model_table(self.model).tolist()
        words = np.array([parity, check, self.lsb_first, paths, *table], np.uint16)
        vars(self).update(
            parity_bytes=parity, list_size=paths, check_bits=check, _settings=words.tobytes()
        )

    def encode(self, payload: Packets, *, threads: int | None = None) -> Any:
        """Append the parity to a payload of 1 to 4,096 bytes.

        Any bytes-like object or sequence of numbers gives ``bytes``. A list of bytes objects gives
        a list, and an array ``[packets, bytes]`` an array, made on ``threads`` or all cores.

        >>> PacketCodec(4).encode(b"hi").hex(" ")
        '68 69 2b ec f5 7e'
        """
        if type(payload) is bytes and 0 < len(payload) <= MAX_PAYLOAD:
            return native.encode_packet(self._settings, payload)
        if is_list_of_packets(payload):
            return [self.encode(each) for each in payload]
        payloads = byte_array("payload", payload)
        if not 0 < payloads.shape[-1] <= MAX_PAYLOAD:
            raise ValueError(
                f"a payload must have 1 to {MAX_PAYLOAD:,} bytes, got {payloads.shape[-1]:,}"
            )
        if payloads.ndim == 1:
            return self.encode(payloads.tobytes())
        packets = np.empty((len(payloads), payloads.shape[1] + self.parity_bytes), np.uint8)
        packets[:, : -self.parity_bytes] = payloads
        tasks = _tasks(packets, 16 * _BYTES_PER_TASK)
        for_each(lambda rows: native.encode_packets(self._settings, packets[rows]), tasks, threads)
        return packets

    def decode(
        self,
        packet: Packets,
        *,
        erased: Packets | None = None,
        increment: Packets | None = None,
        threads: int | None = None,
    ) -> Any:
        """Repair a packet, and return a `BytesResult` with its payload.

        A packet that is beyond repair, or of a length that no sender makes, is not ``ok``. A list
        of bytes objects gives a list of results. An array ``[packets, bytes]`` gives
        `PacketResults`.

        Parameters
        ----------
        erased
            What the receiver distrusts: truth values for each bit on the air or for each byte, or
            bytes in which the erased bits are set. Numbers for each byte count as truth values
            if all are 0 or 1, and else as such bytes.
        increment
            The start of this packet's `increment`, as far as it has arrived.
        threads
            For an array; by default all cores.

        Examples
        --------
        >>> codec = PacketCodec(8)
        >>> packet = codec.encode(b"Four bytes go missing.")
        >>> lost = [at < 4 for at in range(len(packet))]
        >>> codec.decode(b"????" + packet[4:], erased=lost).payload
        b'Four bytes go missing.'
        """
        if erased is None and increment is None and isinstance(packet, (bytes, bytearray)):
            return BytesResult(*native.decode_packet(self._settings, bytes(packet)))
        if is_list_of_packets(packet):
            if erased is not None or increment is not None:
                raise ValueError("erased and increment need one packet or an array, got a list")
            return [self.decode(each) for each in packet]
        packets = byte_array("packet", packet)
        mask = None if erased is None else erasure_mask(erased, packets.shape, self.lsb_first)
        return self._decode(packets, increment, threads, erased=mask)

    def decode_soft(
        self, values: ArrayLike, *, increment: Packets | None = None, threads: int | None = None
    ) -> Any:
        """Decode from a value for each bit on the air: positive for 0, and 0 if it is unknown.

        Any gain will do. ``values`` is ``[bits]``, or ``[packets, bits]``; see `decode`.

        >>> codec = PacketCodec(8)
        >>> values = 1.0 - 2.0 * np.unpackbits(np.frombuffer(codec.encode(b"soft"), np.uint8))
        >>> values += np.random.default_rng(1).normal(0, 0.7, values.shape)
        >>> codec.decode_soft(values)
        BytesResult(payload=b'soft', ok=True, corrected=7)
        """
        levels = soft_values(values)
        bits = levels.shape[-1]
        # Part of a byte is no packet at all.
        packets = np.zeros((*levels.shape[:-1], 0 if bits % 8 else bits // 8), np.uint8)
        return self._decode(packets, increment, threads, values=levels)

    def decode_copies(
        self,
        copies: Sequence[Packets] | NDArray[Any],
        *,
        increment: Packets | None = None,
        threads: int | None = None,
    ) -> Any:
        """Decode 1 to 16 damaged receptions of one packet together.

        They may come from resending, flooding or several gateways. If their lengths differ, those
        of each length are tried together. Copies that are each ``[packets, bytes]`` give
        `PacketResults`. ``corrected`` counts from the first copy of the right length.

        >>> codec = PacketCodec(4)
        >>> packet = codec.encode(b"Each copy lost a part that the other kept.")
        >>> first, second = bytes(9) + packet[9:], packet[:20] + bytes(9) + packet[29:]
        >>> codec.decode(first).ok, codec.decode(second).ok, codec.decode_copies([first, second]).ok
        (False, False, True)
        """
        if not isinstance(copies, list | tuple | np.ndarray):
            raise TypeError(f"copies must be a list of packets, got {type(copies).__name__}")
        if not 1 <= len(copies) <= MAX_COPIES:
            raise ValueError(f"copies must hold 1 to {MAX_COPIES} packets, got {len(copies):,}")
        by_shape: dict[tuple[int, ...], list[Symbols]] = {}
        for copy in copies:
            array = byte_array("a copy", copy)
            by_shape.setdefault(array.shape, []).append(array)
        if len(by_shape) > 1 and any(len(shape) > 1 for shape in by_shape):
            raise ValueError(f"arrays of copies must have one shape, got {list(by_shape)}")
        for first, *others in sorted(by_shape.values(), key=len, reverse=True):
            result = self._decode(
                first, increment, threads, copies=np.hstack([first[..., :0], *others])
            )
            if result:
                break
        return result

    def increment(self, packet: Packets, length: int) -> bytes:
        """Further parity for a packet that `encode` made, to send if the receiver lost it.

        A longer increment starts with every shorter one, so it can be sent in any steps. One as
        long as the packet repairs any damage. It does not say whose it is: the link must.

        >>> codec = PacketCodec(2)
        >>> packet = codec.encode(b"A CRC, until it fails.")
        >>> damaged, more = b"The" + packet[3:], codec.increment(packet, 8)
        >>> codec.decode(damaged).ok, codec.decode(damaged, increment=more).payload
        (False, b'A CRC, until it fails.')
        """
        array = byte_array("packet", packet)
        if array.ndim != 1 or not 0 < len(array) - self.parity_bytes <= MAX_PAYLOAD:
            raise ValueError(f"packet must be one that encode made, got shape {array.shape}")
        count = whole_number("length", length, 0, len(array))
        more: bytes | None = native.packet_increment(self._settings, array.tobytes(), count)
        if more is None:
            raise ValueError(
                f"these {len(array):,} bytes are not a packet as this codec's encode made it"
            )
        return more

    def _decode(
        self,
        received: Symbols,
        increment: Packets | None,
        threads: int | None,
        *,
        erased: Symbols | None = None,
        values: NDArray[np.int8] | None = None,
        copies: Symbols | None = None,
    ) -> BytesResult | PacketResults:
        more = None if increment is None else byte_array("increment", increment)
        if more is not None and more.shape[:-1] != received.shape[:-1]:
            raise ValueError(
                f"packets of shape {received.shape} need an increment each, got shape {more.shape}"
            )
        packets = np.array(received, ndmin=2, order="C")
        corrected = np.full(len(packets), -1, np.int64)
        none = np.empty((len(packets), 0), np.uint8)
        evidence = [
            absent if given is None else np.atleast_2d(given)
            for given, absent in zip(
                (more, erased, values, copies), (none, none, none.view(np.int8), none), strict=True
            )
        ]

        def decode_rows(rows: slice) -> None:
            parts = (part[rows] for part in evidence)
            native.decode_packets(self._settings, packets[rows], *parts, corrected[rows])

        if 0 < packets.shape[1] - self.parity_bytes <= MAX_PAYLOAD:
            for_each(decode_rows, _tasks(packets, _BYTES_PER_TASK), threads)
        payloads, ok = packets[:, : -self.parity_bytes], corrected >= 0
        if received.ndim == 1:
            return BytesResult(payloads.tobytes(), True, int(corrected[0])) if ok[0] else _LOST
        payloads[~ok] = 0
        return PacketResults(payloads, ok, np.maximum(corrected, 0))


def _tasks(packets: Symbols, size: int) -> list[slice]:
    rows = max(1, size // packets.shape[1])
    return [slice(first, first + rows) for first in range(0, len(packets), rows)]
