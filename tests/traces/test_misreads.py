"""Files that are easily taken for something else are read rightly, refused, or warned of."""

import bz2
import gzip
import lzma
import zlib

import numpy as np
import pytest

import hmpolar as hp
from hmpolar._evaluation.enough import too_few_errors
from hmpolar._traces.options import Options
from hmpolar._traces.reader import read_trace

RANDOM = np.random.default_rng(0)
ERRORS = hp.gilbert_elliott(0.01, 0.2, 0.001, 0.6).sample(4000)
NOISE = RANDOM.normal(size=2000)
SIGNS = RANDOM.choice([-1, 1], 2000)
TEXT = b"0\n1\n0\n" * 300
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]


@pytest.mark.parametrize("dtype", ["<f4", "<f8", "<i2", "<i4", "<i8"])
def test_bits_in_wider_words(read, dtype):
    assert read(ERRORS.astype(dtype).tobytes()) == ERRORS.tolist()
    late = np.append(np.zeros(70_000), ERRORS)
    assert read(late.astype(dtype).tobytes()) == late.tolist()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (NOISE.astype("<f4"), "--format f32"),
        (NOISE[:20].astype("<f4"), "--format f32"),
        (SIGNS.astype("<f4"), "--format f32"),
        (NOISE.astype("<f8"), "--format f64"),
        (SIGNS.astype("<f8"), "--format f64"),
        ((NOISE + 1j * SIGNS).astype("c8"), "IQ"),
        (ERRORS.astype("c8"), "complex"),
        (NOISE.astype(">f4"), "not packed bits"),
        (NOISE.astype("f2"), "not packed bits"),
        *(((scale * NOISE).astype("<i2"), "--format i16") for scale in (3, 300, 8000)),
        ((16_000 * SIGNS + 3000 * NOISE).astype("<i2"), "--format i16"),
        (SIGNS.astype("<i2"), "--format i16"),
        ((1e6 * NOISE).astype("<i4"), "--format i32"),
        *(((scale * NOISE).astype("i1"), "--format i8") for scale in (2, 30)),
        ((64 * SIGNS + 15 * NOISE).astype("i1"), "--format i8"),
        (SIGNS.astype("i1"), "--format i8"),
        ((127.5 + 20 * NOISE).astype("u1"), "IQ"),
        ((np.arange(4000) % 500 == 0).astype("<i4"), "i32"),
    ],
    ids=lambda value: getattr(value, "dtype", value).__str__(),
)
def test_numbers_are_not_packed_bits(read, values, message):
    with pytest.raises(ValueError, match=message):
        read(values.tobytes())
    assert len(read(values.tobytes(), format="packed")) == 8 * values.nbytes


@pytest.mark.parametrize("size", [256, 2048, 100_000])
@pytest.mark.parametrize("model", [(0.002, 0.02, 0.01, 0.49), (0.02, 0.02, 0, 1), (0.5, 0.5, 0, 1)])
def test_bursts_are_still_packed_bits(write, model, size):
    for seed in range(10):
        bits = hp.gilbert_elliott(*model).sample(8 * size, seed)
        assert np.array_equal(
            read_trace(write(np.packbits(bits).tobytes()), Options()).symbols, bits
        )


def test_two_files_are_judged_by_their_difference(read, write):
    sent = np.tile(np.array([0xF0, 1, 0xAA, 0x81], np.uint8), 125)
    received = write((sent ^ np.packbits(ERRORS)).tobytes(), "received")
    assert read(sent.tobytes(), received=received) == ERRORS.tolist()
    received = write((1000 * SIGNS + 100 * NOISE).astype("<i2").tobytes(), "received")
    with pytest.raises(ValueError, match="16-bit integers"):
        read((1000 * SIGNS).astype("<i2").tobytes(), received=received)


@pytest.mark.parametrize(
    ("codes", "dtype", "losses"),
    [
        *(((0x7F, 0x81), dtype, False) for dtype in ("u1", "<u2", ">u2")),
        *(((0x6B21, 0x6B20), dtype, True) for dtype in ("<u2", ">u2")),
        ((0x21, 0x20), "u1", True),
        ((0x7F, 0x00), "u1", True),
    ],
)
def test_itu_patterns(write, codes, dtype, losses):
    pattern = np.array(codes, dtype)[ERRORS]
    trace = read_trace(write(pattern.tobytes()), Options())
    assert (trace.symbols.tolist(), trace.losses) == (ERRORS.tolist(), losses)
    pattern[99] = 0x55
    with pytest.raises(ValueError, match=r"code 100 .* is 0x55"):
        hp.read_symbols(write(pattern.tobytes()))


def test_a_g192_bitstream_is_no_pattern(read):
    with pytest.raises(ValueError, match="bitstream"):
        read(np.tile([0x6B21, 80, *[0x7F] * 80], 9).astype("<u2").tobytes())


@pytest.mark.parametrize("compress", COMPRESSORS)
@pytest.mark.parametrize("padding", [0, 4, 2**19])
def test_every_stream_is_read(read, compress, padding):
    assert read((compress(TEXT) + bytes(padding)) * 3) == [0, 1, 0] * 900


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_damaged_stream_never_shortens_the_trace(read, compress):
    stream = compress(TEXT)
    for index in range(len(stream)):
        damaged = bytearray(stream)
        damaged[index] ^= 4
        try:
            outcome = read(stream + damaged + stream) == [0, 1, 0] * 900
        except ValueError as error:
            outcome = "damaged" in str(error)
        assert outcome
        with pytest.raises(ValueError, match="cut short"):
            read(stream + stream[: max(index, 1)])


def test_what_follows_the_last_stream(read):
    with pytest.raises(ValueError, match="padding"):
        read(lzma.compress(TEXT) + bytes(3))
    with pytest.raises(ValueError, match="damaged"):
        read(lzma.compress(TEXT) + b"left over from before")
    with pytest.warns(UserWarning, match="after the last bzip2 stream"):
        assert read(bz2.compress(TEXT) + b"left over") == [0, 1, 0] * 300


@pytest.mark.parametrize("compress", [zlib.compress, lambda d: lzma.compress(d, lzma.FORMAT_ALONE)])
def test_bare_streams(read, compress):
    assert read(compress(TEXT * 200)) == [0, 1, 0] * 60_000
    with pytest.raises(ValueError, match="cut short"):
        read(compress(TEXT)[:-6])


def test_a_flag_for_received(cli, read, write):
    table = "seq,received\n" + "".join(f"{i},{1 - e}\n" for i, e in enumerate(ERRORS)) + "4000,\n"
    with pytest.warns(UserWarning, match=r"9\d% .* give --invert"):
        read(table)
    assert read(table, invert=True) == [*ERRORS, None]
    assert "--invert" in cli("fit", write(table), "--states", 1)[2]
    assert "Warning" not in cli("fit", write(table), "--states", 1, "--invert")[2]
    with pytest.raises(ValueError, match="--invert is for bits"):
        read("0 1 2", invert=True)


def test_a_counter(read):
    arrived = np.flatnonzero(ERRORS == 0)
    with pytest.warns(UserWarning, match="--gaps"):
        read("\n".join(map(str, arrived % 256)))
    for start in 0, 100, 70_000:
        with pytest.raises(ValueError, match="--gaps") as refusal:
            read("\n".join(map(str, arrived[:800] + start)))
        assert "--format" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "useless"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(40), "--"),
        ("Mon,1\nTue,0\nWed,1\nThu,0\n", "--format numbers"),
        ("300\n912\n407\n", "--format numbers"),
        ("0\n1\n300\n0\n", "--format numbers"),
    ],
)
def test_a_refusal_names_no_option_that_cannot_help(read, content, useless):
    with pytest.raises(ValueError, match="trace: ") as refusal:
        read(content)
    assert useless not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("0000" + " 0000" * 8 + "\n0010" + " 0000" * 8, {}, [0] * 38 + [1] + [0] * 33),
        ("PING (ms) per 64 kbytes\n0\n1\n", {}, [0, 1]),
        ('t\tnote\te\n1\t{"a": 1}\t0\n2\t{"a": 2}\t1\n', {"column": "e"}, [0, 1]),
        ("face\n12\n7\n130\n", {}, [12, 7, 130]),
        ("1e0 0e0 2e0", {}, [1, 0, 2]),
    ],
)
def test_plain_text_is_not_taken_for_a_log(read, content, options, expected):
    assert read(content, **options) == expected


def test_too_few_errors_and_how_many_would_do():
    def rare(size):
        return np.split(np.arange(size) % 2500 == 1000, 2)

    assert too_few_errors(*rare(10_000)) == (
        "the trace has too few errors to judge: 2 errors in 2 bursts in its first half, and 2 "
        "errors in 2 bursts in its second. Each half needs 50 errors in 10 bursts, which at this "
        "rate takes about 380,000 symbols"
    )
    assert too_few_errors(*rare(380_000)) is None
    fade = np.arange(10_000) < 500
    assert "too few bursts" in too_few_errors(fade, fade)
    assert "changed" in too_few_errors(np.tile(ERRORS, 9), 0 * ERRORS)
    assert too_few_errors(0 * ERRORS, 0 * ERRORS).endswith("in 10 bursts")
    assert too_few_errors(*RANDOM.random((2, 20, 50)) < 0.3) is None
