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
_BLOCK = 64  # symbols that are judged together, in search of a slip
_MOST_CELLS = 2**26  # of the table that aligns packets


def with_sent(sent: MeasuredTrace, samples: Samples) -> Samples:
    """The soft values, with the bits that were sent."""
    if sent.largest > 1 or np.ma.is_masked(sent.symbols):
        raise ValueError(f"soft values need every sent bit, as 0 or 1; read {sent.description}")
    bits, values, samples = _lined_up(sent, samples, samples.values)
    # Signs that are unrelated may lie around an offset, of which there is more to say.
    _wrong_stretch(bits, _hard(values), samples.ends)
    return replace(
        samples, values=values, sent=bits, reading=f"{sent.reading} and {samples.reading}"
    )


def difference(sent: MeasuredTrace, received: MeasuredTrace, modulus: int | None) -> MeasuredTrace:
    """Received minus sent, written over the received symbols; missing where either is."""
    largest = max(sent.largest, received.largest)
    theirs, ours, lined_up = _lined_up(sent, received, received.symbols)
    modulus = modulus or sent.alphabet or received.alphabet or (2 if largest < 2 else None)
    if modulus is None or largest >= modulus:
        raise ValueError(
            f"the sent and the received file hold symbols up to {largest}; give the size of "
            f"their alphabet, at least {largest + 1}, with --modulus"
            + ", or --format hex if they are hexadecimal"
            * (largest < 10 and "digits" in sent.reading)
            + f", or --midpoint {(largest + 1) / 2:g} for soft values in offset binary"
            * (sent.largest < 2)
        )
    symbols, subtracted = np.asarray(ours), np.asarray(theirs)
    if (
        unrelated := _wrong_stretch(subtracted, symbols, lined_up.ends)
    ) and theirs is not sent.symbols:
        raise ValueError(unrelated[0])
    for start in range(0, symbols.size, CHUNK):
        piece = slice(start, start + CHUNK)
        symbols[piece] = (symbols[piece].astype(np.int16) - subtracted[piece]) % modulus
    if masks := [np.ma.getmaskarray(each) for each in (theirs, ours) if np.ma.is_masked(each)]:
        symbols = with_mask(symbols, np.logical_or(masks[0], masks[-1], out=masks[0]))
    reading = f"{lined_up.reading}, minus {sent.reading}, modulo {modulus}"
    if sent.guessed_packed and received.guessed_packed:
        refuse_unlike_bits(np.packbits(symbols[: 8 * CHUNK]).tobytes(), "the files' difference ")
    warnings = *lined_up.warnings, *unrelated
    return MeasuredTrace(symbols, reading, lined_up.ends, warnings=warnings, alphabet=modulus)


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
    size, ends = sent.symbols.size, received.ends
    received = replace(received, warnings=sent.warnings + received.warnings)
    if size == values.size and (ends is None or (sent.ends is None and values.dtype.kind == "f")):
        return sent.symbols, values, received
    if ends is None:
        _wrong_stretch(_hard(sent.symbols), _hard(values), None)
        raise _unlike(sent, received, values.size)
    lengths = np.diff(ends, prepend=0)
    if sent.ends is None or len(sent.ends) == 1 or size == np.median(lengths):
        sent_ends, partners = np.array([size]), np.zeros(len(ends), np.int64)  # one pattern
    else:
        sent_ends, width = sent.ends, int(np.median(np.diff(sent.ends, prepend=0)))
        ours, theirs, start = _hard(values), _hard(sent.symbols), min(16 * width, size, values.size)
        inverted = np.mean((ours[:start] ^ theirs[:start]) & 1) > 0.75
        partners = _partners(_rows(theirs, sent_ends, width), _rows(ours ^ inverted, ends, width))
    sent_lengths, kept = np.diff(sent_ends, prepend=0), np.flatnonzero(partners >= 0)
    pairs = partners[kept]
    uneven = kept[lengths[kept] != sent_lengths[pairs]]
    if 2 * uneven.size > kept.size or not kept.size:
        raise _unlike(
            sent, received, values.size, f", first in packet {min(uneven, default=0) + 1:,}"
        )
    lost, extra = max(len(sent_ends) - kept.size, 0), len(ends) - kept.size
    if lost or extra:
        place = np.append(partners != np.arange(len(ends)), True).argmax() + 1
        warning = (
            f"the logs fall out of step at packet {place:,}, and were aligned by leaving out "
            f"{lost:,} of the sent packets and {extra:,} of the received"
        )
        received = replace(received, warnings=(*received.warnings, warning))
    elif not uneven.size and size == values.size:
        return sent.symbols, values, received
    shared = np.minimum(lengths[kept], sent_lengths[pairs])
    words = f", {counted(uneven.size, 'packet')} of another length compared in part"
    return (
        _gathered(sent.symbols, (sent_ends - sent_lengths)[pairs], shared),
        _gathered(values, (ends - lengths)[kept], shared),
        replace(
            received, ends=np.cumsum(shared), reading=received.reading + words * bool(uneven.size)
        ),
    )


def _gathered(values: NDArray[Any], starts: Ends, lengths: Ends) -> NDArray[Any]:
    parts = [values[start : start + size] for start, size in zip(starts, lengths, strict=True)]
    masked = np.ma.is_masked(values)
    return np.asanyarray(np.ma.hstack(parts) if masked else np.concatenate(parts))


def _rows(symbols: NDArray[Any], ends: Ends, width: int) -> NDArray[np.uint64]:
    """The lowest bits of each packet's first ``width`` symbols, in words."""
    rows = np.zeros((len(ends), -(-width // 64) * 8), np.uint8)
    for row, packet in zip(rows, np.split(np.asarray(symbols), ends[:-1]), strict=True):
        packed = np.packbits(packet[:width] & 1)
        row[: len(packed)] = packed
    return rows.view(np.uint64)


def _partners(sent: NDArray[np.uint64], received: NDArray[np.uint64]) -> Ends:
    """For each received packet, the sent one or -1: the alignment with the fewest wrong bits.

    Leaving a packet out costs more than pairing it with a stranger, so no wrecked packet is hidden.
    """

    def distances(left: NDArray[np.uint64], right: NDArray[np.uint64]) -> NDArray[Any]:
        return np.asarray(np.bitwise_count(left ^ right).sum(axis=1, dtype=float))

    apart, count = float(np.median(distances(sent[1:], sent[:-1]))), min(len(sent), len(received))
    strange = distances(sent[:count], received[:count]) > apart / 3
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
        wrong = distances(sent[low : low + best - start + reach], packet)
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
        if found >= 0 and varied and np.mean(there != piece) < 0.12:
            shift = low + found - at
            raise ValueError(
                f"the files fall out of step near {place}, where the received one "
                f"{'lacks' if shift > 0 else 'has an extra'} {counted(abs(shift), 'symbol')}; cut "
                "both files there, or give --packets or --packet-length to align whole packets"
            )
    warning = f"from {place} on, {end - start:,} symbols are unrelated to the sent ones"
    return [f"{warning}; check that the files belong together"] * (4 * (end - start) > size)
