"""Rates, block errors and speeds over other fields, kernels and alphabets.

With no argument: the burst source at length 2^18. With ``promise``: block errors measured on
shorter codes, over more fields and kernels.
"""

import sys
import time

import numpy as np
from yardstick import best_seconds, yardstick

import hmpolar as hp
from hmpolar import kernels

BLOCK_ERROR = 0.01


def burst_source(q: int) -> hp.HMM:
    """A nonzero symbol in a hundred when good, and uniform symbols when bad."""
    good = [0.99] + [0.01 / (q - 1)] * (q - 1)
    return hp.HMM([[0.998, 0.002], [0.02, 0.98]], [good, [1 / q] * q])


def failures(code: hp.Code, blocks: int) -> int:
    """How many of the model's blocks are lost. None may be accepted wrongly."""
    lost = 0
    for first in range(0, blocks, 50):
        seeds = range(first, min(first + 50, blocks))
        sample = np.stack([code.model.sample(code.length, seed=1000 + seed) for seed in seeds])
        result = code.decompress(code.compress(sample))
        if not np.array_equal(result.ok, (result.symbols == sample).all(axis=1)):
            raise AssertionError("a block's flag does not match its symbols")
        lost += int((~result.ok).sum())
    return lost


def measure(q: int, kernel: str, length: int, blocks: int) -> None:
    """Print one row of the table."""
    matrices = {"3 x 3": kernels.three_by_three, "Reed-Solomon": lambda: kernels.reed_solomon(q)}
    model, matrix = burst_source(q), matrices.get(kernel, kernels.arikan)()
    start = time.process_time()
    code = hp.design(model, length, BLOCK_ERROR, kernel=matrix, threads=1)
    designing = time.process_time() - start
    entropy = model.entropy_rate() / np.log2(q)
    batch = np.stack(
        [model.sample(length, seed=seed) for seed in range(max(2, 2**22 // q // length))]
    )
    # The noise alone is the zero codeword, as received.
    speed = batch.size / best_seconds(lambda: code.decode(batch, threads=1), 9)
    reference = yardstick()  # straight after, so that both meet the same load
    print(
        f"| {q} | {kernel} | {length:,} | {entropy:.3f} | {code.syndrome_rate:.3f} "
        f"| {failures(code, blocks)} of {blocks:,} | {designing:.1f} s "
        f"| {speed / 1e6:.3g} | {speed / reference:.2g} |",
        flush=True,
    )


def main() -> None:
    if sys.argv[1:] == ["promise"]:
        cases = [
            *((q, "Arikan", 10_000, 2000) for q in (3, 4, 5, 7, 256)),
            (31, "Arikan", 10_000, 500),
            (251, "Arikan", 2000, 500),
            *((q, "3 x 3", 10_000, 2000) for q in (2, 3)),
            *((q, "Reed-Solomon", 10_000, 2000) for q in (3, 5)),
        ]
    else:
        cases = [(q, "Arikan", 2**18, 400) for q in (3, 4, 5)]
    print("| q | Kernel | Length | Entropy | Redundancy | Lost | Design | Msymbol/s | Yardsticks |")
    print("|---" * 9 + "|")
    for case in cases:
        measure(*case)


if __name__ == "__main__":
    main()
