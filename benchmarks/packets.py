"""The trellis layout: its redundancy, its promise and its speed. docs/results.md has the results.

python benchmarks/packets.py promise [TARGET ...] [--list-size N]
python benchmarks/packets.py speed [--bluetooth TRACE]
python benchmarks/packets.py floor
python benchmarks/packets.py hedge
"""

import argparse
import time
from math import comb
from pathlib import Path

import numpy as np
from yardstick import LENGTH as YARDSTICK_LENGTH
from yardstick import yardstick_pass

import hmpolar as hp
from hmpolar._channels.damage import scattered_bits, survival
from hmpolar._design.large_deviations import q_inverse
from hmpolar._design.trellis.blocks import ImportanceSampler
from hmpolar._models.inline import resolve_model
from hmpolar._native import native

LENGTH = 2048
MODELS = {name: resolve_model(name) for name in ("bursty", "quiet")}
MODELS["short"] = hp.gilbert_elliott(0.005, 0.125, 0.001, 0.5)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def noise(model, blocks, seed):
    return model.sample(blocks * LENGTH, seed).reshape(blocks, LENGTH)


def lost_blocks(code: hp.Code, errors: np.ndarray) -> int:
    result = code.decode(errors, threads=1)
    return int(np.count_nonzero(~result.ok | result.symbols.any(axis=1)))


def promise(targets: list[float], list_size: int, failures: int) -> None:
    """Counts the lost blocks in plain samples of the model, until about so many are due."""
    print("| Model | Target | Limit | Redundancy | Blocks lost | Design, CPU s |")
    for name, target in ((name, target) for target in targets for name in MODELS):
        model = MODELS[name]
        code, seconds = timed(
            lambda: hp.design(model, LENGTH, target, "trellis", list_size=list_size, threads=1)  # noqa: B023
        )
        limit = (
            ImportanceSampler(model, LENGTH, 1)
            .sample(q_inverse(target), 8000, 1)
            .limit_bits(target)
        )
        batches = -(-round(failures / target) // 1000)
        lost = sum(lost_blocks(code, noise(model, 1000, 100 + seed)) for seed in range(batches))
        print(
            f"| {name} | {target:g} | {limit / LENGTH:.3f} | {code.syndrome_rate:.3f} | "
            f"{lost} of {1000 * batches:,} | {seconds:.0f} |",
            flush=True,
        )


def floor(sample: int = 20_000) -> None:
    """Losses by the number of errors, on nearly clean channels, and the rate that they make."""
    print(f"| Crossover | Target | Syndrome bits | Lost of {sample:,}, from 1 error up | Rate |")
    random, length, weights = np.random.default_rng(1), 256, range(1, 7)
    for crossover, target in (1e-5, 1e-10), (1e-4, 1e-8), (1e-3, 1e-6):
        code = hp.design(hp.binary_symmetric(crossover), length, target, "trellis", threads=1)
        lost = {w: lost_blocks(code, scattered_bits(sample, length, w, random)) for w in weights}
        chances = {w: crossover**w * (1 - crossover) ** (length - w) for w in weights}
        rate = sum(comb(length, w) * chances[w] * lost[w] / sample for w in weights)
        figures = f"{code.syndrome_length} | {list(lost.values())} | {rate:.1e}"
        print(f"| {crossover:g} | {target:g} | {figures} |", flush=True)


def hedge() -> None:
    """What the hedge costs on the model's own noise, and what it buys."""
    print("| Model | Rate | Hedge | Lost of 4,000 | Scattered bits | Wrong bytes | Burst, bits |")
    for name, rate in ("short", 0.8), ("quiet", 0.75):
        for hedged in True, False:
            options = {"rate": rate, "hedge": hedged, "check_bits": 16, "threads": 1}
            code = hp.design(MODELS[name], LENGTH, layout="trellis", **options)
            cells = name, rate, hedged, lost_blocks(code, noise(code.model, 4000, 1))
            print("|", " | ".join(map(str, (*cells, *survival(code, 1)))), "|", flush=True)


def speed(bluetooth: Path | None) -> None:
    """One thread, by turns with the yardstick, on each model's own blocks."""
    models = dict(MODELS)
    if bluetooth:
        models["Bluetooth, 4 states"] = hp.fit(hp.read_symbols(bluetooth, packets=True), 4)
    peer = yardstick_pass()
    print("| Model | Mbit/s | Yardsticks | Median block, µs | Slowest, ms | Added by Python, µs |")
    for name, model in models.items():
        code = hp.design(model, LENGTH, 0.01, "trellis", threads=1)
        sent = np.frombuffer(code.encode_bytes(bytes(code.payload_bytes)), np.uint8)
        errors = noise(model, 2000, 1)
        turns = [
            (timed(lambda: code.decode(errors, threads=1))[1], timed(peer)[1])  # noqa: B023
            for _ in range(5)
        ]
        ours, theirs = np.array([errors.size, YARDSTICK_LENGTH]) / np.min(turns, axis=0)
        packets = [(sent ^ row).tobytes() for row in np.packbits(errors, axis=1)]
        each = [timed(lambda: code.decode_bytes(packet))[1] for packet in packets]  # noqa: B023
        print(
            f"| {name} | {ours / 1e6:.1f} | {ours / theirs:.2f} | {1e6 * np.median(each):.0f} | "
            f"{1e3 * max(each):.0f} | {1e6 * call_overhead(code, sent):.1f} |",
            flush=True,
        )


def call_overhead(code: hp.Code, packet: np.ndarray, calls: int = 2000) -> float:
    """What `decode_bytes` takes beyond the engine's time for that sound packet in a batch."""
    engine, octets = code._engine, packet.tobytes()
    blocks = np.tile(packet ^ code._packets.mask, (calls, 1))
    outputs = np.empty((calls, -(-code.message_length // 8)), np.uint8), np.empty(calls, np.int64)
    none = np.zeros((0, 0), np.uint8)
    turns = [
        (
            timed(lambda: [code.decode_bytes(octets) for _ in range(calls)])[1],
            timed(lambda: native.trellis_correct(*engine.tables, none, none, blocks, *outputs))[1],
        )
        for _ in range(5)
    ]
    whole, inner = np.min(turns, axis=0)
    return (whole - inner) / calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["promise", "speed", "floor", "hedge"])
    parser.add_argument("targets", nargs="*", type=float, default=[1e-2, 1e-3, 1e-4])
    parser.add_argument("--list-size", type=int, default=32)
    parser.add_argument("--failures", type=int, default=50, help="the lost blocks that are due")
    parser.add_argument("--bluetooth", type=Path, metavar="TRACE", help="the Bluetooth trace")
    options = parser.parse_args()
    if options.table == "promise":
        promise(options.targets, options.list_size, options.failures)
    elif options.table == "speed":
        speed(options.bluetooth)
    else:
        {"floor": floor, "hedge": hedge}[options.table]()


if __name__ == "__main__":
    main()
