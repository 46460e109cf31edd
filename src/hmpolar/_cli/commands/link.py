"""``encode``, ``decode`` and ``corrupt``."""

from pathlib import Path
from typing import Annotated

import typer

from ..._codes import Code, load_code
from ..._link import corrupt_file, decode_file, encode_file
from ..._models.inline import MODEL_HELP, resolve_model
from ..._packet import PacketCodec
from ..._streams.ends import STANDARD_STREAM
from ..console import Force, Json, Seed, Threads, progress
from ..file_options import InputFile, OutputFile, Partial
from ..file_report import FileReport
from ..products import refuse_inputs
from ..trace_options import TraceReader, known_symbols, with_trace_options

CodeFile = Annotated[
    Path | None, typer.Option("--code", metavar="CODE", help="A file from design.")
]
ParityBytes = Annotated[
    int | None,
    typer.Option(help="In place of a code: the packet codec, with this parity in every 255 bytes."),
]
Format = Annotated[
    str,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="Of the encoded stream: packed (8 bits a byte), bytes (1 bit a byte), or soft values "
        "in f32, i8 or i16, positive for bit 0.",
    ),
]


def _chosen_code(code: Path | None, parity_bytes: int | None) -> Code | PacketCodec:
    if code is not None and parity_bytes is None:
        return load_code(code)
    if code is None and parity_bytes is not None:
        return PacketCodec(parity_bytes)
    raise ValueError("give either --code CODE or --parity-bytes N, the same at both ends")


def encode(
    source: InputFile,
    output: OutputFile,
    code: CodeFile = None,
    parity_bytes: ParityBytes = None,
    format: Format = "packed",
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Encode a file for a noisy link.

    Every bit of the result may pass through the channel: the length and a digest travel inside.
    """
    refuse_inputs(output, code)
    loaded = _chosen_code(code, parity_bytes)
    with progress("encode") as bar:
        summary = encode_file(
            source, output, loaded, format=format, force=force, threads=threads, progress=bar
        )
    sentence = f"encoded {summary.original_bytes:,} bytes as {summary.encoded_bytes:,}"
    FileReport(output, json).success(summary._asdict(), sentence)


def decode(
    source: InputFile,
    output: OutputFile,
    code: CodeFile = None,
    parity_bytes: ParityBytes = None,
    format: Format = "packed",
    search: Annotated[
        bool,
        typer.Option("--search", help="Find the stream in a capture, at any offset and polarity."),
    ] = False,
    partial: Partial = False,
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Recover an encoded file, and verify its digest."""
    refuse_inputs(output, code)
    report, loaded = FileReport(output, json), _chosen_code(code, parity_bytes)
    with report.of_losses(), progress("decode") as bar:
        summary = decode_file(
            source,
            output,
            loaded,
            format=format,
            search=search,
            partial=partial,
            force=force,
            threads=threads,
            progress=bar,
        )
    fields = {**summary._asdict(), "corrected": summary.corrected}
    sentence = f"decoded and verified {summary.original_bytes:,} bytes"
    if search:
        fields |= {"start": summary.start, "inverted": summary.inverted}
        sentence += f", found at bit {summary.start:,}{' and inverted' * summary.inverted}"
    report.success(fields, f"{sentence}; corrected {summary.corrected:,} symbols")


@with_trace_options
def corrupt(
    source: InputFile,
    output: OutputFile,
    model: Annotated[str | None, typer.Option("--model", metavar="MODEL", help=MODEL_HELP)] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Recorded noise, repeated as needed.")
    ] = None,
    seed: Seed = 0,
    symbol_bits: Annotated[
        int | None,
        typer.Option(
            min=1, max=8, help="Bits that a noise symbol covers.", show_default="the fewest"
        ),
    ] = None,
    force: Force = False,
    json: Json = False,
    *,
    reader: TraceReader,
) -> None:
    """Add a model's noise, or a recorded one, to a file.

    A trace plays from its start with --seed 0, and from a random place with any other seed.
    """
    if (model is None) == (trace is None):
        raise ValueError("give the noise as either --model or --trace")
    if source == STANDARD_STREAM and source in map(str, [trace, *reader.received]):
        raise ValueError("standard input can be read only once")
    refuse_inputs(output, model, trace, *reader.received)
    given, recorded = None if model is None else resolve_model(model), reader.read(trace)
    recorded = None if recorded is None else known_symbols(recorded)
    with progress("corrupt") as bar:
        damage = corrupt_file(
            source,
            output,
            given,
            trace=recorded,
            seed=seed,
            symbol_bits=symbol_bits,
            force=force,
            progress=bar,
        )
    sentence = f"flipped {damage.flipped_bits:,} of {8 * damage.total_bytes:,} bits"
    FileReport(output, json).success(damage._asdict(), sentence)
