"""Packets, and damage to do to them."""

import lzma

import numpy as np
from reference import real_data


def sent(codec, count, size):
    """Packets of this size, with random payloads."""
    return codec.encode(
        np.random.default_rng(size).integers(0, 256, (count, size - codec.parity_bytes))
    )


def saved(codec, packets, results):
    """Which were saved. None may be wrong."""
    assert (results.payload == packets[:, : -codec.parity_bytes])[results.ok].all()
    return results.ok


def survives(codec, errors, **evidence):
    packets = sent(codec, len(errors), errors.shape[1] // 8)
    damage = np.packbits(errors, axis=1, bitorder="little" if codec.lsb_first else "big")
    return saved(codec, packets, codec.decode(packets ^ damage, **evidence))


def scattered(count, places, ones):
    rows = np.tile(np.arange(places) < ones, (count, 1))
    return np.random.default_rng(ones).permuted(rows, axis=1)


def window(count, size, bits, seed=0):
    starts = np.random.default_rng(seed).integers(0, 8 * size - bits + 1, (count, 1))
    return (np.arange(8 * size) >= starts) & (np.arange(8 * size) < starts + bits)


def garbled(mask, seed=0):
    return mask & (np.random.default_rng(seed).random(mask.shape) < 0.5)


def damaged_packets(name):
    with lzma.open(real_data(f"{name}-errors.txt.xz")) as file:
        errors = np.array(
            [np.frombuffer(line, np.uint8) == ord("1") for line in file.read().split()]
        )
    return errors[errors.any(axis=1)]
