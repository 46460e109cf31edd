"""A trace from the positions of its errors."""

import numpy as np
from numpy.typing import NDArray

from .cells import is_name, trimmed
from .collector import Collector
from .gaps import whole_numbers
from .options import Options
from .source import Source
from .tables import cell_values
from .text import INLINE_COMMENT, open_lines
from .trace import Ends


def read_position_lists(source: Source, options: Options, numbers: Collector) -> str:
    """Each line lists a packet's errors, so an empty line is a packet without any."""
    titles, empty, started = 0, 0, False
    with open_lines(source, numbers) as lines:
        for line in lines:
            words = cell_values(INLINE_COMMENT.sub("", line), options)
            named = bool(words) and is_name(trimmed(words[0])) and ":" not in line
            if (
                not started
                and options.header is not False
                and (named or (options.header and not titles))
            ):
                titles += 1
                continue
            started, empty = True, empty + (not line.strip())
            numbers.add(np.array([numbers.codes[word] for word in words]))
            numbers.end_packets()
    numbers.skipped["heading line"] += titles
    return "a list a line" + f", {empty:,} of them empty lines" * bool(empty)


def add_errors(
    numbers: NDArray[np.float64], lists: Ends, options: Options, trace: Collector
) -> str:
    """Add the trace with a 1 at each position; ``lists`` has the end of each packet's list."""
    length, first = options.trace_length or options.packet_length or 0, options.count_from or 0
    if not options.by_line:
        lists = np.array([numbers.size])
    trace.expect(len(lists) * length)
    places = whole_numbers(numbers, "a position") - first
    packets = np.repeat(np.arange(len(lists)), np.diff(lists, prepend=0))

    def refuse(index: int, fault: str) -> ValueError:
        where = f" of packet {packets[index] + 1:,}" * options.by_line
        return ValueError(f"position {places[index] + first:,}{where} {fault}")

    if (outside := np.flatnonzero((places < 0) | (places >= length))).size:
        fault = f"is outside {first} to {first + length - 1:,}"
        if not first and places.max() == length and places.min() > 0:
            fault += "; give --count-from 1"
        raise refuse(outside[0], fault)
    indices = packets * length + places
    order = np.argsort(indices, kind="stable")
    if (twice := np.flatnonzero(np.diff(indices[order]) == 0)).size:
        raise refuse(order[twice[0]], "is listed twice")
    errors = np.zeros(len(lists) * length, np.uint8)
    errors[indices] = 1
    trace.add(errors)
    return f"error positions counted from {first}"
