"""What `evaluate` says of a stream."""

import shlex
from typing import Any

from .._evaluation import Outcome, StreamEvaluation
from .._traces.options import flag
from .console import print_table

# A lead of less than this share of all that is sent is not worth a new code.
WORTHWHILE = 0.01
# A saving under this share of the entropy, plus these bits a symbol, is within chance and drift.
_LEAST_SHARE, _LEAST_BITS = 0.05, 0.001
_LONGER = "Memory pays in blocks that hold many bursts; try a longer --length."
AS_GOOD = "Reed-Solomon is as good here, and simpler."
_LABELS = {
    "hmm": "{hmm}-state model",
    "memoryless": "Memoryless, interleaved",
    "reed_solomon": "Reed-Solomon",
    "limit": "About the limit",
    "mds": "Reed-Solomon, ideal",
}
_SOFT_LABELS = {
    "hmm": "Soft, {hmm}-state model",
    "memoryless": "Soft, memoryless, interleaved",
    "hard": "Hard, {hard}-state model",
}
_CHOICES = {"uncoded": "no code", "reed_solomon": "Reed-Solomon", "hmm": "hmpolar"}


def evaluation_report(found: StreamEvaluation, trace: list[str]) -> dict[str, Any]:
    """Ready for JSON. ``trace`` is the trace's path and the options that it was read with."""
    codes = found.at_target
    report: dict[str, Any] = {"length": found.halves.length}
    report["block_error"] = found.halves.settings.block_error
    report |= {name: outcome._asdict() for name, outcome in codes.items()}
    for key, figures in ("states", found.states), ("bits_per_symbol", found.bits_per_symbol):
        for name, figure in figures.items():
            report[name][key] = figure
    if "memoryless" in codes:
        report["saving"] = _saving(codes["hmm"], codes["memoryless"])
    if "reed_solomon" in codes:
        report["reachable"] = _reachable(found, trace) if found.lost_at else None
    if bits := found.bits_per_symbol:
        report["saving_over_hard"] = _saving(codes["hmm"], codes["hard"])
        report["memory_helps"] = bits["hmm"] < (1 - _LEAST_SHARE) * bits["memoryless"] - _LEAST_BITS
    return report


def print_evaluation(found: StreamEvaluation, report: dict[str, Any]) -> None:
    codes = found.at_target
    labels, target = _SOFT_LABELS if "hard" in codes else _LABELS, report["block_error"]
    rows = [("Code", "Redundancy", "Blocks", "Failed")]
    for name, (rate, blocks, failed) in codes.items():
        label = labels[name].format(**found.states)
        rows.append((label, f"{rate:.4f}", f"{blocks:,}", f"{failed:,}"))
    print_table(rows)
    size = f"{report['length']:,} symbols"
    print(f"\nWith blocks of {size} and a target of {target:g} failures a block,")
    if found.lost_at:
        print("no code for the model can carry a message. This is what can be reached.")
        _print_reachable(found, report["reachable"])
        return
    if "mds" in codes:
        print("a Reed-Solomon or a fountain code is the better tool for losses alone.")
        print(f"It needs a redundancy of {codes['mds'].syndrome_rate:.4f}.")
    elif "hard" in codes:
        _print_soft_verdict(report)
    else:
        print(f"the model needs {_change(report['saving'])} redundancy.")
    ours = codes["hmm"]
    if report.get("memory_helps", True) and report.get("saving", 0) < 0 and ours.blocks > 1:
        print(_LONGER)
    if "reed_solomon" in codes and codes["reed_solomon"].syndrome_rate <= ours.syndrome_rate:
        print(AS_GOOD)
    if not all(each.blocks for each in codes.values()):
        print("A rate of 1 means that no such code of this length can carry a message.")
    if ours.failed > 2 * target * ours.blocks:
        print("Blocks failed more often than designed: the second half may be unlike the first.")


def design_commands(
    trace: list[str], states: int, *, with_trace: bool = True, **options: object
) -> list[str]:
    """Those that fit a model to the trace, and design a code for it."""
    given = [word for name, value in options.items() if value for word in (flag(name), value)]
    commands = (
        ["fit", *trace, "--states", states, "-o", "link.model"],
        ["design", "link.model", *given, *["--trace", *trace] * with_trace, "-o", "link.code"],
    )
    return [shlex.join(["hmpolar", *map(str, each)]) for each in commands]


def _print_soft_verdict(report: dict[str, Any]) -> None:
    print(f"soft values need {_change(report['saving_over_hard'])} redundancy than hard decisions.")
    if report["memory_helps"]:
        print(f"With memory they need {_change(report['saving'])} than without.")
    else:
        print("These soft values gain nothing from memory.")
        if report["saving"] > 0.02:
            print("The rates differ because the codes are sized for the first half's worst parts.")
    ours, other = (report[name]["bits_per_symbol"] for name in ("hmm", "memoryless"))
    print(f"The second half costs {ours:.4f} bits a symbol with memory, and {other:.4f} without.")


def _saving(ours: Outcome, other: Outcome) -> float:
    return 1 - ours.syndrome_rate / other.syndrome_rate


def _change(saving: float) -> str:
    return f"{abs(saving):.0%} {'less' if saving >= 0 else 'more'}"


def _best(found: StreamEvaluation, *codes: str) -> dict[str, Any]:
    """The first of the choices with which most payload arrives, as a share of all that is sent."""
    choices: list[dict[str, Any]] = []
    for code in codes:
        for redundancy, lost in found.lost_at.items():
            if (code == "uncoded") == (redundancy == 0):
                arrived = 1 - lost.get(code, lost["hmm"]) / found.halves.blocks
                delivered = (1 - redundancy) * arrived
                choices.append({"code": code, "redundancy": redundancy, "delivered": delivered})
    return max(choices, key=lambda choice: choice["delivered"])


def _reachable(found: StreamEvaluation, trace: list[str]) -> dict[str, Any]:
    ours, theirs, settings = (
        _best(found, "hmm"),
        _best(found, "reed_solomon"),
        found.halves.settings,
    )
    commands = design_commands(
        trace,
        found.states["hmm"],
        layout=settings.layout,
        length=found.halves.length,
        rate=1 - ours["redundancy"],
        check_bits=settings.check_bits,
        list_size=settings.list_size,
    )
    return {
        "length": found.halves.length,
        "packets": found.halves.blocks,
        "damaged": found.lost_at[0]["hmm"],
        "states": found.states["hmm"],
        "check_bits": settings.check_bits,
        "rows": [{"redundancy": each, **lost} for each, lost in found.lost_at.items() if each],
        "best": _best(found, *_CHOICES),
        "reed_solomon_is_as_good": theirs["delivered"] > ours["delivered"] - WORTHWHILE,
        "command": " && ".join(commands),
    }


def _print_reachable(found: StreamEvaluation, report: dict[str, Any]) -> None:
    print(f"Of {report['packets']:,} blocks of {report['length']:,} symbols, these are lost:\n")
    rows = [["Redundancy", *(_LABELS[name].format(**found.states) for name in found.lost_at[0])]]
    for redundancy, lost in found.lost_at.items():
        rows.append([f"{redundancy:g}", *(f"{count:,}" for count in lost.values())])
    print_table(rows)
    code, redundancy, delivered = report["best"].values()
    at = f" at a redundancy of {redundancy:g}" if redundancy else ""
    print(f"\nMost payload arrives with {_CHOICES[code]}{at}: {delivered:.1%} of all sent.")
    if report["reed_solomon_is_as_good"]:
        print(AS_GOOD)
    if code == "hmm":
        print("To design that code on the whole trace:")
    else:
        _, redundancy, delivered = _best(found, "hmm").values()
        print(f"Our best, at {redundancy:g}, delivers {delivered:.1%}. To design it:")
    print(report["command"].replace(" && hmpolar ", "\nhmpolar "))
