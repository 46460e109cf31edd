"""What `info` and `fit` say about a model."""

import math
from typing import Any

import numpy as np

from .._models import (
    HMM,
    ErasureChannel,
    FiniteStateChannel,
    MarkovGaussian,
    Model,
    SoftHMM,
    hard_errors,
    is_soft,
)
from .._models.bursts import GUARD, mean_burst_lengths
from .._models.kinds import without_losses
from .._models.loss_counts import most_losses
from .console import print_table

_LISTED_SYMBOLS = 8
_EXAMPLE_BLOCK = 1 << 14, 1e-3  # a length and a block error


def model_report(model: Model) -> dict[str, Any]:
    """The model's figures, ready for JSON. None stands for a figure that is infinite or undefined.

    Entropies and capacities are in bits per symbol; lengths and times are in symbols.
    """
    if isinstance(model, FiniteStateChannel):
        return _channel_report(model)
    arriving = without_losses(model)
    errors = hard_errors(arriving)
    memoryless = model.memoryless().entropy_rate()
    entropy = min(model.entropy_rate(), memoryless)
    width = math.log2(errors.alphabet)
    bursts, runs = mean_burst_lengths(errors), mean_burst_lengths(errors, guard=1)
    report: dict[str, Any] = {
        "kind": model._kind,
        "states": model.states,
        "alphabet": errors.alphabet,
        "entropy_rate": entropy,
        "memoryless_entropy": memoryless,
        "capacity": max(width - entropy, 0),
        "memoryless_capacity": max(width - memoryless, 0),
        "gain_over_interleaving": memoryless - entropy,
        "error_rate": float(errors.stationary @ errors.emission[:, 1:].sum(axis=1)),
        "mean_burst_length": bursts and bursts[0],
        "mean_gap_length": bursts and bursts[1],
        "mean_error_run": runs and runs[0],
        "mixing_time": model.mixing_time(),
        "by_state": [_state_report(errors, state) for state in range(errors.states)],
    }
    if is_soft(model) and not isinstance(model, HMM):
        report["hard_decision_entropy"] = model.hard().entropy_rate()
    if isinstance(arriving, MarkovGaussian):
        report["sigma"] = arriving.sigma.tolist()
    if isinstance(arriving, SoftHMM):
        report["bins"] = len(arriving.edges) - 1
        report["median_magnitude"] = _median_magnitudes(arriving)
    if isinstance(model, ErasureChannel):
        runs = mean_burst_lengths(model.losses, guard=1)
        report["loss_rate"], report["mean_loss_run"] = model.loss_rate, runs and runs[0]
        report["losses_by_state"] = [
            _state_report(model.losses, state) for state in range(model.losses.states)
        ]
    return report


def print_model_report(model: Model) -> None:
    """Print the model's figures, then a line for each state."""
    report = model_report(model)
    if isinstance(model, FiniteStateChannel):
        print_table(_channel_rows(report))
        return
    print_table(_summary_rows(report))
    if "loss_rate" in report:
        print()
        print_table(_state_rows({"alphabet": 2, "by_state": report["losses_by_state"]}, "Loss"))
    if report["error_rate"] or "loss_rate" not in report:
        print()
        print_table(_state_rows(report))
    print_erasure_advice(model, *_EXAMPLE_BLOCK)


def mds_redundancy(model: Model, length: int, block_error: float) -> float | None:
    """What an ideal erasure code needs, if the channel only loses."""
    if isinstance(model, ErasureChannel) and model._only_losses:
        return most_losses(model.losses, length, block_error) / length
    return None


def print_erasure_advice(model: Model, length: int, block_error: float) -> None:
    """Name the better tool, if the channel only loses."""
    if (redundancy := mds_redundancy(model, length, block_error)) is not None:
        print(
            "\nFor losses alone, a Reed-Solomon or a fountain code is the better tool.\n"
            f"It needs a redundancy of {redundancy:.4f} in blocks of {length:,} symbols, "
            f"at a block error of {block_error:.3g}."
        )


def describes_errors(alphabet: int, error_rate: float) -> bool:
    """Whether symbol 0 can be taken for "no error"; in DNA or text it is a symbol like others."""
    return alphabet == 2 or error_rate <= 0.5


def length_text(length: float | None) -> str:
    """A mean length, with three digits or more."""
    if length is None:
        return "-"
    return f"{length:,.0f}" if length >= 100 else f"{length:.3g}"


def _channel_report(model: FiniteStateChannel) -> dict[str, Any]:
    return {
        "kind": model._kind,
        "states": model.states,
        "outputs": model.outputs,
        "entropy_rate": model.entropy_rate(),
        "information_rate": model.information_rate(),
        "memoryless_information_rate": model.memoryless().information_rate(),
        "mixing_time": model.mixing_time(),
    }


def _channel_rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    states = f"{report['states']} state{'s' * (report['states'] > 1)}"
    rates = "{information_rate:.4f} bits a symbol; {memoryless_information_rate:.4f} interleaved"
    return [
        ("Model", f"finite-state channel, {states}, {report['outputs'] or 'real'} outputs"),
        ("Information rate", rates.format(**report)),
    ]


def _median_magnitudes(model: SoftHMM) -> list[float]:
    below = np.cumsum(model.emission, axis=1)[:, 1::2]
    return [float(np.interp(0.5, np.append(0, row), model.edges)) for row in below]


def _state_report(model: HMM, state: int) -> dict[str, Any]:
    moves = model.transition[state]
    leaving = float(moves[:state].sum() + moves[state + 1 :].sum())
    return {
        "share": float(model.stationary[state]),
        "mean_stay": 1 / leaving if leaving > 1e-100 else None,
        "emission": model.emission[state].tolist(),
    }


def _summary_rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    def bits(name: str, remark: str = "") -> str:
        return f"{report[name]:.4f} bits a symbol{remark}"

    gain, memoryless = report["gain_over_interleaving"], report["memoryless_entropy"]
    saving = f", or {gain / memoryless if gain else 0:.0%} less syndrome"
    outputs = "Gaussian noise" if "sigma" in report else f"{report['alphabet']} symbols"
    if "bins" in report:
        outputs = f"soft values in {report['bins']} bins"
    outputs += ", with erasures" * ("loss_rate" in report)
    rows = [
        ("Model", f"{report['states']} state{'s' * (report['states'] > 1)}, {outputs}"),
        ("Entropy rate", bits("entropy_rate")),
        ("Memoryless entropy", bits("memoryless_entropy")),
    ]
    if "hard_decision_entropy" in report:
        rows.append(("Hard-decision entropy", bits("hard_decision_entropy")))
    rows += [
        ("Capacity", bits("capacity", f"; {report['memoryless_capacity']:.4f} interleaved")),
        ("Gain over interleaving", bits("gain_over_interleaving", saving)),
    ]
    if "loss_rate" in report:
        rows.append(("Loss rate", f"{report['loss_rate']:.4g}"))
        rows.append(("Mean loss run", f"{length_text(report['mean_loss_run'])} consecutive losses"))
    if describes_errors(report["alphabet"], report["error_rate"]):
        rows.append(("Error rate", f"{report['error_rate']:.4g}"))
        for label, name, meaning in (
            ("Mean error run", "mean_error_run", "consecutive errors"),
            ("Mean burst", "mean_burst_length", "symbols between two gaps"),
            ("Mean gap", "mean_gap_length", f"symbols (a gap is {GUARD} or more without error)"),
        ):
            if report[name] is not None:
                rows.append((label, f"{length_text(report[name])} {meaning}"))
    steps = report["mixing_time"]
    return [*rows, ("Mixing time", f"{steps:,} symbol{'s' * (steps > 1)}")]


def _state_rows(report: dict[str, Any], event: str = "Error") -> list[list[str]]:
    binary = report["alphabet"] == 2
    rows = [["State", "Share", "Mean stay", f"{event} rate" if binary else "Likeliest symbols"]]
    for index, state in enumerate(report["by_state"]):
        emission = state["emission"]
        ranked = sorted(range(len(emission)), key=lambda symbol: -emission[symbol])
        likeliest = ", ".join(f"{s}: {emission[s]:.0%}" for s in ranked[:_LISTED_SYMBOLS])
        emitted = f"{emission[1]:.4g}" if binary else likeliest
        rows.append([str(index), f"{state['share']:.4g}", length_text(state["mean_stay"]), emitted])
    for name, title in ("sigma", "Sigma"), ("median_magnitude", "Median magnitude"):
        if name in report:
            for row, cell in zip(rows, [title, *map("{:g}".format, report[name])], strict=True):
                row.append(cell)
    return rows
