"""What the packet codec takes, and what it refuses."""

import ctypes
import pickle
from array import array
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import numpy as np
import pytest
from packet.links import garbled, sent, window
from reference import GOLDEN

import hmpolar as hp
from hmpolar._native import VARIANTS, load

pytestmark = pytest.mark.native

CODEC = hp.PacketCodec(8)
PAYLOAD = b"any length"
PACKET = CODEC.encode(PAYLOAD)
LOST = hp.BytesResult(None, False, 0)


@pytest.mark.parametrize(
    "form",
    [
        bytearray,
        memoryview,
        list,
        tuple,
        lambda data: array("B", data),
        lambda data: (ctypes.c_ubyte * len(data))(*data),
        lambda data: np.array(list(data)),
        lambda data: np.frombuffer(data, np.uint8).repeat(2)[::2],
        lambda data: memoryview(bytes(np.frombuffer(data, np.uint8).repeat(2)))[::2],
    ],
)
def test_any_holder_of_bytes(form):
    damaged = form(b"A" + PACKET[1:])
    assert CODEC.encode(form(PAYLOAD)) == PACKET
    assert CODEC.decode(damaged) == hp.BytesResult(PAYLOAD, True, 1)
    assert int(damaged[0]) == ord("A")


def test_lists_of_packets_of_any_lengths():
    payloads = [b"a", bytearray(b"bb"), bytes(4096)]
    results = CODEC.decode([*CODEC.encode(payloads), b""])
    assert [result.payload for result in results] == [*payloads, None]


def test_arrays_agree_with_single_packets_on_any_threads():
    packets = sent(CODEC, 300, 200)
    received = packets ^ np.packbits(garbled(window(300, 200, 30)), axis=1)
    kept = received.copy()
    with ThreadPoolExecutor(4) as pool:
        singles = list(pool.map(CODEC.decode, map(bytes, received)))
    assert 0 < sum(map(bool, singles)) < 300
    for results in (CODEC.decode(received), CODEC.decode(np.asfortranarray(received), threads=1)):
        assert results.ok.tolist() == [single.ok for single in singles]
        assert results.corrected.tolist() == [single.corrected for single in singles]
        assert list(map(bytes, results.payload)) == [one.payload or bytes(192) for one in singles]
        assert not results
    assert (received == kept).all()
    assert list(map(bytes, packets)) == CODEC.encode([bytes(row[:-8]) for row in packets])
    assert CODEC.decode(CODEC.encode(np.zeros((0, 5), np.uint8))).payload.shape == (0, 5)


@pytest.mark.parametrize("states", [1, 4, 7])
@pytest.mark.parametrize(
    ("size", "list_size"), [(4, 32), (21, 1), (40, 3), (33, 8), (90, 20), (20, 70), (300, 5)]
)
def test_the_vector_twins_agree_with_the_plain_engine(size, list_size, states, monkeypatch):
    """With one check bit, noise decodes to whichever candidate passes, so any difference shows."""
    rng = np.random.default_rng(size)
    model = hp.HMM(rng.dirichlet(np.ones(states), states), rng.dirichlet([3, 0.3], states))
    codec = hp.PacketCodec(min(size - 1, 6), list_size=list_size, check_bits=1, model=model)
    first, second = rng.integers(0, 256, (2, 24, size))
    values = rng.standard_normal((24, 8 * size))
    found = {}
    for variant in VARIANTS:
        monkeypatch.setattr("hmpolar._packet.codec.native", load(variant))
        results = (
            codec.decode(first),
            codec.decode(first, erased=values > 1),
            codec.decode(first, increment=second[:, : size // 4]),
            codec.decode_soft(values),
            codec.decode_copies([first, first ^ np.packbits(values > 1.5, axis=1)]),
        )
        found[variant] = [(each.payload.tolist(), each.corrected.tolist()) for each in results]
        assert any(each.corrected.any() for each in results)
    assert all(each == found["baseline"] for each in found.values())


@pytest.mark.parametrize("lsb_first", [False, True])
def test_every_form_of_mask(lsb_first):
    codec = hp.PacketCodec(8, lsb_first=lsb_first)
    packet = bytearray(codec.encode(bytes(range(100))))
    packed = np.zeros(108, np.uint8)
    packed[[3, 20, 41, 77]] = 0x7F, 0xFE, 0xFF, 0xFD
    damaged = bytes(packed ^ packet)
    bits = np.unpackbits(packed, bitorder="little" if lsb_first else "big")
    assert not codec.decode(damaged)
    for mask in (
        bytes(packed),
        packed,
        packed > 0,
        (packed > 0).tolist(),
        (packed > 0) * 1,
        bits,
        bits > 0,
    ):
        assert codec.decode(damaged, erased=mask) == hp.BytesResult(bytes(range(100)), True, 0)


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.int64, np.float16, np.float32])
def test_soft_values_of_any_type(dtype):
    values = np.where(np.unpackbits(np.frombuffer(PACKET, np.uint8)), -128, 127).astype(dtype)
    values[:24] = 0
    assert (
        CODEC.decode_soft(values).payload == CODEC.decode_soft(values.tolist()).payload == PAYLOAD
    )


def test_infinite_soft_values_are_sure_ones():
    values = np.where(np.unpackbits(np.frombuffer(PACKET, np.uint8)), -np.inf, np.inf)
    assert CODEC.decode_soft(values).payload == PAYLOAD


@pytest.mark.parametrize("size", [0, 1, 8, 4105, 10**6])
def test_impossible_lengths_came_off_the_air(size):
    assert CODEC.decode(bytes(size)) == CODEC.decode(np.zeros(size, np.uint8)) == LOST
    assert CODEC.decode(bytes(size), erased=bytes(size), increment=b"more") == LOST
    assert CODEC.decode_soft(np.ones(8 * size)) == CODEC.decode_soft(np.ones(size + 99)) == LOST
    assert CODEC.decode_copies([bytes(size)] * 2) == LOST
    assert CODEC.decode(np.zeros((2, size), np.uint8)).ok.tolist() == [False, False]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: hp.PacketCodec(1), ValueError, "parity_bytes must be from 2 to 255, got 1"),
        (lambda: hp.PacketCodec(256), ValueError, "got 256"),
        (lambda: hp.PacketCodec(8.0), TypeError, "got 8.0"),
        (lambda: hp.PacketCodec(8, list_size=0), ValueError, "list_size .* got 0"),
        (lambda: hp.PacketCodec(8, check_bits=33), ValueError, "check_bits .* got 33"),
        (lambda: hp.PacketCodec(2, check_bits=17), ValueError, "hold 16 check_bits, got 17"),
        (lambda: hp.PacketCodec(8, lsb_first="no"), TypeError, "got 'no'"),
        (lambda: hp.PacketCodec(8, model="bursty"), TypeError, "model must be .* got str"),
        (
            lambda: hp.PacketCodec(8, model=hp.HMM([[1]], [[0.5, 0.3, 0.2]])),
            ValueError,
            "3 symbols",
        ),
        (
            lambda: hp.PacketCodec(8, model=hp.HMM(np.full((9, 9), 1 / 9), [[0.5, 0.5]] * 9)),
            ValueError,
            "got 9",
        ),
        (lambda: CODEC.encode(b""), ValueError, "1 to 4,096 bytes, got 0"),
        (lambda: CODEC.encode(bytes(4097)), ValueError, "got 4,097"),
        (lambda: CODEC.encode("text"), TypeError, "got str; encode text first"),
        (lambda: CODEC.encode(5), TypeError, "got int"),
        (lambda: CODEC.encode([1, 256]), ValueError, r"got 256 at index \[1\]"),
        (lambda: CODEC.encode([[1, 2], [3]]), ValueError, "one length, got 1 and 2"),
        (lambda: CODEC.decode(np.zeros((2, 2, 20), np.uint8)), ValueError, r"\(2, 2, 20\)"),
        (lambda: CODEC.decode(PACKET, erased=[0, 1]), ValueError, r"got shape \(2,\)"),
        (lambda: CODEC.decode([PACKET], increment=b"x"), ValueError, "got a list"),
        (
            lambda: CODEC.decode(np.zeros((2, 20), np.uint8), increment=b"x"),
            ValueError,
            "an increment each",
        ),
        (lambda: CODEC.decode_soft([1.0, np.nan]), ValueError, r"NaN at index \[1\]"),
        (lambda: CODEC.decode_soft(np.ones(144, np.uint8)), TypeError, "got dtype uint8"),
        (lambda: CODEC.decode_copies([]), ValueError, "got 0"),
        (lambda: CODEC.decode_copies([PACKET] * 17), ValueError, "got 17"),
        (lambda: CODEC.decode_copies(PACKET), TypeError, "got bytes"),
        (lambda: CODEC.increment(PACKET, 19), ValueError, "length must be from 0 to 18, got 19"),
        (lambda: CODEC.increment(b"?" + PACKET[1:], 4), ValueError, "not a packet"),
        (lambda: CODEC.increment(b"short", 4), ValueError, r"\(5,\)"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_codec_pickles_with_its_model():
    codec = hp.PacketCodec(12, model=hp.burst_errors(0.01, 20), list_size=4)
    copy = pickle.loads(pickle.dumps(codec))
    assert (copy, copy._settings) == (codec, codec._settings)


@pytest.mark.parametrize(("parity", "format"), [(32, "packed"), (200, "bytes"), (16, "f32")])
def test_files(parity, format):
    codec, data = hp.PacketCodec(parity), np.random.default_rng(0).bytes(5000)
    encoded, copy = BytesIO(), BytesIO()
    hp.encode_file(BytesIO(data), encoded, codec, format=format)
    received = bytearray(encoded.getvalue())
    received[-300:-292] = bytes(8)
    hp.decode_file(BytesIO(received[:-4]), copy, codec, format=format)
    assert copy.getvalue() == data


def test_the_commands_take_parity_bytes(cli, tmp_path):
    sent_file, noisy, copy = (tmp_path / name for name in ("sent", "noisy", "copy"))
    original = GOLDEN / "model-hmm-v1.json"
    assert cli("encode", original, "--parity-bytes", 32, "-o", sent_file)[0] == 0
    assert sent_file.read_bytes() == (GOLDEN / "encoded-packets-v1.bin").read_bytes()
    assert cli("corrupt", sent_file, "--model", "bsc:0.002", "-o", noisy)[0] == 0
    for options in (
        [],
        ["--parity-bytes", 32, "--code", original],
        ["--parity-bytes", 16],
        ["--parity-bytes", 1],
    ):
        assert cli("decode", noisy, *options, "-o", copy)[0] != 0
        assert not copy.exists()
    assert cli("decode", noisy, "--parity-bytes", 32, "-o", copy)[0] == 0
    assert copy.read_bytes() == original.read_bytes()
