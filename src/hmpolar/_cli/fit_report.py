"""What `fit` says of how well a model describes its trace."""

import math
from typing import Any

import numpy as np

from .._models import HMM, Model, SoftHMM
from .._models.bursts import GUARD, burst_lengths
from .._models.distributions import MAX_ALPHABET
from .._models.observations import UNKNOWN, symbol_counts, to_steps
from .._models.recording import Recording
from .._models.soft_fitting import sign_entropy
from .._models.storage import model_to_dict
from .._support.validation import Symbols
from .console import print_table
from .model_report import describes_errors, length_text, model_report

# The model's bursts are measured on a sample, in the same way as the trace's.
_SAMPLE_LENGTH = 1 << 22


def fit_report(
    model: Model, fitted: HMM, held_out: dict[int, float], sequences: list[Symbols], seed: int
) -> dict[str, Any]:
    """``fitted`` is what ``model`` says of the ``sequences``: its errors, or its losses."""
    counts = symbol_counts(to_steps(sequences, fitted.alphabet))
    known = int(counts[:UNKNOWN].sum())
    bits = -1 / (math.log(2) * known)
    memoryless = counts[: fitted.alphabet] @ np.log(fitted.memoryless().emission[0])
    return {
        "sequences": len(sequences),
        "symbols": known,
        "missing": int(counts[UNKNOWN]),
        "symbol_counts": counts[: fitted.alphabet].tolist(),
        "bits_per_symbol": fitted.log_likelihood(sequences) * bits,
        "memoryless_bits_per_symbol": float(memoryless * bits),
        "held_out": [
            {"states": states, "bits_per_symbol": each} for states, each in held_out.items()
        ],
        **model_report(model),
        "bursts": {
            "trace": _burst_report(sequences),
            "model": _burst_report([fitted.sample(_SAMPLE_LENGTH, seed)]),
        },
        "model": model_to_dict(model),
    }


def soft_entropies(model: SoftHMM, recording: Recording) -> dict[str, float]:
    """The cross-entropies in a `fit_report`, for a decoder that is told the magnitudes."""
    return {
        "bits_per_symbol": sign_entropy(model, recording),
        "memoryless_bits_per_symbol": sign_entropy(model.memoryless(), recording),
    }


def _burst_report(sequences: list[Symbols]) -> dict[str, Any]:
    counts = symbol_counts(to_steps(sequences, MAX_ALPHABET))[:UNKNOWN]
    report: dict[str, Any] = {"error_rate": float(counts[1:].sum() / counts.sum())}
    bursts, gaps = burst_lengths(sequences)
    runs = burst_lengths(sequences, guard=1).bursts
    for name, lengths in ("error_run", runs), ("burst", bursts), ("gap", gaps):
        report[name] = None
        if len(lengths):
            long = int(np.quantile(lengths, 0.99, method="inverted_cdf"))
            report[name] = {"mean": float(lengths.mean()), "percentile_99": long}
    return report


def print_fit_report(report: dict[str, Any]) -> None:
    figures = "{bits_per_symbol:.4f} bits a symbol; {memoryless_bits_per_symbol:.4f} without memory"
    rows = [
        ("Fitted to", "{symbols:,} symbols; {missing:,} more are missing".format(**report)),
        ("Cost of the trace", figures.format(**report)),
    ]
    if report["held_out"]:
        tried = ("{states}: {bits_per_symbol:.4f}".format(**each) for each in report["held_out"])
        rows.append(("Held-out cost by states", ", ".join(tried)))
    print()
    print_table(rows)

    sides = report["bursts"].values()
    if not describes_errors(report["alphabet"], report["error_rate"]):
        return
    event = "Loss" if "loss_rate" in report else "Error"
    table = [["", "Trace", "Model"], [f"{event} rate", *(f"{s['error_rate']:.4g}" for s in sides)]]
    labels = {"error_run": f"{event} run", "burst": "Burst", "gap": f"Gap of {GUARD} or more"}
    for name, label in labels.items():
        for figure, wording in ("mean", "mean"), ("percentile_99", "99th percentile"):
            lengths = [length_text(side[name] and side[name][figure]) for side in sides]
            table.append([f"{label}, {wording}", *lengths])
    print()
    print_table(table)
