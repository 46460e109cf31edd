"""The options of the commands that design a code."""

import re
from enum import StrEnum
from typing import Annotated, Any

import typer


def parse_length(text: str | int) -> int:
    """A whole number, written out or as a power such as 2^20."""
    if power := re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d{1,2})", str(text)):
        return int(int(power[1]) ** int(power[2]))
    if not re.fullmatch(r"\d{1,12}|\d{1,3}([,_]\d{3}){1,3}", str(text)):
        raise typer.BadParameter(f"expected a number such as 65536 or 2^16, got {text!r}")
    return int(str(text).replace(",", ""))


def length_option(help: str, default: str | bool = True) -> Any:
    return typer.Option(parser=parse_length, metavar="N", help=help, show_default=default)


class LayoutName(StrEnum):
    dyadic = "dyadic"
    trellis = "trellis"
    square = "square"


LayoutChoice = Annotated[
    LayoutName | None,
    typer.Option(help="For long blocks, for packets, or the paper's.", show_default="dyadic"),
]
BlockError = Annotated[
    float | None, typer.Option(help="The share of blocks that may fail.", show_default="0.001")
]
Rate = Annotated[float | None, typer.Option(help="Message symbols per sent symbol, if fixed.")]
ListSize = Annotated[
    int | None,
    typer.Option(
        help="Decoding paths, up to 1024; more buy a shorter syndrome.",
        show_default="1; trellis: 32",
    ),
]
CheckBits = Annotated[
    int | None, typer.Option(min=1, help="Bits that tell a failed block.", show_default="32")
]
CheckBitsOrNone = Annotated[
    int | None,
    typer.Option(min=0, help="Bits that tell a failed block; 0 for no check.", show_default="32"),
]
States = Annotated[
    int | None, typer.Option(min=1, help="Hidden states.", show_default="chosen from the data")
]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave. The others keep the defaults that they have in Python."""
    return {name: value for name, value in options.items() if value is not None}
