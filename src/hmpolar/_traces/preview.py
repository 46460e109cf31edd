"""A look at the start of a text file: its delimiter, its rows, and where the data begins."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from .cells import DATA, STAMP, is_missing, is_name, is_words, number, trimmed
from .options import Options
from .source import CHUNK, Source
from .text import COMMENT_LINE, open_text

# Tabs and semicolons come before commas because they go with decimal commas.
_DELIMITERS = "\t;,|"
_OPENING_QUOTE = re.compile(r'(^|[\s;,|])"')
_SPACED_CELL = re.compile(r'"[^"]*"|\S+')
_QUOTED = re.compile(r'"[^"]*"')
_UNIT = re.compile(r"\[\D*\]|\(\D*\)")
_MAX_ROWS = 2000


@dataclass(frozen=True)
class Row:
    """A row that is neither empty nor a comment."""

    line: int  # the number of the line on which it ends
    cells: list[str]


def split_spaced(line: str) -> list[str]:
    """The cells of a line that spaces separate."""
    return _SPACED_CELL.findall(line) if '"' in line else line.split()


def _join_quoted(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Join the lines that one quoted cell spans; a quote that never closes joins nothing."""
    joined: list[tuple[int, str]] = []
    opened: list[tuple[int, str]] = []
    for index, line in lines:
        odd = line.count('"') % 2
        if opened and odd:
            joined.append((index, " ".join([*(part for _, part in opened), line])))
            opened = []
        elif opened or (odd and _OPENING_QUOTE.search(line)):
            opened.append((index, line))
        else:
            joined.append((index, line))
    return joined + opened


class Preview:
    """The first lines of a file. They choose a reader, which then checks every value."""

    def __init__(self, source: Source, options: Options) -> None:
        self._header, self._hex = options.header, options.format == "hex"
        with open_text(source) as text:
            start = text.read(CHUNK)
        lines = start.split("\n")
        if len(start) == CHUNK:
            # The last line is cut short: drop it, or if it is long, only its last word.
            last = lines.pop()
            if len(last) > CHUNK // 2:
                lines.append(last[:-40] + re.sub(r"[\s,;|]+[^\s,;|]*$", "", last[-40:]))
        self.lines = lines
        content = (
            (index, line)
            for index, line in enumerate(lines, 1)
            if trimmed(line.strip(" ,;\t")) and not COMMENT_LINE.match(line)
        )
        self.content = _join_quoted(list(islice(content, _MAX_ROWS)))
        self.named_as_table = source.suffix in (".csv", ".tsv")

    @cached_property
    def delimiter(self) -> str:
        """What separates the cells of most lines; a space stands for any run of white space."""
        # The later half, since titles come first.
        lines = [_QUOTED.sub("x", line) for _, line in self.content[len(self.content) // 2 :]]
        inner = [line.strip() for line in lines]
        for candidates in (inner, lines):
            for delimiter in _DELIMITERS:
                if 2 * sum(delimiter in line for line in candidates) >= max(len(lines), 1):
                    return delimiter
        return " "

    def split(self, line: str) -> list[str]:
        """The trimmed cells of one line."""
        if self.delimiter == " ":
            cells = split_spaced(line)
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [trimmed(cell) for cell in cells]

    @cached_property
    def rows(self) -> list[Row]:
        """The rows, titles and header included."""
        return [Row(index, self.split(line)) for index, line in self.content]

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row."""
        widths = Counter(len(row.cells) for row in self.rows[len(self.rows) // 2 :])
        return max(widths, key=lambda width: (widths[width], width), default=1)

    @cached_property
    def _value_columns(self) -> list[int]:
        later = [row.cells for row in self.rows[len(self.rows) // 2 :]]
        columns = zip(*(cells for cells in later if len(cells) == self.width), strict=True)
        return [i for i, c in enumerate(columns) if 2 * sum(map(self.is_name, c)) < len(c)]

    def is_name(self, cell: str) -> bool:
        """Whether a cell could head a column; not so bytes, where the data is hexadecimal."""
        return is_name(cell) and not (self._hex and re.fullmatch("(?i)([0-9a-f]{2} ?)+", cell))

    @cached_property
    def headings(self) -> int:
        """How many rows come before the data, given what the user said of a header."""
        if self._header is False:
            return 0
        found = self._guess_headings()
        named = found and len(self.rows[found - 1].cells) in (self.width, self.width - 1)
        return min(found + 1, len(self.rows)) if self._header and not named else found

    def _guess_headings(self) -> int:
        for index, row in enumerate(self.rows):
            following = self.rows[index + 1 : index + 2]
            # A padded title can look like a row whose values are missing.
            padded = not any(row.cells[1:]) and any(map(self._is_heading, following))
            if not self._is_heading(row) and not (padded and any(map(is_name, row.cells))):
                return index + self._is_unnamed_header(index)
            # Below a header, a row with words in it is data with a fault, not a second header.
            if len(row.cells) == self.width and sum(map(bool, row.cells)) > 1:
                return self.past_units(index + 1)
            if self.width == len(row.cells) == 1 and self._is_mistyped_value(index + 1):
                return index + 1
        return len(self.rows) if self._value_columns else min(len(self.rows), 1)

    def _is_mistyped_value(self, index: int) -> bool:
        """Whether a row, such as "about 1", ends in a number and has only data below it."""
        rows = self.rows[index : index + 2]
        words = " ".join(rows[0].cells).split() if rows else []
        return bool(words) and number(words[-1]) is not None and not self._is_heading(rows[-1])

    def _is_heading(self, row: Row) -> bool:
        """Whether a row is a title or a header, and not data with a fault in it."""
        cells = [cell for cell in row.cells if cell]
        names = sum(map(self.is_name, cells))
        if len(row.cells) != self.width:
            if DATA.search(STAMP.sub("", " ".join(cells))) and 2 * names < len(cells):
                return False
            return names > 0 and is_words(cells[0]) and len(cells) - names <= max(names, 3)
        if names == 1 == len(cells) and row.cells[0] and self.width > 2:
            return True  # a title that a spreadsheet padded with empty cells
        values = self.values(row)
        known = sum(not is_words(cell) and not is_missing(cell) for cell in values)
        return sum(map(self.is_name, values)) >= max(known, 1)

    def values(self, row: Row) -> list[str]:
        """The cells of a full row in the columns that hold numbers further down."""
        return [row.cells[index] for index in self._value_columns or range(self.width)]

    def past_units(self, count: int) -> int:
        """``count`` rows end with a header: one more if a row of units or names lies below."""
        if count == len(self.rows) or len(self.rows[count].cells) != self.width:
            return count
        cells = [cell for cell in self.rows[count].cells if cell]
        values = [cell for cell in self.values(self.rows[count]) if cell]
        if not cells or not all(self.is_name(cell) or not re.search(r"\w", cell) for cell in cells):
            return count
        unlike_data = len(values) > 1 or (len(values) == len(cells) and self.width > 1)
        return count + (unlike_data or all(map(_UNIT.fullmatch, values or cells)))

    def _is_unnamed_header(self, index: int) -> bool:
        """Pandas writes ",0,1" above an index and columns that have no names."""
        cells = self.rows[index].cells
        below = [row.cells[0] for row in self.rows[index + 1 :]]
        numbered = ["", *map(str, range(len(cells) - 1))]
        return len(cells) > 1 and cells == numbered and rises(below)

    def comment_above(self, line: int) -> list[str]:
        """The cells of a comment just above a line, which is where NumPy puts a header."""
        above = self.lines[line - 2] if line > 1 else ""
        marker = COMMENT_LINE.match(above)
        return self.split(above[marker.end() :]) if marker else []


def rises(cells: list[str]) -> bool:
    """Whether cells hold ever larger numbers, as an index or a clock does and symbols do not."""
    values = [value for cell in cells if (value := number(cell)) is not None]
    return len(values) == len(cells) > 2 and all(a < b for a, b in pairwise(values))
