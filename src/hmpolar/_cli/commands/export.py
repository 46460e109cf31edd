"""The export command."""

from pathlib import Path
from typing import Annotated

import typer

from ..._codes import load_code
from ..._export.export import Export, export_c
from ..._models import is_soft
from ..console import Json, Threads, note, print_json, print_table, progress


def export(
    code: Annotated[Path, typer.Argument(metavar="CODE", help="A code of the trellis layout.")],
    name: Annotated[str, typer.Option(help="The code's identifier in C, and its files' name.")],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FOLDER", help="A folder, which codes may share."),
    ],
    list_size: Annotated[
        int | None,
        typer.Option(help="Decoding paths; fewer need less RAM.", show_default="the code's"),
    ] = None,
    threads: Threads = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    json: Json = False,
) -> None:
    """Write a trellis code as C, for firmware."""
    if output == "-":
        raise ValueError("export writes a folder, which cannot go to standard output")
    loaded = load_code(code)
    with progress("Exporting"):
        written = export_c(loaded, output, name, list_size=list_size, force=force, threads=threads)
    if json:
        print_json(_report(written))
    else:
        _print_report(written)
    note(f"Wrote {len(written.files)} files in {output}; start with {written.files[0]}.")


def _report(written: Export) -> dict[str, object]:
    code = written.code
    return {
        "payload_bytes": code.payload_bytes,
        "packet_bytes": code.packet_bytes,
        "list_size": code.list_size,
        "fingerprint": code.fingerprint[:16],
        "memory": {
            use: {"flash": each.flash, "ram": each.ram, **each._asdict()}
            for use, each in written.memory.items()
        },
        "lost": written.lost,
        "files": [str(path) for path in written.files],
    }


def _print_report(written: Export) -> None:
    code = written.code
    rows = [
        ("Packet", f"{code.packet_bytes:,} bytes, for {code.payload_bytes:,} of payload"),
        ("List size", f"{code.list_size:,}"),
        ("Fingerprint", code.fingerprint[:16]),
    ]
    if written.lost:
        shares = [
            f"{f'{share:.2g}' if share else 'none seen'} with list size {paths:,}"
            for paths, share in reversed(written.lost.items())
        ]
        rows.append(("Lost packets", f"{', against '.join(shares)}, on the model's noise"))
    print_table(rows)
    print()
    side = "soft values" if is_soft(code.model) else "erasures"
    labels = "Encoding alone", "With decoding", f"With {side}"
    sizes = [
        (label, *(f"{size:,}" for size in (m.flash, m.tables, m.program, m.ram, *m[2:])))
        for label, m in zip(labels, written.memory.values(), strict=True)
    ]
    print_table(
        [("Bytes", "Flash", "= tables", "+ program", "RAM", "= workspace", "+ stack"), *sizes]
    )
    print("\nTables and workspace are exact. Program and stack are rounded up from a Cortex-M4's.")
