"""What a command's models and traces mean: errors, soft values or losses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from .._models import HMM, ErasureChannel, FiniteStateChannel, Model, erasure_channel, is_soft
from .._models.inline import is_netem, resolve_model
from .._models.kinds import checked_model
from .._models.recording import Recording, losses_only, soft_values
from .._traces.trace import MeasuredTrace, Samples
from .console import note
from .trace_options import TraceReader, known_symbols

Losses = Annotated[
    bool,
    typer.Option(
        "--losses", help="Symbol 1 is a loss that the receiver knows of, not a wrong bit."
    ),
]
WithErrors = Annotated[
    str | None,
    typer.Option(metavar="MODEL", help="With --losses: the errors in the symbols that arrive."),
]

_AS_FLIPS = "losses are taken as flipped bits; give --losses to take them as erasures."
_AS_ERASURES = "losses are taken as erasures, which the receiver knows of."


class Meaning(NamedTuple):
    """The options ``--losses`` and ``--with-errors``."""

    losses: bool = False
    with_errors: str | None = None

    def model(self, text: str, rate: float | None = None) -> Model:
        """The model that the text stands for. ``rate`` gives Eb/N0 its meaning."""
        if self.with_errors is not None and not self.losses:
            raise ValueError("--with-errors adds errors to a model of losses; give --losses too")
        model = resolve_model(text, rate)
        if not self.losses or (isinstance(model, ErasureChannel) and self.with_errors is None):
            return model
        if not (isinstance(model, HMM) and model.alphabet == 2):
            raise ValueError(
                f"--losses needs a model of two symbols, with 1 for lost, got {text!r}"
            )
        text_of_errors = self.with_errors
        errors = (
            None if text_of_errors is None else checked_model(resolve_model(text_of_errors, rate))
        )
        if isinstance(errors, ErasureChannel):
            raise ValueError(f"--with-errors takes errors, but {self.with_errors!r} has losses")
        return erasure_channel(model, errors)

    def announce(self, *texts: str | None) -> None:
        """Say how a netem model is understood, if there is one among these."""
        if any(text and is_netem(text) for text in texts):
            note(f"netem's {_AS_ERASURES if self.losses else _AS_FLIPS}")

    def read(
        self, reader: TraceReader, paths: Sequence[Path]
    ) -> list[MeasuredTrace] | list[Samples]:
        """Files that all hold symbols, or all soft values."""
        found = reader.traces(paths) if self.losses else reader.measurements(paths)
        traces = [each for each in found if isinstance(each, MeasuredTrace)]
        samples = [each for each in found if isinstance(each, Samples)]
        if traces and samples:
            raise ValueError(
                f"give symbols or soft values, not both: read {traces[0].description}; "
                f"read {samples[0].description}"
            )
        if any(each.losses for each in traces):
            note(f"The trace's {_AS_ERASURES if self.losses else _AS_FLIPS}")
        for each in traces if self.losses else ():
            if each.largest > 1:
                raise ValueError(
                    f"--losses needs 1 for lost and 0 for arrived; read {each.description}"
                )
        return samples or traces

    def noise(self, reader: TraceReader, path: Path | None, model: Model) -> Recording | None:
        """The trace, if there is one, as the noise that a code for this model would meet."""
        if path is None and isinstance(model, FiniteStateChannel):
            return None
        paths = [] if path is None else [path]
        if is_soft(model):
            samples = reader.samples(paths)
            return sent_zeros(samples) if samples else None
        lossy = isinstance(model, ErasureChannel)
        only_losses = self.losses or (isinstance(model, ErasureChannel) and model._only_losses)
        for each in Meaning(only_losses).read(reader, paths):
            if isinstance(each, Samples):
                return sent_zeros([each]).signs()
            symbols, missing = each.symbols, np.ma.is_masked(each.symbols)
            if missing and lossy and not only_losses:
                note("The trace's missing symbols are taken as erasures.")
                return Recording(np.ma.filled(symbols, 0), np.ma.getmaskarray(symbols))
            starts = None if missing or each.ends is None else np.append(0, each.ends[:-1])
            found = Recording(known_symbols(symbols), None, starts)
            return losses_only(found) if only_losses else found
        return None


def sent_zeros(files: Sequence[Samples]) -> Recording:
    """The files' soft values end to end, as if all sent bits had been 0."""
    bits = [each.sent for each in files if each.sent is not None]
    values = np.concatenate([each.values for each in files])
    found = soft_values("the soft values", values, np.concatenate(bits) if bits else None)
    ends = [[len(each.values)] if each.ends is None else each.ends for each in files]
    lengths = np.concatenate([np.diff(each, prepend=0) for each in ends])
    return found._replace(starts=np.cumsum(lengths) - lengths if len(lengths) > 1 else None)
