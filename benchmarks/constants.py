"""The measurements behind the constants that were fitted, beside what those constants predict.

python benchmarks/constants.py [PART ...]

Each part takes up to a few minutes. Its function says which constant it is about.
"""

import argparse
import time
from itertools import product
from math import log2, sqrt
from unittest import mock

import numpy as np

import hmpolar as hp
from hmpolar._channels import Batch, ModelChannel, Replay, measure
from hmpolar._channels.damage import scattered_bits
from hmpolar._codes.trellis import leaves_of
from hmpolar._design import columns, goals, levels, scenarios
from hmpolar._design import lists as list_design
from hmpolar._design.large_deviations import q_inverse
from hmpolar._design.trellis import sizing
from hmpolar._design.trellis import tuning as trellis_tuning
from hmpolar._design.trellis.blocks import ImportanceSampler
from hmpolar._feedback import pacing
from hmpolar._models.inline import resolve_model
from hmpolar._native import native

MODELS = {name: resolve_model(name) for name in ("bursty", "quiet")}
MODELS["short"] = hp.gilbert_elliott(0.005, 0.125, 0.001, 0.5)


def lost(code: hp.Code, channel, blocks: int) -> float:
    """The number of blocks, or their weight."""
    return sum(tally.weight for tally in measure(code, channel, range(blocks), threads=None))


def scaling() -> None:
    """levels._GAP: the factor that density evolution gives in its place, at 1e-3."""
    powers = 8, 11, 14, 17
    print(f"| Errors | {' | '.join(f'2^{power}' for power in powers)} | (used: {levels._GAP})")
    for model in map(hp.binary_symmetric, (0.01, 0.05, 0.11, 0.25)):
        h, factors = model.entropy_rate(), []
        for length in (2**power for power in powers):
            excess = hp.design(model, length, check_bits=1).frozen.sum() - length * h
            factors.append(excess / (sqrt(h * (1 - h)) * length**levels._EXPONENT))
        print(f"| {model.emission[0, 1]} | {' | '.join(f'{each:.1f}' for each in factors)} |")


def lists() -> None:
    """lists._POWER, and the error ratio at which `list_trial` starts."""
    print(f"| Model | Length | List | First ratio | Found | Power (used: {list_design._POWER}) |")
    for name, length, size in product(("bursty", "quiet"), (2**12, 2**15), (2, 32)):
        with (
            mock.patch.object(list_design, "_fit", wraps=list_design._fit) as fit,
            mock.patch.object(goals, "list_trial", wraps=list_design.list_trial) as trial,
        ):
            hp.design(MODELS[name], length, 3e-3, list_size=size)
        rounds, aim, slope = fit.call_args.args
        with mock.patch.object(list_design, "_POWER_SPREAD", 1e3):  # so the guess has no weight
            log_ratio, _, fitted = list_design._fit(rounds, aim, slope)
        first = list_design.first_ratio(trial.call_args.args[0])
        figures = f"{first:.0f} | {np.exp(log_ratio):.0f} | {fitted / slope:.1f}"
        print(f"| {name} | {length:,} | {size} | {figures} |")


def segments() -> None:
    """columns._SEGMENTS and its limits, with 32 paths."""
    model = MODELS["bursty"]
    print("| Length | Segment | Redundancy | Decoding, Mbit/s |")
    for length, segment in product((2**16, 2**20), (2**13, 2**15)):
        with mock.patch.object(columns, "_segment", return_value=segment):
            code = hp.design(model, length, 0.01, list_size=32)
        noise, start = model.sample(2**26).reshape(-1, length), time.process_time()
        code.decode(noise, threads=1)
        speed = noise.size / (time.process_time() - start) / 1e6
        print(f"| {length:,} | {segment:,} | {code.syndrome_rate:.4f} | {speed:.0f} |")


def strays() -> None:
    """scenarios._STRAYS: bursts of pure errors, and ten more errors that the model rules out."""
    model, length, blocks = hp.burst_errors(0.01, 20, error_in_burst=1), 2**14, 512
    noise = model.sample(blocks * length).reshape(blocks, length)
    noise ^= scattered_bits(blocks, length, 10, np.random.default_rng(0))
    print(f"| Strays (used: {scenarios._STRAYS}) | Redundancy | Lost, of {blocks} |")
    for count in 0, 1, 3:
        with mock.patch.object(scenarios, "_STRAYS", count):
            code = hp.design(model, length)
        failed = lost(code, Replay(Batch(noise)), blocks)
        print(f"| {count} | {code.syndrome_rate:.3f} | {failed:.0f} |")


def gap() -> None:
    """sizing._usual_gap: a trellis code's frozen bits beyond an ideal code's, at 1e-2."""
    print("| Model | Length | List | Predicted | Found |")
    for name, length, size in product(MODELS, (512, 2048), (1, 32)):
        model = MODELS[name]
        bits = ImportanceSampler(model, length, 1).sample(q_inverse(0.01), 2000, 1).limit_bits(0.01)
        found = hp.design(model, length, 0.01, "trellis", list_size=size).frozen.sum() - bits
        predicted = sizing._usual_gap(bits, length, size)
        print(f"| {name} | {length:,} | {size} | {predicted:.0f} | {found:.0f} |")


def tuning() -> None:
    """tuning._TEMPER, and kRoomPerPath in design.cpp: the tuner's estimate beside the losses."""
    length, blocks = 1024, 4000
    print(f"| Model | Power (used: {trellis_tuning._TEMPER}) | Estimated | Lost |")
    for (name, rate), power in product([("bursty", 0.56), ("short", 0.78)], (0.3, 0.6, 1)):
        model = MODELS[name]
        sample = ImportanceSampler(model, length, 1).sample(0.5, blocks, 1)
        with mock.patch.object(trellis_tuning, "_TEMPER", power):
            code = hp.design(model, length, layout="trellis", rate=rate, hedge=False)
            estimate = trellis_tuning.Tuner(leaves_of(model), sample, 32, 1).risk(code.frozen)[0]
        share = lost(code, ModelChannel(model, 1), blocks) / blocks
        print(f"| {name} | {power} | {estimate:.4f} | {share:.4f} |")


def bhattacharyya() -> None:
    """kErasureLike in feedback.hpp, by Monte Carlo density evolution along paths that stay open."""
    random = np.random.default_rng(0)
    print(f"| Errors | Blend at depths 2, 4, ... 12 (used: {native.FEEDBACK_ERASURE_LIKE}) |")
    for chance in 0.005, 0.02, 0.1:
        llrs, blends = np.where(random.random(2**20) < chance, -1, 1) * np.log(1 / chance - 1), []
        for _ in range(12):
            others = random.permutation(llrs)
            left = np.logaddexp(0, llrs + others) - np.logaddexp(llrs, others)
            z, z_left = (np.mean(1 / np.cosh(each / 2)) for each in (llrs, left))
            symmetric, erasure = z * sqrt(2 - z * z), z * (2 - z)
            blends.append((z_left - symmetric) / (erasure - symmetric))
            llrs = left if z < 0.4 else llrs + others
        print(f"| {chance} | {' '.join(f'{each:.2f}' for each in blends[1::2])} |")


def stalls() -> None:
    """pacing.stalls_per_error: a genie puts the list right after each 8,192 bits, at 2% errors."""
    words, segment, blocks, chance = 2**14, 128, 8, 0.02
    odds = np.full(64 * words, chance / (1 - chance), np.float32)
    grades = pacing.Histogram(np.ones(1), odds[:1].astype(float)).grades(words)
    print("| List | Step | Segments predicted to stall | Counted |")
    for size, step in product((8, 32), (5, 15, 25)):
        frozen, counted = pacing.frozen_masks(grades, step), 0
        paths, metrics = np.empty((size, segment), np.uint64), np.empty(size, np.float32)
        for seed in range(blocks):
            noise = hp.binary_symmetric(chance).sample(64 * words, seed)
            truth = np.packbits(noise, bitorder="little").view(np.uint64)
            native.binary_transform(truth[None], np.array([64 * words]))
            tree, held = np.empty(128 * words, np.float32), np.full(words.bit_length(), -1)
            native.feedback_plant(np.zeros(64 * words, np.uint16), odds[:1024], tree)
            for start in range(0, words, segment):
                span = slice(start, start + segment)
                node = tree[native.feedback_node(tree, held, truth, start, segment) :]
                known = node[: 64 * segment], frozen[span], truth[span] & frozen[span]
                spare = np.empty(64 * segment, np.float32)
                count = native.feedback_list(*known, 8 + 1.5 * log2(size), paths, metrics, spare)
                counted += not (paths[:count] == truth[span]).all(axis=1).any()
        errors = pacing.expected_errors(grades, step).reshape(-1, segment).sum(axis=1)
        predicted = blocks * -np.expm1(-errors * pacing.stalls_per_error(size)[step]).sum()
        print(f"| {size} | {step} | {predicted:.0f} | {counted} |")


def steps() -> None:
    """pacing._STEPS_PER_HALVING: the efficiency f on short keys, with 2% errors and any rounds."""
    model, choices = hp.binary_symmetric(0.02), (0, pacing._STEPS_PER_HALVING, 5)
    print(f"| Length | {' | '.join(f'{each} steps' for each in choices)} |")
    for length in 2**13, 2**16:
        efficiencies = []
        for choice in choices:
            with mock.patch.object(pacing, "_STEPS_PER_HALVING", choice):
                leaked = np.mean([disclosed(model, model.sample(length, n)) for n in range(24)])
            efficiencies.append(leaked / (length * model.entropy_rate()))
        print(f"| {length:,} | {' | '.join(f'{each:.3f}' for each in efficiencies)} |")


def disclosed(model: hp.HMM, difference: np.ndarray) -> int:
    sender = hp.Sender(model, np.zeros_like(difference))
    receiver, message = hp.Receiver(model, difference, max_rounds=200), sender.start()
    while (request := receiver.receive(message)) is not None:
        message = sender.answer(request)
    return sender.leaked_bits


def main() -> None:
    functions = scaling, lists, segments, strays, gap, tuning, bhattacharyya, stalls, steps
    parts = {each.__name__: each for each in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    for name in names:
        print(f"\n{parts[name].__doc__}\n")
        parts[name]()


if __name__ == "__main__":
    main()
