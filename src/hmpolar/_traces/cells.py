"""What one cell of text means: a symbol, a missing value, another number, or words."""

import math
import re
from decimal import Decimal

from .options import quoted

# The code of a missing value in a piece. It is one past the symbols, so such pieces are uint16.
MISSING = 256

_WORDS = {"false": 0, "true": 1} | dict.fromkeys(
    ["", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "?"], MISSING
)
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]{1,4})?")
# "1,000" is one in Berlin and a thousand in Boston; "0101" is more likely four symbols than one.
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNCLEAR = re.compile(rf"{_THOUSANDS.pattern}|0[0-9]+")
# What else a cell may be, where it is no symbol or no number.
_SYMBOL_HINTS = {
    "0[0-9]+|[01?]{4,}|[0-9]{21,}": "--format digits, or --packets in a column, reads its digits",
    r"(?!\d+$)(0x)?([0-9a-f]{2}[ :]?){2,}": "--format hex reads it as bits",
}
_NUMBER_HINTS = {
    _THOUSANDS.pattern: "it may have a decimal comma or count thousands, so write it with a point",
    r"\d[0-9a-f]{1,7}": "if the numbers are hexadecimal, put 0x before each",
    r"\w+[=:]-?[\d.]+": "`tr =: ' ' < FILE` gives each number a column, for --column",
}

# Values that went wrong, and bytes in hexadecimal.
_NO_NAME = re.compile(r"(?i)[+-]?inf(inity)?|#[a-z/0]+[!?]|([0-9a-f]{2}[ :-]?){3,}")
# A time of day, perhaps with its date; seconds with decimals; or a count before a colon.
STAMP = re.compile(
    r"(?<![\w:.-])(?:(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ Tt_]|(?:[A-Za-z]{3} +){1,2}\d\d? )?"
    r"\d\d?:\d\d(?::\d\d)?(?:[.,:]\d{3,9}|\.\d+)?(?:[Zz]| ?[APap][Mm]|[+-]\d\d:?\d\d)?"
    r"(?=:?[\s\]),;|>=]|:?[G-Zg-z]|->|$)|\d++\.\d++(?!\.)|\d++(?=: ))"
)
DATA = re.compile(r"(?i)(\b(0x)?[0-9a-f]{1,2}\b[\s,;:-]{0,3}){3}|(?!\b20\d{6}\b)[0-9a-f]{8}")


def trimmed(cell: str) -> str:
    """The cell without spaces, quotes and invisible marks around it."""
    return cell.strip().strip("\"'\ufeff\u200b\x1a").strip()


def number(cell: str) -> Decimal | None:
    """The exact value of a cell that is a number."""
    return Decimal(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell stands for an unknown value."""
    return _WORDS.get(cell.lower()) == MISSING


def is_name(cell: str) -> bool:
    """Whether a trimmed cell could head a column, unlike a date or a value that went wrong."""
    letters = sum(map(str.isalpha, cell))
    wordy = letters > 0 and (8 * letters >= len(cell) or " " in cell) and not cell[0].isdigit()
    return wordy and is_words(cell) and not _NO_NAME.fullmatch(cell)


def is_words(cell: str) -> bool:
    """Whether a trimmed cell is no kind of value, as a name or a date is."""
    cell = cell.strip("[]")  # the ends of a printed list
    return cell.lower() not in _WORDS and not _NUMBER.fullmatch(cell)


def is_notice(text: str, *, counter: bool = False) -> bool:
    """Whether a line or a cell of a log is words, such as "receiver restarted", and no data."""
    if len(text) > 500 or not re.search(r"[^\W\da-fA-Fx]", text):
        return False
    words = re.findall(r"\w+", text := STAMP.sub(" ", text))
    names = [w for w in words if re.fullmatch(r"(?i)(?![\da-f]+$)[^\W\d]{2}\w*", w) and is_words(w)]
    if not names or DATA.search(text) or (counter and re.search(r"\b\d", text)):
        return False
    return 2 * len(names) >= len(words) and not words[0][0].isdigit()


class LineError(ValueError):
    """A fault of the line that is being read, whose number the caller adds."""


class NotASymbolError(LineError):
    """A value is no symbol, so the file may hold soft values or a counter."""


def _refusal(cell: str, fault: str, hints: dict[str, str]) -> NotASymbolError:
    fitting = (f"; {hint}" for form, hint in hints.items() if re.fullmatch(form, cell.lower()))
    return NotASymbolError(f"{quoted(cell)} {fault}{next(fitting, '')}")


class Codes(dict[str, int]):
    """Maps a cell to its symbol or to `MISSING`, parsing each spelling only once."""

    def __missing__(self, cell: str) -> int:
        word = trimmed(cell).lower()
        code = _WORDS.get(word)
        if code is None:
            value = None if _UNCLEAR.fullmatch(word) else number(word)
            if value is None or not 0 <= value <= 255 or value != int(value):
                kinds = "a whole number from 0 to 255, TRUE, FALSE, or NA if missing"
                raise _refusal(trimmed(cell), f"is not a symbol ({kinds})", _SYMBOL_HINTS)
            code = int(value)
        if len(self) < 4096 and len(cell) < 64:
            self[cell] = code
        return code


class Reals(dict[str, float]):
    """Maps a cell to its number, or to NaN if it is missing. It keeps none, since few recur."""

    def __missing__(self, cell: str) -> float:
        word = trimmed(cell).lower()
        if _NUMBER.fullmatch(word) and not _THOUSANDS.fullmatch(word):
            return float(word.replace(",", "."))
        if re.fullmatch("0x[0-9a-f]{1,13}", word):
            return int(word, 16)
        if is_missing(word):
            return math.nan
        raise _refusal(trimmed(cell), "is not a number", _NUMBER_HINTS)
