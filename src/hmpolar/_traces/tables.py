"""One column of a table: CSV, TSV, or cells separated by semicolons or spaces."""

import csv
import re
from array import array
from collections.abc import Iterator

from .cells import LineError, NotASymbolError, is_name, is_notice, number, trimmed
from .collector import Collector
from .hexadecimal import hex_cell
from .lists import EmptyRowCounter
from .options import Options, counted, find, listed, position, quoted
from .preview import Preview, rises, split_spaced
from .source import CHUNK, Source
from .text import Lines, open_lines

_TOTALS = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def read_table(source: Source, options: Options, trace: Collector) -> str:
    """Every row must have the column, and as many cells as the others."""
    preview = Preview(source, options)
    names, start = _find_header(preview, options)
    # A packet is a row, without its index, or the digits in one cell.
    whole_rows = options.by_line and options.column is None and len(names) > 1
    indexed = _is_index(preview, start, 0)
    index = int(indexed) if whole_rows else _choose_column(preview, names, start, options)
    width, name = len(names), names[index]
    skip = preview.rows[start - 1].line if start else 0
    if options.header is None:
        _refuse_unclear_header(preview, names, start, index)
    # Where the column mostly stands alone in its row, an empty row is also an empty cell.
    alone = [not any(r.cells[:index] + r.cells[index + 1 :]) for r in preview.rows[start:]]
    ambiguous = width == 1 or 2 * sum(alone) > len(alone)
    ambiguous &= not options.numbers and not options.by_line
    empty_rows = EmptyRowCounter(options, trace, ambiguous=ambiguous)
    last, last_line, lists = [""], 0, options.cells_are_lists
    codes, batch = trace.codes, array(trace.code_type)
    with open_lines(source, trace, skip) as lines:
        trace.skipped["heading line"] -= bool(start and name)  # it is named below
        for cells in _rows(lines, preview.delimiter):
            try:
                if len(cells) != width or not cells[index].strip():
                    # A lone "" is how CSV writers mark the empty cell of a single column.
                    if width == 1 and lists and options.positions:
                        cells = cells or [""]
                    elif not any(map(trimmed, cells)) and cells != ['""']:
                        empty_rows.add(lines.number, started=bool(name or last_line))
                        continue
                    if len(cells) < width or any(map(trimmed, cells[width:])):
                        raise LineError(
                            f"has {counted(len(cells), 'cell')} where the table has {width}"
                        )
                if empty_rows.pending:
                    trace.drain(batch)
                    empty_rows.settle()
                if lists:
                    values = (
                        cells[index:width] if whole_rows else cell_values(cells[index], options)
                    )
                    batch.extend([codes[value] for value in values])
                    trace.skipped["empty cell"] += not values and not options.positions
                    trace.end_packets(len(batch))
                else:
                    batch.append(codes[cells[index]])
            except LineError as error:
                in_cell = isinstance(error, NotASymbolError) and not whole_rows
                text = trimmed(cells[index]) if in_cell else " ".join(cells)
                if not (options.skips_notices and is_notice(text, counter=options.gaps)):
                    raise type(error)(f"in column {index + 1}, " * in_cell + str(error)) from None
                trace.skip_notice(lines.number, text)
            last, last_line = cells, lines.number
            if len(batch) >= CHUNK:
                trace.drain(batch)
    trace.drain(batch)
    if _TOTALS.fullmatch(trimmed(last[0])):
        raise ValueError(f"line {last_line:,} is a summary ({quoted(last[0])}); delete it")
    named = f" ({quoted(name)})" if name else ""
    return f"{'the rows' if whole_rows else f'column {index + 1}{named}'} of a table"


def cell_values(cell: str, options: Options) -> list[str]:
    """The values that are written in one cell: apart, as digits run together, or in hexadecimal."""
    if options.format == "hex":
        return hex_cell(cell, options)
    words = re.findall(r"[^\s,;|\[\](){}]+", trimmed(cell))
    run = len(words) == 1 and not options.positions and re.fullmatch("[0-9?]+", words[0])
    return list(words[0]) if run else words


def _refuse_unclear_header(preview: Preview, names: list[str], start: int, index: int) -> None:
    """Raise if the first full row has a number in the column, and names above other numbers."""
    if is_name(names[index]) or len(names) != preview.width:
        return
    for row in preview.rows[: start + 1]:
        numbered = len(row.cells) == preview.width and number(row.cells[index]) is not None
        if numbered and any(map(is_name, preview.values(row))):
            raise ValueError(
                f"line {row.line:,} could be a header or data; give --header or --no-header"
            )


def _rows(lines: Lines, delimiter: str) -> Iterator[list[str]]:
    # Strict, or a quote left open would swallow the remaining rows.
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from map(split_spaced, lines) if delimiter == " " else rows
    except csv.Error as error:
        raise LineError(f"has a quote out of place ({error})") from None


def _find_header(preview: Preview, options: Options) -> tuple[list[str], int]:
    """The columns' names, empty where there are none, and how many rows precede the data."""
    rows, width = preview.rows, preview.width
    count = _rows_through_name(preview, options) or preview.headings
    candidates = [row.cells for row in reversed(rows[:count])]
    if count < len(rows) and options.header is not False:
        candidates.append(preview.comment_above(rows[count].line))
    wanted = str(options.column).strip().casefold()
    # A row of units may lie between the names and the data.
    candidates.sort(key=lambda names: wanted not in map(str.casefold, names))
    for names in candidates:
        if preview.delimiter == " " and width == 1 and names:
            return [" ".join(names)], count
        if len(names) >= width and not any(names[width:]):
            return names[:width], count
        if names and len(names) == width - 1:
            if count < len(rows) and not any(row.cells[-1] for row in rows[count:]):
                return names, count  # only the data rows end with a delimiter
            if _is_index(preview, count, 0):
                return ["", *names], count  # R leaves out the name of its index
    return [""] * width, count


def _rows_through_name(preview: Preview, options: Options) -> int:
    """The rows before the data, if the column's name shows a header that the preview missed."""
    if not isinstance(options.column, str) or options.header is False:
        return 0
    wanted = options.column.strip().casefold()
    if position(wanted) is not None or not wanted:
        return 0
    for count, row in enumerate(preview.rows[:50], 1):
        if len(row.cells) >= preview.width and wanted in map(str.casefold, row.cells):
            return preview.past_units(count)
    return 0


def _is_index(preview: Preview, start: int, column: int) -> bool:
    cells = [row.cells[column] for row in preview.rows[start:] if len(row.cells) > column]
    return rises(cells) and cells[0] in ("0", "1") and cells[2] == str(int(cells[0]) + 2)


def _choose_column(preview: Preview, names: list[str], start: int, options: Options) -> int:
    if options.column is not None:
        return find(options.column, names, "column")
    data = [row.cells for row in preview.rows[start:]]
    candidates = [
        index
        for index, name in enumerate(names)
        if (name or any(cells[index : index + 1] not in ([], [""]) for cells in data))
        and not (_is_index(preview, start, index) and not (name and options.numbers))
    ]
    if len(names) == 1 or len(candidates) == 1:
        return candidates[0] if candidates else 0
    known = f" ({listed(names)})" if any(names) else ""
    raise ValueError(
        f"has {len(names)} columns{known}; choose one with --column, by name or by number from 1"
    )
