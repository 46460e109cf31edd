"""Bits written in hexadecimal: run together, spaced or with 0x, bare or in the lines of a log."""

import re
from collections import Counter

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
_LABELS = "len|length|size|seq|rssi|snr|ch"
_MILLIS = r"\b\d+ ?ms\b|\[ *\d+\](?= \w)"
_FIELD = re.compile(rf"(?i:{STAMP.pattern}|\b(?:{_LABELS})\W{{0,3}}\d+\b|{_MILLIS})")
_FIRST_TWO = re.compile(r"(\w+)[ \t,;]+(?=(\w+)(.*))")
_DROPPED = "as if leading zeros were dropped; print two digits a byte (%02X), or a space after each"


def _spaced(text: str) -> str:
    """The text in lower case, with only white space between its words."""
    text = text.lower().replace("\\x", " ").translate(_SEPARATORS)
    return _HYPHEN.sub(" ", text) if "-" in text else text


def _is_decimal(words: list[str]) -> bool:
    """Whether one word of each line is a time or a count: bytes that vary so much have letters."""
    counts = Counter(words)
    varied = len(counts) > 10 and 2 * max(counts.values()) < len(words)
    return varied and all(word.isdecimal() and len(word) < 20 for word in counts)


def _frame(lines: list[str]) -> re.Pattern[str] | None:
    """The pattern of the times and labels that stand around most of a log's bytes, if any do."""
    weights: Counter[str] = Counter()
    texts = [_FIELD.sub("\0", line.lower()) if len(line) < 20_000 else "" for line in lines[:200]]
    runs = [max(_RUN.finditer(text), key=lambda run: len(run[0]), default=None) for text in texts]
    starts = [run and _FIRST_TWO.match(run[0]) for run in runs]
    words = [
        start.groups()
        for start, line in zip(starts, lines, strict=False)
        if start and not is_notice(line)
    ]
    unlike = any(len(second) != len(first) < len(second + rest) for first, second, rest in words)
    counted = unlike and _is_decimal([first for first, _, _ in words])
    for line, marked, run, start in zip(lines, texts, runs, starts, strict=False):
        count = start.end() if start and counted else 0
        if not run or not (count or _NOT_HEX.search(_spaced(marked))):
            weights[""] += 0 if is_notice(line) else len(line)
            continue
        before, after = marked[: run.start() + count], marked[run.end() :]
        # What follows the bytes may vary, as a status does, so only its start is fixed.
        end = re.match(r"[\s,;:\]\"'(]*(\0|\||-(?=\d)|[^\W\d]\w*|$)", after)
        if end and not DATA.search(f"{marked[: run.start()]}|{after}") and len(before) < 200:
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


class _Layout:
    """How the bytes stand in a file's lines, as the first lines show."""

    def __init__(self, lines: list[str]) -> None:
        self.frame = _frame(lines)
        self.around = ""  # a line without its bytes
        if self.frame:
            framed = list(filter(None, map(self.frame.fullmatch, lines)))
            lines = [found["bytes"] for found in framed]
            self.around = framed[0][0].replace(lines[0], "…", 1) if framed else ""
        untimed = "".join(STAMP.sub("", line).strip() for line in lines)
        self.timed = bool(untimed) and ":" not in untimed  # or else 12:00:01 is three bytes
        self.rows = [_spaced(line).split() for line in lines if not self._is_notice(line)]
        self.words = [word for row in self.rows for word in row if _WORD.fullmatch(word)]
        self.bytewise = all(len(word.removeprefix("0x")) <= 2 for word in self.words)

    def _is_notice(self, line: str) -> bool:
        return is_notice(line) or bool(self.timed and ":" in line and STAMP.fullmatch(line.strip()))

    def digits(self, line: str) -> str | None:
        """The digits of a line's bytes; None for a notice."""
        found = self.frame.fullmatch(line) if self.frame else None
        if not found and self._is_notice(line):
            return None
        inner = found["bytes"] if found else line
        wrong = _NOT_HEX.search(spaced := _spaced(inner))
        if self.frame and not found and spaced.strip():
            raise NotASymbolError(f"{quoted(line.strip())} is not laid out as most lines are")
        if found and DATA.search(STAMP.sub("", found["rest"])):
            raise NotASymbolError(f"more bytes follow in {quoted(found['rest'])}")
        if wrong and not is_notice(inner if _RUN.search(spaced) else line):
            raise NotASymbolError(f"{quoted(wrong[0])} is not hexadecimal")
        return None if wrong else _digits(spaced, bytewise=self.bytewise)


def is_hex(lines: list[str]) -> bool:
    """Whether the lines are hexadecimal, and could not be decimal with a slip in it."""
    layout = _Layout(lines)
    if re.search(r"[,;|]", STAMP.sub("", layout.around)):
        return False  # a table, any column of which may be the one
    rows, sound = layout.rows, layout.words
    if not sound or len(sound) < 0.9 * sum(map(len, rows)):
        return False
    if 2 * sum(word.startswith("0x") for word in sound) > len(sound):
        return True
    # A first line of letters alone may be a header.
    digits = set("".join(sound[len(rows[0]) * (len(rows) > 1 and "".join(rows[0]).isalpha()) :]))
    letters = len(digits & set("abcdef"))
    long = 20 if letters < 3 else 4
    in_bytes = sum(len(word) % 2 == 0 or len(word) > long for word in sound) > 0.9 * len(sound)
    unpadded = letters > 2 and layout.bytewise
    return (in_bytes or unpadded) and letters > 0 and len(digits - set("01")) > (not layout.frame)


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
    layout = _Layout([line for number, line in content if number > skip])
    for edge, which in (0, "first"), (-1, "last"):
        if _is_decimal([row[edge] for row in layout.rows if len(row) > 1 and len(row[edge]) < 3]):
            trace.warn(f"the {which} byte of each line looks decimal; if it is no data, remove it")
    pending = ""  # half a byte, where a piece ends within one
    lengths: Counter[int] = Counter()
    odd_line, last = 0, (0, 0)
    for line, piece in pieces(source, trace, skip):
        rows = []
        for number, text in enumerate(piece.split("\n"), line):
            try:
                row = layout.digits(text.rstrip())
            except NotASymbolError as error:
                raise ValueError(f"line {number:,}: {error}") from None
            if row is None:
                trace.skip_notice(number, text, heading=not lengths)
            elif 0 < len(row) < CHUNK // 2:
                lengths[len(row)] += 1
                last, odd_line = (number, len(row)), odd_line or number * (len(row) % 2)
            rows.append(row or "")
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
    around = f" in lines like {quoted(layout.around)}" if layout.around else ""
    return f"hexadecimal{around}{order_words(options)}"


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
