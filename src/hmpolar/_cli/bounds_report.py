"""What `info` says about the best code of a length."""

from dataclasses import asdict
from math import log2
from typing import Any

from .._bounds import rate_bounds
from .._bounds.rates import HIGHEST_ERROR, LOWEST_ERROR
from .._codes import Code
from .._design.design import DEFAULT_BLOCK_ERROR
from .._models import Model


def bounds_report(model: Model, length: int, block_error: float) -> dict[str, Any]:
    """Ready for JSON. Rates are in bits a symbol."""
    bounds = asdict(rate_bounds(model, length, block_error))
    return {"length": length, "block_error": block_error, **bounds}


def code_bounds(code: Code) -> dict[str, Any]:
    """At the code's own length and block error rate."""
    target = min(max(code.block_error or DEFAULT_BLOCK_ERROR, LOWEST_ERROR), HIGHEST_ERROR)
    # A rate can be compared only if its block error is known.
    own = {"code_rate": code.rate * log2(code.alphabet)} if code.block_error else {}
    return bounds_report(code.model, code.length, target) | own


def print_bounds(report: dict[str, Any]) -> None:
    """A heading, and a line for each rate."""
    print(
        "\nThe best rate, in bits a symbol, for blocks of {length:,} and a block error of "
        "{block_error:.3g}:".format(**report)
    )
    labels = {"achievable": "Achievable", "normal": "Normal approximation", "converse": "Converse"}
    for name, label in labels.items():
        error = report[f"{name}_stderr"]
        print(f"{label:22}{report[name]:.4f}" + f" +/- {max(error, 1e-4):.4f}" * (error > 0))
    if "code_rate" in report:
        print(f"{'This code':22}{report['code_rate']:.4f}")
