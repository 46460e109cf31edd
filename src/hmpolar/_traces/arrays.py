"""Taking a trace from the arrays in NumPy and MATLAB files."""

import math
import re
from io import BytesIO
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .collector import Collector
from .matfile import NUMBERS, TEXT, Variable, variables
from .options import Options, find, listed, quoted
from .source import CHUNK, Source, damage_reported

_MAT_HEADER = re.compile(rb"(?s).{124}(\0[\x01\x02]IM|[\x01\x02]\0MI)|MATLAB \d\.\d MAT-file")
_MAX_HEADER = 10_000


def is_npy(head: bytes) -> bool:
    """Whether a file starts as NumPy's do."""
    return head.startswith(npy.MAGIC_PREFIX)


def read_npy(source: Source, options: Options, trace: Collector) -> str:
    """The header is checked against the file before any memory is set aside."""
    head = BytesIO(source.head(_MAX_HEADER))
    with damage_reported(".npy"):
        major, _ = npy.read_magic(head)
    if major not in (1, 2, 3):
        raise ValueError(f"is a .npy file of version {major}; versions 1 to 3 can be read")
    with damage_reported(".npy"):
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(head)
    shape = tuple(map(int, shape))
    if dtype.hasobject:
        raise ValueError("holds pickled objects, which are never loaded; save an array of numbers")
    if dtype.kind not in "biuf":
        raise ValueError(f"holds {dtype} values, not booleans or whole numbers")
    claimed, present = math.prod(shape) * dtype.itemsize, source.size - head.tell()
    if claimed != present or min(shape, default=0) < 0:
        raise ValueError(
            f"claims shape {shape} of {dtype}, which is {claimed:,} bytes, but holds {present:,}"
        )
    trace.expect(math.prod(shape))
    source.stream.seek(head.tell())
    values = np.frombuffer(source.stream.read(claimed), dtype)
    array = values.reshape(shape, order="F" if fortran_order else "C")
    return f"a NumPy array of {dtype.name}{_add_array(array, options, trace)}"


def is_mat(head: bytes) -> bool:
    """Whether a file starts as MATLAB's do, from version 5 on."""
    return bool(_MAT_HEADER.match(head))


def read_mat(source: Source, options: Options, trace: Collector) -> str:
    """One variable: the only one that can be a trace, or the one selected."""
    variable = _choose(variables(source), None if source.selected else options.select)
    name = f"variable {quoted(variable.name)}"
    if variable.kind != NUMBERS:
        raise ValueError(f"{name} is {variable.kind}; save the trace as a plain vector")
    trace.expect(math.prod(variable.shape))
    return f"MATLAB {name}{_add_array(variable.load(), options, trace)}"


def _choose(found: list[Variable], wanted: str | int | None) -> Variable:
    names = [variable.name for variable in found]
    if not found:
        raise ValueError("holds no variables")
    if wanted is not None or len(found) == 1:
        return found[find(wanted or 1, names, "variable")]
    # A struct or a cell may hold the trace, so it counts against choosing another variable.
    data = [variable for variable in found if variable.kind != TEXT]
    candidates = [each for each in data if each.kind != NUMBERS or math.prod(each.shape) > 1]
    if len(candidates) != 1:
        raise ValueError(f"holds the variables {listed(names)}; choose one with --select")
    return candidates[0]


def _add_array(array: NDArray[Any], options: Options, trace: Collector) -> str:
    """Add a vector, or the chosen part of a matrix; returns words that say which part."""
    if array.size == 0:
        return ""
    matrix = array if array.ndim == 2 else array.squeeze()
    shape = " x ".join(map(str, array.shape))
    part = ""
    if options.column is not None:
        if matrix.ndim > 2:
            raise ValueError(f"holds a {shape} array, which has no columns; give --join instead")
        columns = matrix.shape[1] if matrix.ndim == 2 else 1
        index = find(options.column, [""] * min(columns, 2**20), "column")
        matrix, part = matrix.reshape(-1, columns)[:, index], f", column {index + 1}"
    elif matrix.squeeze().ndim > 1:
        flat = matrix.ndim == 2
        if options.join is None and not (flat and (options.packets or options.by_line)):
            parts = "a column with --column, a packet a row with --packets, or " * flat
            raise ValueError(
                f"holds a {shape} array, not a vector; "
                f"read {parts}all of it with --join rows or --join columns"
            )
        matrix = matrix.T if options.join == "columns" else matrix
        part = f", by {options.join or 'rows'}"
        if options.by_line and flat:
            trace.end_packets(np.arange(1, len(matrix) + 1) * matrix.shape[1])
    for start in range(0, matrix.size, CHUNK):
        trace.add_numbers(matrix.flat[start : start + CHUNK])
    return part
