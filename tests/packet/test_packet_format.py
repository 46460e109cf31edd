"""The packets themselves: the specification, the golden ones, and what the format guarantees."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from packet.plain_encoder import PlainEncoder, primitive, times
from reference import GOLDEN

import hmpolar as hp

pytestmark = pytest.mark.native


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(1, 300), st.integers(2, 255) | st.integers(2, 20), st.integers(1, 32), st.booleans()
)
@example(1, 2, 16, False)
@example(1, 255, 1, False)
@example(43, 32, 16, False)
@example(44, 32, 16, True)
@example(223, 32, 16, False)
@example(224, 32, 32, False)
@example(4096, 255, 16, False)
def test_packets_and_increments_follow_the_specification(size, parity, check, lsb_first):
    check, payload = min(check, 8 * parity), np.random.default_rng(size).bytes(size)
    codec = hp.PacketCodec(parity, check_bits=check, lsb_first=lsb_first)
    packet, increment = PlainEncoder(size + parity, parity, check, lsb_first).encode(payload)
    assert codec.encode(payload) == packet
    assert packet[:size] == payload
    for length in (0, 1, len(packet) // 3, len(packet)):
        assert codec.increment(packet, length) == increment[:length]


@pytest.mark.parametrize("case", json.loads((GOLDEN / "packets-v1.json").read_text())["packets"])
def test_golden_packets(case):
    codec = hp.PacketCodec(**case["settings"])
    packet, increment = bytes.fromhex(case["packet"]), bytes.fromhex(case["increment"])
    payload = packet[: -codec.parity_bytes]
    assert (codec.encode(payload), codec.increment(packet, len(increment))) == (packet, increment)
    assert codec.decode(packet) == hp.BytesResult(payload, True, 0)
    assert codec.decode(bytes([packet[0] ^ 1]) + packet[1:], increment=increment).payload == payload


def test_the_specifications_examples():
    page = (Path(__file__).parents[2] / "docs/formats/packet.md").read_text()
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \| `(\w+)` \| `(\w+)` \|$", page, re.MULTILINE)
    assert len(rows) == 2
    for parity, payload, trailer, increment in rows:
        codec = hp.PacketCodec(int(parity))
        packet = codec.encode(payload.encode())
        assert (packet[9:].hex(), codec.increment(packet, 4).hex()) == (trailer, increment)


@pytest.mark.parametrize("degree", range(1, 39))
def test_the_polynomials_are_primitive(degree):
    modulus, order = primitive(degree), 2**degree - 1

    def power_of_x(exponent):
        value = 1
        for bit in f"{exponent:b}":
            value = times(value, value) << int(bit)
            while value.bit_length() > degree:
                value ^= modulus << value.bit_length() - degree - 1
        return value

    divisors = np.arange(1, int(order**0.5) + 1)
    divisors = divisors[order % divisors == 0].tolist()
    proper = {*divisors, *(order // divisor for divisor in divisors)} - {order}
    assert power_of_x(order) == 1
    assert all(power_of_x(divisor) != 1 for divisor in proper)


@pytest.mark.parametrize(
    ("size", "parity"), [(9, 8), (39, 8), (76, 9), (255, 8), (255, 32), (255, 254)]
)
def test_every_wrong_byte_and_pair_of_bits_is_corrected(size, parity):
    """All in short packets, and a sample in long ones; benchmarks/codec/floor.py has all."""
    rng, codec = np.random.default_rng(size), hp.PacketCodec(parity, list_size=1)
    packet = np.frombuffer(codec.encode(rng.bytes(size - parity)), np.uint8)
    bytes_ = np.zeros((size, 255, size), np.uint8)
    bytes_[np.arange(size), :, np.arange(size)] = np.arange(1, 256)
    pairs = (
        np.array(list(combinations(range(8 * size), 2)))
        if size < 40
        else rng.integers(0, 8 * size, (4000, 2))
    )
    bits = np.packbits(np.eye(8 * size, dtype=np.uint8), axis=1)
    errors = np.vstack(
        [bytes_.reshape(-1, size)[:: 1 if size < 40 else 17], bits[pairs[:, 0]] ^ bits[pairs[:, 1]]]
    )
    results = codec.decode(packet ^ errors)
    assert results.ok.all()
    assert (results.payload == packet[:-parity]).all()
    assert (results.corrected == np.bitwise_count(errors).sum(axis=1)).all()
