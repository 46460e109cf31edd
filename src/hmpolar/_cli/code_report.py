"""What `design` and `info` say about a code."""

from math import log, log2
from typing import Any

from .._channels.damage import survival
from .._codes import Code
from .._models import FiniteStateChannel
from .console import print_table, progress

_VERSION_1_WARNING = (
    "A version 1 check misses a damaged syndrome, and a slightly different code at the other end. "
    "Design the code again, for both ends, to catch those."
)
_SURVIVES = (
    "scattered bits: {scattered_bits:,}; or wrong bytes: {wrong_bytes:,}; "
    "or bits in one burst: {burst_bits:,}"
)


def code_report(code: Code, threads: int | None = None) -> dict[str, Any]:
    """The code's figures, ready for JSON. The two limits are in syndrome symbols per symbol."""
    bits = log2(code.alphabet)
    return {
        "kind": "code",
        "length": code.length,
        "syndrome_length": code.syndrome_length,
        "message_length": code.message_length,
        "syndrome_rate": code.syndrome_rate,
        "rate": code.rate,
        "block_error": code.block_error,
        "entropy_limit": code.model.entropy_rate() / bits,
        "memoryless_limit": code.model.memoryless().entropy_rate() / bits,
        "alphabet": code.alphabet,
        "base": code.base,
        "layout": code.layout,
        "columns": len(code.column_lengths) // round(log(code.alphabet, code.base)),
        "kernel": code.kernel.tolist(),
        "list_size": code.list_size,
        "check_bits": code.check_bits,
        "version": code._spec.version,
        "warning": _VERSION_1_WARNING if code._spec.version == 1 else None,
        "states": code.model.states,
        "fingerprint": code.fingerprint[:16],
        **_survives(code, threads),
    }


def _survives(code: Code, threads: int | None) -> dict[str, Any]:
    if code.layout != "trellis" or isinstance(code.model, FiniteStateChannel):
        return {}
    with progress("Trying damage"):
        return {"survives": survival(code, threads)._asdict()}


def print_code_report(code: Code, threads: int | None = None) -> None:
    """Print the code's figures as a table."""
    report = code_report(code, threads)
    target = "not estimated" if code.block_error is None else f"{code.block_error:.3g}"
    rows = [
        ("Block", "{length:,} symbols from an alphabet of {alphabet}"),
        ("Message", "{message_length:,} symbols: rate {rate:.4f}"),
        ("Syndrome", "{syndrome_length:,} symbols: redundancy {syndrome_rate:.4f}"),
        ("Least possible", "{entropy_limit:.4f}; without memory {memoryless_limit:.4f}"),
        ("Block error", target),
        ("Layout", "{layout}; columns: {columns}; kernel {kernel} in base {base}"),
        ("Decoder", "model states: {states}; list size {list_size}; {check_bits} check bits"),
        ("Fingerprint", "{fingerprint}"),
    ]
    if "survives" in report:
        rows.insert(5, ("Survives, 99%", _SURVIVES.format(**report["survives"])))
    if report["warning"]:
        rows.append(("Warning", "{warning}"))
    print_table([(label, text.format(**report)) for label, text in rows])
