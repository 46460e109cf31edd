"""The noise that the packet codec is fitted on and tried on: real traces, and made-up damage."""

import functools
import lzma
import wave
from pathlib import Path

import numpy as np

import hmpolar as hp

DATA = Path(__file__).parents[3] / "shared" / "data"
# Each trace's file, and the parity bytes that it is tried with: about 1/8, 1/4 and 1/2.
TRACES = {
    "testbed, 254 bytes": ("testbed-254-byte-errors", (32, 64, 127)),
    "testbed, 124 bytes": ("testbed-124-byte-errors", (16, 31)),
    "Bluetooth advertisements": ("ble-advertising-bit-errors", (5, 10, 20)),
    "backscatter": ("backscatter-bit-errors", (4, 8)),
    "WWVB": ("wwvb-bit-errors", (8, 16, 32)),
    "satellite": ("satellite-bit-errors", (4, 8, 17)),
}


@functools.cache
def trace(name):
    """Errors as ``[packets, bits]``, the good packets included if they were logged."""
    with lzma.open(DATA / f"{TRACES[name][0]}.txt.xz") as file:
        return np.array([np.frombuffer(line, np.uint8) - ord("0") for line in file.read().split()])


def damaged(name):
    return trace(name)[trace(name).any(axis=1)]


def shrimp(median=0.25):
    """Soft values of sent zeros in the noise of snapping shrimp, at this median magnitude."""
    with wave.open(str(DATA / "shrimp-noise.wav")) as file:
        noise = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)
    return 1 + noise * median / np.median(np.abs(noise))


def shortwave():
    """Soft values of an HF link, turned as if only zeros had been sent."""
    sent = np.fromfile(DATA / "hf-sent.u8", np.uint8)
    return np.fromfile(DATA / "hf-received.f32", "<f4") * (1 - 2.0 * sent)


def rows(values, bits):
    return values[: len(values) // bits * bits].reshape(-1, bits)


def scattered(rng, packets, places, count):
    """Masks with ``count`` ones in each row."""
    return rng.permuted(np.tile(np.arange(places) < count, (packets, 1)), axis=1).view(np.uint8)


def wrong_bits(rng, packets, size, count):
    return scattered(rng, packets, 8 * size, count)


def wrong_bytes(rng, packets, size, count):
    values = rng.integers(1, 256, (packets, size), np.uint8)
    return np.unpackbits(scattered(rng, packets, size, count) * values, axis=1)


def burst(rng, packets, size, bits):
    """Random bits between two wrong ones, anywhere in the packet."""
    offsets = np.arange(8 * size) - rng.integers(0, 8 * size - bits + 1, (packets, 1))
    inside = (offsets >= 0) & (offsets < bits) & (rng.random(offsets.shape) < 0.5)
    return (inside | (offsets == 0) | (offsets == bits - 1)).view(np.uint8)


def sent_packets(codec, packets, size):
    payloads = np.random.default_rng(0).integers(0, 256, (packets, size - codec.parity_bytes))
    return codec.encode(payloads)


def lost_of(codec, sent, results):
    """Which packets were lost. A wrong one that passed would be a fault, at these counts."""
    if (results.ok & (results.payload != sent[:, : -codec.parity_bytes]).any(axis=1)).any():
        raise SystemExit(f"{codec} passed a wrong packet")
    return ~results.ok


def loses(errors, parity_bytes, erased=None, **settings):
    """Which rows of errors the codec loses, when they hit real packets."""
    codec = hp.PacketCodec(parity_bytes, **settings)
    sent = sent_packets(codec, len(errors), errors.shape[1] // 8)
    return lost_of(codec, sent, codec.decode(sent ^ np.packbits(errors, axis=1), erased=erased))


def loses_soft(values, parity_bytes, **settings):
    """The same for soft values of sent zeros."""
    codec = hp.PacketCodec(parity_bytes, **settings)
    sent = sent_packets(codec, len(values), values.shape[1] // 8)
    signs = 1 - 2 * np.unpackbits(sent, axis=1).view(np.int8)
    return lost_of(codec, sent, codec.decode_soft(values * signs))
