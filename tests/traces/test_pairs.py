"""Sent and received files: lining them up, naming their columns, and the sense of soft values."""

import re

import numpy as np
import pytest

import hmpolar as hp

NOISE = hp.gilbert_elliott(0.005, 0.2, 0.002, 0.5)
RANDOM = np.random.default_rng(0)
SENT = RANDOM.integers(2, size=4000)
SOFT = 1 - 2 * SENT + 0.5 * RANDOM.normal(size=4000)


def lines(packets):
    return "".join(np.packbits(packet).tobytes().hex() + "\n" for packet in packets)


def link(seed, width=128, count=300):
    sent = np.random.default_rng(seed).integers(2, size=(count, width), dtype=np.uint8)
    return sent, NOISE.sample(count * width, seed).reshape(count, width)


@pytest.mark.parametrize("width", [64, 1000])
@pytest.mark.parametrize(
    ("lost", "added"),
    [
        ([20], [299]), ([0], []), ([299], []), ([], [0]), ([], [150]), ([7, 9, 11], [100]),
        (range(50, 200), []), (range(3, 300, 4), []), (range(40), [260] * 40), ([50], [55]),
    ],
)  # fmt: skip
def test_packets_are_aligned(measure, width, lost, added):
    sent, errors = link(width, width)
    errors = np.delete(errors, lost, axis=0)
    strangers = link(1, width, len(added))[0]
    received = np.insert(np.delete(sent, lost, axis=0) ^ errors, added, strangers, axis=0)
    found = measure(lines(received), sent=lines(sent), packets=True)
    assert np.array_equal(found.sequences, errors)
    (warning,) = found.warnings
    assert f"out of step at packet {min([*lost, *added]) + 1}," in warning


def test_packets_that_differ_only_in_a_counter(measure):
    sent, errors = link(0)
    sent[:] = sent[0]
    sent[:, :16] = np.unpackbits(np.arange(300, dtype=">u2").view("u1")).reshape(-1, 16)
    errors[:, :16] = 0
    found = measure(lines(np.delete(sent ^ errors, [40, 200], 0)), sent=lines(sent), packets=True)
    assert np.array_equal(found.sequences, np.delete(errors, [40, 200], 0))


@pytest.mark.parametrize("width", [16, 32, 128])
@pytest.mark.parametrize("invert", [False, True])
def test_wrecked_packets_stay_in(measure, width, invert):
    for seed in range(5):
        sent, errors = link(seed, width)
        wrecked = [0, 9, 10, *range(100, 120), 298, 299]
        errors[wrecked] = link(seed + 9, width, len(wrecked))[0]
        found = measure(
            lines(sent ^ errors ^ invert),
            sent=lines(sent),
            packets=True,
            invert=invert,
            format="hex",
        )
        assert (found.sequences.tolist(), found.warnings) == (errors.tolist(), ())


@pytest.mark.parametrize("shift", [-128, -1, 1, 8])
@pytest.mark.parametrize("same_length", [True, False])
def test_a_stream_that_slips_is_refused_with_the_place(measure, shift, same_length):
    sent, errors = (each.ravel() for each in link(3))
    received = np.r_[sent[:9000], sent[9000 + shift :]]
    received = np.resize(received, sent.size if same_length else received.size)
    received ^= np.resize(errors, received.size)
    with pytest.raises(ValueError, match=rf"near symbol (8,9|9,0)\d\d, .* {abs(shift)} symbol"):
        measure(received.tobytes(), sent=sent.tobytes())


def test_unrelated_files_are_named(measure):
    first, second = link(1)[0], link(2)[0]
    assert "unrelated" in measure(lines(first), sent=lines(second), packets=True).warnings[0]
    with pytest.raises(ValueError, match="belong together"):
        measure(lines(first[:250]), sent=lines(second), packets=True)


@pytest.mark.parametrize(
    "write_pattern", [bytes.hex, lambda p: p.hex(" "), lambda p: p.hex("\n", 4), bytes]
)
@pytest.mark.parametrize("table", [False, True])
def test_one_pattern_for_many_packets(measure, write_pattern, table):
    sent, errors = link(4)
    received = list(sent[0] ^ errors)
    received[5], received[9] = received[5][:40], np.r_[received[9], sent[1, :8]]
    text = re.sub("(?m)^(?=.)", "-70," * table, lines(received))
    options = {"column": 2, "format": "hex"} if table else {}
    found = measure(
        text, sent=write_pattern(np.packbits(sent[0]).tobytes()), packets=True, **options
    )
    assert found.symbols.tolist() == [*errors[:5].ravel(), *errors[5, :40], *errors[6:].ravel()]
    assert ("2 packets of another length" in found.summary, found.warnings) == (True, ())


def test_columns_named_apart(write, measure):
    errors = NOISE.sample(4000)
    rows = enumerate(zip(SENT, SENT ^ errors, SOFT, strict=True))
    table = "n,tx,rx,llr\n" + "".join(f"{i},{a},{b},{c}\n" for i, (a, b, c) in rows)
    for received in None, write(table, "b"):
        found = hp.read_symbols(write(table), received=received, sent_column="tx", column="rx")
        assert np.array_equal(found, errors)
    assert np.array_equal(measure(table, sent_column=2, column="llr").sent, SENT)
    with pytest.raises(ValueError, match="--sent-column"):
        hp.read_symbols(write(table), received=write(table), column="rx")
    with pytest.raises(ValueError, match="--sent-column"):
        measure(table, sent="a,b\n0,1\n1,1\n", column="rx")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lambda v: v.astype("<f4").tobytes(), {"format": "f32"}),
        (lambda v: (v + 3).astype("<f4").tobytes(), {"format": "f32"}),
        (lambda v: (v + 0.4).astype("<f4").tobytes(), {"format": "f32"}),
        (lambda v: (128 + 40 * v).clip(0, 255).round().astype("u1").tobytes(), {"format": "i8"}),
        (lambda v: (128 + 9 * v).round().astype("u1").tobytes(), {"format": "i8"}),
        (lambda v: (128 + 120 * v).clip(0, 255).astype("u1").tobytes(), {"format": "i8"}),
        (lambda v: (100 * v).clip(-128, 127).astype("i1").tobytes(), {"format": "i8"}),
        (lambda v: (32768 + 5000 * v).astype("<u2").tobytes(), {"format": "i16"}),
        (lambda v: "\n".join(map(str, (128 + 30 * v).astype(int))), {}),
        (lambda v: "\n".join(map(str, (2048 + 400 * v).astype(int))), {}),
        (lambda v: "\n".join(map(str, 1 / (1 + np.exp(-v)))), {}),
    ],
)
def test_following_the_advice_gives_the_soft_values(measure, content, options, sign):
    for _ in range(3):
        try:
            found = measure(content(sign * SOFT), sent=SENT.astype("u1").tobytes(), **options)
        except ValueError as error:
            advice = str(error)
        else:
            if not (advice := " ".join(found.warnings)):
                break
        if midpoint := re.search(r"--midpoint ([-\d.e]+\d)", advice):
            options = options | {"midpoint": float(midpoint[1])}
        options = options | {"invert": bool(re.search(r"(give|\d) --invert", advice))}
    assert not advice
    assert np.corrcoef(found.values, SOFT)[0, 1] > 0.95
    assert np.mean((found.values < 0) != (SOFT < 0)) < 0.02


@pytest.mark.parametrize("moved", [[30, 31], [30, 45], [0, 299], [5, 6, 7, 8]])
def test_packets_out_of_order_find_their_partners(measure, moved):
    sent, errors = link(5)
    order = np.arange(len(sent))
    order[moved] = moved[::-1]
    found = measure(lines(sent[order] ^ errors), sent=lines(sent), packets=True)
    assert np.array_equal(found.sequences, errors)
    assert f"at packet {moved[0] + 1}," in found.warnings[0]


def test_the_best_few_of_many_packets_are_not_picked(measure):
    sent, errors = link(6)
    with pytest.raises(ValueError, match="differ in length"):
        measure(lines(np.tile(sent[:2], (150, 1)) ^ errors), sent=lines(sent[:2]), packets=True)


@pytest.mark.parametrize("byte", [0x00, 0x55, 0xAA, 0xFF])
def test_patterns_that_do_not_look_hexadecimal(measure, byte):
    pattern, errors = np.unpackbits(np.full(16, byte, np.uint8)), link(7)[1]
    found = measure(lines(pattern ^ errors), sent=lines([pattern]), packets=True)
    assert (found.sequences.tolist(), found.warnings) == (errors.tolist(), ())


def test_a_refused_pair_is_not_subtracted_again(measure):
    sent = np.random.default_rng(8).integers(256, size=4096, dtype=np.uint8)
    with pytest.raises(ValueError, match="difference"):
        measure((sent ^ sent >> 7).tobytes(), sent=sent.tobytes(), packet_length=128)


def test_unrelated_soft_values_are_named(measure):
    found = measure(SOFT[::-1].astype("<f4").tobytes(), sent=bytes(list(SENT)), format="f32")
    assert "unrelated" in found.warnings[0]
