"""Runs the C on emulated processors, beside libfec: `make firmware`.

It fails if a result differs from Python's, or if a stack, a budget or a stated size is passed.
"""

import argparse
import sys
from pathlib import Path

import codes  # noqa: F401
import numpy as np
import packet_codec
import trellis
from boards import M0, M4

import hmpolar as hp

PARTS = "cost", "checks", "export"


def packet_errors(trace, count):
    """``[packets, bytes]``, cut or padded to the length that is measured."""
    bits = 8 * packet_codec.LENGTH
    if trace is None:
        rows = hp.gilbert_elliott(0.001, 0.02, 0.0002, 0.4).sample(count * bits).reshape(count, -1)
    else:
        rows = [row[:bits] for row in hp.read_symbols(trace, packets=True)[:count]]
    return np.packbits([np.pad(row, (0, bits - len(row))) for row in rows], axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libfec", type=Path, help="the folder of libfec's source")
    parser.add_argument(
        "--only", choices=PARTS, help="the library's cost or checks, or exported codes"
    )
    parser.add_argument("--trace", help="errors for the library's cost, a packet on each line")
    parser.add_argument("--packets", type=int, default=1000)
    options = parser.parse_args()
    count, libfec = max(options.packets, 100), options.libfec.resolve()
    parts = [options.only] if options.only else PARTS
    for board in (M0, M4) if "cost" in parts else ():
        packet_codec.measure(board, packet_errors(options.trace, count), libfec)
    if "checks" in parts:
        packet_codec.check_all(count // 4)
    if "export" in parts:
        trellis.measure("hard", 4, count, libfec)
        trellis.measure("hard", 32, count)
        trellis.measure("soft", 4, count // 5)
    if faults := packet_codec.faults + trellis.faults:
        sys.exit("\n".join(faults))
    print("Every result is the same as Python's.")


if __name__ == "__main__":
    main()
