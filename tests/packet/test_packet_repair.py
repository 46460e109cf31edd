"""What the packet codec repairs."""

import wave

import numpy as np
import pytest
from packet.links import damaged_packets, garbled, saved, scattered, sent, survives, window
from reference import real_data

import hmpolar as hp

pytestmark = pytest.mark.native


@pytest.mark.parametrize(
    ("size", "parity"), [(255, 16), (255, 32), (255, 127), (130, 24), (40, 16), (1000, 32)]
)
def test_a_burst_or_erasures_of_five_bits_for_each_parity_byte(size, parity):
    codec, run = hp.PacketCodec(parity), window(200, size, 5 * parity)
    assert survives(codec, garbled(run)).sum() >= 198
    for erased in (run, scattered(200, 8 * size, 5 * parity)):
        assert survives(codec, garbled(erased), erased=erased).sum() >= 198


@pytest.mark.parametrize(("parity", "bits", "bytes_"), [(32, 9, 5), (64, 24, 16)])
def test_scattered_errors(parity, bits, bytes_):
    codec = hp.PacketCodec(parity)
    assert survives(codec, scattered(200, 8 * 254, bits)).sum() >= 190
    assert survives(codec, garbled(scattered(200, 254, bytes_).repeat(8, axis=1))).sum() >= 190


@pytest.mark.parametrize(
    ("name", "parity", "reed_solomon_with_bursts"),
    [
        ("testbed-254-byte", 64, 163),
        ("ble-advertising-bit", 10, 290),
        ("backscatter-bit", 4, 735),
        ("wwvb-bit", 16, 133),
    ],
)
def test_real_links_lose_fewer_than_with_reed_solomon(name, parity, reed_solomon_with_bursts):
    assert (
        ~survives(hp.PacketCodec(parity), damaged_packets(name))
    ).sum() < reed_solomon_with_bursts


def test_the_bit_order_only_turns_each_byte():
    errors = garbled(window(100, 64, 90) | window(100, 64, 20, seed=1))
    ordinary = survives(hp.PacketCodec(16), errors)
    assert 10 < ordinary.sum() < 90
    assert (survives(hp.PacketCodec(16, lsb_first=True), errors) == ordinary).all()


def test_damage_among_the_frozen_bits_does_not_matter():
    codec = hp.PacketCodec(32)
    packet = codec.encode(b"payload")
    result = codec.decode(packet[:10] + bytes(byte ^ 0xFF for byte in packet[10:]))
    assert result == hp.BytesResult(b"payload", True, 8 * 29)


def test_needless_and_missing_erasures_cost_little():
    codec, errors = hp.PacketCodec(16), garbled(window(50, 100, 30))
    assert survives(codec, errors, erased=np.ones(errors.shape, bool)).all()
    assert survives(codec, errors, erased=scattered(50, 800, 20)).all()


def soft_survivors(codec, values):
    packets = sent(codec, len(values), values.shape[1] // 8)
    bits = np.unpackbits(packets, axis=1, bitorder="little" if codec.lsb_first else "big")
    return saved(codec, packets, codec.decode_soft(np.where(bits, -values, values)))


@pytest.mark.parametrize(("size", "parity", "sigma"), [(254, 32, 0.41), (40, 16, 0.64)])
def test_soft_values_gain_a_decibel(size, parity, sigma):
    codec = hp.PacketCodec(parity, lsb_first=size < 100)
    noise = sigma * np.random.default_rng(0).standard_normal((100, 8 * size))
    hard = survives(codec, 1 + noise < 0).sum()
    assert 20 < hard < 95
    assert soft_survivors(codec, 1 + noise * 10 ** (1 / 20)).sum() > hard


def test_soft_values_at_any_gain():
    codec, values = hp.PacketCodec(16), 1 + np.random.default_rng(0).normal(0, 0.62, (40, 512))
    expected = soft_survivors(codec, values)
    assert 5 < expected.sum() < 38
    for gain in (2.0**-900, 2.0**900, 2.0 ** np.arange(40)[:, None]):
        assert (soft_survivors(codec, gain * values) == expected).all()


def test_soft_values_in_shrimp_noise():
    with wave.open(str(real_data("shrimp-noise.wav"))) as file:
        noise = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)
    noise = (0.25 * noise / np.median(np.abs(noise)))[-117 * 1024 :].reshape(-1, 1024)
    codec = hp.PacketCodec(32)
    assert (
        soft_survivors(codec, 1 + noise * 10 ** (1.5 / 20)).sum()
        > survives(codec, 1 + noise < 0).sum()
    )


def test_a_fitted_model_helps_on_its_link_and_does_no_harm_on_another():
    # Every other bit is wrong in a burst, which the built-in model does not expect.
    link = hp.HMM([[0.996, 0.004, 0], [0, 0, 1], [0.03, 0.97, 0]], [[1, 0], [0, 1], [1, 0]])
    codec, fitted = hp.PacketCodec(8), hp.PacketCodec(8, model=link)
    assert fitted.encode(b"the same packets") == codec.encode(b"the same packets")
    own, other = link.sample(200 * 256).reshape(200, 256), garbled(window(100, 32, 24))
    assert survives(fitted, own).sum() > survives(codec, own).sum()
    assert survives(fitted, other).sum() >= survives(codec, other).sum() - 1


def test_a_model_of_soft_values():
    link = hp.MarkovGaussian([[0.97, 0.03], [0.5, 0.5]], [0.3, 6])
    values = link.transmit(np.zeros((150, 512), np.uint8))
    built_in = soft_survivors(hp.PacketCodec(10), values).sum()
    assert 20 < built_in < soft_survivors(hp.PacketCodec(10, model=link), values).sum()


@pytest.mark.parametrize(
    ("size", "parity"), [(3, 2), (40, 2), (40, 3), (254, 16), (256, 255), (1500, 8)]
)
def test_a_whole_increment_repairs_any_damage(size, parity):
    codec, rng = hp.PacketCodec(parity), np.random.default_rng(0)
    payload = rng.bytes(size - parity)
    packet = codec.encode(payload)
    for wreck in (rng.bytes(size), bytes(size), bytes(byte ^ 0xFF for byte in packet)):
        assert codec.decode(wreck, increment=codec.increment(packet, size)).payload == payload


def test_increments_are_nearly_as_good_as_parity_from_the_start():
    errors, codec = damaged_packets("testbed-254-byte"), hp.PacketCodec(16)
    more = [codec.increment(packet, 48) for packet in sent(codec, len(errors), 254)]
    lost = (~survives(codec, errors, increment=more)).sum()
    assert lost <= 1.1 * (~survives(hp.PacketCodec(64), errors)).sum()


def test_an_increment_goes_with_erasures_soft_values_and_copies():
    codec = hp.PacketCodec(4)
    payload = np.random.default_rng(0).bytes(60)
    packet = codec.encode(payload)
    more, wreck = codec.increment(packet, 24), bytes(10) + packet[10:]
    values = 1.0 - 2.0 * np.unpackbits(np.frombuffer(wreck, np.uint8))
    assert not codec.decode(wreck)
    assert codec.decode(wreck, erased=np.arange(64) < 12, increment=more).payload == payload
    assert codec.decode_soft(values, increment=more).payload == payload
    assert codec.decode_copies([wreck, wreck], increment=more).payload == payload


def copies_survive(codec, *errors):
    packets = sent(codec, len(errors[0]), errors[0].shape[1] // 8)
    copies = [packets ^ np.packbits(each, axis=1) for each in errors]
    return saved(codec, packets, codec.decode_copies(copies))


def test_pairs_of_real_packets():
    errors, codec = damaged_packets("testbed-254-byte"), hp.PacketCodec(16)
    together = copies_survive(codec, errors[::2], errors[1::2])
    assert (~together).sum() <= 200
    assert (survives(codec, errors).reshape(-1, 2).any(axis=1) & ~together).sum() <= 2


@pytest.mark.parametrize("count", [2, 3, 5, 16])
def test_copies_that_are_each_beyond_repair(count):
    codec = hp.PacketCodec(8)
    errors = [garbled(window(40, 200, 100, seed), seed) for seed in range(count)]
    assert survives(codec, errors[0]).sum() <= 2
    assert copies_survive(codec, *errors).sum() >= (30 if count <= 3 else 38)


def test_one_good_copy_is_enough():
    codec, rng = hp.PacketCodec(2), np.random.default_rng(0)
    packet = codec.encode(b"one of these is right")
    for copies in ([packet], [rng.bytes(23), packet], [packet[:-1], packet[:-1], b"", packet]):
        assert codec.decode_copies(copies).payload == b"one of these is right"


def test_a_majority_needs_only_the_check():
    codec = hp.PacketCodec(2)
    packet = codec.encode(b"one of these is right")
    copies = [packet[:at] + b"???" + packet[at + 3 :] for at in (0, 5, 10)]
    assert codec.decode_copies(copies) == hp.BytesResult(packet[:-2], True, 9)


@pytest.mark.parametrize(("size", "parity"), [(30, 4), (120, 4), (255, 5), (600, 6), (4104, 8)])
def test_one_wrong_byte_with_little_parity_or_in_a_long_packet(size, parity):
    codec, byte = hp.PacketCodec(parity), scattered(100, size, 1).repeat(8, axis=1)
    assert survives(codec, scattered(100, 8 * size, 1)).all()
    assert survives(codec, garbled(byte)).all()


@pytest.mark.parametrize(("size", "parity"), [(40, 4), (254, 8), (2000, 16)])
def test_two_copies_whose_long_bursts_do_not_touch(size, parity):
    quarter, offset = np.divmod(np.arange(8 * size), 2 * size)
    bursts = np.tile(offset >= 40, (30, 1))
    first, second = (garbled(bursts & (quarter % 2 == copy), copy) for copy in (0, 1))
    assert copies_survive(hp.PacketCodec(parity), first, second).sum() >= 29
