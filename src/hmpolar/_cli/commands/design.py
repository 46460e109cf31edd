"""The design and info commands."""

import json as json_module
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import ArrayLike

from ... import _design, kernels, plot
from ..._codes import Code, Square, load_code
from ..._codes.alphabet import Alphabet
from ..._codes.code import code_to_bytes
from ..._codes.evidence import noise_symbols
from ..._codes.storage import is_code_file
from ..._design.design import DEFAULT_BLOCK_ERROR, USUAL_PACKET
from ..._design.trellis import likely_redundancy
from ..._models.inline import MODEL_HELP
from ..._models.recording import Recording
from ..bounds_report import bounds_report, code_bounds, print_bounds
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
from ..code_report import code_report, print_code_report
from ..console import Force, Json, Seed, Threads, note, print_json, progress
from ..model_report import mds_redundancy, model_report, print_erasure_advice, print_model_report
from ..products import PlotFile, Products
from ..trace_options import TraceReader, with_trace_options


@with_trace_options
def design(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP)],
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="CODE", help="Save the code here.")
    ] = None,
    length: Annotated[
        int | None, length_option("Symbols in a block, as 65536 or 2^16.", "2^20; trellis: 2048")
    ] = None,
    block_error: BlockError = None,
    rate: Rate = None,
    hedge: Annotated[
        bool, typer.Option(help="With --rate, guard a trellis code against light damage too.")
    ] = True,
    trace: Annotated[
        Path | None, typer.Option(help="Measured noise that the code must withstand too.")
    ] = None,
    losses: Losses = False,
    with_errors: WithErrors = None,
    list_size: ListSize = None,
    layout: LayoutChoice = None,
    columns: Annotated[int | None, typer.Option(help="Columns of the square layout.")] = None,
    raw_tail: Annotated[float, typer.Option(help="The share of those columns kept whole.")] = 0.0,
    kernel: Annotated[
        str, typer.Option(help="arikan, 3x3, reed-solomon, or a matrix such as [[1,1],[0,1]].")
    ] = "arikan",
    base: Annotated[int | None, typer.Option(help="The prime base of a symbol's digits.")] = None,
    check_bits: CheckBitsOrNone = None,
    plot_file: PlotFile = None,
    seed: Seed = 0,
    threads: Threads = None,
    force: Force = False,
    json: Json = False,
    *,
    reader: TraceReader,
) -> None:
    """Design a code for a model."""
    if layout != "square" and (columns is not None or raw_tail):
        raise ValueError(f"--columns and --raw-tail need --layout square, got {layout or 'dyadic'}")
    meaning = Meaning(losses, with_errors)
    source = meaning.model(model, rate)
    meaning.announce(model)
    measured = meaning.noise(reader, trace, source)
    inputs = model, with_errors, trace, *reader.received
    products = Products(inputs, output=output, plot=plot_file, force=force, json=json)
    shape = Square(columns, raw_tail) if layout == "square" else layout
    matrix = _kernel(kernel, Alphabet.holding(noise_symbols(source), base).base)
    options = given(length=length, block_error=block_error, rate=rate, hedge=hedge, layout=shape)
    options |= given(kernel=matrix, base=base, list_size=list_size, check_bits=check_bits)
    options |= given(trace=measured, seed=seed, threads=threads)
    with ExitStack() as stack:
        # Opened first, so that a bad output is refused before the long part.
        if output is not None:
            stream = stack.enter_context(products.open(output))
        with progress("Designing") as update:
            code = _design.design(source, **options, progress=update)
        if output is not None:
            stream.write(code_to_bytes(code))
    if (code.block_error or 0) > 0.5:
        note("Most blocks will fail at this rate; lower it, or choose a longer --length.")
    _suggest_trellis(code, measured)
    products.draw(partial(plot.polarization, code))
    if output == "-":
        return
    _report(code, json, threads)
    note(f"Wrote {output}." if output else "Give -o FILE to save the code.")


def info(
    what: Annotated[str, typer.Argument(metavar="MODEL|CODE", help=f"A code file. {MODEL_HELP}")],
    losses: Losses = False,
    with_errors: WithErrors = None,
    rate: Annotated[
        float | None, typer.Option(help="The code rate that an Eb/N0 refers to.")
    ] = None,
    length: Annotated[
        int | None, length_option("The block length of a model's bounds.", str(USUAL_PACKET))
    ] = None,
    block_error: Annotated[
        float | None, typer.Option(help="Their block error rate.", show_default="0.001")
    ] = None,
    plot_file: PlotFile = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Describe a model or a code, with bounds on the rate of the best code."""
    if is_code_file(what):
        if losses or with_errors or rate:
            raise ValueError(f"--losses, --with-errors and --rate are for models, not for {what}")
        if length is not None or block_error is not None:
            raise ValueError(f"--length and --block-error are for models, and {what} has its own")
        code = load_code(what)
        Products([what], plot=plot_file, force=force).draw(partial(plot.polarization, code))
        _report(code, json, bounds=code_bounds(code))
    elif plot_file is not None:
        raise ValueError(f"--plot draws a code's polarization, but {what} is not a code file")
    else:
        meaning = Meaning(losses, with_errors)
        model = meaning.model(what, rate)
        meaning.announce(what)
        target = DEFAULT_BLOCK_ERROR if block_error is None else block_error
        bounds = bounds_report(model, USUAL_PACKET if length is None else length, target)
        if json:
            print_json(model_report(model) | {"bounds": bounds})
        else:
            print_model_report(model)
            print_bounds(bounds)


def _suggest_trellis(code: Code, trace: Recording | None) -> None:
    if code.layout == "trellis":
        return
    if (less := likely_redundancy(code, trace)) < 0.9 * code.syndrome_rate:
        note(
            f"--layout trellis would need a redundancy of about {less:.2f} in place of "
            f"{code.syndrome_rate:.2f}, and decodes more slowly."
        )


def _report(
    code: Code, json: bool, threads: int | None = None, bounds: dict[str, Any] | None = None
) -> None:
    block = code.model, code.length, code.block_error or DEFAULT_BLOCK_ERROR
    if json:
        ideal = mds_redundancy(*block)
        print_json(code_report(code, threads) | given(mds_redundancy=ideal, bounds=bounds))
    else:
        print_code_report(code, threads)
        print_erasure_advice(*block)
        if bounds:
            print_bounds(bounds)


def _kernel(text: str, base: int) -> ArrayLike:
    if text == "reed-solomon":
        return kernels.reed_solomon(base)
    if text in ("arikan", "3x3"):
        return kernels.arikan() if text == "arikan" else kernels.three_by_three()
    try:
        matrix = np.array(json_module.loads(text))
    except (ValueError, RecursionError):
        matrix = np.array(None)
    if matrix.ndim != 2 or matrix.dtype.kind != "i":
        raise ValueError(
            f"--kernel must be arikan, 3x3, reed-solomon or a matrix of whole numbers such as "
            f"[[1,1],[0,1]], got {text!r}"
        )
    return matrix
