"""The entry point: gathers the commands and turns errors into exit statuses."""

import gc
import os
import signal
import sys
from collections.abc import Container
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from .. import __version__
from .._support.errors import RecoveryError
from .console import note, plain_console

NOT_RECOVERED = 1
BAD_INPUT = 2
# Shells report the death of a process by a signal as this plus the signal's number.
_SIGNALLED = 128
_SIGPIPE = 13
# The signals that ask a process to end. Windows has only the first.
_ENDINGS = [getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGXCPU")]

# Each command's module and summary. Only the module of the command that runs is imported.
COMMANDS = {
    "evaluate": ("evaluate", "Measure what a trace's memory is worth."),
    "fit": ("fit", "Fit a hidden Markov model to traces."),
    "design": ("design", "Design a code for a model."),
    "info": ("design", "Describe a model or a code."),
    "simulate": ("simulate", "Measure a code's error rates."),
    "export": ("export", "Write a model or a trellis code as C, for firmware."),
    "encode": ("link", "Encode a file for a noisy link."),
    "decode": ("link", "Recover an encoded file."),
    "corrupt": ("link", "Add a model's noise, or a recorded one, to a file."),
    "protect": ("sidecar", "Write a sidecar from which a file can be repaired."),
    "repair": ("sidecar", "Restore a file from its sidecar."),
    "compress": ("archive", "Compress a file without loss."),
    "decompress": ("archive", "Restore a compressed file."),
    "sync": ("sync", "Fetch another copy of a file, sending little."),
    "serve": ("sync", "Answer sync on standard input and output."),
}


class _PanelledCommand(TyperCommand):
    """Gives each ``rich_help_panel`` a section of the plain help page, as only Rich's has."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hmpolar {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Polar codes for sources and channels with memory.

    Exit status: 0 success, 1 the data could not be recovered, 2 bad usage or input.
    """


def _listed() -> None:
    """Stands for a command in the list of commands."""


def build_app(arguments: Container[str]) -> typer.Typer:
    """The Typer application. Commands that the arguments do not name are merely listed."""
    # Rich's help pages would double the start-up time.
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, (module, summary) in COMMANDS.items():
        named = name in arguments
        command = (
            getattr(import_module(f".commands.{module}", __package__), name) if named else _listed
        )
        app.command(name, cls=_PanelledCommand, short_help=summary)(command)
    return app


def _fail(message: object, status: int) -> NoReturn:
    note(f"hmpolar: {message}")
    sys.exit(status)


def _unwind(number: int, _: object) -> NoReturn:
    """Exit as on Ctrl-C, which removes unfinished output."""
    # A closing terminal and its shell each send one, and the second must not cut the cleanup short.
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    sys.exit(_SIGNALLED + number)


def _start_process() -> typer.Typer:
    """The application, for a process that does nothing else. This saves a third of its start-up."""
    # Our matrices are small, and OpenBLAS's idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules last until the exit, so the collector need never search them.
    gc.disable()
    app = build_app(sys.argv[1:])
    gc.freeze()
    gc.enable()
    return app


def _run(arguments: list[str] | None) -> None:
    try:
        app = _start_process() if arguments is None else build_app(arguments)
        app(arguments, prog_name="hmpolar")
    except SystemExit as stop:
        # Typer turns a closed pipe into status 1, which here means lost data.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        if sys.stdout is not None:
            sys.stdout.flush()
        raise


def main(arguments: list[str] | None = None) -> None:
    """Run the command line; always ends in ``SystemExit``."""
    for number in filter(None, _ENDINGS):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _unwind)
    try:
        with plain_console():
            _run(arguments)
    except BrokenPipeError:
        # Python would flush it once more on its way out, and complain.
        sys.stdout = None
        sys.exit(_SIGNALLED + _SIGPIPE)
    except RecoveryError as error:
        _fail(error, NOT_RECOVERED)
    except OSError as error:
        named = isinstance(error.filename, str | os.PathLike)
        _fail(f"{error.filename}: {error.strerror}" if named else error, BAD_INPUT)
    except (ValueError, ImportError) as error:
        _fail(error, BAD_INPUT)
