"""Archive sizes and speeds, beside xz, zstd and an arithmetic coder with the same model.

    python benchmarks/compression.py [--data FOLDER]
    python benchmarks/compression.py --memory [--mebibytes 2048]

FOLDER holds ble-bit-errors.txt and fax-page.bin. Speeds are per second of processor time on one
thread, start-up included. Exits with status 1 if a target is missed. Needs the xz and zstd commands
and the constriction package.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import hmpolar as hp
from hmpolar._archive.integer_model import IntegerModel, unpack_model
from hmpolar._archive.records import Kind, RecordReader
from hmpolar._models.inline import resolve_model
from hmpolar._streams.ends import open_input

HMPOLAR = [sys.executable, "-m", "hmpolar"]
PEERS = {"xz -9e": ["xz", "-9e", "-T1"], "zstd -19": ["zstd", "-19", "-T1", "-q"]}
LANE, WARM_UP = 1 << 13, 1 << 11


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run(command: list[str], source: Path, target: Path) -> Usage:
    """Run a filter, and return its processor time and its peak memory."""
    with source.open("rb") as stdin, target.open("wb") as stdout:
        process = subprocess.Popen(command, stdin=stdin, stdout=stdout)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)


def ours(action: str, *options: str) -> list[str]:
    return [*HMPOLAR, action, "-", "-o", "-", *options]


def sampled(name: str, size: int, seed: int = 0) -> bytes:
    model = resolve_model(name)
    assert isinstance(model, hp.HMM)
    return np.packbits(model.sample(8 * size, seed)).tobytes()


def predictions(model: IntegerModel, symbols: NDArray[np.uint8]) -> Iterator[NDArray[np.float64]]:
    """Each symbol's distribution given those before it, in stretches that are filtered together."""
    transition, emission = (matrix / 2**30 for matrix in model.probabilities)
    padded = np.pad(symbols, (WARM_UP, -len(symbols) % LANE))
    lanes = np.lib.stride_tricks.sliding_window_view(padded, WARM_UP + LANE)[::LANE]
    belief = np.full((len(lanes), len(transition)), 1 / len(transition))
    beliefs = np.empty((WARM_UP + LANE, *belief.shape), np.float32)
    for time, seen in enumerate(lanes.T):
        beliefs[time] = belief
        belief = (belief * emission.T[seen]) @ transition
        belief /= belief.sum(axis=1, keepdims=True)
    for lane in range(len(lanes)):
        yield beliefs[WARM_UP:, lane][: len(symbols) - lane * LANE] @ emission


def arithmetic_size(data: bytes, archive: bytes) -> int:
    """The bytes of a range coder that uses the archive's model, with that model counted."""
    from constriction import stream

    with open_input(io.BytesIO(archive)) as source:
        (packed,) = (record.payload for record in RecordReader(source) if record.kind == Kind.MODEL)
    model, symbols = unpack_model(packed), np.frombuffer(data, np.uint8)
    symbols = np.unpackbits(symbols) if model.over_bits else symbols
    encoder, family = stream.queue.RangeEncoder(), stream.model.Categorical(perfect=False)
    for lane, chances in enumerate(predictions(model, symbols)):
        encoder.encode(symbols[lane * LANE :][:LANE].astype(np.int32), family, chances)
    return int(encoder.get_compressed().nbytes) + len(packed)


def sizes(data: bytes, folder: Path) -> dict[str, int]:
    original, archive, copy = folder / "original", folder / "archive", folder / "copy"
    original.write_bytes(data)
    run(ours("compress"), original, archive)
    run(ours("decompress"), archive, copy)
    assert copy.read_bytes() == data
    found = {"hmpolar": archive.stat().st_size}
    found["arithmetic"] = arithmetic_size(data, archive.read_bytes())
    for name, command in PEERS.items():
        run(command, original, archive)
        found[name] = archive.stat().st_size
    return found


def compare(folder: Path, real_data: Path | None) -> bool:
    inputs = {name: sampled(name, 1 << 20) for name in ("bursty", "quiet")}
    if real_data is not None:
        text = np.fromfile(real_data / "ble-bit-errors.txt", np.uint8)
        inputs["ble"] = np.packbits(text[text >= ord("0")] - ord("0")).tobytes()
        inputs["fax"] = (real_data / "fax-page.bin").read_bytes()
    table = {}
    for name, data in inputs.items():
        table[name] = sizes(data, folder)
        print(f"{name}, {len(data):,} bytes:", *(f"{k} {v:,};" for k, v in table[name].items()))
    entropy = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49).entropy_rate() * (1 << 20)
    print("bursty over entropy:", *(f"{k} {v / entropy:.3f};" for k, v in table["bursty"].items()))

    original, archive = folder / "original", folder / "archive"
    original.write_bytes(sampled("bursty", 1 << 24))
    commands = {name: (command, [*command, "-d"]) for name, command in PEERS.items()}
    commands["hmpolar"] = ours("compress", "--threads", "1"), ours("decompress", "--threads", "1")
    for name, (compress, decompress) in commands.items():
        usages = run(compress, original, archive), run(decompress, archive, folder / "copy")
        there, back = (2**24 / 1e6 / usage.seconds for usage in usages)
        print(f"16 MiB of bursty, {name}: compress {there:.1f} MB/s, decompress {back:.1f} MB/s")
    beats_xz = "ble" not in table or table["ble"]["hmpolar"] < table["ble"]["xz -9e"]
    return beats_xz and table["bursty"]["hmpolar"] <= 1.10 * entropy


def memory(folder: Path, mebibytes: int) -> bool:
    """A file of coded, stored and repeated pieces: 1, 6 and 1 MiB in every 8."""
    original, archive = folder / "original", folder / "archive"
    part = sampled("quiet", 1 << 20) + np.random.default_rng(0).bytes(6 << 20) + bytes(1 << 20)
    with original.open("wb") as file:
        file.writelines([part] * (mebibytes // 8))
    threads = "--threads", "64"
    usages = {
        "compress": run(ours("compress", *threads), original, archive),
        "decompress": run(ours("decompress", *threads), archive, Path(os.devnull)),
    }
    for name, usage in usages.items():
        print(f"{mebibytes} MiB, {name}: {usage.megabytes:.0f} MB, {usage.seconds:.0f} s")
    return all(usage.megabytes < 400 for usage in usages.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("--mebibytes", type=int, default=2048)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if options.memory:
            return not memory(Path(name), options.mebibytes)
        return not compare(Path(name), options.data)


if __name__ == "__main__":
    sys.exit(main())
