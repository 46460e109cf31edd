"""The evaluate command: what the memory in a trace is worth."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ... import _evaluation
from ..._models.recording import Recording
from ..._support.validation import Symbols
from ..._traces.trace import MeasuredTrace, Samples
from ...plot._packets import packet_losses
from ..channel_options import Losses, Meaning, sent_zeros
from ..code_options import (
    BlockError,
    CheckBits,
    LayoutChoice,
    ListSize,
    States,
    given,
    length_option,
)
from ..console import Force, Json, Seed, Threads, note, print_json, progress
from ..evaluation_report import evaluation_report, print_evaluation
from ..products import PlotFile, Products
from ..trace_options import TraceReader, known_symbols, with_trace_options


@with_trace_options
def evaluate(
    trace: Annotated[
        Path, typer.Argument(help="Errors, soft values or losses; - for standard input.")
    ],
    length: Annotated[
        int | None, length_option("Symbols in a block.", "65536, less for a short trace")
    ] = None,
    block_error: BlockError = None,
    states: States = None,
    list_size: ListSize = None,
    layout: LayoutChoice = None,
    check_bits: CheckBits = None,
    losses: Losses = False,
    seed: Seed = 0,
    threads: Threads = None,
    plot_file: PlotFile = None,
    force: Force = False,
    json: Json = False,
    *,
    reader: TraceReader,
) -> None:
    """Measure what a trace's memory is worth.

    A code for a hidden Markov model and an interleaved memoryless code are both fitted and designed
    on the trace's first half. Random messages then go through the second half. Soft values
    are also compared with hard decisions, and losses with an ideal Reed-Solomon code.

    With --packets, trellis codes of several redundancies are set beside Reed-Solomon instead, and
    the one that delivers most is named. They have 16 check bits by default.
    """
    options = given(length=length, block_error=block_error, layout=layout, check_bits=check_bits)
    options |= given(states=states, list_size=list_size, seed=seed, threads=threads)
    products = Products([trace, *reader.received], plot=plot_file, force=force)
    (measured,) = Meaning(losses).read(reader, [trace])
    if isinstance(measured, Samples):
        noise = sent_zeros([measured])
    elif losses or measured.ends is None:
        noise = Recording(known_symbols(measured.symbols))
    elif block_error is not None or layout not in (None, "trellis"):
        option = f"--layout {layout}" if block_error is None else "--block-error"
        raise ValueError(f"packets get trellis codes of fixed rates, so {option} does not apply")
    else:
        noise = Recording(_whole_packets(measured, length))
    if plot_file is not None and noise.values.ndim == 1:
        raise ValueError("--plot draws the packets that bit errors cost, so it needs --packets")
    with progress("Fitting, designing and sending") as update:
        found = _evaluation.evaluate(noise, _evaluation.Settings(**options), update, losses=losses)
    products.draw(partial(packet_losses, found))
    report = evaluation_report(found, [str(trace), *reader.arguments()])
    print_json(report) if json else print_evaluation(found, report)


def _whole_packets(trace: MeasuredTrace, length: int | None) -> Symbols:
    """The first ``length`` bits of the packets that have as many; by default the usual length."""
    known = [np.asarray(each) for each in trace.sequences if not np.ma.is_masked(each)]
    if length is None:
        length = int(np.argmax(np.bincount([len(packet) for packet in known], minlength=1)))
    rows = [packet[:length] for packet in known if len(packet) >= length]
    if left_out := len(trace.sequences) - len(rows):
        note(f"Left out {left_out:,} packets with fewer than {length:,} known bits.")
    return np.array(rows, np.uint8).reshape(len(rows), length)
