"""Calls for driver.c, and the answers of Python. `make firmware` and `make fuzz` use them too."""

import io
import struct
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hmpolar as hp
from hmpolar._packet.tables import model_table

HERE = Path(__file__).parent
LIBRARY = HERE.parents[1] / "c"
SOURCES = sorted(LIBRARY.glob("src/*.c"))
DRIVER = HERE / "driver.c"
STRICT = ["-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wvla", "-Werror", "-pedantic"]
FLAGS = [*STRICT, f"-I{LIBRARY / 'src'}"]
ENCODE, INCREMENT, DECODE, ERASED, SOFT, COPIES = range(6)
LOST, OUT_OF_BUDGET = -1, -2


class Answer(NamedTuple):
    result: int
    output: bytes


class Outcome(NamedTuple):
    answer: Answer
    instructions: int
    stack: int


class Call(NamedTuple):
    kind: int
    codec: hp.PacketCodec
    packet: bytes
    increment: bytes = b""
    side: bytes = b""
    """The erased bits, the soft values, or the further copies."""
    budget: int = 0

    def __bytes__(self):
        codec = self.codec
        model = b"" if codec.model is None else model_table(codec.model).astype("<u2").tobytes()
        copies = len(self.side) // len(self.packet) if self.kind == COPIES else 0
        settings = codec.parity_bytes, codec.check_bits, codec.lsb_first, codec.list_size - 1
        sizes = len(model) // 2, len(self.packet), len(self.increment), copies
        head = struct.pack("<5BI3HB", self.kind, *settings, self.budget, *sizes)
        return head + model + self.packet + self.increment + self.side

    @property
    def answer(self):
        """Python's, which knows no budget."""
        return _answer(self._replace(budget=0))


@cache
def _answer(call):
    kind, codec, packet, increment, side, _ = call
    if kind == ENCODE:
        return Answer(len(packet), codec.encode(packet[: -codec.parity_bytes]))
    if kind == INCREMENT:
        return Answer(len(increment), codec.increment(packet, len(increment)))
    rows = np.frombuffer(packet + side, np.uint8).reshape(-1, len(packet))
    if kind == SOFT:
        found = codec.decode_soft(np.frombuffer(side, np.int8), increment=increment)
    elif kind == COPIES:
        found = codec.decode_copies(rows, increment=increment)
    elif kind == ERASED:
        erased = np.unpackbits(rows[1], bitorder=_order(codec)).astype(bool)
        found = codec.decode(packet, erased=erased, increment=increment)
    else:
        found = codec.decode(packet, increment=increment)
    return Answer(found.corrected, codec.encode(found.payload)) if found else Answer(LOST, packet)


def _order(codec):
    return "little" if codec.lsb_first else "big"


def run(command, folder, calls):
    """What a build of the driver makes of these calls."""
    (folder / "calls.bin").write_bytes(b"".join(b"\1" + bytes(call) for call in calls) + b"\0")
    subprocess.run(command, cwd=folder, check=True, timeout=1800, stdin=subprocess.DEVNULL)
    answers, outcomes = io.BytesIO((folder / "answers.bin").read_bytes()), []
    for call in calls:
        result, *readings = struct.unpack("<3i", answers.read(12))
        output = answers.read(len(call.increment if call.kind == INCREMENT else call.packet))
        outcomes.append(Outcome(Answer(result, output), *readings))
    return outcomes


def differences(calls, outcomes):
    """The places and kinds of the calls that C answered otherwise than Python."""
    return [
        (place, call.kind)
        for place, (call, (answer, *_)) in enumerate(zip(calls, outcomes, strict=True))
        if answer != call.answer and not (call.budget and answer == (OUT_OF_BUDGET, call.packet))
    ]


@cache
def _model(states, soft):
    stays = 0.98 * np.eye(states) + 0.02 * np.random.default_rng(0).dirichlet([1] * states, states)
    if soft:
        return hp.MarkovGaussian(stays, np.geomspace(0.4, 3, states))
    rates = np.geomspace(1e-3, 0.5, states)
    return hp.HMM(stays, np.stack([1 - rates, rates], axis=1))


def _errors(random, bits, parity_bits):
    """From none to far too many, in bursts and scattered, or those of a stuck or shifted line."""
    kind, errors = random.integers(12), np.zeros_like(bits)
    if kind == 0:
        return bits ^ [bits & 0, bits | 1, bits ^ 1, np.roll(bits, 1)][random.integers(4)]
    if kind == 1:
        return random.integers(2, size=len(bits), dtype=np.uint8)
    bursts = [0, 0, 1, 1, 1, 2, 4][random.integers(7)]
    for start in random.integers(len(bits), size=bursts):
        burst = errors[start:][: 1 + random.integers(parity_bits * 5 // 4 // bursts + 1)]
        burst[:] = random.integers(2, size=len(burst))
    if kind > 6:
        errors[random.integers(len(bits), size=random.integers(3 + parity_bits // 20))] = 1
    return errors


def _codec(random, length, paths):
    parity = int(np.clip(length * 2 ** random.uniform(-4.5, 0), 2, min(255, length - 1)))
    check_bits = random.choice([16, 16, random.integers(1, min(32, 8 * parity) + 1)])
    model = _model(random.integers(1, 9), random.random() < 0.4) if random.random() < 0.5 else None
    options = {"check_bits": check_bits, "lsb_first": random.random() < 0.3, "model": model}
    return hp.PacketCodec(parity, list_size=random.choice(paths), **options)


def varied_calls(count, longest=300, paths=(1, 2, 3, 4, 8, 8, 17, 64), seed=0):
    """Every kind of call, on packets of all lengths, with all settings and all kinds of damage."""
    random, calls = np.random.default_rng(seed), []
    for turn in range(count):
        # A length that is a power of two leaves a workspace the least to spare.
        exponent = random.uniform(1.6, np.log2(longest))
        length = min(longest, [int(2**exponent), 2 ** round(exponent), longest][turn % 7 // 3])
        codec = _codec(random, length, paths)
        length = min(length, 4096 + codec.parity_bytes)
        packet = codec.encode(random.bytes(length - codec.parity_bytes))
        bits = np.unpackbits(np.frombuffer(packet, np.uint8), bitorder=_order(codec))
        size = random.choice([0, 0, 0, 0, random.integers(length), length // 8, length])
        more = codec.increment(packet, size)
        kind = [DECODE, ERASED, DECODE, SOFT, COPIES][turn % 5]
        copies = random.choice([2, 2, 3, 16]) if kind == COPIES else 1
        errors = [_errors(random, bits, 8 * (codec.parity_bytes + size)) for _ in range(copies)]
        rows = [bits ^ each for each in errors]
        doubted = np.convolve(errors[0], np.ones(random.integers(1, 9)), "same") > 0
        doubted &= random.random(len(bits)) < random.choice([1, 1, 0.8])
        received = np.packbits(rows + [doubted] * (kind == ERASED), 1, _order(codec)).tobytes()
        side = received[length:]
        if kind == SOFT:
            values = 1 - 2.0 * rows[0] + random.normal(0, random.uniform(0, 0.6), len(bits))
            values *= 2 ** random.uniform(1, 7.5) * np.where(doubted, random.choice([0, 0.3, 3]), 1)
            side = np.rint(np.clip(values, -128, 127)).astype(np.int8).tobytes()
        calls.append(Call(kind, codec, received[:length], more, side))
        if turn % 3 == 0:
            calls.append(Call(ENCODE, codec, received[:length]))
        if size and turn % 2:
            calls.append(Call(INCREMENT, codec, packet, random.bytes(size)))
    return calls
