"""``protect`` and ``repair``."""

import re
from math import ceil
from typing import Annotated

import typer

from ..._models.inline import MODEL_HELP, resolve_model
from ..._sidecar import protect_file, repair_file
from ..._sidecar.planning import LEAST_OVERHEAD, MOST_OVERHEAD
from ..._sidecar.protection import Protection, sidecar_of
from ..._sidecar.repair import Repair
from ..console import Force, Json, Threads, progress
from ..file_report import FileReport
from ..products import refuse_inputs

File = Annotated[str, typer.Argument(metavar="FILE", help="The file; it is only read.")]


def _parse_overhead(text: str) -> float:
    """10%, 10 and 0.1 are the same: no overhead is below 1%."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        raise typer.BadParameter(f"expected a percentage such as 10%, got {text!r}") from None
    if "%" not in text and 1 <= number <= MOST_OVERHEAD:
        raise typer.BadParameter(f"{text} is ambiguous; write {number:g}% or {100 * number:g}%")
    share = number / 100 if "%" in text or number >= 1 else number
    if not LEAST_OVERHEAD <= share <= MOST_OVERHEAD:
        raise typer.BadParameter(f"must be {LEAST_OVERHEAD:.0%} to {MOST_OVERHEAD:.0%}, got {text}")
    return share


def _parse_size(text: str) -> int:
    """K, M and G are powers of 1,024 however they are spelled, which errs on the safe side."""
    match = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) ?(?:([kmg])i?)?b?", text.strip().lower())
    if match is None:
        raise typer.BadParameter(f"expected a size such as 4096, 64K or 1.5M, got {text!r}")
    return ceil(float(match[1]) * (1 << 10 * " kmg".index(match[2] or " ")))


def protect(
    file: File,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="SIDECAR", show_default="FILE.hmp"),
    ] = None,
    overhead: Annotated[
        float | None,
        typer.Option(
            parser=_parse_overhead,
            metavar="PERCENT",
            help="The sidecar's size, 1% to 300%.",
            show_default="10%, or what --model needs",
        ),
    ] = None,
    hole: Annotated[
        int | None,
        typer.Option(
            parser=_parse_size,
            metavar="SIZE",
            help="Size the sidecar to mend so many bytes in a row, such as 64K or 2M.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="MODEL", help=f"The medium's bit errors. {MODEL_HELP}"),
    ] = None,
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Write a sidecar from which a file can be repaired.

    It undoes flipped bits, bursts, holes and a cut tail, even if it is damaged itself.
    """
    sidecar = str(sidecar_of(file, output))
    refuse_inputs(sidecar, model)
    noise = None if model is None else resolve_model(model)
    with progress("protect") as bar:
        done = protect_file(
            file,
            sidecar,
            overhead=overhead,
            hole=hole,
            model=noise,
            force=force,
            threads=threads,
            progress=bar,
        )
    share = f" ({done.sidecar_bytes / done.original_bytes:.1%})" if done.original_bytes else ""
    sentence = f"wrote {sidecar}, {done.sidecar_bytes:,} bytes{share}"
    fields = {**done._asdict(), "hole_bytes": done.hole_bytes, "sector_share": done.sector_share}
    FileReport(sidecar, json).success(fields, f"{sentence}\n{_capacity(done)}")


def _capacity(done: Protection) -> str:
    if done.sector_share == 1:
        return "it can restore the whole file"
    if done.sector_share == 0:
        return "it mends scattered errors, but not one lost 4 KiB sector; see --hole"
    sectors = f"{done.sector_share:.2%} of the 4 KiB sectors, scattered"
    hole = f"a hole of {done.hole_bytes:,} bytes, or " if done.hole_bytes else ""
    return f"it mends {hole}{sectors}"


def repair(
    file: File,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="A file, or - for standard output."),
    ] = None,
    sidecar: Annotated[
        str | None, typer.Option("--sidecar", metavar="SIDECAR", show_default="FILE.hmp")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only report; status 0 means intact or repairable.")
    ] = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="If bytes are lost, still write the best guess.")
    ] = False,
    force: Force = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Restore a file from its sidecar, and verify its digest."""
    if check == (output is not None):
        raise ValueError("give either -o to write the repaired file, or --check only to report")
    if check and partial:
        raise ValueError("--check writes nothing, so --partial does not apply")
    report = FileReport(output, json)
    with report.of_losses(), progress("check" if check else "repair") as bar:
        done = repair_file(
            file,
            output,
            sidecar=sidecar,
            partial=partial,
            force=force,
            threads=threads,
            progress=bar,
        )
    report.success(done._asdict(), _findings(file, done, check))


def _findings(file: str, done: Repair, check: bool) -> str:
    faults = []
    if done.repaired_bytes:
        faults.append(f"{done.repaired_bytes:,} of {done.original_bytes:,} bytes wrong or missing")
    if done.extra_bytes:
        faults.append(f"{done.extra_bytes:,} extra bytes at the end")
    outcome = "it can be repaired" if check else "the copy is repaired and verified"
    sentence = f"{file} has {' and '.join(faults)}; {outcome}" if faults else f"{file} is intact"
    if done.sidecar_damaged:
        sentence += "\nthe sidecar is damaged; protect the sound file again"
    return sentence
