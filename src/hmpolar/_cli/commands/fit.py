"""The fit command: from traces to a model, and how well it describes them."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ... import plot
from ..._models import Model, SoftHMM, erasure_channel
from ..._models.fitting import DEFAULT_MAX_STATES, Search, fit_symbols
from ..._models.soft_fitting import fit_recording
from ..._models.storage import model_text
from ..._traces.trace import MeasuredTrace, Samples
from ..channel_options import Losses, Meaning, sent_zeros
from ..code_options import States, given
from ..console import Force, Json, Seed, Threads, note, print_json, progress
from ..fit_report import fit_report, print_fit_report, soft_entropies
from ..model_report import print_model_report
from ..products import PlotFile, Products
from ..trace_options import TraceReader, all_sequences, with_trace_options


@with_trace_options
def fit(
    traces: Annotated[
        list[Path], typer.Argument(help="Symbols or soft values; - for standard input.")
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="MODEL", help="Save the model here, as JSON."),
    ] = None,
    states: States = None,
    max_states: Annotated[
        int | None,
        typer.Option(
            min=1, help="The most states to choose.", show_default=str(DEFAULT_MAX_STATES)
        ),
    ] = None,
    alphabet: Annotated[
        int | None, typer.Option(help="Symbols.", show_default="the largest, plus one")
    ] = None,
    losses: Losses = False,
    plot_file: PlotFile = None,
    seed: Seed = 0,
    threads: Threads = None,
    force: Force = False,
    json: Json = False,
    *,
    reader: TraceReader,
) -> None:
    """Fit a hidden Markov model to traces, and report how well it fits."""
    if states is not None and max_states is not None:
        raise ValueError(f"--states {states} leaves nothing for --max-states to choose")
    search = Search(**given(states=states, max_states=max_states, seed=seed, threads=threads))
    inputs = *traces, *reader.received
    products = Products(inputs, output=output, plot=plot_file, force=force, json=json)
    files = Meaning(losses).read(reader, traces)
    soft = [each for each in files if isinstance(each, Samples)]
    if alphabet not in (None, 2) and (soft or losses):
        raise ValueError(f"soft values and losses are of bits, so --alphabet {alphabet} is wrong")
    model: Model
    with progress("Fitting"):
        if soft:
            recording = sent_zeros(soft)
            model, held_out = fit_recording(recording, search)
            fitted, signs, starts = model.hard(), recording.signs().masked(), recording.starts
            sequences = [signs] if starts is None else np.split(signs, starts[1:])
        else:
            sequences = all_sequences([each for each in files if isinstance(each, MeasuredTrace)])
            fitted, held_out = fit_symbols(sequences, alphabet, search)
            model = erasure_channel(fitted) if losses else fitted
    products.write(model_text(model))
    products.draw(
        partial(plot.trace_states, fitted, max(sequences, key=len)),
        partial(plot.burst_lengths, fitted, sequences),
    )
    if output == "-":
        return
    report = fit_report(model, fitted, held_out, sequences, seed)
    if isinstance(model, SoftHMM):
        report |= soft_entropies(model, recording)
    if json:
        print_json(report)
    else:
        print_model_report(model)
        print_fit_report(report)
    if report["symbol_counts"][0] == 0:
        note("Symbol 0 never occurs. If the trace counts from 1, as MATLAB does, subtract 1.")
    if output is None:
        note("Give -o FILE to save the model.")
