"""What a simulation found, and its tables. docs/formats/simulation.md specifies the files."""

import csv
import html
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.atomic import PathLike, write_aside
from .intervals import Interval, count_interval, share_interval

FORMAT = "hmpolar simulation"
VERSION = 1

Counts = NDArray[np.int64]
Rates = NDArray[np.float64]

_RATES = "block_error", "symbol_error", "undetected_error"
_COUNTS = "length", "message_length", "blocks", *(f"{name}s" for name in _RATES)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Counts, rates and intervals: numbers for one run, and arrays ``[points]`` for a sweep.

    `simulate` returns it. An interval is ``[..., 2]``: its low and its high end. Print the result
    to see a table.

    Examples
    --------
    >>> import hmpolar as hp
    >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
    >>> result = hp.simulate(code, hp.binary_symmetric(0.001), blocks=100)
    >>> float(result.block_error), result.block_error_interval.round(3)
    (0.0, array([0.   , 0.036]))
    """

    length: Counts
    """The symbols in a block."""
    message_length: Counts
    """The symbols in a message."""
    blocks: Counts
    """The blocks that were sent."""
    block_errors: Counts
    """The blocks that failed their check or came out wrong."""
    symbol_errors: Counts
    """The wrong message symbols, counting the decoder's guess at a failed block."""
    undetected_errors: Counts
    """The block errors that passed their check."""
    values: Rates | None
    """What was swept; None for one run."""
    parameter: str
    """The name of what was swept."""
    confidence: float
    """The least chance that an interval holds the true rate."""
    seed: int
    """The seed of the messages and the noise."""

    @property
    def block_error(self) -> Rates:
        """The block error rate (BLER, or FER): the share of blocks that failed."""
        return self.block_errors / self.blocks

    @property
    def symbol_error(self) -> Rates:
        """The share of message symbols that came out wrong; for bits, the BER."""
        return self.symbol_errors / self.blocks / np.maximum(self.message_length, 1)

    @property
    def undetected_error(self) -> Rates:
        """The share of blocks that came out wrong and passed their check."""
        return self.undetected_errors / self.blocks

    @property
    def block_error_interval(self) -> Rates:
        """The exact (Clopper-Pearson) interval of `block_error`."""
        return self._intervals(count_interval, self.block_errors)

    @property
    def symbol_error_interval(self) -> Rates:
        """An interval of `symbol_error` that allows for errors coming a block at a time."""
        return self._intervals(share_interval, self.symbol_error)

    @property
    def undetected_error_interval(self) -> Rates:
        """The exact (Clopper-Pearson) interval of `undetected_error`."""
        return self._intervals(count_interval, self.undetected_errors)

    def save(self, path: PathLike) -> None:
        """Write every figure to ``path``: as JSON if it ends in ``.json``, and otherwise as CSV."""
        with write_aside(path) as stream:
            stream.write(simulation_text(self, path).encode())

    def __repr__(self) -> str:
        cells = _cells(self)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for number, row in enumerate(_cells(self))
            for tag in ["td" if number else "th"]
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def _intervals(self, interval: Callable[[Any, int, float], Interval], seen: Any) -> Rates:
        pairs = zip(np.ravel(seen).tolist(), np.ravel(self.blocks).tolist(), strict=True)
        ends = [interval(figure, blocks, self.confidence) for figure, blocks in pairs]
        return np.reshape(ends, (*np.shape(self.blocks), 2))


def simulation_to_dict(result: Simulation) -> dict[str, Any]:
    """The result as plain lists and numbers."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "parameter": None if result.values is None else result.parameter,
        "confidence": result.confidence,
        "seed": result.seed,
        "points": _points(result),
    }


def simulation_text(result: Simulation, path: PathLike) -> str:
    """What a file of that name holds: JSON, or else a header and a row for each point."""
    fields = simulation_to_dict(result)
    if Path(path).suffix.lower() == ".json":
        return json.dumps(fields, indent=2) + "\n"
    shared = {name: fields[name] for name in ("confidence", "seed", "version")}
    rows = [{"parameter": fields["parameter"], **point, **shared} for point in fields["points"]]
    if result.values is not None and result.parameter.lstrip().startswith(tuple("=+-@")):
        # A spreadsheet would run such a name as a formula.
        rows = [row | {"parameter": "'" + result.parameter} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _points(result: Simulation) -> list[dict[str, Any]]:
    columns = {"value": result.values} | {name: getattr(result, name) for name in _COUNTS}
    for name in _RATES:
        low, high = getattr(result, f"{name}_interval").T
        columns |= {name: getattr(result, name), f"{name}_low": low, f"{name}_high": high}
    lists = [np.ravel(np.asarray(column)).tolist() for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _cells(result: Simulation) -> list[list[str]]:
    interval = f"{100 * result.confidence:.9g}% interval"
    counts = ["Rate", "Blocks", "Errors", "Undetected"]
    rows = [[result.parameter, *counts, "Block error", interval, "Symbol error", interval]]
    for point in _points(result):
        row = [f"{point['value'] or 0:.8g}", f"{point['message_length'] / point['length']:.4f}"]
        row += [f"{point[name]:,}" for name in ("blocks", "block_errors", "undetected_errors")]
        for name in _RATES[:2]:
            rate, low, high = (point[name + end] for end in ("", "_low", "_high"))
            row += [_figure(rate), f"{_figure(low if low > rate / 1e4 else 0)} to {_figure(high)}"]
        rows.append(row)
    redundant = result.values is None or result.parameter == "rate"
    return [row[1:] for row in rows] if redundant else rows


def _figure(rate: float) -> str:
    return f"{rate:.1e}" if rate else "0"
