"""Turns public logs into traces of bit errors: ``[packets, bits]``, with 1 for a flipped bit."""

import binascii
import csv
import itertools
import re
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]


def _distances(candidates: Bytes, packet: Bytes) -> NDArray[np.uint64]:
    return np.bitwise_count(candidates ^ packet).sum(axis=-1)


def testbed(log: bytes, packet_bytes: int) -> Bytes:
    """The damaged packets of one run on the D-Cube testbed, whose logs list the wrong bits."""
    packets = []
    for row in csv.DictReader(log.decode().splitlines()):
        # A round merges the errors of its bad packets, so most runs give only rounds with one. Runs
        # with bit voting give the rounds whose vote succeeded, which merge several.
        chosen = row.get("BV_SCS_FLAG", row["N_ERR_PKTS"]) == "1"
        if chosen and (places := re.findall(r"(\d+):", row["ERRS"])):
            packet = np.zeros(8 * packet_bytes, np.uint8)
            packet[np.array(places, int) - 8] = 1  # the testbed never compares the first byte
            packets.append(packet)
    return np.array(packets)


def satellite(capture: bytes) -> Bytes:
    """AmicalSat repeats its frames, so a damaged one is matched to one with a good CRC."""
    received = np.frombuffer(capture, np.uint8).reshape(-1, 34)
    address = b"\xe7" * 5
    good = [not binascii.crc_hqx(address + frame.tobytes(), 0xFFFF) for frame in received]
    frames, counts = np.unique(received[good], axis=0, return_counts=True)
    frames = frames[counts > 1]  # a frame seen once has passed its CRC by chance
    known = {frame.tobytes() for frame in frames}
    errors = []
    for frame in received:
        if frame.tobytes() in known:
            errors.append(np.zeros_like(frame))
            continue
        distances = _distances(frames, frame)
        nearest, next_nearest = np.sort(distances)[:2]
        if nearest <= 60 and next_nearest > nearest + 4:
            errors.append(frame ^ frames[distances.argmin()])
    return np.unpackbits(np.array(errors), axis=1)


def _pcapng_packets(capture: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(capture):
        kind, size = struct.unpack_from("<II", capture, start)
        if kind == 6:  # an enhanced packet block
            (length,) = struct.unpack_from("<I", capture, start + 20)
            yield capture[start + 28 : start + 28 + length]
        start += size


def advertisements(capture: bytes) -> Bytes:
    """The Bluetooth advertisements of 39 bytes, CRC included, in one capture of an nRF sniffer."""
    records = np.array([list(r) for r in _pcapng_packets(capture) if len(r) == 62], np.uint8)
    received, good = records[:, 23:], records[:, 8] & 1 == 1
    sent = np.unique(received[good], axis=0)
    errors = []
    for packet in received:
        distances = _distances(sent, packet)
        nearest = sent[distances.argmin()]
        # A packet that is garbled to its end is still known by its sender's address.
        if distances.min() <= 110 or _distances(nearest[:6], packet[:6]) <= 6:
            errors.append(packet ^ nearest)
    return np.unpackbits(np.array(errors), axis=1, bitorder="little")


def _tag_packets() -> Bytes:
    """One cycle of the backscatter tag's packets: counters, and two pseudo-random samples."""
    count, state, uniform = 2**14, 0xABCD, []
    for _ in range(4 * count):
        state = (1664525 * state + 1013904223) % 2**32
        uniform.append(state / (2**32 - 1))
    radius, angle = np.reshape(uniform, (-1, 2)).T
    samples = 0x7FF * np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle) + 0x1FFF
    words = np.tile(np.array([0, 0, 0, 0x00F5, 0x0140, 0, 0x0640, 0xC06C], ">u2"), (count, 1))
    words[:, 0] = 0x0F00 + np.arange(count) % 256
    words[:, 1] = 4 * np.arange(count)
    words[:, [2, 5]] = samples.clip(0).reshape(-1, 2)
    return words.view(np.uint8)


def backscatter(log: bytes) -> Bytes:
    """A damaged packet is matched among those that the tag sent between its good neighbours."""
    lines = log.decode().splitlines()
    received = np.array([list(bytes.fromhex(line.split("|")[1])) for line in lines], np.uint8)
    sent = _tag_packets()
    numbers = {packet.tobytes(): number for number, packet in enumerate(sent)}
    good = [(row, numbers[p.tobytes()]) for row, p in enumerate(received) if p.tobytes() in numbers]
    errors = [np.zeros(16, np.uint8)]
    for (row, number), (next_row, next_number) in itertools.pairwise(good):
        between = sent[(number + np.arange(1, (next_number - number) % len(sent))) % len(sent)]
        for packet in received[row + 1 : next_row] if len(between) else ():
            errors.append(packet ^ between[_distances(between, packet).argmin()])
        errors.append(np.zeros(16, np.uint8))
    return np.unpackbits(np.array(errors), axis=1)


def _time_code(minute: datetime) -> list[int]:
    """Whether WWVB's carrier is reduced in the middle of each second, late in 2021."""
    day, year = minute.timetuple().tm_yday, minute.year % 100
    groups = [
        f"1{minute.minute // 10:03b}0{minute.minute % 10:04b}",
        f"00{minute.hour // 10:02b}0{minute.hour % 10:04b}",
        f"00{day // 100:02b}0{day // 10 % 10:04b}",
        f"{day % 10:04b}00010",  # UT1 is behind UTC,
        f"00010{year // 10:04b}",  # by 0.1 s
        f"{year % 10:04b}00000",  # no leap year, leap second or summer time
    ]
    return [int(bit) for group in groups for bit in group + "1"]


def wwvb(hours: list[bytes]) -> Bytes:
    """Each line of the logs holds 50 samples of one second of the carrier, with _ for reduced."""
    lines = [line for hour in hours for line in hour.splitlines()]
    received = np.array([line[24:].replace(b"|", b"").count(b"_", 14, 27) > 6 for line in lines])
    first = datetime.fromisoformat(lines[0][:19].decode()) - timedelta(seconds=37)  # TAI to UTC
    minutes = (first + timedelta(minutes=k) for k in range(len(lines) // 60 + 2))
    sent = np.concatenate([_time_code(minute) for minute in minutes])[first.second :]
    errors = (received ^ sent[: len(lines)]).astype(np.uint8)
    return errors[: len(errors) // 512 * 512].reshape(-1, 512)
