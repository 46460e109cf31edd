"""The export command."""

from typing import Annotated

import typer

from ..._codes import load_code
from ..._codes.storage import is_code_file
from ..._export.export import Export, export_c
from ..._export.names import checked_name
from ..._models import is_soft
from ..._packet.tables import c_array, model_table
from ..channel_options import Meaning
from ..console import Json, Threads, note, print_json, print_table, progress
from ..products import Products

_MODEL_HEADING = """\
// A model for the packet codec, from `hmpolar export`. Set `codec.model = {name};`.
#include <stdint.h>

"""


def export(
    what: Annotated[
        str,
        typer.Argument(
            metavar="MODEL|CODE", help="A model for the packet codec, or a trellis code."
        ),
    ],
    name: Annotated[
        str | None,
        typer.Option(help="The identifier in C.", show_default="link_model; a code needs one"),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A model's file, or a code's folder, which codes may share.",
            show_default="a model is printed",
        ),
    ] = None,
    list_size: Annotated[
        int | None,
        typer.Option(help="Decoding paths; fewer need less RAM.", show_default="the code's"),
    ] = None,
    threads: Threads = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    json: Json = False,
) -> None:
    """Write a model or a trellis code as C, for firmware."""
    if not is_code_file(what):
        if list_size is not None:
            raise ValueError(f"--list-size is for codes, not for {what}; set `codec.paths` in C")
        _export_model(what, "link_model" if name is None else name, output, force, json)
        return
    if name is None or output is None:
        raise ValueError(f"{what} is a code, which needs --name NAME and --output FOLDER")
    if output == "-":
        raise ValueError("export writes a folder, which cannot go to standard output")
    loaded = load_code(what)
    with progress("Exporting"):
        written = export_c(loaded, output, name, list_size=list_size, force=force, threads=threads)
    if json:
        print_json(_report(written))
    else:
        _print_report(written)
    note(f"Wrote {len(written.files)} files in {output}; start with {written.files[0]}.")


def _export_model(what: str, name: str, output: str | None, force: bool, json: bool) -> None:
    if output is None and not json:
        output = "-"
    products = Products([what], output=output, force=force, json=json)
    table = model_table(Meaning().model(what))
    Meaning().announce(what)
    products.write(_MODEL_HEADING.format(name=checked_name(name)) + c_array(name, table))
    if json:
        print_json({"name": name, "bytes": table.nbytes, "table": table.tolist()})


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
