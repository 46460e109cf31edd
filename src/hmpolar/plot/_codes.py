"""Pictures of codes: their errors, their rates and their polarization."""

from collections.abc import Iterable, Mapping
from functools import cache
from math import log2
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._bounds.rates import HIGHEST_ERROR, LOWEST_ERROR, Limits, rate_bounds
from .._codes import Code
from .._codes.column_engine import ColumnEngine
from .._design.scenarios import model_scenario
from .._design.trellis.tuning import mean_errors
from .._models import Model
from .._models.kinds import any_model
from .._simulation import Simulation
from ._axes import axes_or_new, legend_above, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 12_000
_MOST_DIVIDERS = 32
_INVISIBLE_ERROR = 1e-4


def error_curve(
    result: Simulation,
    ax: "Axes | None" = None,
    *,
    symbols: bool = False,
    label: str | None = None,
    bounds: Model | Mapping[Any, Model] | None = None,
) -> "Axes":
    """The block error rate, or that of ``symbols``, against what was swept, with its intervals.

    A point without errors is a triangle at its upper bound. One run is placed at its code's rate.

    ``bounds`` is the noise that `simulate` was given: a model, or a dict of them. It adds the block
    error rates of the best code of each point's length and rate, as `rate_bounds` has them.
    """
    require("result", result, Simulation)
    if symbols and bounds is not None:
        raise ValueError("the bounds are on block errors, so leave out symbols=True")
    best = None if bounds is None else _error_bounds(result, bounds)
    name = "symbol_error" if symbols else "block_error"
    swept = result.message_length / result.length if result.values is None else result.values
    order = np.argsort(np.ravel(swept))
    values, rates = np.ravel(swept)[order], np.ravel(getattr(result, name))[order]
    low, high = getattr(result, f"{name}_interval").reshape(-1, 2)[order].T
    seen = rates > 0

    ax = axes_or_new(ax)
    bars = np.array([rates - low, high - rates])[:, seen]
    curve = ax.errorbar(values[seen], rates[seen], bars, fmt="o-", ms=4, capsize=3, label=label)
    ax.plot(values[~seen], high[~seen], "v", color=curve.lines[0].get_color(), fillstyle="none")
    if best is not None:
        _draw_bounds(ax, values, np.where(best > 0, best, np.nan)[order])
    ax.set_yscale("log")
    # An interval from a single error reaches very far down; it must not flatten the curves.
    lines = (line.get_ydata() for line in ax.lines if line.get_marker() in ("o", "v"))
    least = min(np.min(heights, initial=1) for heights in lines)
    ax.autoscale(axis="y")
    if ax.get_ylim()[0] < least / 100:
        ax.set_ylim(least / 100, 2 * np.max(ax.dataLim.intervaly))
    if result.parameter == "length":
        ax.set_xscale("log", base=2)
    elif values[0] > 0 and values[-1] >= 30 * values[0]:
        ax.set_xscale("log")
    ax.set_xlabel("rate" if result.values is None else result.parameter, parse_math=False)
    ax.set_ylabel(f"{name.replace('_', ' ')} rate ({100 * result.confidence:.9g}% intervals)")
    ax.grid(alpha=0.3)
    if label is not None or best is not None:
        ax.legend()
    return ax


def rate_curve(
    codes: Iterable[Code],
    ax: "Axes | None" = None,
    *,
    label: str = "hmpolar",
    limits: bool = True,
    bounds: bool = False,
) -> "Axes":
    """The redundancy of one model's codes against their length.

    The ``limits`` are the entropy rate, which no code beats, and the memoryless entropy, which no
    interleaved code beats. The ``bounds`` are `rate_bounds` at each code's length and block error.
    """
    codes = list(codes)
    for code in codes:
        require("each code", code, Code)
    models = {code.model for code in codes}
    if not codes or ((limits or bounds) and len(models) > 1):
        raise ValueError(f"codes must be of one model, got {len(models)} models")

    best = [_syndrome_bounds(code) for code in sorted(codes, key=lambda c: c.length) if bounds]

    ax = axes_or_new(ax)
    lengths, rates = zip(*sorted((code.length, code.syndrome_rate) for code in codes), strict=True)
    ax.plot(lengths, rates, "o-", ms=4, label=label)
    if bounds:
        _draw_bounds(ax, np.array(lengths), np.array(best))
    if limits:
        model, bits = codes[0].model, log2(codes[0].alphabet)
        memoryless = model.memoryless().entropy_rate()
        ax.axhline(memoryless / bits, color="grey", ls="--", lw=1, label="memoryless limit")
        ax.axhline(model.entropy_rate() / bits, color="black", ls=":", lw=1, label="entropy rate")
    ax.set_xscale("log", base=2)
    ax.set(xlabel="block length", ylabel="redundancy")
    ax.legend()
    return ax


def _error_bounds(result: Simulation, noise: Model | Mapping[Any, Model]) -> NDArray[np.float64]:
    """``[point, bound]``. They are sampled to as far down as a plot can show them."""
    keys = [None] if result.values is None else result.values.tolist()
    if isinstance(noise, Mapping) and (missing := [key for key in keys if key not in noise]):
        raise ValueError(f"bounds needs a model for each swept value, and has none for {missing}")
    models = [any_model(noise[key] if isinstance(noise, Mapping) else noise) for key in keys]
    depth = 0.01 / np.max(result.blocks)
    sizes = np.ravel(result.length).tolist(), np.ravel(result.message_length).tolist()
    return np.array(
        [
            Limits(model, length, depth).errors(symbols)
            for model, length, symbols in zip(models, *sizes, strict=True)
        ]
    )


def _syndrome_bounds(code: Code) -> list[float]:
    if code.block_error is None:
        raise ValueError("bounds=True needs each code's block_error, which only design gives")
    target = min(max(code.block_error, LOWEST_ERROR), HIGHEST_ERROR)
    best = rate_bounds(code.model, code.length, target)
    return [
        1 - rate / log2(code.alphabet) for rate in (best.achievable, best.normal, best.converse)
    ]


def _draw_bounds(ax: "Axes", places: NDArray[Any], heights: NDArray[np.float64]) -> None:
    styles = {"achievable": "-.", "normal approximation": ":", "converse": "-"}
    for (label, style), line in zip(styles.items(), heights.T, strict=True):
        ax.plot(places, line, ls=style, marker="_" * (len(places) == 1), c="C7", lw=1, label=label)


def polarization(code: Code, ax: "Axes | None" = None) -> "Axes":
    """Each index's chance of being decided wrongly, column by column, and the frozen set.

    The chances are those of successive cancellation on a typical block. Of a long code, a random
    sample of the indices is shown.
    """
    require("code", code, Code)
    ax = axes_or_new(ax)
    errors, frozen = _index_errors(code), code.frozen
    shown = np.random.default_rng(0).choice(
        len(frozen), min(len(frozen), _MOST_DOTS), replace=False
    )
    size = 2 if len(shown) > 2000 else 4
    for label, chosen, colour in ("frozen", frozen, "C1"), ("information", ~frozen, "C0"):
        indices = np.sort(shown[chosen[shown]])
        label = f"{label}: {chosen.mean():.1%}"
        ax.plot(indices, errors[indices], ".", color=colour, ms=size, mew=0, label=label)
    if len(code.column_lengths) <= _MOST_DIVIDERS:
        for end in np.cumsum(code.column_lengths[:-1]):
            ax.axvline(end - 0.5, color="grey", lw=0.5, zorder=0)
    ax.set(xlabel="index, column after column", ylabel="chance of a wrong decision")
    ax.set_xlim(-0.5, len(frozen) - 0.5)
    legend_above(ax, markerscale=10 / size)
    return ax


def _index_errors(code: Code) -> NDArray[np.float32]:
    engine = code._engine
    if not isinstance(engine, ColumnEngine):
        return mean_errors(code.model, code.length)
    form, planes = engine.form, code._alphabet.planes
    densities = model_scenario(form, code.model, 0).genie.densities

    @cache
    def errors(family: int, plane: int, length: int) -> NDArray[np.float32]:
        return densities[family, plane].errors(code.model.stationary, length, _INVISIBLE_ERROR)

    return np.concatenate(
        [
            errors(form.layout.family(column // planes), column % planes, length)
            for column, length in enumerate(form.lengths)
        ]
    )
