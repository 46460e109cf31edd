"""Choosing the format of a file from its contents, or saying why that cannot be done."""

import re

import numpy as np

from .cells import is_notice, is_words
from .dumps import AGAIN
from .gaps import is_counter
from .hexadecimal import may_be_hex
from .options import Format, Options, counted, quoted
from .preview import Preview, Row, rises
from .raw import SETTLE_RAW, raw_format
from .source import Source
from .text import INLINE_COMMENT

_WORD = re.compile(r"[^\s,;|\[\]\"']+")
_NARROW = 8  # lists are wrapped at this many symbols a line or more; tables are mostly narrower
_RUN = re.compile(r"[0-9?]{2,}")
_OCTAL = re.compile("( [01][0-7]{5}){8}|( [0-3][0-7]{2}){16}")  # from od, without offsets
_TOO_LONG_FOR_A_NUMBER = re.compile(r"[0-9?]{21}")


def binary_format(source: Source, options: Options, *, paired: bool) -> Format:
    """The format of a file without a mark; ``paired`` if the trace is a difference of two."""
    suffix, bit_order = source.suffix, options.bit_order
    if suffix in (".txt", ".csv", ".tsv", ".fa", ".fasta") and not bit_order:
        raise ValueError(f"is named as text but is not text; if it is raw data, {SETTLE_RAW}")
    if suffix in (".mat", ".npy"):
        return "mat" if suffix == ".mat" else "npy"
    if options.any_number:
        raise ValueError("holds raw numbers; give their type as --format bytes, i16, i32 or f32")
    return "packed" if bit_order else raw_format(source, paired=paired)


def text_format(preview: Preview, options: Options) -> Format:
    """The format of text without a mark."""
    if options.column is not None:
        return "csv"
    if options.positions and options.by_line:
        titles = preview.rows[: preview.headings]
        table = titles and preview.delimiter != " " and len(titles[-1].cells) == preview.width > 1
        return "csv" if table else "numbers"
    headings = preview.headings
    text, data = dict(preview.content), preview.rows[headings:]
    if options.skips_notices:
        data = [row for row in data if not is_notice(text[row.line], counter=options.gaps)] or data
    if not data:
        return "csv" if headings else "numbers"
    words = [word for row in data for word in _WORD.findall(INLINE_COMMENT.sub("", text[row.line]))]
    runs = preview.width == 1 and any(len(word) > 3 and _RUN.fullmatch(word) for word in words)
    if _OCTAL.fullmatch(text[data[0].line]) and max("".join(words)) > "1":
        raise ValueError(f"looks like a dump in octal; {AGAIN}")
    if may_be_hex(words) and not options.any_number:
        raise ValueError(
            "looks like hexadecimal without a letter; give --format hex, "
            "or --format digits for symbols from 0 to 9"
        )
    if headings and (options.numbers or not runs):
        header = preview.rows[headings - 1].cells
        if preview.width < _NARROW or len(header) >= preview.width - 1:
            return "csv"
    plain = [row for row in data if not INLINE_COMMENT.search(text[row.line])]
    _refuse_table(preview, plain, options.packets)
    whole = all(word.isascii() and word.isdecimal() and len(word) < 16 for word in words)
    if options.any_number or (whole and is_counter(np.array(words[:1000], float))):
        return "numbers"
    return _digits_or_numbers(words)


def _refuse_table(preview: Preview, data: list[Row], packets: bool) -> None:
    """Raise if the lines could as well be rows of a table as a list that was wrapped."""
    rows = [row.cells for row in data if len(row.cells) == preview.width]
    if rows and not any(cells[-1] for cells in rows):
        rows = [cells[:-1] for cells in rows]
    width = len(rows[0]) if rows else 0
    if len(rows) < 2 or width < 2:
        return
    columns = [list(column) for column in zip(*rows, strict=True)]
    worded = any(all(map(is_words, column)) for column in columns)
    labelled = worded or any(len(column) > 4 and rises(column) for column in columns)
    rectangular = len(rows) >= 0.9 * len(data)
    tall = width < _NARROW and len(rows) >= width
    cut = "cut" if preview.delimiter == "\t" else f"cut -d'{preview.delimiter}'"
    indexed = width > 4 and rises(rows[0])
    if packets and indexed and not labelled:
        raise ValueError(
            "its first row could number the columns; give --header or --format numbers"
        )
    if labelled or (rectangular and not packets and (tall or indexed or preview.named_as_table)):
        raise ValueError(
            f"has {counted(width, 'value')} a line and no header; choose a column with --column"
            + ", or read every value, line by line, with --format numbers" * (not worded)
            + ", or a packet a line with --packets" * (not labelled)
            + ", or hexadecimal among times and labels with --format hex" * worded
            + f", or remove a column first, as `{cut} -f2-` does" * (labelled and width >= _NARROW)
        )


def _digits_or_numbers(words: list[str]) -> Format:
    """Decide whether "12" is one symbol or two."""
    long = [word for word in words if len(word) > 1]
    runs = [word for word in long if _RUN.fullmatch(word)]
    if any(map(_TOO_LONG_FOR_A_NUMBER.match, long)) or any("?" in word for word in runs):
        return "digits"
    if not runs or len(runs) < len(long):
        return "numbers"
    binary = set("".join(words)) <= set("01?")
    padded = any(word[0] == "0" for word in runs)
    symbols = not padded and all(int(word) < 256 for word in runs)
    grouped = len({len(word) for word in words[:-1]}) <= 1 and len(words[0]) >= len(words[-1])
    if binary and not (padded or grouped) and len(runs) > 16 and max(map(len, runs)) == 8:
        raise ValueError(
            "looks like bytes in binary whose leading zeros were dropped; print all eight digits, "
            "or give --format digits if none were"
        )
    if symbols and not binary and not grouped:
        return "numbers"
    if not symbols and (binary or len(words) == 1 or (padded and grouped and len(words[0]) > 4)):
        return "digits"
    example = max(runs, key=len)
    readings = {
        "--format digits": True,
        "--format numbers for symbols from 0 to 255": symbols,
        "--format hex for bytes": not any(len(word) % 2 for word in words),
        "--positions for the places of errors": not padded and rises(words),
        f"--midpoint {example[:9]}, or the like, for soft values with an offset": not padded,
    }
    raise ValueError(
        f"{quoted(example)} could be {len(example)} symbols or one number; give "
        + ", or ".join(option for option, can_help in readings.items() if can_help)
    )
