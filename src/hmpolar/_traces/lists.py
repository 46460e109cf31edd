"""Text in which every value belongs to the trace: digits run together, or separate numbers."""

import re
from collections.abc import Iterator

import numpy as np

from .._support.validation import Symbols
from .cells import MISSING, NotASymbolError, is_notice
from .collector import Collector
from .options import Options, quoted
from .preview import Preview
from .source import Source
from .text import count_empty, line_at, pieces

# Brackets come with lists printed by Python and MATLAB; the last two are marks that editors leave.
_FILLER = "[]\ufeff\x1a"
_SPACES = " \t\n\f\xa0"
_SEPARATORS = ",;|"
_NOT_A_DIGIT = re.compile(f"[^0-9?{re.escape(_SPACES + _SEPARATORS + _FILLER)}\"']")
_ALL_BUT_DIGITS = bytes(set(range(256)) - set(b"0123456789?"))
_QUESTION_MARK_TO_MISSING = np.uint16(MISSING - (ord("?") - ord("0")))
_EMPTY_LINE = re.compile(r"^([ \t]*\n)", re.MULTILINE)


def read_digits(source: Source, options: Options, trace: Collector) -> str:
    """Every digit is a symbol, and "?" a missing one."""
    for line, piece in _filled_pieces(source, Preview(source, options), options, trace, "?"):
        encoded = piece.encode()
        # The pattern is slow, and plain pieces need no search.
        if encoded.translate(None, b"0123456789?\n") and (wrong := _NOT_A_DIGIT.search(piece)):
            place = line_at(piece, wrong.start(), line)
            hint = "; --format hex reads hexadecimal" * (wrong[0] in "abcdefABCDEF")
            raise ValueError(f"{place}: {quoted(wrong[0])} is not a digit{hint}")
        if options.by_line:
            trace.skipped["empty row"] += count_empty(piece)
            lines = encoded.split(b"\n")[:-1]
            trace.end_packets(np.cumsum([len(s.translate(None, _ALL_BUT_DIGITS)) for s in lines]))
        digits = np.frombuffer(encoded.translate(None, _ALL_BUT_DIGITS), np.uint8)
        trace.add(digits - ord("0") + (digits == ord("?")) * _QUESTION_MARK_TO_MISSING)
    return "digits run together"


def read_numbers(source: Source, options: Options, trace: Collector) -> str:
    """Every word is a symbol or a missing value."""
    preview = Preview(source, options)
    # Beside semicolons or tabs, a comma is a decimal comma.
    separators = ";|" if preview.delimiter in ";\t" else _SEPARATORS
    to_spaces = str.maketrans(dict.fromkeys(separators + _FILLER, " "))
    column = preview.width == 1 and preview.named_as_table and not options.numbers
    empty_rows = EmptyRowCounter(options, trace, ambiguous=column)
    for line, piece in _filled_pieces(source, preview, options, trace, " NA "):
        # This test is quicker than the pattern.
        gappy = "\n\n" in "\n" + piece.replace(" ", "").replace("\t", "")
        for index, part in enumerate(_EMPTY_LINE.split(piece) if gappy else [piece]):
            words = part.translate(to_spaces)
            if index % 2:
                empty_rows.add(line, started=len(trace) > 0)
            elif words.strip():
                empty_rows.settle()
                if options.by_line:
                    trace.end_packets(np.cumsum([len(s.split()) for s in words.split("\n")[:-1]]))
                _add_words(words, line, trace)
            line += part.count("\n")
    return "one value a line" if preview.width == 1 else "a list"


class EmptyRowCounter:
    """Counts the empty rows between the header, or the first value, and the last value."""

    def __init__(self, options: Options, trace: Collector, *, ambiguous: bool) -> None:
        self._choice = options.empty_rows or (None if ambiguous else "skip")
        self._trace, self._first_line, self.pending = trace, 0, 0

    def add(self, line: int, *, started: bool) -> None:
        """Note an empty row."""
        if started:
            self._first_line = self._first_line if self.pending else line
            self.pending += 1

    def settle(self) -> None:
        """A value follows, so the pending rows are missing values, or are skipped."""
        count, self.pending = self.pending, 0
        if count and self._choice is None:
            raise ValueError(
                f"line {self._first_line:,} is empty, which in this table may be a missing value; "
                "give --empty-rows missing or --empty-rows skip"
            )
        if self._choice == "missing":
            self._trace.add_missing(count)
        else:
            self._trace.skipped["empty row"] += count


def _filled_pieces(
    source: Source, preview: Preview, options: Options, trace: Collector, missing: str
) -> Iterator[tuple[int, str]]:
    """The pieces of a file without its notices, with ``missing`` written in each empty cell."""
    # A delimiter at the end of a line only closes it, unless other lines have a value there.
    ends = [r.cells[-1] for r in preview.rows[preview.headings :] if len(r.cells) == preview.width]
    ends_count = any(ends) and len(ends) > 1 and preview.width > 1
    delimiter = "," if preview.delimiter == " " else preview.delimiter
    escaped = re.escape(delimiter)
    after = rf"{escaped}|\n" if ends_count else escaped
    gap = " " if delimiter == "\t" else " \t"
    inner = re.compile(rf"{escaped}(?=[{gap}]*(?:{after}))")
    leading = re.compile(rf"\n(?=[{gap}]*{escaped})")
    nothing = re.compile(rf"\n[{gap}]*+{escaped}[ \t{escaped}]*+(?=\n)")
    empty_cells = [delimiter * 2, "\n" + delimiter] + [delimiter + "\n"] * ends_count
    skip = preview.rows[preview.headings - 1].line if preview.headings else 0
    for line, piece in pieces(source, trace, skip):
        if options.skips_notices and re.search("[g-z]", piece.lower()):
            rows = piece.split("\n")
            for at, row in enumerate(rows):
                if is_notice(row, counter=options.gaps):
                    trace.skip_notice(line + at, row)
                    rows[at] = "\f"
            piece = "\n".join(rows)
        squeezed = "\n" + piece.replace(gap[0], "").replace(gap[-1], "")
        if delimiter in piece and any(pair in squeezed for pair in empty_cells):
            piece = leading.sub(f"\n{missing}", nothing.sub("\n", "\n" + piece))[1:]
            piece = inner.sub(f"{delimiter}{missing}", piece)
        yield line, piece


def _add_words(text: str, line: int, trace: Collector) -> None:
    if (digits := _lone_digits(text)) is not None:
        trace.add(digits)
        return
    words = text.split()
    unread = iter(words)
    try:
        trace.add(np.fromiter(map(trace.codes.__getitem__, unread), trace.code_type, len(words)))
    except NotASymbolError as error:
        word = words[-1 - sum(1 for _ in unread)]
        offset = next(w.start() for w in re.finditer(r"\S+", text) if w.group() == word)
        raise NotASymbolError(f"{line_at(text, offset, line)}: {error}") from None


def _lone_digits(text: str) -> Symbols | None:
    """The fast path: the symbols of a text whose every word is one digit."""
    encoded = text.encode()
    if encoded.translate(None, b"0123456789 \t\n\f"):
        return None
    is_digit = np.frombuffer(encoded, np.uint8) >= ord("0")
    if (is_digit[1:] & is_digit[:-1]).any():
        return None
    return np.frombuffer(encoded.translate(None, _ALL_BUT_DIGITS), np.uint8) - np.uint8(ord("0"))
