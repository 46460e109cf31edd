"""Dumps with an offset before each line, from xxd, hexdump -C, od -tx1, tcpdump or Wireshark."""

import re
from collections.abc import Iterator
from itertools import pairwise

from .cells import LineError
from .collector import Collector
from .options import Options, quoted
from .preview import Preview
from .raw import add_bytes, order_words
from .source import CHUNK, Source
from .text import Lines, open_lines

_OFFSET = re.compile(r"\s*(?:0x)?([0-9a-fA-F]{4,16})(:|\s|$)\s*")
_BYTES = re.compile(r"(\s([0-9a-fA-F]{2}){1,2}\b){4}")
_GROUPS = re.compile(r"[0-9a-fA-F]{2}(\s*[0-9a-fA-F]{2})*")
_VALUES = re.compile(r"(0+\s|([0-9a-f]{2,8}\s+){3})")  # which a "*" may repeat
AGAIN = "read the dumped file itself, or dump it with `od -Ax -v -tx1 FILE` or plain xxd"


def _dump_line(line: str) -> tuple[str, str, bool] | None:
    """The offset, the groups of digits, and whether a colon follows the offset, as in xxd."""
    if not (offset := _OFFSET.match(line)):
        return None
    colon = offset[2] == ":"
    before_text = re.split(r"\s\s" if colon else r"[|>]", line[offset.end() :], maxsplit=1)[0]
    if re.match(r"\w\w( \w\w|\s{3}|$)", before_text):
        before_text = re.split(r"\s{3}", before_text)[0]
    return offset[1], " ".join(before_text.split()), colon


def _steps(first: str, second: str) -> dict[int, int]:
    """How far apart two offsets are, in each base that their digits allow."""
    top = max(int(digit, 16) for digit in first + second) if first and second else 16
    return {base: int(second, base) - int(first, base) for base in (16, 8, 10) if top < base}


def is_dump(lines: list[str]) -> bool:
    """Whether a line near the top starts with an offset that the next lines bear out."""
    if any(star == "*" and _VALUES.match(line) for line, star in pairwise(lines)):
        return True
    rows = [_dump_line(line) or ("", "", False) for line in [*lines[:10], "", ""]]
    for at, (offset, groups, colon) in enumerate(rows[:8]):
        if not groups:
            continue
        (second, _, _), (third, last, _) = rows[at + 1 : at + 3]
        zero, steps = not int(offset, 16), set(_steps(offset, second).values())
        if _GROUPS.fullmatch(groups):
            size = len(bytes.fromhex(groups))
            # Where the offset is as long as a group, these may be digits in groups.
            counts = size >= 8 and size in steps and len(offset) + colon != len(groups.split()[0])
            if counts or (zero and (colon or lines[at].endswith(("|", "<")))):
                return True
        # od's other forms: lines of a usual length, until an offset stands alone.
        steps &= set(_steps(second, third).values()) if last or not third else steps
        if zero and steps & {4, 8, 16, 32} and len(offset) == len(second) > 5 and " " in groups:
            return True
    return False


def _base(lines: list[str], trace: Collector) -> int:
    """The base in which the offsets best fit the lines' lengths: od has three."""
    rows = [row for line in lines if (row := _dump_line(line))]
    od = bool(rows) and len(rows[0][0]) == 7
    fits = dict.fromkeys((8, 10, 16) if od else (16, 10, 8), 0)
    for (offset, groups, _), (following, _, _) in pairwise(rows):
        size = max(len(groups.replace(" ", "")) // 2, 1)
        for base, step in _steps(offset, following).items():
            fits[base] += (step == size) + (step % size == 0)
    if od and fits[8] == fits[10] > 0 and "*" in lines:
        trace.warn(f"the offsets were taken as octal, but may be decimal; if they are, {AGAIN}")
    return max(fits, key=fits.__getitem__)


def read_dump(source: Source, options: Options, trace: Collector) -> str:
    """Each offset is checked. One that returns to zero begins the next dump, or packet."""
    base = _base([line.strip() for _, line in Preview(source, options).content], trace)
    with open_lines(source, trace) as lines:
        for data in _dumped_bytes(lines, base, options, trace):
            add_bytes(data, options, trace)
    return f"a hexadecimal dump{order_words(options)}"


def _dumped_bytes(lines: Lines, base: int, options: Options, trace: Collector) -> Iterator[bytes]:
    expected, previous, repeated = None, b"", False
    for line in lines:
        if not (parts := _dump_line(line)):
            # Titles may come between dumps, but a line whose offset is damaged is no title.
            if _BYTES.search(line):
                raise LineError(f"has bytes, but no offset before them; {AGAIN}")
            repeated |= line.strip() == "*"
            trace.skipped["heading line"] += line.strip() not in ("", "*")
            continue
        digits, groups, colon = parts
        width = max(map(len, groups.split()), default=0)
        if groups and (width > (4 if colon else 2) or not _GROUPS.fullmatch(groups)):
            octal = re.fullmatch(r"([0-3][0-7]{2} ?)+", groups) and width in (3, 6)
            kind = (
                "in octal" if octal else "of words, whose bytes may be swapped, or of other values"
            )
            raise LineError(
                f"is a dump {kind}, not of hexadecimal bytes ({quoted(groups)}); {AGAIN}"
            )
        offset = _steps("0", digits).get(base, -1)
        if expected is None or (offset == 0 and not repeated):
            trace.end_packets([0] * options.by_line)
        elif (
            repeated and previous and offset > expected and (offset - expected) % len(previous) == 0
        ):
            trace.expect(8 * (offset - expected))
            count, step = (offset - expected) // len(previous), CHUNK // len(previous)
            yield from (previous * min(step, count - done) for done in range(0, count, step))
        elif offset != expected:
            raise LineError(f"has the offset {offset:#x}, where {expected:#x} is due; {AGAIN}")
        previous, repeated = bytes.fromhex(groups), False
        expected = offset + len(previous)
        yield previous
    if repeated:
        raise ValueError(f"ends at a '*', before the offset that says how long it is; {AGAIN}")
