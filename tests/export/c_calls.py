"""Calls for driver.c, and Python's answers to them. `make firmware` uses these too."""

import io
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmpolar._channels.models import quantized_noise
from hmpolar._codes.evidence import ERASED as ERASED_SIDE
from hmpolar._export.vectors import Answer, decoded, reconciled, syndrome_of
from hmpolar._models.kinds import soft_part

DRIVER = Path(__file__).with_name("driver.c")
STRICT = ["-Wall", "-Wextra", "-Wshadow", "-Werror", "-pedantic"]
ENCODE, DECODE, SYNDROME, RECONCILE, ERASED, SOFT, SOFT_ERASED, IN_PLACE = range(8)


class Call(NamedTuple):
    kind: int
    inputs: bytes
    answer: Answer


class Outcome(NamedTuple):
    answer: Answer
    instructions: int
    stack: int


def run(command, folder, calls):
    """What a build of the driver makes of these calls."""
    (folder / "calls.bin").write_bytes(b"".join(bytes([c.kind]) + c.inputs for c in calls))
    subprocess.run(command, cwd=folder, check=True, timeout=1800, stdin=subprocess.DEVNULL)
    answers, outcomes = io.BytesIO((folder / "answers.bin").read_bytes()), []
    for call in calls:
        result, *readings = struct.unpack("=3i", answers.read(12))
        outcomes.append(Outcome(Answer(result, answers.read(len(call.answer.output))), *readings))
    return outcomes


def differences(calls, outcomes):
    """The places and kinds of the calls that C answered otherwise than Python."""
    pairs = enumerate(zip(calls, outcomes, strict=True))
    return [(place, call.kind) for place, (call, outcome) in pairs if call.answer != outcome.answer]


def hard_calls(code, count, seed=0):
    """Packets under the model's noise, some with far more, and some stuck, inverted or shifted."""
    random, model, calls = np.random.default_rng(seed), code.model, []
    noise = quantized_noise(model, count, code.length, seed)
    for turn, (errors, side) in enumerate(zip(noise.values, noise.evidence, strict=True)):
        payload = random.bytes(code.payload_bytes)
        packet = code.encode_bytes(payload)
        bits = np.unpackbits(np.frombuffer(packet, np.uint8))
        bits[: code.length] ^= errors
        bits[code.length :] = random.integers(2, size=len(bits) - code.length)
        burst = np.zeros_like(bits)
        burst[random.integers(len(bits)) :][: random.integers(1 + code.syndrome_length)] = 1
        if turn % 4 == 3:
            bits ^= burst & random.integers(2, size=len(bits), dtype=np.uint8)
        if turn % 25 == 24:
            bits = [bits & 0, bits | 1, bits ^ 1, np.roll(bits, 1)][turn // 25 % 4]
        received = np.packbits(bits).tobytes()
        calls.append(Call(IN_PLACE if turn % 2 else ENCODE, payload, Answer(0, packet)))
        calls.append(Call(DECODE, received, decoded(code, received)))
        if turn % 3 == 0:
            block = random.bytes(code.packet_bytes)
            syndrome = syndrome_of(code, block)
            copy = bytes(a ^ b ^ c for a, b, c in zip(block, packet, received, strict=True))
            burst[: code.length] |= side == ERASED_SIDE
            erased = np.packbits(burst | (turn == 21))
            calls.append(Call(SYNDROME, block, Answer(0, syndrome)))
            calls.append(Call(RECONCILE, copy + syndrome, reconciled(code, copy, syndrome)))
            calls.append(Call(ERASED, received + erased.tobytes(), decoded(code, received, erased)))
    return calls


def soft_calls(code, count, seed=0):
    """Soft values at many gains, with offsets, inversions, clipping, erasures and stuck inputs."""
    random, model, calls = np.random.default_rng(seed), soft_part(code.model), []
    for turn in range(count):
        packet = np.frombuffer(code.encode_bytes(random.bytes(code.payload_bytes)), np.uint8)
        values = model.transmit(np.unpackbits(packet, count=code.length), seed + turn)
        if turn % 3:
            median = 2 ** random.uniform(0, 7.5)
            values = values * random.choice([1, 1, -1]) * median / np.median(np.abs(values))
            values += random.choice([0, 0, random.normal(0, median / 2)])
        if turn % 16 == 15:
            values = random.choice(random.integers(-128, 128, turn // 16 % 4 + 1), code.length)
            values = values * (turn != 15)
        values = np.rint(np.clip(values, -128, 127)).astype(np.int8)
        if turn % 5:
            calls.append(Call(SOFT, values.tobytes(), decoded(code, values)))
        else:
            erased = np.packbits(random.random(code.length) < (1 if turn == 10 else 0.03))
            inputs = values.tobytes() + erased.tobytes()
            calls.append(Call(SOFT_ERASED, inputs, decoded(code, values, erased)))
    return calls
