"""Checking the tables of a finite-state channel, which have a row for each state and sent bit."""

from collections.abc import Sized
from typing import Any

import numpy as np

from .distributions import Floats, distributions, read_only, real_numbers

MAX_CHANNEL_STATES = 64
# With an erasure as one more, and a bit beside each, they are the decoder's 256 kinds of leaf.
MAX_OUTPUTS = 126


def real_array(name: str, values: Any, most_rows: int, advice: str) -> Floats:
    """A private copy of an array of finite numbers. Too many rows are refused before it is made."""
    if isinstance(values, Sized) and np.iterable(values) and len(values) > most_rows:
        raise ValueError(f"{name} has length {len(values):,}, but {advice}")
    given = real_numbers(name, values, "an array of real numbers")
    if given.size > 2 * MAX_OUTPUTS * MAX_CHANNEL_STATES**2:
        raise ValueError(f"{name} has shape {list(given.shape)}, which is too large")
    # Adding zero turns -0.0 into 0.0, so that equal models have equal bytes.
    array = np.array(given, np.float64, order="C") + 0.0
    for index in np.argwhere(~np.isfinite(array))[:1]:
        raise ValueError(f"{name} holds {array[tuple(index)]} at index {index.tolist()}")
    return np.asarray(array)


def state_table(name: str, values: Any, states: int | None, *forms: list[str]) -> Floats:
    """A table whose axes are one of the ``forms``. The first table sets the number of states."""
    limit = f"a finite-state channel has at most {MAX_CHANNEL_STATES} states"
    table = real_array(name, values, MAX_CHANNEL_STATES, limit)
    states = states or (len(table) if table.ndim else 0) or 1
    sizes = {"state": states, "bit": 2, "next": states}
    for axes in forms:
        wanted = [sizes.get(axis, size) for axis, size in zip(axes, table.shape, strict=False)]
        if table.ndim == len(axes) and list(table.shape) == wanted:
            if axes[-1] == "output" and not 2 <= wanted[-1] <= MAX_OUTPUTS:
                raise ValueError(f"{name} needs 2 to {MAX_OUTPUTS} outputs, got {wanted[-1]:,}")
            return table
    shapes = " or ".join(f"[{', '.join(axes)}]" for axes in forms)
    raise ValueError(
        f"{name} must have shape {shapes}, with {states} for a state and 2 for the bit, "
        f"got {list(table.shape)}"
    )


def chance_table(name: str, values: Any, states: int | None, *forms: list[str]) -> Floats:
    """A read-only `state_table` whose last axis holds distributions."""
    table = state_table(name, values, states, *forms)
    totals = table.sum(axis=-1)
    for index in np.argwhere((np.abs(totals - 1) > 1e-13) | (table < 0).any(axis=-1)):
        table[tuple(index)] = distributions(f"{name}{index.tolist()}", table[tuple(index)], 1)
    return read_only(table)
