"""The packet codec beside Reed-Solomon, on made-up noise. `make demo` begins with this."""

import numpy as np

import hmpolar as hp

PACKETS, SIZE, PARITY = 400, 254, 64
RIVALS = {
    "codec": "Packet codec",
    "reed_solomon": "Reed-Solomon",
    "reed_solomon_bursts": "with burst erasures",
}


def short_bursts(random, strays=0.0):
    model = hp.gilbert_elliott(0.007 - strays / 2, 0.1, error_good=strays, error_bad=0.5)
    return model.sample(8 * SIZE, seed=int(random.integers(2**32)))


def bursts_and_strays(random):
    return short_bursts(random, strays=0.008)


def one_long_burst(random):
    length = random.integers(200, 480)
    before = random.integers(8 * SIZE - length)
    return np.pad(random.integers(2, size=length), (before, 8 * SIZE - length - before))


def scattered_bytes(random):
    errors, count = np.zeros(SIZE, np.uint8), random.integers(8, 33)
    errors[random.choice(SIZE, count, replace=False)] = random.integers(1, 256, count)
    return np.unpackbits(errors)


def main():
    codec = hp.PacketCodec(parity_bytes=PARITY)
    packet = bytearray(codec.encode(b"Twenty bytes of this packet are wiped out on the way."))
    packet[10:30] = 20 * b"#"
    print(f"With hp.PacketCodec(parity_bytes={PARITY}):")
    print(f"  received  {packet[:-PARITY].decode()}")
    print(f"  decoded   {codec.decode(packet).payload.decode()}\n")

    print(f"Of {PACKETS // 2} damaged packets of {SIZE} bytes, these are lost:\n")
    print(f"{'Noise':19}" + "  ".join(RIVALS.values()))
    random, theirs = np.random.default_rng(1), {name: [] for name in RIVALS if name != "codec"}
    for noise in bursts_and_strays, short_bursts, one_long_burst, scattered_bytes:
        found = hp.evaluate([noise(random) for _ in range(PACKETS)], parity_bytes=PARITY, states=2)
        fared = {name: found.best_of(name) for name in RIVALS}
        label = noise.__name__.replace("_", " ")
        cells = "  ".join(f"{fared[name].lost:<{len(title)}}" for name, title in RIVALS.items())
        print(f"{label:19}{cells}".rstrip())
        for name, wins in theirs.items():
            if fared[name].interval[0] > fared["codec"].delivered:
                wins.append(label)

    usual, stronger = (", ".join(wins) or "none of these" for wins in theirs.values())
    print(f"\nReed-Solomon is clearly better on: {usual}.")
    print(f"If it also tries each run of bytes as erased, on: {stronger}.\n")


if __name__ == "__main__":
    main()
