"""The simulate command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from ... import _simulation, plot
from ..._codes import Code, load_code
from ..._codes.storage import is_code_file
from ..._design import design
from ..._design.design import USUAL_PACKET
from ..._models import Model
from ..._models.inline import MODEL_HELP
from ..._models.kinds import without_losses
from ..._simulation.result import save_simulation, simulation_csv, simulation_to_dict
from ..._simulation.simulate import MAX_BLOCKS
from ..channel_options import Losses, Meaning, WithErrors
from ..code_options import length_option
from ..console import Force, Json, Seed, Threads, note, print_json, progress
from ..outputs import check_output, refuse_shared_output
from ..plot_option import Picture, PlotFile
from ..sweeps import SWEEP_HELP, Sweep, parse_sweep
from ..trace_options import TraceReader, with_trace_options

DEFAULT_LENGTH = 2**16


@with_trace_options
def simulate(
    what: Annotated[
        str,
        typer.Argument(metavar="CODE|MODEL", help=f"A code, or a model to design on. {MODEL_HELP}"),
    ],
    noise: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The noise.  [default: the code's model]")
    ] = None,
    trace: Annotated[Path | None, typer.Option(help="Measured noise to replay.")] = None,
    losses: Losses = False,
    with_errors: WithErrors = None,
    overlap: Annotated[
        bool, typer.Option("--overlap", help="Let blocks start anywhere in the trace.")
    ] = False,
    sweep: Annotated[str | None, typer.Option(metavar="NAME=VALUES", help=SWEEP_HELP)] = None,
    blocks: Annotated[
        int | None, length_option("Stop after this many blocks.  [default: 1000, or 100 errors]")
    ] = None,
    errors: Annotated[
        int | None, typer.Option(min=1, max=MAX_BLOCKS, help="Stop after this many block errors.")
    ] = None,
    length: Annotated[
        int | None, length_option("For a model: the length.  [default: 2^16; trellis: 2048]")
    ] = None,
    block_error: Annotated[
        float | None, typer.Option(help="For a model: the target.  [default: 0.001]")
    ] = None,
    rate: Annotated[float | None, typer.Option(help="For a model: the rate, if fixed.")] = None,
    list_size: Annotated[int | None, typer.Option(help="For a model: decoding paths.")] = None,
    layout: Annotated[
        str | None, typer.Option(help="For a model: dyadic, trellis or square.")
    ] = None,
    check_bits: Annotated[
        int | None, typer.Option(help="For a model: bits that tell a failed block.  [default: 32]")
    ] = None,
    confidence: Annotated[
        float, typer.Option(min=0.5, max=1 - 1e-9, help="Of the intervals.")
    ] = 0.95,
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
    """Measure a code's error rates, with confidence intervals."""
    refuse_shared_output(output, json)
    if noise is not None and trace is not None:
        raise ValueError("--noise and --trace both name the noise; choose one")
    if overlap and trace is None:
        raise ValueError("--overlap needs --trace")
    options: dict[str, Any] = {"length": length, "block_error": block_error, "rate": rate}
    options |= {"list_size": list_size, "layout": layout, "check_bits": check_bits}
    swept = None if sweep is None else _checked_sweep(sweep, [what, noise, with_errors], options)
    models = [text for text in (what, noise, with_errors) if text is not None]
    if swept:
        models = [swept.fill(model, value) for model in models for value in swept.values]
    used = [*models, trace, *reader.received, resume]
    picture = Picture(plot_file, *used, output, force=force)
    if output not in (None, "-"):
        check_output(output, *used, force=force)
    point = _Point(what, noise, Meaning(losses, with_errors), options)
    points = {value: point.at(swept, value) for value in swept.values} if swept else {0.0: point}
    # The noise is checked first, so that a slip is refused before the long part.
    sources = _sources(points)
    noises: Any = _noises(points, sources, reader, trace)
    point.meaning.announce(what, noise)

    with _cluster(scheduler) as executor:
        with progress("Designing"):
            codes: Any = _codes(points, sources, threads)
        if not swept:
            codes, noises = codes[0], noises[0]
        with progress("Simulating") as update:
            result = _simulation.simulate(
                codes,
                noises,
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
    if json:
        print_json(simulation_to_dict(result))
    else:
        print(simulation_csv(result) if output == "-" else f"{result}\n", end="")
    if output not in (None, "-"):
        save_simulation(result, output, force=force)
        note(f"Wrote {output}.")
    drawings: list[Callable[[Any], object]] = [partial(plot.error_curve, result)]
    if swept and swept.name == "length" and rate is None and not swept.appears_in(what):
        drawings.append(partial(plot.rate_curve, codes.values()))
    picture.save(*drawings)


def _checked_sweep(text: str, models: list[str | None], options: dict[str, Any]) -> Sweep:
    sweep = parse_sweep(text)
    if sweep.name == "layout":
        raise ValueError("--sweep takes numbers, so it cannot sweep the layout")
    if options.get(sweep.name) is not None:
        raise ValueError(f"{sweep.name} is both swept and fixed at {options[sweep.name]}")
    if sweep.name not in options and not any(map(sweep.appears_in, models)):
        raise ValueError(
            f"nothing to sweep: {sweep.name} is not length, rate, block_error, list_size or "
            f"check_bits, and no model holds {{{sweep.name}}}"
        )
    return sweep


class _Point(NamedTuple):
    """What the command line says of one point."""

    what: str
    noise: str | None
    meaning: Meaning
    options: dict[str, Any]

    def at(self, sweep: Sweep, value: float) -> "_Point":
        noise, errors = (
            text and sweep.fill(text, value) for text in (self.noise, self.meaning.with_errors)
        )
        options = self.options | ({sweep.name: value} if sweep.name in self.options else {})
        meaning = self.meaning._replace(with_errors=errors)
        return _Point(sweep.fill(self.what, value), noise, meaning, options)

    def source(self) -> Code | Model:
        """The code, or the model to design it on."""
        if not is_code_file(self.what):
            return self.meaning.model(self.what, self.options["rate"])
        if given := [name for name, value in self.options.items() if value is not None]:
            raise ValueError(
                f"{self.what} is a code, so its {min(given)} is fixed; give a model instead"
            )
        return load_code(self.what)


def _noises(
    points: dict[float, _Point],
    sources: dict[float, Code | Model],
    reader: TraceReader,
    trace: Path | None,
) -> dict[float, Any]:
    models = [each.model if isinstance(each, Code) else each for each in sources.values()]
    if trace and len({type(without_losses(model)) for model in models}) > 1:
        raise ValueError("with --trace, the swept codes or models must all be of one kind")
    measured = next(iter(points.values())).meaning.noise(reader, trace, models[0])
    noises: dict[float, Any] = dict.fromkeys(points, measured)
    for (value, point), source in zip(points.items(), sources.values(), strict=True):
        if point.noise is not None:
            rate = source.rate if isinstance(source, Code) else point.options["rate"]
            noises[value] = point.meaning.model(point.noise, rate)
        elif isinstance(source, Code) and point.meaning != Meaning() and trace is None:
            raise ValueError(f"{point.what} is a code, so --losses needs --noise or --trace")
    return noises


def _sources(points: dict[float, _Point]) -> dict[float, Code | Model]:
    """A file is read once, even if it is a pipe."""
    found: dict[tuple[object, ...], Code | Model] = {}
    keys = [(point.what, point.meaning, point.options["rate"]) for point in points.values()]
    for key, point in zip(keys, points.values(), strict=True):
        if key not in found:
            found[key] = point.source()
    return {value: found[key] for value, key in zip(points, keys, strict=True)}


def _codes(
    points: dict[float, _Point], sources: dict[float, Code | Model], threads: int | None
) -> dict[float, Code]:
    """Points that differ only in their noise share one design."""

    @cache
    def code(source: Code | Model, **options: Any) -> Code:
        if isinstance(source, Code):
            return source
        given = {name: value for name, value in options.items() if value is not None}
        given.setdefault(
            "length", USUAL_PACKET if options["layout"] == "trellis" else DEFAULT_LENGTH
        )
        return design(source, **given, threads=threads)

    return {value: code(sources[value], **point.options) for value, point in points.items()}


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from ..._simulation.cluster import connect

    with connect(address) as client:
        threads = client.nthreads()
        note(
            f"The cluster has {len(threads)} workers with {sum(threads.values())} threads in all."
            if threads
            else "The cluster has no workers yet; waiting for one."
        )
        yield client
