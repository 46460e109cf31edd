"""The figures of docs/results.md: real recordings, any gain, and erasures.

python benchmarks/soft.py gains erasures
python benchmarks/soft.py shrimp hf --data FOLDER
"""

import argparse
import wave
from pathlib import Path

import numpy as np

import hmpolar as hp
from hmpolar import _evaluation
from hmpolar._cli.evaluation_report import evaluation_report, print_evaluation
from hmpolar._models.loss_counts import most_losses
from hmpolar._models.recording import soft_values

LENGTH, TARGET, PATHS = 2**14, 0.01, 32
IMPULSIVE = hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], sigma=[0.4, 3])
# A gain, and an offset in units of the signal's amplitude.
RECEIVERS = [(1, 0), (0.01, 0), (0.7, 0), (1.4, 0), (100, 0), (-1, 0), (1, 0.5)]


def evaluate(values: np.ndarray, options: argparse.Namespace) -> None:
    settings = _evaluation.Settings(
        length=LENGTH, block_error=TARGET, list_size=PATHS, threads=options.threads
    )
    found = _evaluation.evaluate_stream(
        soft_values("values", values), settings, lambda done, total: None
    )
    print_evaluation(found, evaluation_report(found, []))


def shrimp(options: argparse.Namespace) -> None:
    with wave.open(str(options.data / "shrimp-noise.wav")) as sound:
        noise = np.frombuffer(sound.readframes(sound.getnframes()), "<i2").astype(float)
    signs = np.random.default_rng(0).choice([1, -1], len(noise))
    evaluate(signs * (signs + 0.25 * noise / np.median(np.abs(noise))), options)


def hf(options: argparse.Namespace) -> None:
    signs = 1 - 2 * np.fromfile(options.data / "hf-sent.u8", np.int8)
    evaluate(np.fromfile(options.data / "hf-received.f32", "<f4") * signs, options)


def gains(options: argparse.Namespace) -> None:
    print(f"Failures in {options.blocks:,} blocks at each (gain, offset) of {RECEIVERS}")
    channels = {"impulsive": IMPULSIVE, "white": hp.MarkovGaussian([[1]], [0.7])}
    channels["fitted"] = hp.fit_soft(1 + IMPULSIVE.sample(100_000), states=2)
    for name, channel in channels.items():
        for length in 512, LENGTH:
            code = hp.design(channel, length, TARGET, threads=options.threads)
            shape = options.blocks, code.message_length
            messages = np.random.default_rng(0).integers(2, size=shape, dtype=np.uint8)
            received = channel.transmit(code.encode(messages), seed=1)
            failures = []
            for gain, offset in RECEIVERS:
                result = code.decode(gain * received + offset, threads=options.threads)
                failures.append(int(np.sum(~result.ok | (result.symbols != messages).any(axis=1))))
            print(f"{name:10} {length:6,} bits: {failures}", flush=True)


def erasures(options: argparse.Namespace) -> None:
    losses = hp.from_netem("loss gemodel 0.1% 1%")
    print(f"An MDS code needs {most_losses(losses, LENGTH, TARGET) / LENGTH:.3f}")
    for name, errors in ("losses alone", None), ("with 1% of errors", hp.binary_symmetric(0.01)):
        channel = hp.erasure_channel(losses, errors)
        code = hp.design(channel, LENGTH, TARGET, threads=options.threads)
        result = hp.simulate(code, blocks=options.blocks, threads=options.threads)
        print(
            f"{name}: entropy {channel.entropy_rate():.3f}, redundancy {code.syndrome_rate:.3f}, "
            f"{result.block_errors} of {result.blocks:,} blocks lost",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shrimp, hf, gains, erasures)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, default=Path(), help="the recordings' folder")
    parser.add_argument("--blocks", type=int, default=1000)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)
