"""The table of formats: how each is recognized and read. The manual's table matches it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .arrays import is_mat, is_npy, read_mat, read_npy
from .collector import Collector
from .detect import binary_format, text_format
from .dumps import is_dump, read_dump
from .fasta import is_fasta, read_fasta
from .foreign import refuse_foreign
from .hexadecimal import is_hex, read_hex
from .json_lines import is_json, read_json
from .lists import read_digits, read_numbers
from .options import Format, Options
from .ping import is_ping, read_ping
from .preview import Preview
from .raw import WORDS, itu_pattern, read_itu, read_packed, read_words
from .source import Source
from .tables import read_table
from .text import INLINE_COMMENT, text_encoding
from .wav import is_wav, read_wav


@dataclass(frozen=True)
class TraceFormat:
    """One format."""

    read: Callable[[Source, Options, Collector], str]  # returns words for how it read
    # Those that it takes: "packets" if it has lines or rows, "gaps" if it can hold any number.
    options: tuple[str, ...] = ()
    alphabet: int | None = None


_ANY = "gaps", "positions"
_ROWS = "header", "empty_rows", "packets"
FORMS: dict[Format, TraceFormat] = {
    "npy": TraceFormat(read_npy, ("column", "join", "packets", *_ANY)),
    "mat": TraceFormat(read_mat, ("column", "join", "select", "packets", *_ANY)),
    "wav": TraceFormat(read_wav, ("column",)),
    "itu": TraceFormat(read_itu),
    "json": TraceFormat(read_json, ("column", "empty_rows", "packets", *_ANY)),
    "ping": TraceFormat(read_ping, ("gaps",)),
    "dump": TraceFormat(read_dump, ("bit_order", "packets")),
    "fasta": TraceFormat(read_fasta, ("select", "packets"), alphabet=4),
    "hex": TraceFormat(read_hex, ("header", "bit_order", "packets")),
    "digits": TraceFormat(read_digits, ("header", "packets")),
    "numbers": TraceFormat(read_numbers, (*_ROWS, *_ANY)),
    "csv": TraceFormat(read_table, ("column", *_ROWS, *_ANY)),
    "packed": TraceFormat(read_packed, ("bit_order",)),
    **{format: TraceFormat(partial(read_words, format), _ANY) for format in ("bytes", *WORDS)},
}


def choose_format(source: Source, options: Options, *, paired: bool) -> Format:
    """The format that was asked for, or else the first that recognizes the file."""
    head = source.head()
    preview = Preview(source, options) if text_encoding(head) else None
    lines = [INLINE_COMMENT.sub("", line).strip() for _, line in preview.content] if preview else []
    whole = lines if options.column is None else []  # for the formats that have no columns
    if options.format in ("hex", "dump") and is_dump(whole):
        return "dump"
    if options.format == "hex" and options.column is not None:
        return "json" if is_json(lines) else "csv"
    if options.format in WORDS and (is_wav(head) or is_npy(head)):
        raise ValueError("has a header, which would be read as values; drop --format")
    if options.format is not None:
        return options.format
    refuse_foreign(source, text=bool(preview))
    tests: dict[Format, Callable[[], object]] = {
        "npy": lambda: is_npy(head),
        "mat": lambda: is_mat(head),
        "wav": lambda: is_wav(head),
        "itu": lambda: itu_pattern(head),
        "json": lambda: is_json(lines),
        "ping": lambda: is_ping(whole),
        "dump": lambda: is_dump(whole),
        "fasta": lambda: is_fasta(whole),
        "hex": lambda: (
            whole and not options.any_number and (source.suffix == ".hex" or is_hex(whole))
        ),
    }
    if marked := next((name for name, test in tests.items() if test()), None):
        return marked
    return (
        text_format(preview, options) if preview else binary_format(source, options, paired=paired)
    )
