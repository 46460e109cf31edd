"""Bits written in hexadecimal: run together, spaced or with 0x, bare or in the lines of a log."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from .cells import DATA, STAMP, NotASymbolError, is_notice
from .collector import Collector
from .options import Options, quoted
from .preview import Preview
from .raw import add_bytes, order_words
from .source import CHUNK, Source
from .text import count_empty, pieces

_SEPARATORS = str.maketrans(dict.fromkeys(",;:[]{}\"'\ufeff\x1a", " "))
_HYPHEN = re.compile(r"(?<=\w)-(?=\w)")  # between bytes, and not a sign
_WORD = re.compile(r"(?:0x)?[0-9a-f]++")
_NOT_HEX = re.compile(rf"(?<!\S)(?!{_WORD.pattern}(?!\S))\S+")
_RUN = re.compile(rf"(?<![\w.-]){_WORD.pattern}\b(?:(?:[ \t,;]++|[:-]){_WORD.pattern}\b)*+")
_FIELD = re.compile(rf"(?i:{STAMP.pattern}|\b(?:len|length|size|seq|rssi|snr)\W{{1,3}}\d+\b)")
_DROPPED = "as if leading zeros were dropped; print two digits a byte (%02X), or a space after each"


def _spaced(text: str) -> str:
    """The text in lower case, with only white space between its words."""
    text = text.lower().replace("\\x", " ").translate(_SEPARATORS)
    return _HYPHEN.sub(" ", text) if "-" in text else text


def _frame(lines: list[str]) -> re.Pattern[str] | None:
    """The pattern of the times and labels that stand around most of a log's bytes, if any do."""
    weights: Counter[str] = Counter()
    for line in lines[:200]:
        marked = _FIELD.sub("\0", line.lower()) if len(line) < 20_000 else ""
        run = max(_RUN.finditer(marked), key=lambda run: len(run[0]), default=None)
        if not run or not _NOT_HEX.search(_spaced(marked)):
            weights[""] += 0 if is_notice(line) else len(line)
            continue
        before, after = marked[: run.start()], marked[run.end() :]
        # What follows the bytes may vary, as a status does, so only its start is fixed.
        end = re.match(r"[\s,;:\]\"'(]*(\0|\||-(?=\d)|[^\W\d]\w*|$)", after)
        if end and not DATA.search(f"{before}|{after}") and len(before) < 200:
            tail = rf"[\s,;:\]\"'(]+{_like(end[1])}(?P<rest>.*)" if end[1] else "(?P<rest>)"
            frame = rf"{_like(before)}(?P<bytes>.*?\S){tail}"
            weights[frame] += len(run[0]) * (len(lines) > 1 or ":" in line)
    best = max(weights, key=weights.__getitem__, default="")
    return re.compile(best, re.IGNORECASE) if best and weights[best] else None


def _like(text: str) -> str:
    """A pattern for the same words and signs, with any times and numbers."""
    numbers = {"\0": _FIELD.pattern, "1": r"-?\w++"}
    tokens = re.findall(r"\w+|\S", re.sub(rf"-?\b{_WORD.pattern}\b", " 1 ", text))
    return r"\s*+" + "".join(rf"{numbers.get(t, re.escape(t))}\s*+" for t in tokens)


def _payload(line: str, frame: re.Pattern[str] | None) -> str | None:
    """The line's bytes, as words; None for a notice."""
    found = frame.fullmatch(line) if frame else None
    inner = found["bytes"] if found else line
    wrong = _NOT_HEX.search(spaced := _spaced(inner))
    if frame and not found and spaced.strip() and not is_notice(line):
        raise NotASymbolError(f"{quoted(line.strip())} is not laid out as most lines are")
    if found and DATA.search(STAMP.sub("", found["rest"])):
        raise NotASymbolError(f"more bytes follow in {quoted(found['rest'])}")
    if wrong and not is_notice(inner if _RUN.search(spaced) else line):
        raise NotASymbolError(f"{quoted(wrong[0])} is not hexadecimal")
    return None if wrong else spaced


def _words(lines: list[str], frame: re.Pattern[str] | None) -> list[list[str]]:
    """The words of each line that holds data, sound or not."""
    framed = ((frame and frame.fullmatch(line), line) for line in lines)
    inner = (found["bytes"] if found else line for found, line in framed if found or not frame)
    return [_spaced(text).split() for text in inner if not is_notice(text)]


def is_hex(lines: list[str]) -> bool:
    """Whether the lines are hexadecimal, and could not be decimal with a slip in it."""
    frame = _frame(lines)
    if frame and (found := next(filter(None, map(frame.fullmatch, lines)), None)):
        around = STAMP.sub("", found[0][: found.start("bytes")] + found[0][found.end("bytes") :])
        if re.search(r"[,;|]", around):
            return False  # a table, any column of which may be the one
    rows = _words(lines, frame)
    sound = [word for row in rows for word in row if _WORD.fullmatch(word)]
    if not sound or len(sound) < 0.9 * sum(map(len, rows)):
        return False
    if 2 * sum(word.startswith("0x") for word in sound) > len(sound):
        return True
    # A first line of letters alone may be a header.
    digits = set("".join(sound[len(rows[0]) * (len(rows) > 1 and "".join(rows[0]).isalpha()) :]))
    letters = len(digits & set("abcdef"))
    long = 20 if letters < 3 else 4
    in_bytes = sum(len(word) % 2 == 0 or len(word) > long for word in sound) > 0.9 * len(sound)
    unpadded = letters > 2 and all(len(word) <= 2 for word in sound)
    return (in_bytes or unpadded) and letters > 0 and len(digits - set("01")) > (not frame)


def may_be_hex(words: list[str]) -> bool:
    """Whether decimal digits look like rare errors in hexadecimal: mostly 0, then 1, 2, 4 and 8."""
    text = "".join(words)
    if not text.isdecimal() or len(text) < 16 or any(len(word) % 2 for word in words[1:-1]):
        return False
    count = [text.count(digit) for digit in "0123456789"]
    lone_bits = count[8] > 2 * count[7] or (count[4] > 1 and not count[3])
    single = count[4] + count[8] > count[5] + count[7] + count[9]
    return lone_bits and single and 2 * count[0] > len(text) and len(words[0]) > 1


def read_hex(source: Source, options: Options, trace: Collector) -> str:
    """Four bits a digit. Where no word has over two digits, each word is a byte."""
    content = Preview(source, options).content
    skip = content[0][0] if content and options.header else 0
    lines = [line for number, line in content if number > skip]
    frame = _frame(lines)
    words = (word for row in _words(lines, frame) for word in row if _WORD.fullmatch(word))
    bytewise = all(len(word.removeprefix("0x")) <= 2 for word in words)
    pending = ""  # half a byte, where a piece ends within one
    lengths: Counter[int] = Counter()
    odd_line, last = 0, (0, 0)
    for line, piece in pieces(source, trace, skip):
        rows = list(_rows(piece, line, frame, bytewise, trace))
        for at, row in enumerate(rows, line):
            if 0 < len(row) < CHUNK // 2:
                lengths[len(row)] += 1
                last, odd_line = (at, len(row)), odd_line or at * (len(row) % 2)
        if options.by_line:
            trace.skipped["empty row"] += count_empty(piece)
            ends = len(pending) + np.cumsum([len(row) for row in rows[:-1]])
            if options.bit_order == "lsb" and (ends % 2).any():
                raise ValueError(f"has a packet that ends within a byte, {_DROPPED}")
            trace.end_packets(4 * ends)
        digits = pending + "".join(rows)
        pending = digits[len(digits) // 2 * 2 :]
        add_bytes(bytes.fromhex(digits.removesuffix(pending)), options, trace)
    # The last line may be short, where a run is wrapped or a log was stopped.
    if 0 < odd_line < last[0] and len(lengths - Counter([last[1]])) > 1:
        short = lengths.total() - lengths[max(lengths)]
        raise ValueError(
            f"has {short:,} lines of fewer than {max(lengths)} digits, {_DROPPED}. "
            f"If line {odd_line:,} was only cut short, put # before it"
        )
    if pending and options.bit_order == "lsb":
        raise ValueError(f"ends within a byte, {_DROPPED}")
    trace.add(np.unpackbits(np.array([int(pending or "0", 16)], np.uint8))[8 - 4 * len(pending) :])
    found = frame and next(filter(None, map(frame.fullmatch, lines)), None)
    around = found and f"{found[0][: found.start('bytes')]}…{found[0][found.end('bytes') :]}"
    return (
        f"hexadecimal{f' in lines like {quoted(around)}' if around else ''}{order_words(options)}"
    )


def _rows(
    piece: str, line: int, frame: re.Pattern[str] | None, bytewise: bool, trace: Collector
) -> Iterator[str]:
    """The digits of each line."""
    started = len(trace) > 0
    for number, row in enumerate(piece.split("\n"), line):
        try:
            if (payload := _payload(row.rstrip(), frame)) is None:
                trace.skip_notice(number, row, heading=not started)
            digits = _digits(payload or "", bytewise=bytewise)
        except NotASymbolError as error:
            raise ValueError(f"line {number:,}: {error}") from None
        started |= bool(digits)
        yield digits


def hex_cell(cell: str, options: Options) -> list[str]:
    """The bits in one cell of a table."""
    if _NOT_HEX.search(spaced := _spaced(cell)):
        raise NotASymbolError(f"{quoted(cell)} is not whole bytes in hexadecimal")
    digits = _digits(spaced, bytewise=not re.search(r"[0-9a-f]{3}", spaced))
    if len(digits) % 2:
        raise NotASymbolError(f"{quoted(cell)} is not whole bytes, {_DROPPED}")
    step = -1 if options.bit_order == "lsb" else 1
    return [bit for byte in bytes.fromhex(digits) for bit in f"{byte:08b}"[::step]]


def _digits(row: str, *, bytewise: bool) -> str:
    """The digits of a line. Numbers that may have lost their leading zeros are refused."""
    words = row.replace("0x", "").split()
    widths = set(map(len, words))
    if bytewise and widths == {1, 2} and "0x" not in row and re.search(r"\b0\w", row):
        raise NotASymbolError(f"{quoted(min(words, key=len))} is no byte, as the others keep zeros")
    if bytewise and widths <= {1, 2}:
        return "".join(word.zfill(2) for word in words) if 1 in widths else "".join(words)
    if bytewise:
        raise NotASymbolError(f"{quoted(max(words, key=len))} is longer than the bytes before it")
    numbers = len(words) > 1 or ("0x" in row and len(row) < CHUNK)
    # Only the last group of a line may be short.
    uneven = any(len(word) != max(widths) for word in words[:-1]) if len(widths) > 1 else False
    if numbers and (uneven or any(width % 2 for width in widths)):
        raise NotASymbolError(
            "has words of odd or unlike lengths; keep their leading zeros, "
            "or choose one with --format hex --column"
        )
    return "".join(words)
