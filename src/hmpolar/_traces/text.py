"""Decoding text, and walking it without its comments in pieces of bounded size."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO, cast

from .cells import LineError, NotASymbolError
from .collector import Collector
from .source import CHUNK, Source

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_PLAIN = re.compile(r"[\t-\r -~]+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")

# A spreadsheet's error values start with "#" too, and are cells.
_MARKER = r"(?:#(?!N/A|NA\b|[A-Z/0]+[!?])|%|//)"
COMMENT_LINE = re.compile(rf"\s*{_MARKER}")
_COMMENT = re.compile(rf"(?:^|(?<=\s)){_MARKER}.*")
INLINE_COMMENT = re.compile(r"\s(#|%|//).*")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_MAX_LINE = CHUNK // 2
_LAST_WORD = re.compile(r"[^\s,;|]+")


def text_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with ``head``, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        # Packed bits may start like a mark.
        if head.startswith(mark) and _is_text(_decode(head[len(mark) :], encoding), share=0.5):
            return encoding
    text = _decode(head, "utf-8")
    if text and not _CONTROL.search(text) and "\ufffd" not in text:
        return "utf-8"
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        # Text with a few stray bytes is still text: it must be refused, not read as bits.
        if (decoded := _decode(head, encoding)) and _is_text(decoded, share=0.8):
            # Symbols are ASCII, so a wrong code page can garble only names.
            return "cp1252" if encoding == "utf-8" and "\ufffd" in decoded else encoding
    # What a crash leaves of a text file: digits, and a long run of zero bytes.
    return "utf-8" if re.search(rb"[0-9][0-9\s,;]{63}", head) else None


def _decode(head: bytes, encoding: str) -> str:
    return codecs.getincrementaldecoder(encoding)("replace").decode(head)


def _is_text(text: str, share: float) -> bool:
    """Whether that share is plain ASCII; less will do in lines without control characters."""
    if text.count("\n") + text.count("\r") > 2 and not _CONTROL.search(text):
        share = 0.2
    return len(_PLAIN.sub("", text)) <= (1 - share) * len(text)


@contextmanager
def open_text(source: Source) -> Iterator[TextIO]:
    """The file from its start, past any byte-order mark, with every line end as a newline."""
    head = source.head()
    encoding = text_encoding(head) or "utf-8"
    mark = "\ufeff".encode(encoding, "ignore")
    source.stream.seek(len(mark) if head.startswith(mark) else 0)
    text = io.TextIOWrapper(cast(io.BufferedReader, source.stream), encoding, errors="replace")
    try:
        yield text
    finally:
        text.detach()


def pieces(source: Source, trace: Collector, skip: int) -> Iterator[tuple[int, str]]:
    """Yield (number of its first line, piece) from after ``skip`` lines, with comments cut out.

    A piece ends with a line or, where lines are very long, just before a word.
    """
    line, carried, variables = skip + 1, "", 0
    with open_lines(source, trace, skip) as lines:
        text = lines.text
        while piece := carried + text.read(CHUNK):
            rest = text.readline(CHUNK)
            piece, carried = piece + rest, ""
            marked = "#" in piece or "%" in piece or "/" in piece  # far quicker than the pattern
            if len(rest) == CHUNK and not rest.endswith("\n"):
                if marked and _COMMENT.search(piece, piece.rfind("\n") + 1):
                    skip_line(text)
                    piece += "\n"
                elif word := _LAST_WORD.search(piece[:-1000:-1]):
                    piece, carried = piece[: -word.end()], piece[-word.end() :]
            if marked:
                variables += piece.count("# name: ") if "# type: " in piece else 0
                if variables > 1:
                    raise ValueError("holds several Octave variables; save it with '-v7'")
                # A whole-line comment leaves a mark, so that it is not taken for an empty row.
                piece, comments = _COMMENT.subn("\f", piece)
                trace.skipped["comment"] += comments
            yield line, _COLOUR.sub("", piece) if "\x1b" in piece else piece
            line += piece.count("\n")


def skip_line(text: TextIO) -> str:
    """Read past the next line end; returns the last piece that was read."""
    while len(part := text.readline(CHUNK)) == CHUNK and not part.endswith("\n"):
        pass
    return part


@dataclass
class Lines:
    """The lines that are not comments, and how far they have got."""

    text: TextIO
    trace: Collector
    number: int

    def __iter__(self) -> Iterator[str]:
        while line := self.text.readline(_MAX_LINE):
            self.number += 1
            if len(line) == _MAX_LINE:
                raise LineError(f"is past the limit of {_MAX_LINE - 1:,} characters; split it")
            if line[0] in "#%/ \t" and COMMENT_LINE.match(line):
                self.trace.skipped["comment"] += 1
            else:
                yield _COLOUR.sub("", line) if "\x1b" in line else line


@contextmanager
def open_lines(source: Source, trace: Collector, skip: int = 0) -> Iterator[Lines]:
    """The lines below ``skip`` lines of headings. A `LineError` is given the line's number."""
    with open_text(source) as text:
        for _ in range(skip):
            if start := skip_line(text).strip():
                trace.skipped["comment" if COMMENT_LINE.match(start) else "heading line"] += 1
        lines = Lines(text, trace, skip)
        try:
            yield lines
        except LineError as error:
            colon = ":" * isinstance(error, NotASymbolError)
            raise type(error)(f"line {lines.number:,}{colon} {error}") from None


def count_empty(piece: str) -> int:
    """The empty lines between the others."""
    return len(re.findall(r"\n[ \t]*+(?=\n)", piece.strip()))


def line_at(piece: str, offset: int, first_line: int) -> str:
    """The words "line N" for a place in a piece."""
    number = first_line + piece.count("\n", 0, offset)
    return f"line {number:,}"
