"""What a trace that was read without fault may still be mistaken for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .gaps import is_counter
from .hexadecimal import may_be_hex
from .options import Options
from .source import CHUNK
from .trace import MeasuredTrace, Samples

_COUNTER = "looks like sequence numbers; --gaps reads the losses between them"


def trace_warnings(trace: MeasuredTrace, options: Options) -> list[str]:
    """Warnings for symbols that are unlike errors."""
    if trace.largest > 1:
        start = np.ma.compressed(trace.symbols[:CHUNK])
        cells = options.by_line and options.column is not None and trace.largest < 10
        if cells and may_be_hex(["".join(map(str, start))]):
            return ["the digits look like hexadecimal without a letter; if so, give --format hex"]
        return [f"the trace {_COUNTER}"] * is_counter(start)
    known, ones = trace.tally
    if trace.guessed_packed and known > 1000 and abs(ones / known - 0.5) < 0.05:
        return [
            "half the bits are 1, as in compressed data; if they are errors, give --format packed"
        ]
    if trace.losses or ones <= max(0.6 * known, known / 2 + 2 * known**0.5):
        return []
    remedy = "drop --invert" if options.invert else "if 1 means that all went well, give --invert"
    return [f"{ones / known:.0%} of the symbols are 1, which stands for an error; {remedy}"]


def soft_warnings(samples: Samples, options: Options) -> list[str]:
    """Refuse soft values whose sign or offset is plainly wrong, and warn if it may be."""
    known = np.flatnonzero(~np.isnan(samples.values[: 4 * CHUNK]))
    values = samples.values[known].astype(float)
    ones = np.zeros(known.size, bool) if samples.sent is None else samples.sent[known] == 1
    right = np.where(ones, -values, values)
    flipped = bool(np.sum(right < 0) > 1.5 * np.sum(right > 0) + 8)
    right *= -1 if flipped else 1

    def give(midpoint: float, swap: bool) -> str:
        invert = " --invert" if swap != options.invert else " without --invert" * options.invert
        return f"give --midpoint {midpoint:.5g}{invert}"

    # Offset binary, taken as signed, has its wrong signs among the surest values.
    top, wrong = {"i8": 128, "i16": 32768}.get(options.format or "", 0), -right[right < 0]
    testable = top and options.midpoint is None and wrong.size >= 5
    if testable and np.quantile(wrong, 0.2) > top / 2 and np.median(wrong) > np.median(right):
        raise ValueError(
            f"the soft values look like offset binary, where {top} means unsure; "
            f"{give(top, not flipped)}, or --midpoint 0 if they do have signs"
        )
    if 8 < ones.sum() < ones.size - 8:
        zero, one = np.median(values[~ones]), np.median(values[ones])
        middle, spread = (zero + one) / 2, np.median(abs(values - np.where(ones, one, zero)))
        distance, chance = abs(zero - one), 8 * spread / ones.size**0.5
        if distance > spread and abs(middle) > distance / 16 + chance:
            total = (options.midpoint or 0) + (-middle if options.invert else middle)
            finding = f"the soft values lie around {zero:.3g} for 0 and {one:.3g} for 1; "
            if zero * one >= 0 or flipped:
                raise ValueError(finding + give(total, zero < one))
            return [finding + give(total, zero < one)]
    if flipped:
        raise ValueError(
            f"{np.mean(right > 0):.0%} of the soft values have the wrong sign, since a positive "
            f"one must stand for bit 0; {'drop' if options.invert else 'give'} --invert"
        )
    unsigned = samples.sent is None and options.midpoint is None and not wrong.size
    return ["no soft value is negative; if they have an offset, give --midpoint"] * unsigned


def are_soft(values: NDArray[Any]) -> bool:
    """Whether there is more to these numbers than symbols with a stray value or two."""
    values = values[~np.isnan(values)]
    odd = values[(values < 0) | (values != np.round(values))]
    return len(np.unique(odd[:CHUNK])) > 2 or (odd.size > 0 and bool(values.all()))


def other_reading(values: NDArray[Any]) -> str:
    """Words to add to a refusal, if numbers that are not symbols look like something else."""
    if are_soft(values):
        signed = bool(values.min() < 0 < values.max())
        return "; these look like soft values, which fit and evaluate take" * signed
    if is_counter(values[:CHUNK]):
        hint = f"; the file {_COUNTER}"
        rising = (np.diff(values) > 0).all()
        return hint + ", and --positions reads them as the places of errors" * bool(rising)
    if values.size > 2 and np.mean(np.diff(values) > 0) > 0.7:
        return "; if these are the places of errors, give --positions"
    hint = f"; if these are soft values with an offset, give --midpoint {np.nanmean(values):.0f}"
    return hint * bool(np.mean(values > 255) > 0.2)
