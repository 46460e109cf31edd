"""``compress`` and ``decompress``."""

from typing import Annotated

import typer

from ..._archive import compress_file, decompress_file
from ..._archive.compression import Compression
from ..._models import HMM
from ..._models.inline import MODEL_HELP, resolve_model
from ..console import Force, Json, Threads, progress
from ..file_options import InputFile, OutputFile, Partial
from ..file_report import FileReport
from ..products import refuse_inputs

ModelOption = Annotated[
    str | None, typer.Option("--model", metavar="MODEL", help=MODEL_HELP, show_default="fit one")
]


def compress(
    source: InputFile,
    output: OutputFile,
    model: ModelOption = None,
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Compress a file without loss.

    A model of 2 symbols reads the file as bits, most significant first; any other reads a symbol
    from each byte. The archive holds the model, and is exact however badly that fits.
    """
    refuse_inputs(output, model)
    given = None if model is None else resolve_model(model)
    if not (given is None or isinstance(given, HMM)):
        raise ValueError(f"compress needs a model of symbols, but {model} has real outputs")
    with progress("compress") as bar:
        summary = compress_file(source, output, given, force=force, threads=threads, progress=bar)
    _tell(FileReport(output, json), summary)


def decompress(
    source: InputFile,
    output: OutputFile,
    partial: Partial = False,
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Restore a compressed file, and verify its digest."""
    report = FileReport(output, json)
    with report.of_losses(), progress("decompress") as bar:
        summary = decompress_file(
            source, output, partial=partial, force=force, threads=threads, progress=bar
        )
    _tell(report, summary)


def _tell(report: FileReport, summary: Compression) -> None:
    original, archive, _ = summary
    share = f" ({archive / original:.1%})" if original else ""
    report.success(
        summary._asdict(), f"original {original:,} bytes, archive {archive:,} bytes{share}"
    )
