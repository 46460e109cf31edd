"""The codes that are set beside each other on packets. Each says whether it saves one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import log
from typing import NamedTuple

import numpy as np

from ..._channels import Batch, Replay, measure
from ..._codes import Code, trellis
from ..._design import design
from ..._models import HMM
from ..._packet import PacketCodec
from ..._packet.codec import MAX_PARITY
from ..._packet.tables import MAX_STATES
from ..._support.validation import Symbols
from .counted import bch_saves, reed_solomon_room, reed_solomon_saves
from .link import Saves
from .logs import Log, bits

CODEC_PATHS, _CODEC_CHECK_BITS = 256, 32
# Three further attempts on a packet together then pass a wrong one less often than the first.
_RETRY_CHECK_BITS = 2


class Kind(NamedTuple):
    """How a rival is named: in a sentence, and above a column."""

    title: str
    heading: str
    feedback: bool = False


# By their names in JSON. Of two that deliver the same, the earlier is the simpler to deploy.
KINDS = {
    "uncoded": Kind("no code", "No code"),
    "reed_solomon": Kind("Reed-Solomon", "RS"),
    "bch": Kind("BCH", "BCH"),
    "reed_solomon_bursts": Kind("Reed-Solomon with burst erasures", "RS bursts"),
    "codec": Kind("the packet codec", "Codec"),
    "hmm": Kind("the packet codec with a fitted model", "Fitted"),
    "trellis": Kind("a trellis code", "Trellis"),
    "reed_solomon_increments": Kind("Reed-Solomon with increments", "RS incr.", feedback=True),
    "increments": Kind("the packet codec with increments", "Codec incr.", feedback=True),
    "limit": Kind("about the limit", "Limit"),
}


@dataclass(frozen=True, kw_only=True)
class Decoders:
    """What all rivals share."""

    check_bits: int
    list_size: int
    seed: int
    threads: int | None


class Rival(NamedTuple):
    """``room(size)`` is the longest increment that a packet can have."""

    saves: Saves
    room: Callable[[int], int] = lambda size: 0


def ready_rivals(decoders: Decoders) -> dict[str, Rival]:
    """Those that need no log."""
    check_bits = decoders.check_bits

    def reed_solomon(errors: bytes, parity: int, more: int, *, bursts: bool) -> bool:
        # An increment arrives checked, so its bytes add to the parity and hold no errors.
        check = check_bits + _RETRY_CHECK_BITS * (more > 0)
        return reed_solomon_saves(errors, parity + more, check, bursts=bursts)

    strongest, codec = cache(partial(reed_solomon, bursts=True)), _codec(decoders, None)
    return {
        "uncoded": Rival(lambda errors, parity, more: False),
        "reed_solomon": Rival(partial(reed_solomon, bursts=False)),
        "bch": Rival(lambda errors, parity, more: bch_saves(errors, parity, check_bits)),
        "reed_solomon_bursts": Rival(strongest),
        "codec": Rival(codec),
        "reed_solomon_increments": Rival(strongest, reed_solomon_room),
        "increments": Rival(codec, lambda size: size),
    }


def fitted_rivals(decoders: Decoders, model: HMM) -> dict[str, Rival]:
    """The codec with this model, and an ideal code for it, which needs a packet's surprisal."""
    surprisal = cache(lambda errors: -model.log_likelihood(bits(errors)) / log(2))
    return {
        "hmm": Rival(_codec(decoders, model)),
        "limit": Rival(lambda errors, parity, more: bool(surprisal(errors) <= 8 * parity)),
    }


def trellis_rival(decoders: Decoders, model: HMM, past: Log, size: int, parity: int) -> Rival:
    """A code that is designed for one size and parity."""
    packets = np.array([bits(past.errors(at, size)) for at in range(len(past.packets))])
    code = design(
        model,
        8 * size,
        layout="trellis",
        rate=1 - parity / size,
        trace=packets,
        **vars(decoders),
    )
    return Rival(cache(lambda errors, parity, more: _survives(code, bits(errors), decoders.seed)))


def obstacle(code: str, parity: int, check_bits: int, states: int, sizes: int) -> str | None:
    """Why that code cannot run with this parity on packets of so many sizes, if it cannot."""
    if code in ("codec", "hmm", "increments"):
        if parity > MAX_PARITY:
            return f"The packet codec takes up to {MAX_PARITY} parity bytes."
        if check_bits > _CODEC_CHECK_BITS:
            return f"The packet codec takes up to {_CODEC_CHECK_BITS} check bits."
        if code == "hmm" and states > MAX_STATES:
            return f"The packet codec takes models of up to {MAX_STATES} states."
    if code == "trellis":
        if sizes > 1:
            return "A trellis code has one length: give --payload-bytes or --length."
        if states > trellis.MAX_STATES:
            return f"A trellis code takes models of up to {trellis.MAX_STATES} states."
        if not trellis_has_room(parity, check_bits):
            return f"A trellis code needs over {check_bits + trellis.SPARE_CHECK_BITS} parity bits."
    return None


def trellis_has_room(parity: int, check_bits: int) -> bool:
    return 8 * parity > check_bits + trellis.SPARE_CHECK_BITS


def _survives(code: Code, errors: Symbols, seed: int) -> bool:
    (tally,) = measure(code, Replay(Batch(errors[None])), seed=seed, batch=1)
    return not tally.failures


def _codec(decoders: Decoders, model: HMM | None) -> Saves:
    """Decodes each distinct pattern once. The code is linear, so one sent packet serves for all."""

    @cache
    def sent(size: int, parity: int) -> tuple[PacketCodec, bytes]:
        paths = min(decoders.list_size, CODEC_PATHS)
        codec = PacketCodec(parity, list_size=paths, model=model, check_bits=decoders.check_bits)
        return codec, codec.encode(np.random.default_rng(decoders.seed).bytes(size - parity))

    @cache
    def saves(errors: bytes, parity: int, more: int) -> bool:
        codec, packet = sent(len(errors), parity)
        received = (int.from_bytes(packet) ^ int.from_bytes(errors)).to_bytes(len(packet))
        increment = codec.increment(packet, more) if more else None
        return bool(codec.decode(received, increment=increment).payload == packet[:-parity])

    return saves
