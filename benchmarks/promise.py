"""Designed codes' rates, and their measured block errors beside the promised ones.

    python benchmarks/promise.py rates    # long blocks, lists and soft inputs, at 1%
    python benchmarks/promise.py depth    # four models at 2^14, down to 1e-5
    python benchmarks/promise.py phases   # periodic noise, from each starting phase

Noise is one unbroken sequence, apart from a fresh start every 2^26 symbols.
"""

import argparse

import numpy as np
from yardstick import MODELS

import hmpolar as hp
from hmpolar._models.sampling import sample_path
from hmpolar._support.parallel import map_in_order

IMPULSIVE = hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], sigma=[0.4, 3])
SYMBOLS_AT_ONCE = 2**26


def failures(code: hp.Code, blocks: int) -> int:
    model, length = code.model, code.length
    step = min(blocks, SYMBOLS_AT_ONCE // length)

    def batch(start: int) -> int:
        noise = model.sample(min(step, blocks - start) * length, seed=1 + start)
        return lost(code, noise.reshape(-1, length), start)

    return sum(map_in_order(batch, range(0, blocks, step), None))


def lost(code: hp.Code, noise: np.ndarray, seed: int) -> int:
    if isinstance(code.model, hp.MarkovGaussian):
        shape = len(noise), code.message_length
        truth = np.random.default_rng(seed).integers(2, size=shape, dtype=np.uint8)
        result = code.decode(1 - 2 * code.encode(truth, threads=1).view(np.int8) + noise, threads=1)
    else:
        truth, result = noise, code.decompress(code.compress(noise, threads=1), threads=1)
    if ((result.symbols != truth).any(axis=1) & result.ok).any():
        raise AssertionError(f"{code} accepted a wrong block")
    return int(np.count_nonzero(~result.ok))


def rates() -> None:
    print("| Model | Length | List | Entropy | Redundancy | Blocks lost |\n" + "|---" * 6 + "|")
    cases = [(name, model, 20, 1) for name, model in MODELS.items()]
    lists = (20, 32), (20, 1024), (16, 1), (16, 4), (16, 32), (16, 1024)
    cases += [("bursty", MODELS["bursty"], *case) for case in lists]
    cases += [("independent, 2%", hp.binary_symmetric(0.02), 20, size) for size in (1, 32, 1024)]
    views = {
        "soft": IMPULSIVE,
        "hard": IMPULSIVE.hard(),
        "soft, memoryless": IMPULSIVE.memoryless(),
    }
    cases += [(f"impulsive, {name}", model, 16, 1) for name, model in views.items()]
    for name, model, power, list_size in cases:
        code = hp.design(model, 2**power, 0.01, list_size=list_size)
        blocks = 2000 if power > 16 else 5000
        figures = f"{model.entropy_rate():.3f} | {code.syndrome_rate:.3f}"
        failed = failures(code, blocks)
        print(
            f"| {name} | 2^{power} | {list_size} | {figures} | {failed} of {blocks:,} |", flush=True
        )


def depth(expected: int, list_size: int, lowest: int) -> None:
    """Each cell gives the redundancy, and then the blocks lost."""
    targets = [10.0**-power for power in range(2, lowest + 1)]
    print("| Model |", " | ".join(f"{target:.0e}" for target in targets), "|")
    print("|---" * (1 + len(targets)) + "|")
    for name, model in MODELS.items():
        cells = []
        for target in targets:
            code = hp.design(model, 2**14, target, list_size=list_size)
            blocks = max(round(expected / target), 100_000)
            cells.append(f"{code.syndrome_rate:.3f}: {failures(code, blocks)} of {blocks:,}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def mains(period: int) -> hp.HMM:
    """A cycle with an error rate of 0.5 in one phase, and 0.002 in the others."""
    emission = [[0.5, 0.5]] + [[0.998, 0.002]] * (period - 1)
    return hp.HMM(np.roll(np.eye(period), 1, axis=1), emission)


def phases(target: float, expected: int) -> None:
    """Lengths whose rows are in step with the period, and their neighbours."""
    print("| Period | Length | Redundancy | Blocks lost in the worst phase |\n" + "|---" * 4 + "|")
    blocks = round(expected / target)
    for period, length in (10, 3200), (10, 3264), (16, 4096), (16, 4160), (20, 6400), (20, 6464):
        model = mains(period)
        code = hp.design(model, length, target)
        noises = (
            sample_path(model.transition, model.emission, start, (blocks, length), phase)[1]
            for phase, start in enumerate(np.eye(period))
        )
        worst = max(lost(code, noise, 0) for noise in noises)
        figures = f"{code.syndrome_rate:.3f} | {worst} of {blocks:,}"
        print(f"| {period} | {length:,} | {figures} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["rates", "depth", "phases"])
    parser.add_argument("--expected", type=int, default=15, help="failures that a target allows")
    parser.add_argument("--list-size", type=int, default=1)
    parser.add_argument("--lowest", type=int, default=5, help="the last target is 10^-LOWEST")
    parser.add_argument("--block-error", type=float, default=1e-3, help="the target of phases")
    options = parser.parse_args()
    if options.table == "rates":
        rates()
    elif options.table == "depth":
        depth(options.expected, options.list_size, options.lowest)
    else:
        phases(options.block_error, options.expected)
