"""One key of a file with a JSON object on each line."""

import json
import re
from array import array
from collections.abc import Iterator
from typing import Any

from .cells import LineError, is_notice
from .collector import Collector
from .options import Options, listed
from .source import CHUNK, Source
from .tables import cell_values
from .text import Lines, open_lines

_OBJECT = re.compile(r'[^{"]*\{\s*"[^"]*"\s*:')
# Numbers stay text, and are checked as the cells of a table are.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)


def is_json(lines: list[str]) -> bool:
    """Whether objects begin near the top, perhaps after a time or a topic."""
    opened = bool(lines) and ("{" in lines[0] or lines[0] == "[")
    return opened and bool(_OBJECT.match(" ".join(lines[:3])[:1000]))


def read_json(source: Source, options: Options, trace: Collector) -> str:
    """The key is a name at any depth, or a path with dots."""
    wanted = None if options.column is None else str(options.column)
    path: tuple[str, ...] | None = None
    keys: dict[str, None] = {}  # in the order of their first use
    lacking, first_lacking = 0, 0
    batch = array(trace.code_type)
    with open_lines(source, trace) as lines:
        for record in _records(lines, notices=options.skips_notices):
            if path is None:
                paths = list(_paths(record))
                keys |= dict.fromkeys(".".join(each) for each in paths[: max(99 - len(keys), 0)])
                path = _choose(paths, wanted)
            try:
                value = _follow(record, path)
            except LookupError:
                lacking, first_lacking = lacking + 1, first_lacking or lines.number
                batch.extend([trace.codes["null"]] * (options.empty_rows == "missing"))
                continue
            values = _cells(value, options)
            batch.extend(map(trace.codes.__getitem__, values))
            trace.skipped["empty value"] += not values and not options.positions
            if options.by_line:
                trace.end_packets(len(batch))
            if len(batch) >= CHUNK:
                trace.drain(batch)
    trace.drain(batch)
    if path is None:
        raise ValueError(f"no key {wanted!r}; the file has {listed(keys)}, for --column")
    name = ".".join(path)
    # Some programs leave out a key whose value is 0 or false.
    if lacking and options.empty_rows is None and not options.gaps:
        raise ValueError(
            f"line {first_lacking:,} lacks the key {name!r}; "
            f"give --empty-rows skip{'' if options.by_line else ' or --empty-rows missing'}"
        )
    trace.skipped["keyless line"] += lacking * (options.empty_rows != "missing")
    return f"key {name!r} of JSON lines"


def _records(lines: Lines, *, notices: bool) -> Iterator[Any]:
    for line in lines:
        if not line.strip(" \t\n,[]\ufeff\x1a"):
            continue
        if notices and not re.search('[{}"]', line) and is_notice(line):
            lines.trace.skip_notice(lines.number, line)
            continue
        try:
            objects = line[line.index("{") :].rstrip(" \t\n,]\x1a")
            yield from _DECODER.decode(f"[{objects}]")
        except (ValueError, RecursionError):
            raise LineError(
                "is not one whole JSON object; "
                "`jq -c` writes one a line, and `jq -c '.[]'` those of an array"
            ) from None


def _paths(value: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The way to each value, or list of values, in a record."""
    nested = isinstance(value, list) and any(isinstance(item, dict) for item in value)
    if (nested or isinstance(value, dict)) and len(above) < 32:
        for key, item in enumerate(value) if nested else value.items():
            yield from _paths(item, (*above, str(key)))
    else:
        yield above


def _choose(paths: list[tuple[str, ...]], wanted: str | None) -> tuple[str, ...] | None:
    """The one path that is meant, or None if this record lacks it."""
    names = {".".join(path): path for path in paths}
    if wanted in names:
        return names[wanted]
    ending = "" if wanted is None else f".{wanted.casefold()}"
    fitting = [name for name in names if f".{name.casefold()}".endswith(ending)]
    if len(fitting) > 1:
        raise ValueError(f"has the keys {listed(fitting)}; choose one with --column")
    return names[fitting[0]] if fitting else None


def _follow(value: Any, path: tuple[str, ...] | None) -> Any:
    try:
        for key in path or [None]:
            value = value[int(key or "")] if isinstance(value, list) else value[key]
    except (TypeError, ValueError):
        raise LookupError from None
    return value


def _cells(value: Any, options: Options) -> list[str]:
    if isinstance(value, list):
        return [str(item) for item in value]
    return cell_values(str(value), options) if options.cells_are_lists else [str(value)]
