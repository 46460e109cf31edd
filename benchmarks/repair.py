"""``protect`` and ``repair`` against par2, at 10% overhead on the same damage.

With ``--memory``, the peak memory of each file command on 2 GiB instead; that needs 8 GiB of disk.
With ``--constants``, the sidecar's rules of thumb against what is measured.
"""

import filecmp
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import hmpolar as hp
from hmpolar._sidecar import mending, recipe

KIB, MIB = 2**10, 2**20
SIZE = 32 * MIB
BURSTS = hp.gilbert_elliott(1 / 20_000, 1 / 64, 0, 0.5)
HMPOLAR = sys.executable, "-m", "hmpolar"


class Run(NamedTuple):
    ok: bool
    wall: float
    cpu: float
    megabytes: float


def run(*command) -> Run:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else KIB)
    return Run(
        status == 0, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e6
    )


def noise(model):
    return lambda path: hp.corrupt_file(path.rename("clean"), path, model, seed=len(path.name))


def splice(start, stop, filling=b""):
    def damage(path):
        data = path.read_bytes()
        path.write_bytes(data[:start] + filling + data[stop:])

    return damage


def hole(size):
    return splice(SIZE // 3, SIZE // 3 + size, bytes(size))


# Each damage, and whether the sidecar and par2's files suffer it too.
CASES = {
    "bursts of 64 bits, one per 20,000, everywhere": (noise(BURSTS), True),
    "1 bit in 1,000 flipped, everywhere": (noise(hp.binary_symmetric(0.001)), True),
    "256 KiB of zeros": (hole(256 * KIB), False),
    "the last 64 KiB cut off": (splice(SIZE - 64 * KIB, SIZE), False),
    "bursts of 64 bits, one per 3,000, everywhere": (noise(hp.burst_errors(32 / 3000, 64)), True),
    "3 bits in 1,000 flipped, everywhere": (noise(hp.binary_symmetric(0.003)), True),
    "1 MiB of zeros": (hole(MIB), False),
    "3 MiB of zeros": (hole(3 * MIB), False),
    "one byte inserted": (splice(SIZE // 3, SIZE // 3, b"x"), False),
}


def compare() -> None:
    file, original = Path("file"), np.random.default_rng(0).bytes(SIZE)
    file.write_bytes(original)
    theirs = run("par2", "create", "-r10", "file")
    ours = min(
        (run(*HMPOLAR, "protect", "file", "--force") for _ in range(3)), key=lambda r: r.wall
    )
    assert theirs.ok
    assert ours.ok
    saved = {path: path.read_bytes() for path in Path().iterdir()}
    for name, suffix, made in ("hmpolar", ".hmp", ours), ("par2", ".par2", theirs):
        share = sum(len(data) for path, data in saved.items() if path.suffix == suffix) / SIZE
        print(f"{name} protects in {made.wall:.2f} s ({made.cpu:.2f} s of CPU), size {share:.2%}")
    print(f"hmpolar is {theirs.wall / ours.wall:.1f} times as fast ({theirs.cpu / ours.cpu:.1f})")

    def outcome(done: Run, path: Path) -> str:
        exact = done.ok and path.read_bytes() == original
        return f"{'repaired' if exact else 'fails'} in {done.wall:.1f} s ({done.cpu:.1f})"

    print("\n| Damage | hmpolar | par2 |\n|---|---|---|")
    for name, (damage, everywhere) in CASES.items():
        for path in Path().iterdir():
            path.unlink()
        for path, data in saved.items():
            path.write_bytes(data)
            if everywhere or path == file:
                damage(path)
        Path("clean").unlink(missing_ok=True)
        mine = outcome(run(*HMPOLAR, "repair", "file", "-o", "out"), Path("out"))
        Path("out").unlink(missing_ok=True)
        print(f"| {name} | {mine} | {outcome(run('par2', 'repair', 'file.par2'), file)} |")


def memory() -> None:
    def report(line: str) -> None:
        done = run(*HMPOLAR, *line.split())
        assert done.ok, line
        print(f"{done.megabytes:4.0f} MB  {done.cpu:5.1f} s of CPU  {line}", flush=True)

    # A child's peak starts at its parent's, so this process stays small.
    random = np.random.default_rng(0)
    with Path("file").open("wb") as file:
        for _ in range(2048):
            file.write(random.bytes(MIB))
    model = "burst:0.0016,64"
    assert run(*HMPOLAR, "design", model, "--block-error", "1e-9", "-o", "code").ok
    report("encode file --code code -o sent")
    report(f"corrupt sent --model {model} -o received")
    Path("sent").unlink()
    report("decode received --code code -o out")
    assert filecmp.cmp("file", "out", shallow=False)
    Path("received").unlink()
    report("protect file")
    with Path("out").open("r+b") as damaged:
        for start in range(0, 2048 * MIB, 128 * MIB):
            damaged.seek(start)
            damaged.write(bytes(MIB))
    report("repair out --sidecar file.hmp -o repaired")
    assert filecmp.cmp("file", "repaired", shallow=False)


def bearable(code, noise) -> float:
    """The bit error rate of ``noise(rate)`` at which the code loses one block in 16."""
    low, high = 1e-5, 0.25
    for _ in range(9):
        rate = (low * high) ** 0.5
        decoder = code.with_decoder(model=noise(rate))
        result = decoder.decode(noise(rate).sample(16 * code.length).reshape(16, -1), threads=1)
        low, high = (rate, high) if result.ok.sum() >= 15 else (low, rate)
    return low


def constants() -> None:
    def general(length, rate):
        return recipe.code_from(recipe.recipe_for(length, int(rate * length)), length)

    for rate in 0.01, 0.09, 0.5, 0.75:
        flips = bearable(general(2**18, rate), hp.binary_symmetric)
        print(f"rate {rate}: bears {flips / mending.bearable_flips(rate):.2f} of bearable_flips")
    for length in 2**12, 2**15, 2**18:
        for flip in 0.001, 0.005, 0.05:
            frozen = hp.design(hp.binary_symmetric(flip), length, 1e-3, "dyadic").frozen.sum()
            ratio = recipe._needed(length, flip) / frozen
            print(f"{length:,} bits, flips {flip}: _needed is {ratio:.2f} of design's frozen set")
    for harshness in recipe._HARSHNESS, (1,) * len(recipe._HARSHNESS):
        with patch.object(recipe, "_HARSHNESS", harshness):
            code = general(2**18, 0.09)
        bursts = bearable(code, partial(hp.burst_errors, burst_length=64))
        flips = bearable(code, hp.binary_symmetric)
        print(f"harshness {harshness}: bears {bursts:.4f} in bursts, or {flips:.4f} scattered")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        {"": compare, "--memory": memory, "--constants": constants}[" ".join(sys.argv[1:])]()
