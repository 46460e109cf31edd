"""What the user may say about a file, and how messages refer to it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import islice
from typing import Literal, get_args

from .._support.validation import number_between, whole_number

Format = Literal[
    "npy", "mat", "wav", "itu", "json", "ping", "dump", "fasta", "hex", "digits", "numbers", "csv",
    "packed", "bytes", "f32", "f64", "i8", "i16", "i32", "i64",
]  # fmt: skip
BitOrder = Literal["msb", "lsb"]
EmptyRows = Literal["skip", "missing"]
Join = Literal["rows", "columns"]

CHOICES: dict[str, tuple[str, ...]] = {
    "format": get_args(Format),
    "bit_order": get_args(BitOrder),
    "empty_rows": get_args(EmptyRows),
    "join": get_args(Join),
}
_RANGES = ("packet_length", 1, 2**30), ("trace_length", 1, 2**30), ("count_from", 0, 1)


@dataclass(frozen=True)
class Options:
    """The options of `read_symbols` that concern one file; None leaves the choice to the file."""

    format: Format | None = None
    column: str | int | None = None
    header: bool | None = None
    empty_rows: EmptyRows | None = None
    select: str | int | None = None
    join: Join | None = None
    bit_order: BitOrder | None = None
    packets: bool = False
    packet_length: int | None = None
    gaps: bool = False
    positions: bool = False
    trace_length: int | None = None
    count_from: int | None = None
    invert: bool = False
    sent_column: str | int | None = None
    midpoint: float | None = None  # of soft values, which `read_symbols` does not take

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
        for name in ("column", "sent_column", "select"):
            if not isinstance(value := getattr(self, name), str | None):
                whole_number(f"{name}, counted from 1,", value, 1)
        if not isinstance(self.header, bool | None):
            raise TypeError(f"header must be True, False or None, got {self.header!r}")
        for name, low, high in _RANGES:
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), low, high)
        for name in ("packets", "gaps", "positions", "invert"):
            if not isinstance(value := getattr(self, name), bool):
                raise TypeError(f"{name} must be True or False, got {value!r}")
        if self.midpoint is not None:
            number_between("midpoint", self.midpoint, -1e30, 1e30)
        given = self.given()
        for pair in ("column", "join"), ("gaps", "positions"), ("gaps", "invert"):
            if given.issuperset(pair):
                raise ValueError(f"give {flag(pair[0])} or {flag(pair[1])}, not both")
        if not self.positions and (stray := given & {"trace_length", "count_from"}):
            raise ValueError(f"{flag(min(stray))} goes with --positions")
        if self.positions and not given & {"trace_length", "packet_length"}:
            raise ValueError(
                "--positions needs --trace-length for one list, "
                "or --packet-length for a list for each packet"
            )
        if self.packets and self.packet_length is None and (self.gaps or self.positions):
            raise ValueError("these numbers make one trace; --packet-length cuts it into packets")
        if self.by_line and self.empty_rows == "missing":
            raise ValueError("a packet cannot be missing as a whole; drop --empty-rows missing")

    @property
    def by_line(self) -> bool:
        """Whether the file's own lines or rows are the packets."""
        if self.positions:
            return self.trace_length is None
        return self.packets and self.packet_length is None

    @property
    def numbers(self) -> str:
        """The option, if any, by which the file holds numbers that stand for the symbols."""
        return "gaps" if self.gaps else "positions" if self.positions else ""

    @property
    def any_number(self) -> bool:
        """Whether the values are known to be numbers, and not symbols."""
        return bool(self.numbers) or self.midpoint is not None

    @property
    def cells_are_lists(self) -> bool:
        """Whether a cell of a table holds many values."""
        return self.by_line or self.format == "hex"

    @property
    def skips_notices(self) -> bool:
        """Whether a line of words can be left out without moving any symbol within a packet."""
        return self.cells_are_lists or self.gaps

    def given(self) -> set[str]:
        """The names of the options that were set."""
        return {each.name for each in fields(self) if getattr(self, each.name) is not each.default}


def flag(name: str) -> str:
    """The command's spelling of an option."""
    return "--" + name.replace("_", "-")


def quoted(text: str) -> str:
    """Text from a file, cut short and with its control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[str]) -> str:
    """The first few names, quoted."""
    shown = [quoted(name) for name in islice(names, 13)]
    return ", ".join(shown if len(shown) < 13 else [*shown[:12], "..."])


def counted(number: int, noun: str) -> str:
    """For example "1 row" or "1,024 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def position(wanted: str | int) -> int | None:
    """The index from 0 that ``2``, ``"2"`` or ``"#2"`` stands for; None for a name."""
    digits = str(wanted).strip().removeprefix("#")
    return int(digits) - 1 if digits.isdecimal() and len(digits) < 19 else None


def find(wanted: str | int, names: list[str], noun: str) -> int:
    """The index of the one item that a name, or a number from 1, picks out."""
    index = position(wanted)
    in_range = index is not None and 0 <= index < len(names)
    matches = []
    if isinstance(wanted, str):
        folded = wanted.strip().casefold()
        matches = [i for i, name in enumerate(names) if name == wanted] or [
            i for i, name in enumerate(names) if name.casefold() == folded
        ]
    if index is not None and in_range and index not in matches:
        matches.append(index)
    if len(matches) == 1:
        return matches[0]
    if matches:
        numbers = " or ".join(f"'#{i + 1}'" for i in matches[:12])
        raise ValueError(f"{wanted!r} fits more than one {noun}; give its number as {numbers}")
    known = f": {listed(names)}" if any(names) else " without names"
    raise ValueError(
        f"no {noun} {wanted!r}; the file has {counted(len(names), noun)}{known} "
        f"(--{'column' if noun == 'column' else 'select'} takes a name, or a number from 1)"
    )
