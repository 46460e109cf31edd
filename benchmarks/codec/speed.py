"""The packet codec's speed on one core, beside libfec's Reed-Solomon on the same packets.

It needs libfec (Debian: libfec-dev) and a C compiler. Each time is the best of several turns.
"""

import argparse
import ctypes
import functools
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import links
import numpy as np

import hmpolar as hp
from hmpolar._native import VARIANT

TURNS = 5


@functools.cache
def libfec():
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder) / "rows.so", Path(__file__).with_name("libfec_rows.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-lfec", "-o", built], check=True)
        library = ctypes.CDLL(str(built))
    library.init_rs_char.restype = ctypes.c_void_p
    return library


class ReedSolomon:
    def __init__(self, size, parity_bytes):
        self.code = ctypes.c_void_p(libfec().init_rs_char(8, 0x11D, 1, 1, parity_bytes, 255 - size))
        self.parity_bytes = parity_bytes

    def encode(self, payloads):
        packets = np.pad(payloads, ((0, 0), (0, self.parity_bytes)))
        sizes = map(ctypes.c_size_t, (*packets.shape, self.parity_bytes))
        libfec().encode_rows(self.code, packets.ctypes, *sizes)
        return packets

    def decode(self, packets):
        packets = packets.copy()
        libfec().decode_rows(self.code, packets.ctypes, *map(ctypes.c_size_t, packets.shape))


def seconds(*calls, clock=time.process_time):
    """The best time of each call, taken by turns."""
    best = np.full(len(calls), np.inf)
    for _ in range(TURNS):
        for at, call in enumerate(calls):
            start = clock()
            call()
            best[at] = min(best[at], clock() - start)
    return best


def report(name, ours, theirs):
    print(f"{name:46} {1e6 * ours:9.2f} {1e6 * theirs:9.2f} {theirs / ours:9.3f}", flush=True)


def received(errors, parity_bytes):
    """Each codec, with its packets after these errors."""
    size = errors.shape[1] // 8
    payloads = np.random.default_rng(0).integers(
        0, 256, (len(errors), size - parity_bytes), np.uint8
    )
    codecs = hp.PacketCodec(parity_bytes), ReedSolomon(size, parity_bytes)
    return [(codec, codec.encode(payloads) ^ np.packbits(errors, axis=1)) for codec in codecs]


def decoding(name, errors, parity_bytes):
    calls = [
        functools.partial(codec.decode, rows) for codec, rows in received(errors, parity_bytes)
    ]
    report(name, *seconds(*calls) / len(errors))


def median_of_saved():
    errors = links.damaged("testbed, 254 bytes")
    (ours, packets), (theirs, others) = received(errors[~links.loses(errors, 32)], 32)
    times = [
        seconds(
            *(functools.partial(ours.decode, bytes(row)) for row in packets),
            clock=time.perf_counter,
        ),
        seconds(
            *(functools.partial(theirs.decode, row[None]) for row in others),
            clock=time.perf_counter,
        ),
    ]
    idle = seconds(functools.partial(theirs.decode, others[:0]), clock=time.perf_counter)
    report("testbed packets that it saves, median", np.median(times[0]), np.median(times[1] - idle))


def beside_libfec():
    print(f"{VARIANT + ', in microseconds a packet':46} {'ours':>9} {'libfec':>9} {'speed':>9}")
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 256, (4000, 222), np.uint8)
    codecs = hp.PacketCodec(32), ReedSolomon(254, 32)
    times = seconds(*(functools.partial(codec.encode, payloads) for codec in codecs))
    report("encoding 254 bytes, 32 of parity", *times / len(payloads))
    decoding("decoding a sound packet", np.zeros((4000, 8 * 254), np.uint8), 32)
    median_of_saved()
    decoding("pure noise", rng.integers(0, 2, (50, 8 * 254), np.uint8), 32)
    decoding(
        "all Bluetooth advertisements, 8 of parity", links.trace("Bluetooth advertisements"), 8
    )


def calls_from_python():
    codec, rng = hp.PacketCodec(32), np.random.default_rng(2)
    array = links.sent_packets(codec, 4000, 144)
    alike = list(map(bytes, array))
    mixed = [codec.encode(rng.bytes(size)) for size in rng.integers(1, 224, 4000)]
    batch, single, changing = seconds(
        lambda: codec.decode(array),
        lambda: [codec.decode(packet).ok for packet in alike],
        lambda: [codec.decode(packet).ok for packet in mixed],
    )
    print(f"A call from Python adds {1e6 * (single - batch) / len(array):.2f} microseconds.")
    print(f"Lengths that change take {changing / single:.2f} times as long as their mean.")


def growth():
    """A burst that only trapping saves, and pure noise, at each length."""
    codec, rng = hp.PacketCodec(32), np.random.default_rng(3)
    print("bytes  nanoseconds over n log2 n: burst, noise")
    for size in (255, 512, 1024, 2048, 4096):
        kinds = links.burst(rng, 8, size, 160), rng.integers(0, 2, (8, 8 * size), np.uint8)
        rows = [links.sent_packets(codec, 8, size) ^ np.packbits(kind, axis=1) for kind in kinds]
        times = seconds(*(functools.partial(codec.decode, each) for each in rows))
        print(f"{size:5}", *(f"{1e9 * t / 8 / (8 * size * np.log2(8 * size)):8.1f}" for t in times))


def two_threads(cores):
    codec, packets = received(links.damaged("testbed, 254 bytes"), 32)[0]
    packets = list(map(bytes, packets))
    os.sched_setaffinity(0, cores)

    def decode_on(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(codec.decode, [packets[first::threads] for first in range(threads)]))

    one, two = seconds(lambda: decode_on(1), lambda: decode_on(2), clock=time.perf_counter)
    print(f"Two threads decode the testbed's packets {one / two:.2f} times as fast as one.")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    all_cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(all_cores)})
    beside_libfec()
    calls_from_python()
    growth()
    two_threads(all_cores)
