"""An encoder that follows docs/formats/packet.md, a bit at a time, and shares no code with ours."""

WORD = 2**32 - 1
STEPS = (
    "0 0 0 0 2 0 2 5 9 0 3 2 0 11 2 12 22 25 22 18 1 18 1 16 13 18 1 18 23 6 8 13 12 13 12 143 23 6"
)


def scramble(x):
    x = x * 0x9E3779B1 & WORD
    x = (x ^ x >> 15) * 0x85EBCA6B & WORD
    return x ^ x >> 16


def xorshift(x):
    x ^= x << 13 & WORD
    x ^= x >> 17
    return x ^ x << 5 & WORD


def primitive(degree):
    if degree == 0:
        return 1
    return 2**degree + (0x9E3779B97F4A7C15 >> 64 - degree | 1) + 2 * int(STEPS.split()[degree - 1])


def times(a, b):
    product = 0
    for bit in range(b.bit_length()):
        product ^= (b >> bit & 1) * a << bit
    return product


def weakness(offset, depth):
    def f(x):
        return max(x + 256, 13 * x // 16 + 1872, 9 * x // 16 + 3744)

    value = 9600
    for bit in range(depth):
        value = 16384 - f(16384 - value) if offset >> bit & 1 else f(value)
    return value


def to_bytes(bits, lsb_first=False):
    step = -1 if lsb_first else 1
    return bytes(
        int("".join(map(str, bits[at : at + 8][::step])), 2) for at in range(0, len(bits), 8)
    )


class PlainEncoder:
    def __init__(self, size, parity, check=16, lsb_first=False):
        self.size, self.check, self.lsb_first = size, check, lsb_first
        self.width = min(check + 6, 8 * parity)
        self.seed = scramble(size + 2**16 * parity + 2**24 * check)
        self.n = max(32, 1 << (8 * size - 1).bit_length())
        count = 5 if size > 75 else 4
        ends = [self.n >> count - 1 - j for j in range(count)]
        self.columns = [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self.held = [0] + [-(-8 * size // 2 ** (count - 1 - j)) for j in range(count)]
        order = self.order(min(256, max(parity - 16, 0) * min(size, 256) // 16))
        frozen_count = 8 * parity - self.width
        self.frozen, self.message = set(order[:frozen_count]), set(order[frozen_count:])

    def order(self, tilt):
        ranks = {}
        handicaps = [230, 140, 64, 13] if len(self.columns) == 5 else [230, 115, 32]
        handicaps = [h * tilt // 256 for h in handicaps] + [56 * (256 - tilt) // 256]
        for j, column in enumerate(self.columns):
            depth = len(column).bit_length() - 1
            for k in range(self.held[j + 1] - self.held[j]):
                offset = int(f"{k:0{depth}b}"[::-1], 2)
                rank = (12800 - weakness(offset, depth) - handicaps[j]) // 16
                ranks[column[offset]] = min(max(rank, 0), 383)
        return sorted(ranks, key=ranks.get)

    def deal(self, part):
        share = [sum(index in part for index in column) for column in self.columns]
        total = [sum(share[: j + 1]) for j in range(len(share))]
        credit, drawn = [t // 2 for t in total], [0] * len(share)
        for _ in part:
            for j in reversed(range(len(share))):
                credit[j] += share[j]
                if credit[j] >= total[j]:
                    break
            credit[j] -= total[j]
            column, index = self.columns[j], None
            s = len(column).bit_length() // 2
            while index not in part:
                drawn[j] += 1
                x = drawn[j] * 0x6F4D % len(column)
                x = (x ^ x >> s) * 0x2C9B % len(column)
                index = column[x ^ x >> s]
            yield index

    def crc(self, bits):
        w = self.width
        bch = w >= 22 and self.size <= 255
        polynomial = times(primitive(w - 22), 0x5D9327) if bch else primitive(w)
        register = (self.seed | 2**31) << 32 >> 64 - w
        for bit in bits:
            register = (register << 1 ^ (register >> w - 1 ^ bit) * polynomial) % 2**w
        return [register >> k & 1 for k in reversed(range(w))]

    def transform(self, bits):
        bits = list(bits)
        for column in self.columns:
            for level in range(len(column).bit_length() - 1):
                for offset, index in enumerate(column):
                    if not offset >> level & 1:
                        bits[index] ^= bits[index + 2**level]
        return bits

    def syndrome(self, bits):
        syndrome, state = [], self.seed
        for i, u in enumerate(self.transform(bits)):
            syndrome.append(u ^ (state & scramble(i + 1)).bit_count() % 2)
            if i in self.message:
                state ^= u << i % 32
            if i % 32 == 31:
                state = xorshift(state)
        return syndrome

    def encode(self, payload):
        """The packet, and its whole increment."""
        places = range(8) if self.lsb_first else range(7, -1, -1)
        air = [byte >> place & 1 for byte in payload for place in places]
        air += self.crc(air)
        bits = [0] * self.n
        for index, bit in zip(self.deal(self.message), air, strict=True):
            bits[index] = bit
        syndrome = self.syndrome(bits)
        solved = self.transform(bit * (i in self.frozen) for i, bit in enumerate(syndrome))
        for index in self.deal(self.frozen):
            bits[index] = solved[index]
            air.append(solved[index])
        syndrome = self.syndrome(bits)
        assert not any(syndrome[index] for index in self.frozen)
        checks = sorted(self.message, reverse=True)[
            : self.check + 6 - self.width + self.size.bit_length()
        ]
        others = self.message - set(checks)
        more = [syndrome[i] for i in checks + [i for i in self.order(256) if i in others]]
        return to_bytes(air, self.lsb_first), to_bytes(more + [0] * len(self.frozen))
