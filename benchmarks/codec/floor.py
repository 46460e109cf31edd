"""The made-up damage that the packet codec survives, by length and parity.

With --light, it shows instead that no two light patterns differ by a codeword, which the guarantee
for a wrong byte and for two flipped bits rests on.
"""

import argparse

import links
import numpy as np

import hmpolar as hp

SHAPES = (32, 8), (64, 16), (128, 16), (128, 32), (254, 16), (254, 32), (254, 64), (1024, 64)


def most(loses, limit, share, trials):
    """The greatest damage that is survived in this share of trials, by bisection."""
    low, high = 0, limit
    while low < high:
        middle = (low + high + 1) // 2
        rng, lost = np.random.default_rng(middle), 0
        for _ in range(trials // 20):
            lost += loses(rng, middle).sum()
            if lost > (1 - share) * trials:
                high = middle - 1
                break
        else:
            low = middle
    return low


def floor(size, parity, trials):
    def of(damage):
        return lambda rng, count: links.loses(damage(rng, 20, size, count), parity)

    def erasures(rng, count):
        erased = links.wrong_bits(rng, 20, size, count)
        return links.loses(erased & rng.integers(0, 2, erased.shape, np.uint8), parity, erased)

    yield most(of(links.burst), 8 * parity, 0.99, trials)
    yield most(erasures, 8 * parity, 0.99, trials)
    yield most(of(links.wrong_bits), 2 * parity, 0.95, trials // 2)
    yield most(of(links.wrong_bytes), parity, 0.95, trials // 2)


def light_collisions(size, parity):
    """How many light patterns share a syndrome with another, which is hashed to 64 bits."""
    codec, payload_bits = hp.PacketCodec(parity), 8 * (size - parity)
    units = np.packbits(np.eye(payload_bits + 1, payload_bits, dtype=np.uint8), axis=1)
    trailers = np.unpackbits(codec.encode(units)[:, -parity:], axis=1)
    keys = np.random.default_rng(0).integers(0, 2**64, 8 * parity, np.uint64)
    bits = np.append(np.bitwise_xor.reduce((trailers[:-1] ^ trailers[-1]) * keys, axis=1), keys)
    bytes_ = np.zeros((size, 1), np.uint64)
    for bit in range(8):
        bytes_ = np.hstack([bytes_, bytes_ ^ bits[bit::8, None]])
    first, second = np.triu_indices(len(bits), 1)
    heavier = bytes_[:, np.bitwise_count(np.arange(256)) > 2].ravel()
    syndromes = np.sort(np.concatenate([bytes_[0, :1], bits, bits[first] ^ bits[second], heavier]))
    return np.count_nonzero(syndromes[1:] == syndromes[:-1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--light", type=int, nargs="+", metavar="PARITY", help="at every length")
    parser.add_argument("--trials", type=int, default=1000)
    options = parser.parse_args()
    for parity in options.light or ():
        if found := [size for size in range(parity + 1, 256) if light_collisions(size, parity)]:
            raise SystemExit(f"With {parity} parity bytes, light patterns collide at {found}.")
        print(f"With {parity} parity bytes, all light patterns differ.", flush=True)
    if not options.light:
        print("| Packet | Parity | One burst | Erased bits | Scattered bits | Scattered bytes |")
        for size, parity in SHAPES:
            print(
                "|",
                " | ".join(map(str, (size, parity, *floor(size, parity, options.trials)))),
                "|",
                flush=True,
            )
