"""The table of formats: how each is recognized and read. The manual's table matches it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .arrays import is_mat, read_mat, read_npy
from .collector import Collector
from .detect import FileStart
from .dumps import is_dump, read_dump
from .fasta import is_fasta, read_fasta
from .foreign import refuse_foreign
from .hexadecimal import is_hex, read_hex
from .json_lines import is_json, read_json
from .lists import read_digits, read_numbers
from .options import Format, Options
from .ping import is_ping, read_ping
from .raw import WORDS, itu_pattern, read_bytes, read_itu, read_packed, read_words
from .source import Source
from .tables import read_table
from .wav import is_wav, read_wav


@dataclass(frozen=True)
class TraceFormat:
    """One format."""

    read: Callable[[Source, Options, Collector], str]  # returns words for how it read
    # Those that it takes: "packets" if it has lines or rows, "gaps" if it can hold any number.
    options: tuple[str, ...] = ()
    # None for forms without a mark of their own, between which `FileStart.plain_format` decides.
    recognizes: Callable[[FileStart], object] | None = None
    alphabet: int | None = None


_ANY = "gaps", "positions"
_ROWS = "header", "empty_rows", "packets"

# The first to recognize a file reads it.
FORMS: dict[Format, TraceFormat] = {
    "npy": TraceFormat(
        read_npy,
        ("column", "join", "packets", *_ANY),
        lambda file: file.head.startswith(b"\x93NUMPY"),
    ),
    "mat": TraceFormat(
        read_mat, ("column", "join", "select", "packets", *_ANY), lambda file: is_mat(file.head)
    ),
    "wav": TraceFormat(read_wav, ("column",), lambda file: is_wav(file.head)),
    "itu": TraceFormat(read_itu, (), lambda file: itu_pattern(file.head)),
    "json": TraceFormat(
        read_json, ("column", "empty_rows", "packets", *_ANY), lambda file: is_json(file.lines)
    ),
    "ping": TraceFormat(read_ping, ("gaps",), lambda file: is_ping(file.whole_lines)),
    "dump": TraceFormat(
        read_dump, ("bit_order", "packets"), lambda file: is_dump(file.whole_lines)
    ),
    "fasta": TraceFormat(
        read_fasta, ("select", "packets"), lambda file: is_fasta(file.whole_lines), 4
    ),
    "hex": TraceFormat(
        read_hex,
        ("header", "bit_order", "packets"),
        lambda file: (
            not file.options.numbers and file.options.midpoint is None and is_hex(file.whole_lines)
        ),
    ),
    "digits": TraceFormat(read_digits, ("header", "packets")),
    "numbers": TraceFormat(read_numbers, (*_ROWS, *_ANY)),
    "csv": TraceFormat(read_table, ("column", *_ROWS, *_ANY)),
    "packed": TraceFormat(read_packed, ("bit_order",)),
    "bytes": TraceFormat(read_bytes, _ANY),
    **{format: TraceFormat(partial(read_words, format), _ANY) for format in WORDS},
}


def choose_format(file: FileStart) -> Format:
    """The format that was asked for, or else the one that is plausible for the file."""
    options = file.options
    if options.format in ("hex", "dump") and is_dump(file.whole_lines):
        return "dump"
    if options.format == "hex" and options.column is not None:
        return "json" if is_json(file.lines) else "csv"
    if options.format in WORDS and (is_wav(file.head) or file.head.startswith(b"\x93NUMPY")):
        raise ValueError("has a header, which would be read as values; drop --format")
    if options.format is not None:
        return options.format
    refuse_foreign(file.source, text=bool(file.preview))
    marked = (name for name, form in FORMS.items() if form.recognizes and form.recognizes(file))
    return next(marked, None) or file.plain_format()
