"""What real links do to a block's check: damaged syndromes, mismatched ends, stuck receivers."""

import ctypes
from array import array
from functools import cache

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import hmpolar as hp

BURSTY = reference.model("bursty")
KINDS = {
    "dyadic": (BURSTY, {"length": 4099}),
    "list": (BURSTY, {"length": 3001, "list_size": 8, "block_error": 0.02}),
    "square": (BURSTY, {"length": 2000, "layout": "square"}),
    "planes": (hp.HMM([[1]], [[0.97, 0.01, 0.01, 0.005, 0.005]]), {"length": 501, "base": 2}),
    "soft": (hp.MarkovGaussian([[1]], [0.6]), {"length": 1024}),
    "ternary": (hp.HMM([[1]], [[0.98, 0.01, 0.01]]), {"length": 256}),
}
BINARY = [kind for kind in KINDS if kind != "ternary"]
HARD = [kind for kind in KINDS if kind != "soft"]


@cache
def designed(kind):
    model, options = KINDS[kind]
    return hp.design(model, **options)


def noise(code, blocks):
    return code.model.sample(blocks * code.length, seed=3).reshape(blocks, -1)


@pytest.mark.parametrize("kind", HARD)
def test_one_wrong_syndrome_symbol_never_passes(kind):
    code = designed(kind)
    syndromes = code.compress(noise(code, code.syndrome_length))
    assert code.decompress(syndromes).ok.mean() > 0.9
    damaged = code._alphabet.add(syndromes, np.eye(code.syndrome_length, dtype=np.uint8))
    assert not code.decompress(damaged).ok.any()
    assert not code.reconcile(np.zeros((len(damaged), code.length)), damaged).ok.any()


def test_a_code_that_differs_in_one_index_accepts_nothing():
    mine, theirs = (
        hp.Code.from_sets(hp.binary_symmetric(0.001), [[*range(192), last]], rows=256)
        for last in (192, 193)
    )
    messages = np.random.default_rng(0).integers(2, size=(500, mine.message_length))
    assert mine.decode(mine.encode(messages))
    assert not theirs.decode(mine.encode(messages)).ok.any()
    blocks = np.random.default_rng(1).integers(2, size=(500, 256))
    assert not theirs.reconcile(blocks, mine.compress(blocks)).ok.any()


@pytest.mark.parametrize("kind", BINARY)
def test_stuck_inverted_and_alternating_packets_fail(kind):
    code = designed(kind)
    for payload in bytes(code.payload_bytes), np.random.default_rng(0).bytes(code.payload_bytes):
        packet = code.encode_bytes(payload)
        assert code.decode_bytes(packet).payload == payload
        for byte in 0x00, 0xFF, 0x55, 0xAA:
            for start in 0, len(packet) // 10:
                stuck = code.decode_bytes(packet[:start].ljust(len(packet), bytes([byte])))
                assert (stuck.ok, stuck.payload, stuck.corrected, bool(stuck)) == (0, None, 0, 0)
            assert not byte or not code.decode_bytes(bytes(each ^ byte for each in packet))


@given(kind=st.sampled_from(BINARY), data=st.data())
def test_bytes_come_back_and_flips_are_counted(kind, data):
    code = designed(kind)
    bits = code.alphabet.bit_length() - 1
    assert code.payload_bytes == code.message_length * bits // 8
    payload = data.draw(st.binary(min_size=code.payload_bytes, max_size=code.payload_bytes))
    packet = bytearray(code.encode_bytes(payload))
    assert len(packet) == code.packet_bytes == -(-code.length * bits // 8)
    symbols = data.draw(st.sets(st.integers(0, code.length - 1), max_size=3))
    for symbol in symbols:
        place = bits * symbol + bits - 1
        packet[place // 8] ^= 0x80 >> place % 8
    assert code.decode_bytes(packet) == hp.BytesResult(payload, True, len(symbols))


def test_a_soft_code_takes_a_packet_as_soft_values():
    code = designed("soft")
    payload = bytes(range(code.payload_bytes))
    bits = np.unpackbits(np.frombuffer(code.encode_bytes(payload), np.uint8))
    assert code.decode_bytes(code.model.transmit(bits)).payload == payload


@pytest.mark.parametrize("kind", HARD)
def test_corrected_counts_the_changed_symbols(kind):
    code = designed(kind)
    errors, zeros = noise(code, 20), np.zeros((20, code.syndrome_length))
    errors[0] = np.random.default_rng(0).integers(code.alphabet, size=code.length)
    erased = np.arange(code.length) % 50 == 0
    for result, counted in (
        (code.decode(errors), errors),
        (code.reconcile(errors, zeros), errors),
        (code.decompress(code.compress(errors)), errors),
        (code.decode(errors, erased=erased), errors * ~erased),
    ):
        assert not result
        assert result.ok.sum() > 15
        assert np.array_equal(result.corrected, np.count_nonzero(counted, axis=1) * result.ok)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.encode_bytes(b"short"), ValueError, r"payload must be \d+ bytes .* got 5"),
        (lambda c: c.encode_bytes("text"), TypeError, "payload must be bytes, got str"),
        (lambda c: c.encode_bytes(c.payload_bytes), TypeError, "got int"),
        (lambda c: c.decode_bytes(bytes(512)), ValueError, "must be 513 bytes .* got 512"),
        (lambda c: c.decode_bytes(np.zeros(513)), TypeError, "an array of float64"),
        (lambda c: designed("ternary").encode_bytes(b""), ValueError, "base 3"),
        (lambda c: c.frozen.fill(True), ValueError, "read-only"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(designed("dyadic"))


def test_info_says_what_a_version_1_check_misses(cli):
    assert "damaged syndrome" in " ".join(
        cli("info", reference.GOLDEN / "code-v1-square.json")[1].split()
    )
    assert "Warning" not in cli("info", reference.GOLDEN / "code-v2-square.json")[1]


@pytest.mark.parametrize(
    "form", [list, lambda b: array("B", b), lambda b: (ctypes.c_ubyte * len(b))(*b), bytes]
)
def test_other_holders_of_bytes_and_a_packed_mask(form):
    code = designed("dyadic")
    payload = np.random.default_rng(0).bytes(code.payload_bytes)
    packet, mask = bytearray(code.encode_bytes(form(payload))), bytearray(code.packet_bytes)
    packet[9] ^= 0xF0
    mask[9] = 0xF0
    assert code.decode_bytes(form(packet)).corrected == 4
    result = code.decode_bytes(form(packet), erased=form(mask))
    assert (result.payload, result.corrected) == (payload, 0)
