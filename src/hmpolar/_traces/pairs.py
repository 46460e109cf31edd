"""Two files, of what was sent and of what was received, and how they line up."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .collector import with_mask
from .options import counted
from .raw import refuse_unlike_bits
from .source import CHUNK
from .trace import Ends, MeasuredTrace, Samples

_Received = TypeVar("_Received", MeasuredTrace, Samples)
_Rows = NDArray[np.uint64]  # the bits of a packet in each
_BLOCK = 64  # symbols that are judged together, in search of a slip
_MOST_CELLS = 2**26  # of the table that aligns packets


def with_sent(sent: MeasuredTrace, samples: Samples) -> Samples:
    """The soft values, with the bits that were sent."""
    if sent.largest > 1 or np.ma.is_masked(sent.symbols):
        raise ValueError(f"soft values need every sent bit, as 0 or 1; read {sent.description}")
    bits, values, samples = _lined_up(sent, samples, samples.values)
    reading = f"{sent.reading} and {samples.reading}"
    return replace(samples, values=values, sent=bits, reading=reading)


def difference(sent: MeasuredTrace, received: MeasuredTrace, modulus: int | None) -> MeasuredTrace:
    """Received minus sent, written over the received symbols; missing where either is."""
    largest = max(sent.largest, received.largest)
    theirs, ours, received = _lined_up(sent, received, received.symbols)
    modulus = modulus or sent.alphabet or received.alphabet or (2 if largest < 2 else None)
    if modulus is None or largest >= modulus:
        hexadecimal = ", or --format hex if they are hexadecimal" * ("digits" in sent.reading)
        soft = f", or --midpoint {largest / 2 if largest < 128 else 128:g} for soft values"
        raise ValueError(
            f"the sent and the received file hold symbols up to {largest}; give the size of their "
            f"alphabet, at least {largest + 1}, with --modulus"
            f"{hexadecimal * (largest < 10)}{soft * (sent.largest < 2)}"
        )
    symbols, subtracted = np.asarray(ours), np.asarray(theirs)
    if sent.guessed_packed and received.guessed_packed:
        errors = np.packbits(symbols[: 8 * CHUNK] ^ subtracted[: 8 * CHUNK])
        refuse_unlike_bits(errors.tobytes(), "the files' difference ")
    for start in range(0, symbols.size, CHUNK):
        piece = slice(start, start + CHUNK)
        symbols[piece] = (symbols[piece].astype(np.int16) - subtracted[piece]) % modulus
    if masks := [np.ma.getmaskarray(each) for each in (theirs, ours) if np.ma.is_masked(each)]:
        symbols = with_mask(symbols, np.logical_or(masks[0], masks[-1], out=masks[0]))
    reading = f"{received.reading}, minus {sent.reading}, modulo {modulus}"
    return MeasuredTrace(symbols, reading, received.ends, False, received.warnings, modulus)


def _hard(values: NDArray[Any]) -> NDArray[np.uint8]:
    return (values < 0).view(np.uint8) if values.dtype.kind == "f" else np.asarray(values)


def _unlike(sent: MeasuredTrace, received: _Received, size: int, where: str = "") -> ValueError:
    ratio, stream = size / sent.symbols.size, received.ends is None
    advice = {
        "if both are hexadecimal, give --format hex": ratio in (4, 1 / 4),
        "if each byte is a soft value, give --format i8": ratio == 8,
        "give --packets or --packet-length to align packets, or to repeat a pattern": stream,
        "cut both to the part that they share": True,
    }
    return ValueError(
        f"the sent and the received file differ in length{where}: read {sent.description}; "
        f"read {received.description}; " + "; or ".join(key for key in advice if advice[key])
    )


def _lined_up(
    sent: MeasuredTrace, received: _Received, values: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], _Received]:
    """The sent symbols and the received values that belong together, with new ends and notes."""
    theirs, soft = sent.symbols, isinstance(received, Samples)
    plain = soft and sent.ends is None and theirs.size == values.size
    if received.ends is not None and not plain:
        theirs, values, received = _paired_packets(sent, received, values, received.ends)
    unrelated: list[str] = _wrong_stretch(_hard(theirs), _hard(values), received.ends)
    if theirs.size != values.size:
        raise _unlike(sent, received, values.size)
    # Soft values that are unrelated may lie around an offset, of which there is more to say.
    if unrelated and theirs is not sent.symbols and not soft:
        raise ValueError(unrelated[0])
    warnings = *sent.warnings, *received.warnings, *unrelated
    return theirs, values, replace(received, warnings=warnings)


def _paired_packets(
    sent: MeasuredTrace, received: _Received, values: NDArray[Any], ends: Ends
) -> tuple[NDArray[Any], NDArray[Any], _Received]:
    size, lengths = sent.symbols.size, np.diff(ends, prepend=0)
    if sent.ends is None or len(sent.ends) == 1 or size == np.median(lengths):
        sent_ends, partners = np.array([size]), np.zeros(len(ends), np.int64)  # one pattern
    else:
        sent_ends, width = sent.ends, int(np.median(np.diff(sent.ends, prepend=0)))
        ours, theirs, start = _hard(values), _hard(sent.symbols), min(16 * width, size, values.size)
        inverted = np.mean((ours[:start] ^ theirs[:start]) & 1) > 0.75
        rows = _rows(theirs, sent_ends, width), _rows(ours ^ inverted, ends, width)
        partners = _partners(*rows)
    sent_lengths, kept = np.diff(sent_ends, prepend=0), np.flatnonzero(partners >= 0)
    pairs = partners[kept]
    uneven = kept[lengths[kept] != sent_lengths[pairs]]
    if 2 * uneven.size > kept.size or 2 * kept.size < len(ends):
        first = uneven[0] if uneven.size else partners.argmin()
        raise _unlike(sent, received, values.size, f", first in packet {first + 1:,}")
    lost, extra = max(len(sent_ends) - kept.size, 0), len(ends) - kept.size
    late = np.count_nonzero(np.diff(pairs) < 0)
    if lost or extra or late:
        place = np.append(partners != np.arange(len(ends)), True).argmax() + 1
        warning = (
            f"the logs fall out of step at packet {place:,}, and were aligned by leaving out "
            f"{lost:,} of the sent packets and {extra:,} of the received"
        ) + f"; {late:,} came out of order" * bool(late)
        received = replace(received, warnings=(*received.warnings, warning))
    elif not uneven.size and size == values.size:
        return sent.symbols, values, received
    shared = np.minimum(lengths[kept], sent_lengths[pairs])
    words = f", {counted(uneven.size, 'packet')} of another length compared in part"
    reading = received.reading + words * bool(uneven.size)
    return (
        _gathered(sent.symbols, (sent_ends - sent_lengths)[pairs], shared),
        _gathered(values, (ends - lengths)[kept], shared),
        replace(received, ends=np.cumsum(shared), reading=reading),
    )


def _gathered(values: NDArray[Any], starts: Ends, lengths: Ends) -> NDArray[Any]:
    parts = [values[start : start + size] for start, size in zip(starts, lengths, strict=True)]
    masked = np.ma.is_masked(values)
    return np.asanyarray(np.ma.hstack(parts) if masked else np.concatenate(parts))


def _rows(symbols: NDArray[Any], ends: Ends, width: int) -> _Rows:
    """The lowest bits of each packet's first ``width`` symbols, in words."""
    rows = np.zeros((len(ends), -(-width // 64) * 8), np.uint8)
    for row, packet in zip(rows, np.split(np.asarray(symbols), ends[:-1]), strict=True):
        packed = np.packbits(packet[:width] & 1)
        row[: len(packed)] = packed
    return rows.view(np.uint64)


def _distances(left: _Rows, right: _Rows) -> NDArray[Any]:
    return np.asarray(np.bitwise_count(left ^ right).sum(axis=1, dtype=float))


def _partners(sent: _Rows, received: _Rows) -> Ends:
    """For each received packet, the sent one or -1."""
    apart = float(np.median(_distances(sent[1:], sent[:-1])))
    partners = _in_order(sent, received, apart)
    # A packet that came out of order is closer to a free one than chance would bring it.
    matched = (partners >= 0) & (_distances(sent[partners], received) <= apart / 2)
    free = np.setdiff1d(np.arange(len(sent)), partners[matched])
    for index in np.flatnonzero(~matched):
        near = free[max(free.searchsorted(partners[: index + 1][-64:].max()) - 128, 0) :][:256]
        wrong = _distances(sent[near], received[index])
        if wrong.min(initial=apart) < min(apart / 4, apart - 4 * apart**0.5):
            partner = near[wrong.argmin()]
            partners[partners == partner], free = -1, free[free != partner]
            partners[index] = partner
    return partners


def _in_order(sent: _Rows, received: _Rows, apart: float) -> Ends:
    """The alignment with the fewest wrong bits, where two sent packets are so many bits ``apart``.

    Leaving a packet out costs more than pairing it with a stranger, so no wrecked packet is hidden.
    """
    count = min(len(sent), len(received))
    strange = _distances(sent[:count], received[:count]) > apart / 3
    if len(sent) == len(received) and (not apart or not (strange[1:] & strange[:-1]).any()):
        return np.arange(count)
    gap, reach = max(apart / 3, 5), max(len(sent) - len(received), 0) + 128
    reach = min(reach, max(_MOST_CELLS // len(received), 64))
    # For each number of sent packets that are used up, the least cost so far.
    costs, low, trail = np.zeros(1), 0, []
    for packet in received:
        best = int(costs.argmin())
        start = max(best - min(64, reach // 2), 0)
        low, costs = low + start, costs[start:][:reach]
        wrong = _distances(sent[low : low + best - start + reach], packet)
        # All strangers cost the same, or the path would stray to those that are close by chance.
        stranger = wrong.sum() / max(len(wrong), 1) - min(apart / 2, 2.5 * apart**0.5)
        wrong = np.minimum(wrong, stranger)
        costs = np.append(costs, np.full(len(wrong) + 1 - len(costs), np.inf))
        least, places = np.minimum.accumulate(costs), np.arange(len(costs), dtype=np.int32)
        cheapest = np.maximum.accumulate(np.where(costs == least, places, 0))
        origins = np.where(costs <= least + gap, places, cheapest)
        paired = np.append(np.inf, np.minimum(costs, least + gap)[:-1] + wrong)
        dropped = costs + gap + stranger
        trail.append((low, np.where(paired <= dropped, np.roll(origins, 1), -1)))
        costs = np.minimum(paired, dropped)
    used = low + int((costs + gap * (low + np.arange(len(costs)) < len(sent))).argmin())
    partners = np.full(len(received), -1)
    for index, (low, origins) in reversed(list(enumerate(trail))):
        if (origin := origins[used - low]) >= 0:
            partners[index], used = used - 1, low + origin
    return partners


def _wrong_stretch(sent: NDArray[Any], received: NDArray[Any], ends: Ends | None) -> list[str]:
    """Refuse a long stretch of errors that a shift would mend; warn of a very long one."""
    size = min(sent.size, received.size) // _BLOCK * _BLOCK
    wrong = (sent[:size] != received[:size]).reshape(-1, _BLOCK).sum(axis=1)
    # Where nearly all bits are wrong, they are inverted.
    sums = np.cumsum(np.append(0, np.minimum(wrong, _BLOCK - wrong) - 0.25 * _BLOCK))
    last = int((sums - np.minimum.accumulate(sums)).argmax())
    start, end = _BLOCK * int(sums[: last + 1].argmin()), _BLOCK * last
    # A slip within a packet is the link's own noise.
    if end - start < (4 * _BLOCK if ends is None else 8 * max(ends[-1] // len(ends), _BLOCK)):
        return []
    place = f"symbol {start + 1:,}"
    if ends is not None:
        place = f"packet {np.searchsorted(ends, start, 'right') + 1:,}"
    low = max(start - 2**20, 0)
    near = sent[low : start + 2**20].tobytes()
    for at in range(start + _BLOCK, min(end - 2 * _BLOCK, start + 64 * _BLOCK), 32):
        piece, found = received[at : at + 3 * _BLOCK], near.find(received[at : at + 32].tobytes())
        there = sent[low + found :][: len(piece)]
        varied = np.mean(piece[1:] != piece[:-1]) > 0.2 and len(there) == len(piece)
        shift = low + found - at
        if found >= 0 and shift and varied and np.mean(there != piece) < 0.12:
            raise ValueError(
                f"the files fall out of step near {place}, where the received one "
                f"{'lacks' if shift > 0 else 'has an extra'} {counted(abs(shift), 'symbol')}; cut "
                "both files there"
                + ", or align packets with --packets or --packet-length"
                * (ends is None)
            )
    warning = f"from {place} on, {end - start:,} symbols are unrelated to the sent ones"
    return [f"{warning}; check that the files belong together"] * (4 * (end - start) > size)
