"""What commands print, and the options that they share."""

import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Annotated, Any, TextIO

import typer

Json = Annotated[bool, typer.Option("--json", help="Report as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an existing output file.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]
Threads = Annotated[
    int | None, typer.Option(min=1, help="Threads to use.", show_default="all cores")
]

# What a terminal would obey, what reorders text, and the bytes of a name that are no text at all.
_CONTROLS = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """The text, with escapes in place of its control characters."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


class _PlainStream:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        return self.stream.write(plain(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def plain_console() -> Iterator[None]:
    """Make all that is printed `plain`, Typer's messages too, and show warnings as notes."""
    out: Any = sys.stdout and _PlainStream(sys.stdout)
    err: Any = sys.stderr and _PlainStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    note(f"Warning: {str(message).replace('max_rounds', '--max-rounds')}.")


def note(message: str) -> None:
    """Print one line to standard error, which keeps standard output for results."""
    print(plain(message), file=sys.stderr)


def print_json(report: object) -> None:
    """Print a report as strict JSON."""
    print(json.dumps(report, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns, as plain text: brackets in a file name stay brackets."""
    cells = [[plain(str(cell)).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress(label: str, *, at_once: bool = True) -> Iterator[Callable[[int, int | None], None]]:
    """Yield ``update(done, total)``, which drives a bar if standard error is a terminal.

    Unless ``at_once``, the terminal is left alone until the first update.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    terminal = getattr(sys.stderr, "stream", sys.stderr)
    bar = Progress(console=Console(file=terminal), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(plain(label)), total=None)

    def update(done: int, total: int | None) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        if at_once:
            bar.start()
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
