"""One file: its format is chosen, its values are read, and the options say what they mean."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.atomic import PathLike
from .advice import are_soft, other_reading
from .cells import NotASymbolError
from .collector import Collector, NumberCollector
from .formats import FORMS, choose_format
from .gaps import add_losses
from .options import Options, counted, flag
from .positions import add_errors, read_position_lists
from .raw import WORDS
from .source import Source, open_source
from .trace import Ends, MeasuredTrace, Samples

_SOFT = *WORDS, "wav"  # when asked for by name
_ANY_FORMAT = {"format", "packets", "packet_length", "trace_length", "count_from", "invert"}
_ANY_FORMAT |= {"sent_column", "midpoint"}


def read_file(
    path: PathLike, options: Options, *, soft: bool | None, paired: bool, modulus: int | None
) -> tuple[MeasuredTrace | Samples, set[str]]:
    """Soft values or symbols, as ``soft`` says or else the file; and the options that applied."""
    name = os.fsdecode(path)
    label = "standard input" if name == "-" else name if name.isprintable() else repr(name)
    try:
        with open_source(name, options) as source:
            if source.size == 0:
                raise ValueError("is empty")
            file = _File(source, options, paired=paired)
            if soft or options.midpoint is not None:
                found: MeasuredTrace | Samples = file.samples()
            elif options.numbers and file.format != "ping":
                found = file.worked_out(modulus)
            else:
                found = file.symbols(or_samples=soft is None)
    except ValueError as error:
        bare = re.match("line [^;]*$", re.sub("'.*?'", "", str(error)))
        step = "; correct that line, or put # before it to skip it" * bool(bare)
        raise ValueError(f"{label}: {error}{step}") from None
    used = {*file.form.options, *_ANY_FORMAT, *["select"] * source.selected}
    used |= {"bit_order"} if options.format == "hex" else set()
    reading = f"{label}{f' ({source.wrapper})' * bool(source.wrapper)} as {found.reading}"
    return replace(found, reading=reading, warnings=(*source.warnings, *found.warnings)), used


class _File:
    """An open file of a known format."""

    def __init__(self, source: Source, options: Options, *, paired: bool) -> None:
        self.source, self.options = source, options
        self.format = choose_format(source, options, paired=paired)
        self.form = FORMS[self.format]
        if self.options.by_line and "packets" not in self.form.options:
            size = "--trace-length" if self.options.positions else "--packet-length"
            raise ValueError(f"has no lines or rows; give the size with {size}")

    def symbols(self, *, or_samples: bool) -> MeasuredTrace | Samples:
        named_soft = or_samples and (self.options.format in _SOFT or self.format == "wav")
        trace = Collector()
        try:
            how = self.form.read(self.source, self.options, trace)
        except NotASymbolError as error:
            return self.samples() if named_soft else self._instead(error, or_samples=or_samples)
        found = self._trace(trace, how)
        return self.samples() if named_soft and found.largest > 1 else found

    def _instead(self, error: NotASymbolError, *, or_samples: bool) -> Samples:
        """The soft values, if they are wanted and are there; otherwise the most specific error."""
        try:
            samples = self.samples()
        except ValueError as second:
            # Soft values fail as symbols at once, and their own fault lies elsewhere.
            elsewhere = str(second).partition(":")[0] != str(error).partition(":")[0]
            raise second if or_samples and elsewhere else error from None
        if or_samples and are_soft(samples.values):
            return samples
        raise ValueError(f"{error}{other_reading(samples.values)}")

    def samples(self) -> Samples:
        if self.format not in (*_SOFT, "bytes", "npy", "mat", "json", "numbers", "csv"):
            raise ValueError(
                "holds symbols, not soft values; raw ones need --format f32, i16 or i8"
            )
        values = NumberCollector(np.float32)
        how = self.form.read(self.source, self.options, values)
        ends, found = self._packet_ends(values), values.finish()
        if self.options.midpoint:
            found -= self.options.midpoint
            how += f", less {self.options.midpoint:g}"
        return Samples(found, how + _skipped(values), ends, None, tuple(values.warnings))

    def worked_out(self, modulus: int | None) -> MeasuredTrace:
        """The symbols that sequence numbers or error positions stand for."""
        options, numbers, trace = self.options, NumberCollector(np.float64), Collector()
        if options.numbers not in self.form.options:
            raise ValueError(f"{flag(options.numbers)} does not apply to {self.format}; drop it")
        lists = options.by_line and self.format == "numbers"
        how = (read_position_lists if lists else self.form.read)(self.source, options, numbers)
        values: Any = numbers.finish()
        trace.skipped, trace.warnings = numbers.skipped, numbers.warnings
        if options.gaps:
            meaning = add_losses(values, modulus, trace)
        else:
            meaning = add_errors(values, numbers.packet_ends(), options, trace)
        return self._trace(trace, f"{how}, for {meaning}")

    def _trace(self, trace: Collector, how: str) -> MeasuredTrace:
        return MeasuredTrace(
            trace.finish(),
            how + _skipped(trace),
            self._packet_ends(trace),
            trace.losses,
            tuple(trace.warnings),
            self.form.alphabet,
            self.format == "packed" and not self.options.given() & {"format", "bit_order"},
        )

    def _packet_ends(self, collector: Collector) -> Ends | None:
        count, length = len(collector), self.options.packet_length
        if not count:
            raise ValueError(f"holds no {collector.noun}{_skipped(collector)}; check --format")
        if length is not None:
            if count % length:
                whole = counted(count // length, "packet")
                raise ValueError(
                    f"holds {count:,} {collector.noun}, which is {whole} of {length:,} and "
                    f"{count % length:,} over; check --packet-length"
                )
            return np.arange(length, count + 1, length)
        if not self.options.packets:
            return None
        ends = collector.packet_ends()
        return ends[np.diff(ends, prepend=0) > 0]


def _skipped(collector: Collector) -> str:
    counts = [counted(count, kind) for kind, count in collector.skipped.items() if count > 0]
    return f", {' and '.join(counts)} skipped" * bool(counts)
