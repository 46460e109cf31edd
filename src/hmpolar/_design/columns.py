"""Designing a dyadic or a square code, by density evolution. docs/design.md gives the method."""

from dataclasses import replace
from math import floor

import numpy as np

from .._codes import Code, Square
from .._codes.dyadic import DyadicLayout
from .._codes.evidence import EvidenceTables
from .._codes.form import ColumnForm
from .._codes.spec import digits_worth
from .._codes.square import SquareLayout, usual_columns
from .builder import Builder
from .cycles import phase_share
from .evolution import Evolution
from .genie import with_layout
from .goals import BuilderFor, meet_rate, meet_target
from .large_deviations import q_inverse
from .levels import ScalingLaw
from .meter import Meter
from .request import Request
from .scenarios import model_scenario, trace_scenario
from .stagger import noise_samples, staggered_columns, staggered_rows

# Longer segments spend less on checks, and shorter ones less time on a list.
# `benchmarks/constants.py segments` measures both.
_SEGMENTS, _SHORTEST_SEGMENT, _LONGEST_SEGMENT = 32, 1 << 13, 1 << 15


def design_columns(request: Request, square: Square | None) -> Code | None:
    """None if no message fits."""
    meter = Meter(request.progress)
    meter.advance(0)
    share = phase_share(request.model, request.length)
    target = share * request.target

    forms = (
        _dyadic_forms(request, target, meter) if square is None else [_square_form(request, square)]
    )
    layouts = (_prepared(request, form, square, meter) for form in forms)

    if request.message_length is None:
        spec = meet_target(next(layouts)(target))
        promise = request.target
    else:
        spec, failure = meet_rate(layouts, target, request.message_length)
        promise = min(failure / share, 1)
    meter.advance(1)
    return None if spec is None else request.code(spec, promise)


def _prepared(
    request: Request, form: ColumnForm, square: Square | None, meter: Meter
) -> BuilderFor:
    """Take the genie-aided samples, which then serve any target."""
    columns = len(form.lengths)
    if square is not None:
        columns = _polar_columns(len(form.layout.lengths), square) * request.alphabet.planes
    scenarios = [model_scenario(form, request.model, request.seed, meter.part(0.3))]
    if request.trace is not None:
        scenarios.append(trace_scenario(form, request.trace, request.seed, meter.part(0.2)))
    template = request.spec(form.layout, np.zeros(0, bool))
    if request.list_size > 1:
        template = replace(template, segment=_segment(sum(form.lengths)), dynamic_frozen=True)

    def builder_for(target: float) -> Builder:
        part = meter.part(0.5 if request.message_length is None else 0.2)
        evolution = Evolution(form, scenarios, columns, target, request.threads, part)
        return Builder(request, template, form, evolution, target, meter)

    return builder_for


def _segment(digits: int) -> int:
    share = (1 << digits.bit_length() - 1) // _SEGMENTS
    return min(max(share, _SHORTEST_SEGMENT), _LONGEST_SEGMENT)


def _dyadic_forms(request: Request, target: float, meter: Meter) -> list[ColumnForm]:
    """The likely best first."""
    samples = noise_samples(request.model, request.trace, request.length, request.seed)
    rows = staggered_rows(request.length, samples)
    form = _form(request, rows)
    law = ScalingLaw(form, request.model, request.seed, meter.part(0.15))
    if request.message_length is None:
        return [with_layout(form, rows.with_levels(law.best_levels(q_inverse(target))))]
    syndrome = (request.length - request.message_length) * request.alphabet.planes
    levels = law.levels_within(syndrome - digits_worth(request.check_bits, request.alphabet.base))
    # The law overrates short columns, each of which also varies by itself.
    choices = sorted({levels, levels // 2, 0}, reverse=True)
    return [with_layout(form, rows.with_levels(choice)) for choice in choices]


def _square_form(request: Request, square: Square) -> ColumnForm:
    if square.columns:
        return _form(request, SquareLayout(request.length, square.columns))
    usual = usual_columns(request.length, len(request.arithmetic.kernel))
    samples = noise_samples(request.model, request.trace, request.length, request.seed)
    return _form(request, staggered_columns(request.length, usual, samples))


def _form(request: Request, layout: DyadicLayout | SquareLayout) -> ColumnForm:
    tables = EvidenceTables(request.model, request.alphabet)
    return ColumnForm(layout, request.alphabet, request.arithmetic, tables)


def _polar_columns(columns: int, square: Square) -> int:
    """Those before the raw tail."""
    if (count := floor((1 - square.raw_tail) * columns + 1e-9)) == 0:
        raise ValueError(f"raw_tail={square.raw_tail:g} leaves none of the {columns} columns")
    return count
