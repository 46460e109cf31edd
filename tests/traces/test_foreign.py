"""Files that are known in part are read rightly or refused, and the refusal's advice works."""

import bz2
import gzip
import io
import json
import lzma
import re
import shutil
import struct
import subprocess
import wave
import zlib

import numpy as np
import pytest

import hmpolar as hp

ERRORS = hp.gilbert_elliott(0.002, 0.1, 0.0005, 0.5).sample(16_000)
DIGITS = (ERRORS + ord("0")).tobytes()
PACKETS = np.random.default_rng(0).integers(256, size=(50, 40), dtype=np.uint8)
SOFT = np.random.default_rng(0).normal(4000, 2500, 501).astype("<i2")


def run(command, folder=None, data=None):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"needs {command.split()[0]}")
    return subprocess.run(
        command, shell=True, cwd=folder, input=data, capture_output=True, check=True
    ).stdout


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress, bz2.compress, lzma.compress])
def test_damage_at_the_start_of_compressed_data(read, compress):
    stream = compress(DIGITS)
    for bit in range(8 * 24):
        damaged = bytearray(stream)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            outcome = read(damaged) == ERRORS.tolist()
        except ValueError as error:
            outcome = "damaged" in str(error)
        assert outcome, bit


def test_data_that_is_like_no_errors(measure):
    with pytest.raises(ValueError, match="damaged"):
        measure(PACKETS.tobytes(), "trace.gz")
    assert "compressed" in measure(PACKETS.tobytes()).warnings[0]
    assert not measure(PACKETS.tobytes(), format="packed").warnings
    with pytest.raises(ValueError, match="zstd -dc"):
        measure(struct.pack("<3I", 0x184D2A5E, 4, 99) + b"\x28\xb5\x2f\xfd" + PACKETS.tobytes())


def pcap(order, magic):
    records = (struct.pack(f"{order}4I", 1, 2, 40, 40) + packet.tobytes() for packet in PACKETS)
    return struct.pack(f"{order}I2H4I", magic, 2, 4, 0, 0, 65535, 147) + b"".join(records)


def kiss(between):
    escaped = (
        p.tobytes().replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") for p in PACKETS
    )
    return b"\xc0" + between.join(b"\0" + packet for packet in escaped) + b"\xc0"


@pytest.mark.parametrize(
    "content",
    [
        pcap("<", 0xA1B2C3D4),
        pcap(">", 0xA1B23C4D),
        kiss(b"\xc0"),
        kiss(b"\xc0\xc0\x09time\xc0\xc0"),
    ],
    ids=["pcap", "nanoseconds", "kiss", "kiss with times"],
)
def test_the_command_for_a_capture_works(write, content):
    path = write(content, "FILE")
    with pytest.raises(ValueError, match=r"capture|KISS") as refusal:
        hp.read_symbols(path)
    run(re.search("`(.*?)`", str(refusal.value))[1], path.parent)
    found = hp.read_symbols(path.parent / "packets.hex", packets=True)
    assert np.array_equal(np.packbits(found, axis=1), PACKETS)


@pytest.mark.parametrize(
    ("kind", "advice"), [("ri16_le", "--format i16"), ("cf32_le", "IQ samples")]
)
def test_sigmf(measure, kind, advice):
    for content, name in (
        (json.dumps({"global": {"core:datatype": kind}}), "meta"),
        (SOFT.tobytes(), "data"),
    ):
        with pytest.raises(ValueError, match=f"SigMF.*{advice}"):
            measure(content, f"a.sigmf-{name}")
    assert np.array_equal(measure(SOFT.tobytes(), "a.sigmf-data", format="i16").values, SOFT)


@pytest.mark.parametrize("data", [np.packbits(ERRORS).tobytes(), PACKETS.tobytes()[:20]], ids=len)
@pytest.mark.parametrize("base", "odx")
@pytest.mark.parametrize("verbose", ["", "-v"])
def test_every_od(read, data, base, verbose):
    bits = np.unpackbits(np.frombuffer(data, np.uint8)).tolist()
    for form in "-tx1", "-tx1z", "-tx1 -w8":
        assert read(run(f"od -A{base} {verbose} {form}", data=data)) == bits
    for form in "", "-b", "-x", "-d", "-tu1", "-td1", "-tx4", "-c":
        for options in {}, {"format": "hex"}:
            with pytest.raises(ValueError, match="od -Ax -v -tx1"):
                read(run(f"od -A{base} {verbose} {form}", data=data), **options)


@pytest.mark.parametrize("form", ["-tx1", "-tx2", "-v", "-v -b"])
def test_od_without_offsets(read, form):
    with pytest.raises(ValueError, match="od -Ax -v -tx1"):
        read(run(f"od -An {form}", data=np.packbits(ERRORS).tobytes()))


@pytest.mark.parametrize("size", [0, 0x7FFFEFFF, 0x7FFFF000, 0xFFFFFFFF, "RF64"])
def test_wav_without_a_size(measure, size):
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(SOFT.tobytes())
    start, data = file.getvalue()[:40], SOFT.tobytes()
    if size == "RF64":
        sizes = struct.pack("<4sI3QI", b"ds64", 28, 0, len(data), len(SOFT), 0)
        start, size, data = (
            b"RF64" + start[4:12] + sizes + start[12:],
            2**32 - 1,
            data + b"LIST" + bytes(4),
        )
    content = start + struct.pack("<I", size) + data
    assert np.array_equal(measure(content).values, SOFT)
    with pytest.raises(ValueError, match="drop --format"):
        measure(content, format="i16")
