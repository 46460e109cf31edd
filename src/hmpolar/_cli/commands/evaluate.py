"""The evaluate command: which code suits a link."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import _evaluation
from ..._design.design import MIN_LENGTH
from ..._models.recording import Recording
from ..._support.validation import Symbols, whole_number
from ..._traces.options import flag
from ..._traces.trace import MeasuredTrace, Samples
from ...plot._packets import packet_goodput, packet_losses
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
from ..packet_report import packet_report, print_packets
from ..products import PlotFile, Products
from ..trace_options import TraceReader, known_symbols, with_trace_options


@with_trace_options
def evaluate(
    traces: Annotated[
        list[Path],
        typer.Argument(
            metavar="TRACE...",
            help="Errors, soft values or losses, or several logs of packets; - for standard input.",
        ),
    ],
    payload_bytes: Annotated[
        int | None,
        typer.Option(min=1, help="A packet's payload.", show_default="what the parity leaves"),
    ] = None,
    overhead_bytes: Annotated[
        int | None,
        typer.Option(min=0, help="What each packet costs besides its bytes.", show_default="0"),
    ] = None,
    parity_bytes: Annotated[
        list[int] | None,
        typer.Option(help="A parity to try; repeat it.", show_default="up to half the packet"),
    ] = None,
    all_packets: Annotated[
        bool, typer.Option("--all-packets", help="Replay a long log whole, not a sample.")
    ] = False,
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
    """Find the code that suits a link.

    With --packets, the logs are replayed with no code, Reed-Solomon, BCH and the packet codec, with
    fixed parity and with increments, and the choice that delivers most is named. All have 16 check
    bits by default. --layout trellis adds trellis codes.

    For a stream, a code for a hidden Markov model and an interleaved memoryless code are fitted and
    designed on its first half. Random messages then go through the second half. Soft values
    are also compared with hard decisions, and losses with an ideal Reed-Solomon code.
    """
    options = given(check_bits=check_bits, states=states, list_size=list_size)
    options |= given(seed=seed, threads=threads)
    link = given(payload_bytes=payload_bytes, overhead_bytes=overhead_bytes)
    link |= given(parity_bytes=parity_bytes or None, all_packets=all_packets or None)
    products = Products([*traces, *reader.received], plot=plot_file, force=force)
    names = list(map(str, traces))
    measured = Meaning(losses).read(reader, traces)
    logs = [each for each in measured if isinstance(each, MeasuredTrace) and each.ends is not None]
    if len(logs) == len(traces) and not losses:
        if block_error is not None or layout not in (None, "trellis"):
            option = f"--layout {layout}" if block_error is None else "--block-error"
            raise ValueError(f"packets get codes of fixed rates, so {option} does not apply")
        options |= link | {"trellis": layout is not None}
        ranked = _evaluate_packets(names, logs, length, options)
        products.draw(partial(packet_losses, ranked), partial(packet_goodput, ranked))
        if json:
            return print_json(packet_report(ranked, names, reader.arguments()))
        return print_packets(ranked, names, reader.arguments())

    if plot_file is not None:
        raise ValueError("--plot draws the packets that bit errors cost, so it needs --packets")
    if link or len(traces) > 1:
        what = flag(min(link)) if link else "more than one trace"
        raise ValueError(f"{what} is for bit errors in packets, so it needs --packets")
    trace = measured[0]
    noise = (
        sent_zeros([trace])
        if isinstance(trace, Samples)
        else Recording(known_symbols(trace.symbols))
    )
    options |= given(length=length, block_error=block_error, layout=layout)
    with progress("Fitting, designing and sending") as update:
        settings = _evaluation.Settings(**options)
        found = _evaluation.evaluate_stream(noise, settings, update, losses=losses)
    report = evaluation_report(found, [*names, *reader.arguments()])
    return print_json(report) if json else print_evaluation(found, report)


def _evaluate_packets(
    names: list[str], traces: list[MeasuredTrace], length: int | None, options: dict[str, Any]
) -> _evaluation.Evaluation:
    logs: dict[str, Any] = {}
    for number, (name, trace) in enumerate(zip(names, traces, strict=True), 1):
        # One file of sent packets may serve several of received ones.
        unique = f"{name} ({number})" if names.count(name) > 1 else name
        logs[unique] = trace.sequences if length is None else _cut(trace, length)
    with progress("Fitting and replaying") as update:
        return _evaluation.evaluate(logs, **options, progress=update)


def _cut(trace: MeasuredTrace, length: int) -> list[Symbols]:
    """The first ``length`` bits of the packets that have as many."""
    whole_number("length", length, MIN_LENGTH)
    rows = [packet[:length] for packet in trace.sequences if len(packet) >= length]
    if left_out := len(trace.sequences) - len(rows):
        note(f"Left out {left_out:,} packets with fewer than {length:,} bits.")
    return rows
