"""The options of every command that takes a trace, written once.

A command declares one keyword-only `TraceReader`, and the decorator turns it into the options::

    @with_trace_options
    def fit(trace: Path, states: int = 2, *, reader: TraceReader) -> None:
        symbols = reader.read(trace)

A new option is a field of `Options` and a row of `_OPTIONS`, and then every such command has it.
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import typer

from .._support.atomic import PathLike
from .._support.validation import Symbols
from .._traces.options import CHOICES, Options, flag
from .._traces.reader import read_measurement, read_samples, read_trace
from .._traces.trace import MeasuredTrace, Samples
from .console import note


def _choice(name: str) -> Any:
    return StrEnum(name, {choice: choice for choice in CHOICES[name]})


# name: (type, metavar, help)
_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "format": (
        _choice("format"),
        "FORMAT",
        f"The trace's format, if it is not clear: {', '.join(CHOICES['format'])}.",
    ),
    "column": (str, "NAME|N", "The column of a table or a matrix, counted from 1, or a JSON key."),
    "header": (bool, None, "Whether the trace has a header row, if that is not clear."),
    "empty_rows": (_choice("empty_rows"), None, "What empty rows between values stand for."),
    "select": (str, "NAME|N", "The MATLAB variable, .npz array or FASTA record ('all' joins)."),
    "join": (_choice("join"), None, "Read a whole matrix as the trace, in this order."),
    "bit_order": (_choice("bit_order"), None, "First bit of a packed byte."),
    "packets": (bool, None, "Each line or row of the trace is a packet."),
    "packet_length": (int, "N", "Cut the trace into packets of this many symbols."),
    "gaps": (bool, None, "The file holds the sequence numbers that arrived: read the losses."),
    "positions": (bool, None, "The file lists where the errors are; give one of the lengths."),
    "trace_length": (int, "N", "Symbols in the trace, for one list of positions."),
    "count_from": (int, "0|1", "The position of the first symbol."),
    "invert": (bool, None, "Swap 0 and 1: 1 means all went well, or a positive value means 1."),
    "midpoint": (float, "X", "The soft value that means unsure: 128 in offset binary."),
    "received": (list[Path], "FILE", "The trace file is what was sent: read FILE minus it."),
    "sent_column": (str, "NAME|N", "The column of what was sent; --column is then the received."),
    "modulus": (int, "Q", "Alphabet size for that difference, or where a counter wraps."),
}
_DEFAULTS = {"bit_order": "msb", "count_from": "0"}
_PREFIX = "trace_option_"
_PANEL = "Reading the trace"
_Read = TypeVar("_Read", bound=MeasuredTrace | Samples)


@dataclass(frozen=True)
class TraceReader:
    """Reads traces as the command line asked, and says on standard error how it read them."""

    options: Options
    received: Sequence[Path] = ()
    modulus: int | None = None

    def arguments(self) -> list[str]:
        """The options, as they would be typed again."""
        given = [(name, getattr(self.options, name)) for name in sorted(self.options.given())]
        given += [("received", path) for path in self.received]
        given += [("modulus", self.modulus)] if self.modulus else []
        words = []
        for name, value in given:
            if isinstance(value, bool):
                words.append(flag(name if value else f"no_{name}"))
            else:
                words += [flag(name), str(value)]
        return words

    def read(self, path: PathLike | None) -> Symbols | None:
        """One trace's symbols, with any packets joined. Options without a path are refused."""
        traces = self.traces([] if path is None else [path])
        return traces[0].symbols if traces else None

    def traces(self, paths: Sequence[PathLike]) -> list[MeasuredTrace]:
        """Several traces; the n-th ``--received`` goes with the n-th path."""
        return self._each(paths, functools.partial(read_trace, modulus=self.modulus))

    def samples(self, paths: Sequence[PathLike]) -> list[Samples]:
        """Soft values. With ``--received`` they are in that file, and the path is the sent bits."""
        return self._each(paths, read_samples)

    def measurements(self, paths: Sequence[PathLike]) -> list[MeasuredTrace | Samples]:
        """For each file, `samples` if it holds soft values, and otherwise `traces`."""
        return self._each(paths, functools.partial(read_measurement, modulus=self.modulus))

    def _each(
        self, paths: Sequence[PathLike], read: Callable[[PathLike, Options, Path | None], _Read]
    ) -> list[_Read]:
        given = self.options.given() | {n for n in ("received", "modulus") if getattr(self, n)}
        if given and not paths:
            raise ValueError(f"{flag(min(given))} says how to read a trace, but none was given")
        if self.received and len(self.received) != len(paths):
            raise ValueError(
                f"give --received once for each sent file: got {len(paths)} sent "
                f"and {len(self.received)} received"
            )
        if [*map(str, paths), *map(str, self.received)].count("-") > 1:
            raise ValueError("standard input can be read only once")
        traces = []
        for index, path in enumerate(paths):
            trace = read(path, self.options, self.received[index] if self.received else None)
            note(f"Read {trace.summary}.")
            for warning in trace.warnings:
                note(f"Warning: {warning}.")
            traces.append(trace)
        return traces


def all_sequences(traces: Sequence[MeasuredTrace]) -> list[Symbols]:
    """Every packet, or whole trace, at whose start the chain restarts."""
    return [s for t in traces for s in ([t.symbols] if t.ends is None else t.sequences)]


def with_trace_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `TraceReader` parameter by the options that make one."""
    signature = inspect.signature(command, eval_str=True)
    (reader,) = (p.name for p in signature.parameters.values() if p.annotation is TraceReader)
    parameters = [p for p in signature.parameters.values() if p.name != reader]
    parameters += [_parameter(name, *details) for name, details in _OPTIONS.items()]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {name: arguments.pop(_PREFIX + name) for name in _OPTIONS}
        received, modulus = values.pop("received") or (), values.pop("modulus")
        values = {name: value for name, value in values.items() if value is not None}
        command(**arguments, **{reader: TraceReader(Options(**values), received, modulus)})

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def _parameter(name: str, kind: Any, metavar: str | None, help: str) -> inspect.Parameter:
    flags = "--header/--no-header" if name == "header" else flag(name)
    default = _DEFAULTS.get(name, False)
    option = typer.Option(
        flags, metavar=metavar, help=help, show_default=default, rich_help_panel=_PANEL
    )
    return inspect.Parameter(
        _PREFIX + name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def known_symbols(trace: Symbols) -> Symbols:
    """The trace without its missing symbols, which cannot be replayed; says how many they were."""
    if np.ma.is_masked(trace):
        missing = np.count_nonzero(np.ma.getmaskarray(trace))
        note(f"The {missing:,} missing symbols cannot be replayed, and are left out.")
    return np.ma.compressed(trace)
