"""``sync`` and ``serve``."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from ..._feedback.files import SyncReport, serve_file, sync_file
from ..._feedback.receiver import DEFAULT_ROUNDS
from ..._models import HMM
from ..._models.inline import MODEL_HELP, resolve_model
from ..._streams.ends import STANDARD_STREAM, is_standard_output, open_input
from ..._support.validation import number_between
from ..console import Force, Json, print_json, print_table, progress
from ..file_options import OutputFile
from ..products import refuse_inputs

_ROUNDS_HELP = "The most round trips; fewer disclose more."


def sync(
    local: Annotated[str, typer.Argument(metavar="LOCAL", help="Your copy; it is only read.")],
    output: OutputFile,
    via: Annotated[
        str,
        typer.Option(metavar="COMMAND", help="For example 'ssh host hmpolar serve REMOTE'."),
    ],
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help=f"How the bits differ. {MODEL_HELP}",
            show_default="estimate it",
        ),
    ] = None,
    max_rounds: Annotated[
        int | None,
        typer.Option(min=1, help=_ROUNDS_HELP, show_default=f"about 30, at most {DEFAULT_ROUNDS}"),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="Give up on a peer that is silent so long. At a terminal, logging in may take "
            "ten minutes more.",
        ),
    ] = 60,
    force: Force = False,
    json: Json = False,
) -> None:
    """Fetch another copy of a file by asking only about the bits that differ.

    Both copies must have the same length. COMMAND is run without a shell, and must lead to
    'hmpolar serve' on its standard input and output.
    """
    refuse_inputs(output, model)
    given = None if model is None else resolve_model(model)
    if not (given is None or isinstance(given, HMM)):
        raise ValueError(f"sync needs a model of bits, but {model} has real outputs")
    timeout = number_between("--timeout", timeout, 0.001, 1e6)
    # The command may ask for a password, which a bar would erase.
    with progress("sync", at_once=False) as bar:
        report = sync_file(
            local,
            output,
            via,
            given,
            max_rounds=max_rounds,
            timeout=timeout,
            force=force,
            progress=bar,
        )
    with redirect_stdout(sys.stderr if is_standard_output(output) else sys.stdout):
        if json:
            print_json({"ok": True, **report._asdict()})
        else:
            print_table(_rows(report))


def serve(
    remote: Annotated[str, typer.Argument(metavar="REMOTE", help="The copy that is right.")],
    max_rounds: Annotated[int | None, typer.Option(min=1, help=_ROUNDS_HELP)] = None,
) -> None:
    """Answer 'hmpolar sync' on standard input and output.

    Whoever can ask can learn the whole file.
    """
    if remote == STANDARD_STREAM:
        raise ValueError("serve reads requests on standard input, so REMOTE must be a file")
    if sys.stdout is None or sys.stdout.isatty():
        raise ValueError(
            "serve talks to a program, not a terminal; name it in 'hmpolar sync --via'"
        )
    with open_input(STANDARD_STREAM) as requests:
        serve_file(remote, requests, sys.stdout.buffer, max_rounds)


def _rows(report: SyncReport) -> list[tuple[str, str]]:
    rows = [
        ("differing", f"{report.differing_bits:,} of {8 * report.file_bytes:,} bits"),
        ("rounds", f"{report.rounds:,}"),
        ("sent", f"{report.sent_bytes:,} bytes"),
        ("received", f"{report.received_bytes:,} bytes"),
        ("disclosed", f"{report.leaked_bits:,} bits"),
    ]
    if report.f is not None:
        rows.append(("f", f"{report.f:.3f}, for an entropy of {report.entropy_bits:,.0f} bits"))
    return rows
