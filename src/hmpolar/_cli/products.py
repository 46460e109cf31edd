"""The files that -o and --plot name. They are checked before a command's long part."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import typer

from .._streams.ends import STANDARD_STREAM, is_standard_output, open_output, refuse_overwriting
from .._support.atomic import PathLike
from .console import note

_FORMATS = ".png", ".svg", ".pdf"

PlotFile = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf picture.")
]


def refuse_inputs(output: str, *inputs: Path | str | None) -> None:
    """Refuse to write over a code, a model or a trace that the command reads, even with --force."""
    # Unlike Path.is_file, this also answers for an inline model too long to be a file name.
    files = [path for path in inputs if path and os.path.isfile(path)]  # noqa: PTH113
    if output != STANDARD_STREAM:
        refuse_overwriting(output, files)


class Products:
    """Neither may be one of the command's ``inputs``, of which those that are None do not count."""

    def __init__(
        self,
        inputs: Iterable[PathLike | None],
        *,
        output: str | None = None,
        plot: Path | None = None,
        force: bool,
        json: bool = False,
    ) -> None:
        self._inputs = [each for each in inputs if each and each != STANDARD_STREAM]
        self._output, self._plot, self._force = output, plot, force
        if json and is_standard_output(output):
            raise ValueError(f"-o {output} and --json both write to standard output; choose one")
        if plot is not None:
            if plot.suffix.lower() not in _FORMATS:
                raise ValueError(f"--plot must end in {' or '.join(_FORMATS)}, got {str(plot)!r}")
            # Imported late, as it loads most of the package and would slow every command's start.
            from ..plot._axes import require_matplotlib

            require_matplotlib()
        named = [Path(each).absolute() for each in self._inputs]
        for path in output, plot:
            if path is None or path == STANDARD_STREAM:
                continue
            if Path(path).absolute() in named:
                raise ValueError(
                    f"{path} is named twice: it is being read or written already; "
                    "give each output a name of its own"
                )
            named.append(Path(path).absolute())
            # Raise now whatever writing would raise later, and leave nothing behind.
            if not Path(path).is_fifo():
                with suppress(InterruptedError), self.open(path):
                    raise InterruptedError

    def open(self, path: PathLike) -> AbstractContextManager[BinaryIO]:
        return open_output(path, *self._inputs, force=self._force)

    def write(self, text: str) -> None:
        """Write the output, if there is one."""
        if self._output == STANDARD_STREAM:
            print(text, end="")
        elif self._output is not None:
            with self.open(self._output) as stream:
                stream.write(text.encode())
            note(f"Wrote {self._output}.")

    def draw(self, *drawings: Callable[[Any], object]) -> None:
        """Call each drawing with its own axes, one below the other, if a picture is wanted."""
        if self._plot is None:
            return
        from matplotlib.figure import Figure

        from ..plot._axes import SIZE

        height = SIZE[1] + 2.5 * (len(drawings) - 1)
        figure = Figure(figsize=(SIZE[0], height), layout="constrained")
        for row, draw in enumerate(drawings, 1):
            draw(figure.add_subplot(len(drawings), 1, row))
        with self.open(self._plot) as stream:
            figure.savefig(stream, format=self._plot.suffix[1:].lower(), dpi=150)
        note(f"Wrote {self._plot}.")
