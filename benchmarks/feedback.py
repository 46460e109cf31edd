"""Disclosure, rounds and speed of reconciliation with feedback.

    python benchmarks/feedback.py [--data FOLDER] [--blocks 8] [PART ...]

FOLDER holds qkd-alice.bin, qkd-bob.bin and ble-bit-errors.txt. f is the disclosed bits over the
entropy of the differences. Speed counts both sides in CPU time, from the opening to the result.
Exits with status 1 if a target is missed.
"""

import argparse
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from yardstick import LENGTH, MODELS, yardstick_pass

import hmpolar as hp

Bits = NDArray[np.uint8]

NOISES = {"2%": hp.binary_symmetric(0.02), "bursty": MODELS["bursty"]}

# By max_rounds, the most f: at 2% and on bursty with the model, and then on both without it.
# At 400 rounds and 2%, docs/results.md states 1.06, which is short of Cascade's best, 1.04.
TARGETS = {
    2: (1.22, 1.32, 1.32, 2.0),
    4: (1.17, 1.25, 1.22, 1.5),
    8: (1.13, 1.20, 1.16, 1.3),
    32: (1.13, 1.20, 1.16, 1.3),
    400: (1.07, 1.19, 1.16, 1.3),
    None: (1.13, 1.19, 1.16, 1.3),
}


class Cost(NamedTuple):
    """Means over some exchanges, but for the least time."""

    bits_per_bit: float
    rounds: float
    bytes_asked: float
    bytes_answered: float
    seconds: float


def measure(model: hp.HMM | None, noises: Sequence[Bits], max_rounds: int | None = None) -> Cost:
    costs = []
    for seed, noise in enumerate(noises):
        alice = np.random.default_rng(seed).integers(0, 2, len(noise), np.uint8)
        sender = hp.Sender(model, alice)
        receiver = hp.Receiver(model, alice ^ noise, max_rounds=max_rounds)
        start = time.process_time()
        message = sender.start()
        asked, answered = 0, len(message)
        while (request := receiver.receive(message)) is not None:
            message = sender.answer(request)
            asked, answered = asked + len(request), answered + len(message)
        result, seconds = receiver.result, time.process_time() - start
        if not (result.ok and np.array_equal(result.symbols, alice)):
            sys.exit("an exchange ended with the wrong data")
        costs.append([sender.leaked_bits / len(noise), receiver.rounds, asked, answered, seconds])
    return Cost(*np.mean(costs, axis=0)[:-1], min(cost[-1] for cost in costs))


def show(name: str, cost: Cost, entropy: float, most_f: float = np.inf) -> bool:
    f = cost.bits_per_bit / entropy
    print(
        f"{name:36} {cost.bits_per_bit:.4f} bits a bit  f {f:.3f}  {cost.rounds:3.0f} rounds  "
        f"bytes {cost.bytes_asked:6,.0f} asked {cost.bytes_answered:6,.0f} answered"
        + ("" if f <= most_f else f"  MISSED: f must be at most {most_f:.3f}")
    )
    return f <= most_f


def show_speed(name: str, rate: float, yardsticks: float, least: float) -> bool:
    print(
        f"{name}: {rate / 1e6:.1f} Mbit/s, {yardsticks:.2f} yardsticks"
        + ("" if yardsticks >= least else f"  MISSED: it must be at least {least}")
    )
    return yardsticks >= least


def scaled(model: hp.HMM, errors: float, bursts: float) -> hp.HMM:
    """The model with its error rates and its bursts' frequency multiplied."""
    rates = model.emission[:, 1] * errors
    if model.states == 1:
        return hp.binary_symmetric(rates[0])
    return hp.gilbert_elliott(model.transition[0, 1] * bursts, model.transition[1, 0], *rates)


def samples(model: hp.HMM, blocks: int) -> tuple[list[Bits], float]:
    """Some blocks of noise, and their cost in bits a bit."""
    noises = [model.sample(LENGTH, seed=seed) for seed in range(blocks)]
    return noises, -np.mean([model.log_likelihood(each) for each in noises]) / np.log(2) / LENGTH


def yardstick_seconds() -> float:
    work, times = yardstick_pass(), []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def by_rounds(blocks: int) -> Iterator[bool]:
    for column, (name, model) in enumerate(NOISES.items()):
        for guess, label, place in (model, name, column), (None, f"{name}, no model", column + 2):
            for rounds, targets in TARGETS.items():
                # Few rounds are quick, and now and then end in disclosing everything.
                count = {2: 8 * blocks, 4: 2 * blocks, 400: blocks // 4 or 1}.get(rounds, blocks)
                noises, entropy = samples(model, count)
                cost = measure(guess, noises, rounds)
                yield show(f"{label}, max_rounds={rounds}", cost, entropy, targets[place])


def one_message(blocks: int) -> Iterator[bool]:
    for name, model in NOISES.items():
        code = hp.design(model, LENGTH, 0.01, list_size=1024)
        f = (code.syndrome_length + 64) / LENGTH / model.entropy_rate()
        print(f"{name + ', one message':36} f {f:.3f}, with a list of 1,024 and the seeded hash")
    yield True


def wrong_models(blocks: int) -> Iterator[bool]:
    for name, model in NOISES.items():
        noises, entropy = samples(model, blocks // 2 or 1)
        tolerable = 1.2 * measure(model, noises).bits_per_bit / entropy
        for factor in 0.5, 2:
            guesses = {"errors": scaled(model, factor, 1)}
            if model.states > 1:
                guesses["bursts"] = scaled(model, 1, factor)
            for what, guess in guesses.items():
                cost = measure(guess, noises)
                yield show(f"{name}, model's {what} times {factor}", cost, entropy, tolerable)


def speed(blocks: int) -> Iterator[bool]:
    for name, model in NOISES.items():
        noises, _ = samples(model, 3)
        for rounds in None, 8:
            runs = [(measure(model, [each] * 2, rounds), yardstick_seconds()) for each in noises]
            ratio = np.median([peer / cost.seconds for cost, peer in runs])
            rate = LENGTH / np.median([cost.seconds for cost, _ in runs])
            yield show_speed(f"{name}, max_rounds={rounds}", rate, ratio, 0 if rounds else 0.5)


def sync_seconds(folder: str, size: int) -> float:
    """The CPU time of both processes of the command, without a model, from start to end."""
    local, remote, output = (Path(folder, name) for name in ("local", "remote", "out"))
    np.packbits(NOISES["bursty"].sample(8 * size)).tofile(local)
    remote.write_bytes(bytes(size))
    output.unlink(missing_ok=True)
    # An installed package has its bytecode, even where this environment would write none.
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    command = [sys.executable, "-m", "hmpolar"]
    command += ["sync", local, "-o", output, "--via", shlex.join([*command, "serve", str(remote)])]
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, env=settings, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start


def sync(blocks: int) -> Iterator[bool]:
    with tempfile.TemporaryDirectory() as folder:
        sync_seconds(folder, 1 << 10)  # writes the bytecode
        for mebibytes, turns in (1, 7), (10, 1):
            # The machine's speed drifts, so each turn has a yardstick of its own.
            times = [
                (yardstick_seconds(), sync_seconds(folder, mebibytes << 20)) for _ in range(turns)
            ]
            seconds = float(np.median([own for _, own in times]))
            ratio = 8 * mebibytes * float(np.median([peer / own for peer, own in times]))
            name = f"sync, {mebibytes} MiB in {seconds:.1f} s"
            yield show_speed(name, 8 * mebibytes * LENGTH / seconds, ratio, 0.25)


def real(folder: Path) -> Iterator[bool]:
    alice, bob = (np.fromfile(folder / f"qkd-{name}.bin", np.uint8) for name in ("alice", "bob"))
    noise = np.unpackbits(alice ^ bob)
    model = hp.binary_symmetric(noise.mean())
    yield show("QKD keys", measure(model, [noise]), model.entropy_rate(), 1.18)
    yield show("QKD keys, no model", measure(None, [noise]), model.entropy_rate(), 1.18)

    text = "".join((folder / "ble-bit-errors.txt").read_text().split())
    noise = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
    model = hp.fit(noise)
    entropy = -model.log_likelihood(noise) / np.log(2) / len(noise)
    yield show("Bluetooth errors", measure(model, [noise]), entropy, 0.17 / entropy)
    yield show("Bluetooth errors, no model", measure(None, [noise]), entropy)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="the folder of real data")
    parser.add_argument("--blocks", type=int, default=8, help="exchanges to average over")
    parts = {part.__name__: part for part in (by_rounds, one_message, wrong_models, speed, sync)}
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"of {', '.join(parts)}")
    options = parser.parse_args()
    met = [each for name in options.parts for each in parts[name](options.blocks)]
    met += real(options.data) if options.data else []
    sys.exit(not all(met))
