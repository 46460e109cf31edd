"""The simulate command."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import _simulation, plot
from ..._codes import Code
from ..._design import design
from ..._models import Model
from ..._models.inline import MODEL_HELP
from ..._models.kinds import without_losses
from ..._simulation.result import simulation_text, simulation_to_dict
from ..channel_options import Losses, Meaning, WithErrors
from ..code_options import (
    BlockError,
    CheckBitsOrNone,
    LayoutChoice,
    ListSize,
    Rate,
    given,
    length_option,
)
from ..console import Force, Json, Seed, Threads, note, print_json, progress
from ..products import PlotFile, Products
from ..sweeps import SWEEP_HELP, Point, parse_sweep, read_source
from ..trace_options import TraceReader, with_trace_options

DEFAULT_LENGTH = 2**16


@with_trace_options
def simulate(
    what: Annotated[
        str,
        typer.Argument(metavar="CODE|MODEL", help=f"A code, or a model to design on. {MODEL_HELP}"),
    ],
    noise: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="The noise.", show_default="the code's model"),
    ] = None,
    trace: Annotated[Path | None, typer.Option(help="Measured noise to replay.")] = None,
    losses: Losses = False,
    with_errors: WithErrors = None,
    overlap: Annotated[
        bool, typer.Option("--overlap", help="Let blocks start anywhere in the trace.")
    ] = False,
    sweep: Annotated[str | None, typer.Option(metavar="NAME=VALUES", help=SWEEP_HELP)] = None,
    blocks: Annotated[
        int | None, length_option("Stop after this many blocks.", "1000, or 100 errors")
    ] = None,
    errors: Annotated[int | None, typer.Option(min=1, help="Stop after so many failures.")] = None,
    length: Annotated[
        int | None, length_option("Symbols in a block.", "2^16; trellis: 2048")
    ] = None,
    block_error: BlockError = None,
    rate: Rate = None,
    list_size: ListSize = None,
    layout: LayoutChoice = None,
    check_bits: CheckBitsOrNone = None,
    confidence: Annotated[float, typer.Option(min=0.5, max=1, help="Of the intervals.")] = 0.95,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write CSV, or JSON to a .json file."),
    ] = None,
    plot_file: PlotFile = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep finished work here, and carry on.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    force: Force = False,
    json: Json = False,
    *,
    reader: TraceReader,
) -> None:
    """Measure a code's error rates, with confidence intervals.

    The options from --length to --check-bits say what to design for a model.
    """
    if noise is not None and trace is not None:
        raise ValueError("--noise and --trace both name the noise; choose one")
    if overlap and trace is None:
        raise ValueError("--overlap needs --trace")
    options = given(length=length, block_error=block_error, rate=rate, layout=layout)
    options |= given(list_size=list_size, check_bits=check_bits)
    point = Point(what, noise, Meaning(losses, with_errors), options)
    swept = None if sweep is None else parse_sweep(sweep)
    points = point.along(swept) if swept else {0.0: point}
    inputs = [trace, *reader.received, resume, *(t for each in points.values() for t in each.texts)]
    products = Products(inputs, output=output, plot=plot_file, force=force, json=json)
    # The noise is checked first, so that a slip is refused before the long part.
    read = cache(read_source)  # a file is read once, even if it is a pipe
    sources = {value: each.source(read) for value, each in points.items()}
    noises = {value: each.noise_model(sources[value], trace) for value, each in points.items()}
    models = [each.model if isinstance(each, Code) else each for each in sources.values()]
    if trace and len({type(without_losses(model)) for model in models}) > 1:
        raise ValueError("with --trace, the swept codes or models must all be of one kind")
    measured = point.meaning.noise(reader, trace, models[0])
    point.meaning.announce(what, noise)

    with ExitStack() as stack:
        executor = None if scheduler is None else _cluster(scheduler, stack)
        # Points that differ only in their noise share one design.
        code_for = cache(partial(_code, threads=threads))
        with progress("Designing"):
            codes = {value: code_for(sources[value], **points[value].options) for value in points}
        with progress("Simulating") as update:
            result = _simulation.simulate(
                codes if swept else codes[0],
                measured or (noises if swept else noises[0]),
                blocks=blocks,
                errors=errors,
                seed=seed,
                parameter=swept.name if swept else "value",
                confidence=confidence,
                overlap=overlap,
                resume=resume,
                executor=executor,
                threads=threads,
                progress=update,
            )
    if output != "-":
        print_json(simulation_to_dict(result)) if json else print(result)
    products.write(simulation_text(result, output or ""))
    drawings: list[Callable[[Any], object]] = [partial(plot.error_curve, result)]
    if swept and swept.name == "length" and rate is None and not swept.appears_in(what):
        drawings.append(partial(plot.rate_curve, codes.values()))
    products.draw(*drawings)


def _code(source: Code | Model, **options: Any) -> Code:
    if isinstance(source, Code):
        return source
    if options.get("layout") != "trellis":
        options.setdefault("length", DEFAULT_LENGTH)
    return design(source, **options)


def _cluster(address: str, stack: ExitStack) -> Any:
    from ..._simulation.cluster import connect

    client = stack.enter_context(connect(address))
    if threads := client.nthreads():
        note(f"The cluster has {len(threads)} workers with {sum(threads.values())} threads in all.")
    else:
        note("The cluster has no workers yet; waiting for one.")
    return client
