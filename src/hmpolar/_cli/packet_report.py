"""What `evaluate` says of packets."""

import textwrap
from collections.abc import Callable
from typing import Any

from .._evaluation.packets import Choice, Evaluation
from .._evaluation.packets.rivals import KINDS, trellis_has_room
from .._evaluation.packets.verdict import OURS, Ranking, describe, same_choice, usage
from .._traces.options import counted
from .console import print_table
from .evaluation_report import AS_GOOD, WORTHWHILE, design_commands


def packet_report(found: Evaluation, traces: list[str], options: list[str]) -> dict[str, Any]:
    """Ready for JSON. ``options`` are those that the traces were read with."""
    return {
        "length": 8 * found.packet_bytes,
        "states": found.states,
        "check_bits": found.check_bits,
        **vars(found._link),
        **_ranking(found),
        "logs": [{"name": name, **_ranking(log)} for name, log in found.logs.items()],
        "reed_solomon_is_as_good": _reed_solomon_is_as_good(found),
        "verdict": str(found),
        "warnings": found.warnings,
        "skipped": found.skipped,
        "python": found.python,
        "c": found.c,
        "command": " && ".join(_commands(found, traces, options)),
    }


def print_packets(found: Evaluation, traces: list[str], options: list[str]) -> None:
    link = found._link
    size = f"of about {found.packet_bytes:,} bytes"
    if link.payload_bytes:
        size = f"with {counted(link.payload_bytes, 'byte')} of payload"
    part = "in the second half" if len(found.logs) == 1 else f"in {len(found.logs)} logs"
    print(f"Of {found.packets:,} packets {part}, {size}, these are lost:\n")
    codes = [code for code in KINDS if code != "trellis" or found.best_of(code)]
    _print_rows(found, [c for c in codes if not KINDS[c].feedback], lambda c: f"{c.lost:,}")
    overhead = f"{counted(link.overhead_bytes, 'byte')} of overhead a packet"
    print(f"\nThis share of all that is sent arrives as payload, with {overhead}:\n")
    _print_rows(found, codes[:-1], lambda choice: f"{choice.delivered:.1%}")
    print("\nRS is Reed-Solomon; with bursts, it also tries each run of bytes as erased.")
    print("With increments (incr.), more parity follows a lost packet.", *found.skipped, sep="\n")
    if len(found.logs) > 1:
        _print_logs(found, codes[:-1])
    print()
    for line in str(found).splitlines():
        print(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))
    if _reed_solomon_is_as_good(found):
        print(f"With fixed parity, {AS_GOOD}")
    best = found.best
    if best.delivered:
        commands = _commands(found, traces, options)
        _print_usage(found, best, commands)
        ours = next((each for each in found.ties if each.code in OURS), None)
        if ours and best.code not in (*OURS, "uncoded"):
            print(f"\nOr, as good within noise, {describe(ours)}.")
            _print_usage(found, ours, commands)


def _print_usage(found: Evaluation, choice: Choice, commands: list[str]) -> None:
    python, c = usage(found, choice)
    needed = commands[: {"hmm": 1, "trellis": 2}.get(choice.code, 0)]
    for title, text in ("First", "\n".join(needed)), ("In Python", python), ("In C", c):
        if text:
            print(f"\n{title}:\n{textwrap.indent(text, '    ')}")


def _print_rows(found: Evaluation, codes: list[str], cell: Callable[[Choice], str]) -> None:
    table = [["Redundancy", "Parity", *(KINDS[code].heading for code in codes)]]
    for (redundancy, parity), row in _rows(found).items():
        cells = [cell(row[code]) if code in row else "-" for code in codes]
        table.append([f"{redundancy:.4g}" if redundancy else "check only", str(parity), *cells])
    print_table(table)


def _print_logs(found: Evaluation, codes: list[str]) -> None:
    print("\nThe same for each log, with each code's best parity over all logs:\n")
    bests = [best for code in codes if (best := found.best_of(code))]
    table = [["Log", "Packets", "Damaged", *(KINDS[best.code].heading for best in bests)]]
    table.append(["(parity)", "", "", *(str(best.parity_bytes) for best in bests)])
    for name, log in found.logs.items():
        shares = [f"{same_choice(log, best).delivered:.1%}" for best in bests]
        table.append([name, f"{log.packets:,}", f"{log.damaged:,}", *shares])
    print_table(table)


def _rows(ranking: Ranking) -> dict[tuple[float, int], dict[str, Choice]]:
    rows: dict[tuple[float, int], dict[str, Choice]] = {}
    for each in ranking.choices:
        rows.setdefault((each.redundancy, each.parity_bytes), {})[each.code] = each
    return dict(sorted(rows.items()))


def _ranking(ranking: Ranking) -> dict[str, Any]:
    codes = [code for code in KINDS if code != "uncoded" and not KINDS[code].feedback]
    return {
        "packets": ranking.packets,
        "damaged": ranking.damaged,
        "rows": [
            {"redundancy": redundancy, "parity_bytes": parity}
            | {code: row[code].lost if code in row else None for code in codes}
            for (redundancy, parity), row in _rows(ranking).items()
            if redundancy
        ],
        "best": _choice(ranking.best),
        "ties": [_choice(each) for each in ranking.ties],
        "choices": [_choice(each) for each in ranking.choices],
    }


def _choice(choice: Choice) -> dict[str, Any]:
    return {name: value for name, value in vars(choice).items() if not name.startswith("_")}


def _reed_solomon_is_as_good(found: Evaluation) -> bool:
    """The usual decoder, against our best without increments."""
    theirs = found.best_of("reed_solomon")
    ours = found.best_of(*(code for code in OURS if not KINDS[code].feedback))
    return bool(theirs and theirs.delivered > (ours.delivered if ours else 0) - WORTHWHILE)


def _commands(found: Evaluation, traces: list[str], options: list[str]) -> list[str]:
    """Those that fit a model, and design a trellis code at the parity that suits our codes best."""
    fitting = [
        each
        for each in found.choices
        if each.code in ("hmm", "trellis") and trellis_has_room(each.parity_bytes, found.check_bits)
    ]
    best = found.best_of("trellis") or max(fitting, key=lambda c: c.delivered, default=found.best)
    size = found._link.size(found.packet_bytes, best.parity_bytes)
    return design_commands(
        [*traces, *options],
        found.states,
        layout="trellis",
        length=8 * size,
        rate=1 - best.parity_bytes / size,
        check_bits=found.check_bits,
        list_size=found.list_size,
        with_trace=len(traces) == 1,
    )
