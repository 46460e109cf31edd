"""A file command's report, which must stay out of its output."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import NamedTuple

from .._streams.ends import is_standard_output
from .._support.errors import LostBytesError
from .console import note, print_json


class FileReport(NamedTuple):
    """A command's ``-o`` and ``--json``."""

    output: str | None
    json: bool

    def success(self, fields: Mapping[str, object], sentence: str) -> None:
        """Print the fields as JSON, or else the sentence. A pipe's stages keep quiet."""
        if self.json:
            self._print({"ok": True, **fields})
        elif not is_standard_output(self.output):
            note(sentence)

    @contextmanager
    def of_losses(self) -> Iterator[None]:
        """List every lost range as JSON, if that is wanted, before the command fails."""
        try:
            yield
        except LostBytesError as error:
            if self.json:
                caveat = {"unverified": True} if error.unverified else {}
                self._print({"ok": False, "lost": error.lost, **caveat})
            raise

    def _print(self, report: object) -> None:
        with redirect_stdout(sys.stderr if is_standard_output(self.output) else sys.stdout):
            print_json(report)
