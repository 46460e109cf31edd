"""The one reader behind `read_symbols` and every command that takes a trace."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._support.atomic import PathLike
from .._support.validation import whole_number
from .advice import soft_warnings, trace_warnings
from .files import read_file
from .options import BitOrder, EmptyRows, Format, Join, Options, flag
from .pairs import difference, with_sent
from .trace import MeasuredTrace, Samples


def read_symbols(
    path: PathLike,
    *,
    format: Format | None = None,
    column: str | int | None = None,
    header: bool | None = None,
    empty_rows: EmptyRows | None = None,
    select: str | int | None = None,
    join: Join | None = None,
    bit_order: BitOrder | None = None,
    received: PathLike | None = None,
    modulus: int | None = None,
    packets: bool = False,
    packet_length: int | None = None,
    gaps: bool = False,
    positions: bool = False,
    trace_length: int | None = None,
    count_from: int | None = None,
    invert: bool = False,
    sent_column: str | int | None = None,
) -> Any:
    """Read a trace from text, a table, a log, an array or raw bits, compressed or not.

    The format is found from the contents. Where two readings are plausible, a ValueError names
    the option that settles it, in the command's spelling: ``--bit-order`` is ``bit_order``. A
    UserWarning says if the symbols look like a counter, or mostly like errors.

    Args:
        path: The file, or "-" for standard input.
        format: For text, "digits" (run together), "numbers" (separated), "csv" (any delimiter),
            "json" (lines), "hex", "dump" (as from xxd), "ping" or "fasta". Otherwise "npy", "mat",
            "wav", "itu" (G.191 error patterns), "packed" (eight bits a byte), "bytes" (one symbol
            a byte), or the type of a raw number: "f32", "f64", "i8", "i16", "i32" or "i64".
        column: A column of a table or a matrix, by name or by number from 1; a JSON key.
        header: Whether a row of names comes before the data.
        empty_rows: Whether to "skip" the empty rows between values, or count them as "missing".
        select: A MATLAB variable, .npz array or FASTA record, by name or by number from 1;
            "all" joins the records.
        join: Read a whole matrix, by "rows" or by "columns".
        bit_order: Which bit of a packed byte comes first: "msb" (the default) or "lsb".
        received: A second file. The trace is then received minus sent, and ``path`` is the sent.
            Packets are aligned if some are lost, and one sent packet serves for all.
        modulus: The alphabet size for that difference; not needed for bits or DNA. With ``gaps``,
            the number at which the counter wraps, if that is not clear.
        packets: Each line, row or FASTA record is a packet.
        packet_length: Cut the trace into packets of this many symbols instead.
        gaps: The file holds the sequence numbers that arrived; 1 stands for each that did not.
        positions: The file holds the positions of the errors: one list for a trace of
            ``trace_length`` symbols, or else a list a line for packets of ``packet_length``.
        trace_length: The number of symbols, for one list of positions.
        count_from: The position of the first symbol: 0 (the default) or 1.
        invert: Swap 0 and 1, for a file in which 1 means that all went well.
        sent_column: The column of what was sent, where ``column`` is that of what was received.
            Without ``received``, both are in ``path``.

    Returns:
        A uint8 array of shape [n]. It is a masked array if and only if values are missing.
        Packets come as [count, length] if they are equally long, or else as a list of arrays.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "weather.csv")
    ...     _ = file.write_text("day,rain\\nMon,TRUE\\nTue,NA\\nWed,FALSE\\n")
    ...     print(read_symbols(file, column="rain"))
    [1 -- 0]
    """
    options = Options(
        format, column, header, empty_rows, select, join, bit_order,
        packets, packet_length, gaps, positions, trace_length, count_from, invert, sent_column,
    )  # fmt: skip
    trace = read_trace(path, options, received, modulus)
    for warning in trace.warnings:
        warnings.warn(warning, stacklevel=2)
    return trace.sequences


def read_trace(
    path: PathLike, options: Options, received: PathLike | None = None, modulus: int | None = None
) -> MeasuredTrace:
    """As `read_symbols`, but with the meaning."""
    return cast(MeasuredTrace, read_measurement(path, options, received, modulus, soft=False))


def read_samples(path: PathLike, options: Options, received: PathLike | None = None) -> Samples:
    """Soft values. With ``received`` they are in that file, and ``path`` holds the sent bits."""
    return cast(Samples, read_measurement(path, options, received, soft=True))


def read_measurement(
    path: PathLike,
    options: Options,
    received: PathLike | None = None,
    modulus: int | None = None,
    soft: bool | None = None,
) -> MeasuredTrace | Samples:
    """Soft values or symbols, as ``soft`` says or else the file."""
    if received is None and options.sent_column is not None:
        received = path
    if modulus is not None:
        modulus = whole_number("modulus", modulus, 2, 2**53 if options.gaps else 256)
        if received is None and not options.gaps:
            raise ValueError("--modulus is for the difference of two files; give --received too")
    paired = received is not None
    if paired and options.numbers:
        raise ValueError(f"give --received or {flag(options.numbers)}, not both")
    if received is not None and os.fspath(path) == os.fspath(received):
        if not Path(path).is_file() and (os.fspath(path) == "-" or Path(path).exists()):
            raise ValueError("standard input or a pipe can be read only once; save it to a file")
        if options.column is not None and options.sent_column in (None, options.column):
            raise ValueError("one column cannot be both; name the sent one with --sent-column")
    found, used = read_file(received or path, options, soft=soft, paired=paired, modulus=modulus)
    if isinstance(found, Samples) and options.invert:
        found = replace(found, values=-found.values, reading=f"{found.reading}, negated")
    if paired:
        found = _with_sent_file(path, options, found, modulus, used)
    used -= {"gaps", "positions"} if isinstance(found, Samples) else set()
    if unused := options.given() - used:
        raise ValueError(f"{flag(min(unused))} does not apply to {found.reading}; drop it")
    ends = found.ends if options.by_line and not options.positions else None
    if ends is not None and len(ends) in (1, ends[-1]):
        shape = "a single row" if len(ends) == 1 else "one value a row"
        raise ValueError(f"{received or path}: has {shape}; give the size with --packet-length")
    if isinstance(found, Samples):
        if soft is False:
            raise ValueError("--midpoint is for soft values, and symbols are needed here; drop it")
        return replace(found, warnings=(*found.warnings, *soft_warnings(found, options)))
    trace = _inverted(found) if options.invert else found
    return replace(trace, warnings=(*trace.warnings, *trace_warnings(trace, options)))


def _with_sent_file(
    path: PathLike,
    options: Options,
    found: MeasuredTrace | Samples,
    modulus: int | None,
    used: set[str],
) -> MeasuredTrace | Samples:
    """The options describe the received file. The sent one may be like it, or plainer."""
    own = replace(options, column=options.sent_column or options.column, midpoint=None)
    bare = Options(bit_order=options.bit_order)
    cut = replace(bare, packets=options.packets, packet_length=options.packet_length)
    if options.sent_column:
        readings = [replace(own, format=None) if isinstance(found, Samples) else own]
    elif isinstance(found, Samples):
        readings = [bare, cut]
    else:
        # A pattern such as 5555 or AAAA does not show that it is hexadecimal.
        readings = [own, replace(own, column=None, header=None), cut, bare]
        readings += [replace(cut, format="hex")] * ("hex" in f"{options.format} {found.reading}")
    faults = []
    for reading in list(dict.fromkeys(readings))[: None if Path(path).is_file() else 1]:
        try:
            sent, also_used = read_file(path, reading, soft=False, paired=True, modulus=None)
            assert isinstance(sent, MeasuredTrace)
            used |= also_used
            if isinstance(found, Samples):
                return with_sent(sent, found)
            return difference(sent, found, modulus)
        except ValueError as error:
            faults.append(str(error).replace("--column", "--sent-column"))
    raise ValueError(faults[0])


def _inverted(trace: MeasuredTrace) -> MeasuredTrace:
    if trace.largest > 1 or trace.losses:
        raise ValueError(f"--invert is for bits of unknown meaning; read {trace.description}")
    bits = np.asarray(trace.symbols)
    np.bitwise_xor(bits, 1, out=bits, where=~np.ma.getmask(trace.symbols))
    return replace(trace, reading=f"{trace.reading}, inverted")
