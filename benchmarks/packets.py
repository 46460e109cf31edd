"""The trellis layout: its redundancy, its promise and its speed. docs/packets.md has the results.

python benchmarks/packets.py promise [TARGET ...] [--list-size N]
python benchmarks/packets.py speed [--bluetooth TRACE]
"""

import argparse
import time
from pathlib import Path

import numpy as np
from yardstick import LENGTH as YARDSTICK_LENGTH
from yardstick import yardstick_pass

import hmpolar as hp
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
        batches, lost = -(-round(failures / target) // 1000), 0
        for seed in range(batches):
            result = code.decode(noise(model, 1000, 100 + seed), threads=1)
            lost += np.count_nonzero(~result.ok | result.symbols.any(axis=1))
        print(
            f"| {name} | {target:g} | {limit / LENGTH:.3f} | {code.syndrome_rate:.3f} | "
            f"{lost} of {1000 * batches:,} | {seconds:.0f} |",
            flush=True,
        )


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
    parser.add_argument("table", choices=["promise", "speed"])
    parser.add_argument("targets", nargs="*", type=float, default=[1e-2, 1e-3, 1e-4])
    parser.add_argument("--list-size", type=int, default=32)
    parser.add_argument("--failures", type=int, default=50, help="the lost blocks that are due")
    parser.add_argument("--bluetooth", type=Path, metavar="TRACE", help="the Bluetooth trace")
    options = parser.parse_args()
    if options.table == "promise":
        promise(options.targets, options.list_size, options.failures)
    else:
        speed(options.bluetooth)


if __name__ == "__main__":
    main()
