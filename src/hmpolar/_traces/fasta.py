"""DNA and RNA in FASTA files: A, C, G and T (or U) are 0, 1, 2 and 3."""

import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from .cells import MISSING
from .collector import Collector
from .options import Options, counted, listed, position, quoted
from .source import CHUNK, Source
from .text import line_at, open_text, skip_line

# IUPAC's letters for a base that is not known exactly, and an alignment's gap.
_UNKNOWN = "NRYSWKMBDHV-"
_BASES = {"A": 0, "C": 1, "G": 2, "T": 3, "U": 3} | dict.fromkeys(_UNKNOWN, MISSING)
_CODES = np.array([_BASES.get(chr(byte).upper(), 0) for byte in range(128)], np.uint16)
_NOT_A_BASE = re.compile(rf"[^\s\x1aACGTUacgtu{_UNKNOWN[:-1].lower()}{_UNKNOWN}]")
_BARE = re.compile(r"[ACGTUNacgtun\s]+")
_SPECIAL_LINE = re.compile(r"\n[ \t\ufeff]*([>;#])(.*)")


def is_fasta(lines: list[str]) -> bool:
    """Whether the lines begin with a record's name, or are all bases."""
    lines = [line for line in lines if not line.startswith(";")]
    if lines and lines[0].startswith(">"):
        return True
    return all(map(_BARE.fullmatch, lines)) and bool(set("".join(lines).upper()) & set("CG"))


def read_fasta(source: Source, options: Options, trace: Collector) -> str:
    """One record, or all of them end to end."""
    wanted = None if source.selected else options.select
    wanted = "all" if wanted is None and options.by_line else wanted
    index = None if wanted is None else position(wanted)
    first_names: list[str] = []
    chosen: list[int] = []
    records, taking, title = 0, False, ""
    with open_text(source) as text:
        for line, name, letters in _parts(text, trace):
            if name is not None or (not records and letters.strip()):
                name = name or ""
                records += 1
                if options.by_line:
                    trace.end_packets()
                first_names += [name] * (records <= 13)
                picked = name == wanted or index == records - 1
                taking = picked or wanted == "all" or (wanted is None and records == 1)
                if taking and wanted != "all":
                    chosen, title = [*chosen[:1], records], name
                if wanted is None and records > 13:
                    break
            if taking:
                _add_bases(letters, line, trace)
    if wanted is None and records > 1:
        raise ValueError(
            f"holds several records ({listed(first_names)}); choose one with --select, "
            "or join them with --select all"
        )
    if wanted == "all":
        return f"FASTA, {counted(records, 'record')} joined, ACGT as 0123"
    if len(chosen) > 1:
        numbers = f"'#{chosen[0]}' or '#{chosen[1]}'"
        raise ValueError(f"{wanted!r} fits more than one record; give its number as {numbers}")
    if wanted is not None and not chosen:
        raise ValueError(f"no record {wanted!r}; the file has {listed(first_names)}")
    return f"FASTA{f' record {quoted(title)}' if title else ''}, ACGT as 0123"


def _parts(text: TextIO, trace: Collector) -> Iterator[tuple[int, str | None, str]]:
    """Yield (line, name, "") where a record starts, and (line, None, letters) within it."""
    line, at_line_start = 1, True
    while piece := text.read(CHUNK) + text.readline(CHUNK):
        piece = ("\n" if at_line_start else " ") + piece
        line -= at_line_start
        at_line_start, start = piece.endswith("\n"), 0
        for special in _SPECIAL_LINE.finditer(piece):
            yield line, None, piece[start : special.start()]
            line += piece.count("\n", start, special.end())
            start = special.end()
            trace.skipped["comment"] += special[1] != ">"
            if special[1] == ">":
                yield line, "".join(special[2].split(maxsplit=1)[:1]), ""
        yield line, None, piece[start:]
        line += piece.count("\n", start)
        if start == len(piece):
            skip_line(text)
            line, at_line_start = line + 1, True


def _add_bases(letters: str, line: int, trace: Collector) -> None:
    if wrong := _NOT_A_BASE.search(letters):
        place = line_at(letters, wrong.start(), line)
        raise ValueError(f"{place}: {quoted(wrong.group())} is not a base of DNA or RNA")
    bases = letters.encode("ascii", "ignore").translate(None, bytes(range(33)))
    trace.add(_CODES[np.frombuffer(bases, np.uint8)])
