"""The flash and RAM that an exported code takes."""

from typing import NamedTuple

from .tables import Tables


class Footprint(NamedTuple):
    """Bytes. ``tables`` and ``workspace`` are exact; the others are rounded up from a Cortex-M4."""

    tables: int
    program: int
    workspace: int
    stack: int

    @property
    def flash(self) -> int:
        return self.tables + self.program

    @property
    def ram(self) -> int:
        return self.workspace + self.stack


# The program and the stack of each use, with GCC 12: the program at -O2, and the stack at any level
# of optimization. `make firmware` holds them to that.
_MEASURED = {"encode": (1792, 256), "decode": (28672, 3072), "decode_soft": (34816, 3584)}
# That is for up to 2^11 bits. Each doubling adds a frame to a decoder's recursion.
_MEASURED_LEVELS, _FRAME = 11, 128


def footprints(tables: Tables) -> dict[str, Footprint]:
    """For a program that only encodes, that decodes too, and that also takes side information."""
    parts = tables.encoder, tables.decoder, tables.soft
    encoder, *others = (sum(array.nbytes for array in part.values()) for part in parts)
    exact = {
        "encode": (encoder, 0),
        "decode": (encoder + sum(others), tables.sizes["workspace_bytes"]),
        "decode_soft": (encoder + sum(others), tables.sizes["workspace_soft_bytes"]),
    }
    deeper = _FRAME * max(tables.sizes["levels"] - _MEASURED_LEVELS, 0)
    return {
        use: Footprint(exact[use][0], program, exact[use][1], stack + deeper * (use != "encode"))
        for use, (program, stack) in _MEASURED.items()
    }
