"""A code's numbers and arrays, as native/trellis/hmpolar.h and hmpolar_soft.h describe them."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._codes.trellis import TrellisEngine
from .._models.kinds import soft_part
from .._models.magnitudes import CELL_STARTS, cells
from .._models.soft import SoftModel

Arrays = dict[str, NDArray[Any]]

_C_TYPES = {"float32": "float", "float64": "double"}
_CELLS_IN_OCTAVE = 256


class Tables(NamedTuple):
    """``soft`` is empty unless the model is one of soft values."""

    sizes: dict[str, int]
    encoder: Arrays
    decoder: Arrays
    soft: Arrays


def engine_of(code: Code) -> TrellisEngine:
    """Refuse a code that has no engine in C."""
    if not isinstance(code, Code):
        raise TypeError(f"code must be a Code, from design or load_code, got {type(code).__name__}")
    if not isinstance(code._engine, TrellisEngine):
        raise ValueError(
            f"only trellis codes can be exported, and this one has the {code.layout} layout; "
            'design one with --layout trellis (layout="trellis") and --length set to the bits in '
            "a packet, at most 32,768"
        )
    return code._engine


def tables_of(code: Code) -> Tables:
    engine = engine_of(code)
    numbers, octets, weights = engine.tables
    length, frozen_bits, check_bits, levels, states, list_size = map(int, numbers)
    packet_bytes, role_bytes = code.packet_bytes, 2**levels // 4
    sizes = {
        "payload_bytes": code.payload_bytes,
        "packet_bytes": packet_bytes,
        "syndrome_bytes": -(-code.syndrome_length // 8),
        "length": length,
        "message_bits": code.message_length,
        "frozen_bits": frozen_bits,
        "check_bits": check_bits,
        "levels": levels,
        "states": states,
        "list_size": list_size,
        "workspace_bytes": engine.memory_bytes(with_side=False),
        "workspace_soft_bytes": engine.memory_bytes(with_side=True) + length + packet_bytes,
    }
    roles, key, mask = np.split(octets, [role_bytes, len(octets) - packet_bytes])
    soft = soft_part(code.model)
    return Tables(
        sizes,
        {"roles": roles, "key": key, "mask": mask},
        {"start": weights[:states], "leaves": weights[states:]},
        {} if soft is None else _soft_arrays(soft),
    )


def _soft_arrays(model: SoftModel) -> Arrays:
    control, quantizer = model._gain_control, model._quantizer
    bins, one = quantizer.table[: len(CELL_STARTS)], int(cells(1.0))
    octave = control._step_of_cell[one : one + _CELLS_IN_OCTAVE]
    # No median of 8-bit magnitudes may be usual, and then the range is empty.
    usual = 1 + np.flatnonzero(control.is_usual(np.arange(1.0, 129)[:, None]))
    # The last edge, which is infinity's, only keeps the array from being empty.
    edges = np.searchsorted(bins, 1 + np.arange(quantizer.emission.shape[1] // 2))
    return {
        "usual": np.array([usual.min(initial=255), usual.max(initial=0)], np.uint8),
        "edges": edges.astype(np.uint16),
        "steps": (octave - octave[0]).astype(np.uint8),
        "scores": np.append(control._scores[:, 0], control._scores[-1, 1:]).astype(np.int16),
        "medians": control._medians,
    }


def soft_struct(prefix: str, soft: Arrays) -> str:
    """The definition of a `struct hmpolar_soft`, with its arrays."""
    arrays = {key: values for key, values in soft.items() if key != "usual"}
    least, most = soft["usual"]
    fields = {"least_usual": least, "most_usual": most, "edge_count": len(soft["edges"]) - 1}
    fields |= {key: prefix + key for key in arrays}
    lines = "".join(f"    /* {field} */ {value},\n" for field, value in fields.items())
    return (
        f'#include "hmpolar_soft.h"\n\n{c_arrays(prefix, arrays)}\n\n'
        f"static const struct hmpolar_soft {prefix}soft = {{\n{lines}}};"
    )


def c_arrays(prefix: str, arrays: Arrays) -> str:
    """Definitions of flat constant arrays."""
    definitions = []
    for key, values in arrays.items():
        kind = _C_TYPES.get(values.dtype.name, f"{values.dtype.name}_t")
        numbers = ", ".join(_literal(value, kind) for value in values.ravel().tolist())
        body = textwrap.indent(textwrap.fill(numbers, 96, break_on_hyphens=False), "    ")
        definitions.append(f"static const {kind} {prefix}{key}[{values.size}] = {{\n{body}}};")
    return "\n\n".join(definitions)


def _literal(value: float, kind: str) -> str:
    if isinstance(value, int):
        return f"0x{value:02X}" if kind.startswith("u") else str(value)
    # C++ has no hexadecimal floats before C++17. These digits give back even a double exactly.
    return repr(value) + ("f" if kind == "float" else "")
