"""Binary files without a header: packed bits, ITU-T patterns, or a number in each word."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .collector import Collector
from .options import Format, Options
from .source import Source

SETTLE_RAW = "give --format packed for eight bits a byte, or --format bytes for one symbol a byte"
WORDS: dict[Format, str] = {
    "f32": "<f4",
    "f64": "<f8",
    "i8": "i1",
    "i16": "<i2",
    "i32": "<i4",
    "i64": "<i8",
}
# The codes for sound and for wrong, their type, and what is wrong.
_ItuPattern = tuple[int, int, str, str]
_ITU_PATTERNS: list[_ItuPattern] = [
    *((0x7F, 0x81, dtype, "bit errors") for dtype in ("u1", "<u2", ">u2")),
    *((0x6B21, 0x6B20, dtype, "frame erasures") for dtype in ("<u2", ">u2")),
    (0x21, 0x20, "u1", "frame erasures"),
    (0x7F, 0x00, "u1", "erased bits"),
]
# A header, a length and the first bits, in either byte order.
_G192_FRAME = re.compile(rb"(?s)[ !]k..([\x7f\x81]\0){4}|k[ !]..(\0[\x7f\x81]){4}")
_IQ_SUFFIXES = ".iq .cfile .cf32 .fc32 .cs16 .sc16 .ci16 .cs8 .cu8"
_IQ = "IQ samples, which must be demodulated first"


def read_packed(source: Source, options: Options, trace: Collector) -> str:
    """Eight bits a byte."""
    trace.expect(8 * source.size)
    for chunk in source.chunks():
        add_bytes(chunk, options, trace)
    return f"packed bits{order_words(options)}"


def add_bytes(data: bytes, options: Options, trace: Collector) -> None:
    """Append eight bits for each byte."""
    packed = np.frombuffer(data, np.uint8)
    trace.add(np.unpackbits(packed, bitorder="little" if options.bit_order == "lsb" else "big"))


def order_words(options: Options) -> str:
    """Says in which order `add_bytes` takes the bits."""
    return f", {'least' if options.bit_order == 'lsb' else 'most'} significant first"


def read_words(format: Format, source: Source, options: Options, trace: Collector) -> str:
    """Bytes, or numbers of one type, as GNU Radio's file sinks write them."""
    word = np.dtype(WORDS.get(format, "u1"))
    if source.size % word.itemsize:
        raise ValueError(
            f"its {source.size:,} bytes are no whole number of {_plural(format)}; check --format"
        )
    trace.expect(source.size // word.itemsize)
    if options.gaps or (options.midpoint or 0) >= 2 ** (8 * word.itemsize - 2):
        word = np.dtype(word.str.replace("i", "u"))  # counters and offset binary have no sign
    for chunk in source.chunks():
        trace.add_numbers(np.frombuffer(chunk, word))
    return "one symbol a byte" if format == "bytes" else _plural(format)


def _plural(format: Format) -> str:
    return f"{format[1:]}-bit {'floats' if format[0] == 'f' else 'integers'}"


def itu_pattern(head: bytes) -> _ItuPattern | None:
    """The kind of ITU-T error pattern that starts so. A few wrong codes are damage to one."""
    if _G192_FRAME.match(head):
        raise ValueError("is a G.192 bitstream with frame headers; give its error pattern instead")
    found, best = None, 0.9
    for pattern in _ITU_PATTERNS:
        sound, wrong, dtype, _ = pattern
        codes = _words(head, dtype)
        good, bad = np.count_nonzero(codes == sound), np.count_nonzero(codes == wrong)
        share = (good + bad) / max(codes.size, 1)
        if share > best and (good > bad or (good and wrong and share == 1)):
            found, best = pattern, share
    return found


def read_itu(source: Source, options: Options, trace: Collector) -> str:
    """Bit errors or frame erasures, as the error insertion tools of G.191 write them."""
    head = source.head()
    if (pattern := itu_pattern(head)) is None:
        raise ValueError(
            "is not an ITU-T error pattern, unless a compact one: --format packed --bit-order lsb"
        )
    sound, wrong, dtype, kind = pattern
    trace.losses = kind != "bit errors"
    width = np.dtype(dtype).itemsize
    if source.size % width:
        raise ValueError("is an ITU-T error pattern that ends within a word")
    trace.expect(source.size // width)
    for chunk in source.chunks():
        codes = np.frombuffer(chunk, dtype)
        if (other := np.flatnonzero((codes != sound) & (codes != wrong))).size:
            raise ValueError(
                f"code {len(trace) + other[0] + 1:,} of this ITU-T error pattern is "
                f"{codes[other[0]]:#x}, not {sound:#x} or {wrong:#x}"
            )
        trace.add((codes == wrong).view(np.uint8))
    return f"an ITU-T pattern of {kind}"


def raw_format(source: Source, *, paired: bool) -> Format:
    """The format that the contents make plausible.

    A file that is ``paired`` with another may hold data of any shape, since only their difference
    is the trace.
    """
    Collector().expect(source.size)
    if source.suffix in _IQ_SUFFIXES.split():
        raise ValueError(
            f"is named as {_IQ}; if they are soft values, give --format f32, i16 or i8"
        )
    used = nonzero = 0  # the bits that are set in any 64-bit word; the bytes that are not zero
    sample = b""  # begins where the file stops being all zeros
    for chunk in source.chunks():
        used |= int(np.bitwise_or.reduce(_words(chunk + bytes(-len(chunk) % 8), "<u8")))
        nonzero += len(chunk) - chunk.count(0)
        sample = sample or (chunk if nonzero else b"")
    lanes = used.to_bytes(8, "little")
    if format := _bits_in_words(lanes, nonzero, sample):
        return format
    if max(lanes) <= 1:
        # Packed bits put one lone error in eight in the last place of its byte.
        if nonzero >= 6 or 16 * nonzero > source.size:
            return "bytes"
        raise ValueError(f"is all or nearly all zeros, which can be read two ways; {SETTLE_RAW}")
    _refuse_floats(sample)
    # By chance, 128 bytes miss one lane of eight less than once in a million files.
    if nonzero >= 128 and not all(lanes):
        if max(lanes) >= 16:
            refuse_unlike_bits(sample)
        raise ValueError(
            "looks like whole numbers, since some bytes of every word are zero; "
            f"give --format i16, i32 or i64, or else {SETTLE_RAW}"
        )
    if max(lanes) < 16 or (max(lanes) < 128 and nonzero >= 128):
        ceiling = 1 << max(lanes).bit_length()
        raise ValueError(
            f"has only bytes below {ceiling}, unlike packed bits; {SETTLE_RAW}, "
            "or --format i8 for soft values"
        )
    if not paired:
        refuse_unlike_bits(sample)
    return "packed"


def _words(data: bytes, dtype: str) -> NDArray[Any]:
    return np.frombuffer(data, dtype, len(data) // np.dtype(dtype).itemsize)


def _bits_in_words(lanes: bytes, nonzero: int, sample: bytes) -> Format | None:
    """The type whose 1 sets just the bits in ``lanes``, if chance would not have set those."""
    if lanes == np.array([1, 0], "<f4").tobytes() and nonzero >= 40:
        raise ValueError("looks like bits as complex numbers; save their real parts")
    for format in "f64", "i64", "f32", "i32", "i16":
        one = np.ones(8 // np.dtype(WORDS[format]).itemsize, WORDS[format])
        if not nonzero or int.from_bytes(lanes) & ~int.from_bytes(one.tobytes()):
            continue
        if format[0] == "f":
            if np.isin(_words(sample, WORDS[format]), [0, 1]).all():
                return format
        elif nonzero >= 20:
            return format
        elif one.itemsize**nonzero > 4000:
            raise ValueError(
                "has its few ones where wider numbers would; give --format i16, i32 or i64, "
                "or --format bytes for one symbol a byte"
            )
    return None


def _refuse_floats(sample: bytes) -> None:
    """Raise if nearly all words are floats of a moderate size, as under a third are by chance."""
    for format in "f32", "f64":
        words = _words(sample, WORDS[format])
        with np.errstate(invalid="ignore"):
            sizes = np.abs(words[words != 0])
            moderate = np.count_nonzero((sizes > 1e-12) & (sizes < 1e12))
        halves = format == "f32" and not words[::2].view("u4").any()
        if sizes.size >= 12 and moderate >= 0.95 * sizes.size and not halves:
            raise _not_bits(format)


def refuse_unlike_bits(sample: bytes, subject: str = "") -> None:
    """Raise if the bits depend on their place in a word, as those of numbers do.

    In packed bits, every place has the same share of ones, and of changes to the next bit.
    """
    words = _words(sample, "u8").view(np.uint8).reshape(-1, 8, 1)
    if not len(words):
        return
    bits = np.unpackbits(words, axis=2)
    shares = np.concatenate([bits.mean(axis=0), np.diff(bits.view(bool)).mean(axis=0)], axis=1)

    def unlike(differences: ArrayLike, width: int) -> bool:
        # The second term is 5 standard deviations of the difference of two shares, or more.
        # Chance stays below it in all but one file in 100,000.
        return bool(np.max(differences) > 0.15 + 3.5 / np.sqrt(len(sample) / width))

    for format in "i64", "i32", "i16", "i8":
        width = np.dtype(WORDS[format]).itemsize
        places = shares.reshape(-1, width, 15).mean(axis=0)
        if width > 1:
            found = unlike(np.abs(places[: width // 2] - places[width // 2 :]), width)
        else:
            found = unlike(np.ptp(places[0, :8]), 1) or unlike(np.ptp(places[0, 8:]), 1)
        if found:
            raise _not_bits(format, subject)
    if len(sample) >= 128 and set(sample) == {0, 255} and sample.count(b"\0\xff") > 8:
        raise ValueError(f"{subject}has only the bytes 0 and 255, unlike packed bits; {SETTLE_RAW}")


def _not_bits(format: Format, subject: str = "") -> ValueError:
    middle = {"i8": 128, "i16": 32768}.get(format)
    offset = f", and for offset binary, where {middle} means unsure, --midpoint {middle} too"
    return ValueError(
        f"{subject}looks like {_plural(format)}, not packed bits. If these are soft values, give "
        f"--format {format} to fit or evaluate{offset * bool(middle)}; if bits, --format packed. "
        f"They may also be {_IQ}"
    )
