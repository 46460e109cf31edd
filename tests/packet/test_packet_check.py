"""Wrong packets pass no more often than the check bits allow, whatever the link does.

Few check bits make the passes frequent enough to count.
"""

from io import BytesIO

import numpy as np
import pytest
from packet.links import garbled, scattered, sent, window
from scipy.stats import binom

import hmpolar as hp

COUNT = 600
SHAPES = [(12, 2), (16, 3), (24, 8)]
RNG = np.random.default_rng


def wrong(packets, results):
    payload = packets[:, : results.payload.shape[1]]
    return results.ok & (results.payload != payload).any(axis=1)


def assert_rare(passed, chance):
    assert passed.sum() <= binom.ppf(1 - 1e-5, len(passed), chance)


def noise(packets, seed=0):
    return RNG(seed).integers(0, 256, packets.shape, np.uint8)


@pytest.mark.parametrize("check", [1, 4])
@pytest.mark.parametrize(("size", "parity"), SHAPES)
def test_noise_and_damage_just_past_repair(size, parity, check):
    codec = hp.PacketCodec(parity, check_bits=check, model=hp.binary_symmetric(0.1))
    packets = sent(codec, COUNT, size)
    heavy = scattered(COUNT, 8 * size, 2 * parity), garbled(window(COUNT, size, 9 * parity))
    for damage in (noise(packets), *(np.packbits(errors, axis=1) for errors in heavy)):
        assert_rare(wrong(packets, codec.decode(packets ^ damage)), 2.0**-check)


def test_the_count_would_show_an_excess():
    """The decoder uses nearly all that it is allowed, so the bounds above are tight."""
    codec = hp.PacketCodec(2, check_bits=4)
    packets = sent(codec, COUNT, 40)
    assert wrong(packets, codec.decode(noise(packets))).mean() > 0.5 * 2**-4


@pytest.mark.parametrize(("size", "parity"), SHAPES)
def test_erasures_soft_values_and_copies(size, parity):
    codec = hp.PacketCodec(parity, check_bits=4)
    packets = sent(codec, COUNT, size)
    erased = scattered(COUNT, 8 * size, 8 * parity - 6)
    for results in (
        codec.decode(noise(packets), erased=erased),
        codec.decode_soft(RNG(1).standard_normal(erased.shape) * ~erased),
        codec.decode_copies([noise(packets, seed) for seed in range(2)]),
        codec.decode_copies([noise(packets, seed) for seed in range(3)]),
    ):
        assert_rare(wrong(packets, results), 2.0**-4)


@pytest.mark.parametrize("harm", ["none", "a bit", "all"])
@pytest.mark.parametrize(("size", "parity"), [(12, 2), (12, 4)])
def test_all_attempts_with_increments_together(size, parity, harm):
    codec = hp.PacketCodec(parity, check_bits=3, list_size=8)
    packets = sent(codec, 600, size)
    more = np.array([list(codec.increment(packet, size)) for packet in packets], np.uint8)
    more ^= {
        "none": 0,
        "a bit": np.packbits(scattered(600, 8 * size, 1), axis=1),
        "all": noise(more, 1),
    }[harm]
    attempts = [codec.decode(noise(packets), increment=more[:, :n]) for n in range(size + 1)]
    assert_rare(np.any([wrong(packets, results) for results in attempts], axis=0), 2 * 2.0**-3)


@pytest.mark.parametrize("parity", [2, 3, 8, 32])
def test_stuck_lines(parity):
    codec = hp.PacketCodec(parity, list_size=4)
    for size in range(parity + 1, parity + 80):
        for byte in (0x00, 0xFF, 0x55, 0xAA):
            assert not codec.decode(bytes([byte]) * size)
        for value in (0, 1, -1):
            assert not codec.decode_soft(np.full(8 * size, value))


@pytest.mark.parametrize("payload", [bytes(40), b"\xff" * 40, bytes(range(40))])
@pytest.mark.parametrize("parity", [2, 4, 16])
def test_cut_padded_and_shifted_packets_and_other_senders(payload, parity):
    codec = hp.PacketCodec(parity)
    packet = codec.encode(payload)
    number = int.from_bytes(packet)
    others = [hp.PacketCodec(other).encode(payload) for other in range(2, 40) if other != parity]
    others += [hp.PacketCodec(parity, check_bits=15).encode(payload)]
    others += [packet[:-cut] for cut in range(1, len(packet) + 1)] + [packet[1:], b"\0" + packet]
    others += [packet + bytes([byte]) * count for byte in (0, 0xFF) for count in (1, 2, 16, 5000)]
    others += [(number >> 1).to_bytes(len(packet)), bytes(byte ^ 0xFF for byte in packet)]
    assert {result.payload for result in codec.decode(others)} <= {None, payload}
    assert sum(map(bool, codec.decode(others))) <= 2


@pytest.mark.parametrize(("size", "wrong_bits"), [(30, 2), (60, 2), (60, 3)])
def test_the_search_for_light_damage_pays_for_its_candidates(size, wrong_bits):
    """A few flipped bits fit far more light patterns than noise does."""
    codec = hp.PacketCodec(3, check_bits=10, list_size=1)
    packets = sent(codec, 40_000, size)
    errors = np.packbits(scattered(len(packets), 8 * size, wrong_bits), axis=1)
    assert_rare(wrong(packets, codec.decode(packets ^ errors)), 2.0**-10)


def test_a_file_needs_a_code_with_a_check():
    code = hp.design(hp.binary_symmetric(0.01), 256, 0.1, check_bits=0)
    with pytest.raises(ValueError, match="a file needs a check"):
        hp.encode_file(BytesIO(b"data"), BytesIO(), code)
