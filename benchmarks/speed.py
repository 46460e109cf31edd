"""The speed and memory table of docs/results.md, beside the peers that install from packages.

    python benchmarks/speed.py [--bluetooth ble-bit-errors.txt] [--channels]

The machine's speed drifts, so each figure is a median of runs that take turns with their peer.
The table of channels is in processor time, and `--channels` prints it alone. Its fitted models
need the Bluetooth trace, which is not ours to distribute. It times every variant of the native core
that runs here, and the exit status is 1 if a wider one is slower than a narrower one.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from hashlib import sha512
from itertools import chain, combinations
from pathlib import Path
from types import ModuleType

import baum_welch
import numpy as np
from yardstick import LENGTH, MODELS, best_seconds, yardstick_pass

import hmpolar as hp
from hmpolar import _native
from hmpolar._models.inline import resolve_model
from hmpolar._models.kinds import without_losses
from hmpolar._support.parallel import map_in_order

sys.path.append(str(Path(__file__).parent / "comparison"))
import ldpc_codes
import reed_solomon
from channels import load_channel
from ldpc_graph import parity_checks

BURSTY, BLOCKS = MODELS["bursty"], 32
# Where the tests look for it too.
BLUETOOTH = Path(__file__).parents[2] / "shared" / "data" / "ble-bit-errors.txt"

VARIANTS = {name: _native.load(name) for name in _native.VARIANTS}  # the narrowest first
# The best of nine turns varies by about this factor.
NOISE = 1.05

# The growth of the peak of resident memory while one block is decoded, beyond its input.
MEMORY_PROBE = """
import sys, numpy, hmpolar
def resident(field):
    return 1024 * int(open("/proc/self/status").read().split(field)[1].split()[0])
code = hmpolar.load_code(sys.argv[1])
received = numpy.load(sys.argv[2])
open("/proc/self/clear_refs", "w").write("5")
before = resident("VmRSS:")
assert code.decode(received, threads=1).ok
print((resident("VmHWM:") - before) / code.length)
"""


def row(name: str, *cells: str) -> None:
    print("|", " | ".join([name, *cells]), "|", flush=True)


def speed_of(work: Callable[[], object], symbols: int) -> Callable[[], float]:
    return lambda: symbols / best_seconds(work, 1)


def by_turns(
    first: Callable[[], float], second: Callable[[], float], turns: int = 15
) -> np.ndarray:
    """The medians of the first speed, and of its ratio to the second."""
    first(), second()
    pairs = np.array([(first(), second()) for _ in range(turns)])
    return np.median([pairs[:, 0], pairs[:, 0] / pairs[:, 1]], axis=1)


def rate_row(name: str, measure: Callable[[], float], turns: int = 15) -> None:
    speed, multiple = by_turns(measure, speed_of(yardstick_pass(), LENGTH), turns)
    row(name, f"{speed / 1e6:,.{1 if speed < 1e7 else 0}f}", f"{multiple:.3g}")


def ratio(first: Callable[[], float], second: Callable[[], float]) -> str:
    return f"{by_turns(first, second)[1]:.3g}"


def operations(code: hp.Code, blocks: int, threads: int = 1) -> dict[str, Callable[[], float]]:
    """For each operation, a function that measures its symbols a second."""
    noise = code.model.sample(blocks * code.length).reshape(blocks, -1)
    theirs = np.random.default_rng(0).integers(2, size=noise.shape, dtype=np.uint8)
    messages = np.ascontiguousarray(theirs[:, : code.message_length])
    arguments = {
        "decode": [code.encode(messages) ^ noise],
        "decompress": [code.compress(noise)],
        "reconcile": [theirs ^ noise, code.compress(theirs)],
        "encode": [messages],
        "compress": [noise],
    }
    if code.decode(*arguments["decode"]).ok.mean() < 0.75:
        raise AssertionError(f"{code} fails too often to be timed")

    return {
        name: speed_of(partial(getattr(code, name), *values, threads=threads), noise.size)
        for name, values in arguments.items()
    }


def best_by_turns(*works: Callable[[], object], turns: int = 9) -> np.ndarray:
    """The least processor time of each, which other work on the machine disturbs the least."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return np.min([[seconds(work) for work in works] for _ in range(turns)], axis=0)


def channels(bluetooth: Path) -> Iterator[tuple[str, hp.Code, float]]:
    """Each row's name, its code, and the share of symbols to erase."""
    bursty = hp.design(BURSTY, LENGTH, 0.01)
    yield "`bursty`, 2^20", bursty, 0
    yield "`bursty`, 2^20, with 0.1% erased at random", bursty, 0.001
    lossy = hp.erasure_channel(hp.binary_symmetric(0.05), BURSTY)
    yield "`bursty`, 2^20, designed for 5% erased at random", hp.design(lossy, LENGTH, 0.01), 0.05
    yield "memoryless at 2%, 2^20", hp.design(hp.binary_symmetric(0.02), LENGTH, 0.01), 0
    soft = "gauss:0.002,0.02,0.4,3"
    yield f"`{soft}`, 2^16, from floats", hp.design(resolve_model(soft), 2**16, 0.01), 0
    if not bluetooth.exists():
        print(f"No fitted models: {bluetooth} is missing", file=sys.stderr)
        return
    trace = np.array_split(hp.read_symbols(bluetooth), 2)[0]
    for states in 4, 6:
        code = hp.design(hp.fit(trace, states), 2**16, 0.01)
        yield f"{states} states fitted to the Bluetooth trace, 2^16", code, 0


def use(variant: ModuleType) -> None:
    """Switch the whole package to a variant, so that variants can take turns in one process."""
    for name, module in list(sys.modules.items()):
        if name.startswith("hmpolar.") and vars(module).get("native") in VARIANTS.values():
            module.native = variant


def run_on(variant: ModuleType, work: Callable[[], object]) -> object:
    use(variant)
    try:
        return work()
    finally:
        use(VARIANTS[_native.VARIANT])


def slower_variants(seconds: dict[str, float]) -> list[str]:
    """Complaints about each variant that a narrower one beats."""
    return [
        f"{wide} takes {seconds[wide] / seconds[narrow]:.2f} times as long as {narrow}"
        for narrow, wide in combinations(seconds, 2)
        if VARIANTS[wide].is_optimized() and seconds[wide] > NOISE * seconds[narrow]
    ]


def channel_table(bluetooth: Path) -> list[str]:
    """Print the table, and return what `slower_variants` finds in its rows."""
    titles = [
        f"Yardsticks, {name}" + ("" if variant.is_optimized() else " (not optimized)")
        for name, variant in VARIANTS.items()
    ]
    row("One thread, in processor time", f"Mbit/s, {_native.VARIANT}", *titles)
    row(*["---"] * (2 + len(titles)))
    yardstick, random, symbols = yardstick_pass(), np.random.default_rng(0), 16 * LENGTH
    complaints = []

    def speed_row(name: str, work: Callable[[], object], is_native: bool = True) -> None:
        # The yardstick follows each, so that no variant finds the cache warmed by another.
        pairs = [(partial(run_on, variant, work), yardstick) for variant in VARIANTS.values()]
        times = best_by_turns(*chain(*pairs))
        own, peers = times[::2], times[1::2].min()
        seconds = dict(zip(VARIANTS, own, strict=True))
        rate = symbols / seconds[_native.VARIANT] / 1e6
        row(name, f"{rate:,.0f}", *(f"{symbols / each * peers / LENGTH:.3g}" for each in own))
        complaints.extend(f"{name}: {each}" for each in slower_variants(seconds) if is_native)

    def messages_for(code: hp.Code) -> np.ndarray:
        shape = symbols // code.length, code.message_length
        return random.integers(2, size=shape, dtype=np.uint8)

    for name, code, erased_share in channels(bluetooth):
        sent, errors = code.encode(messages_for(code)), without_losses(code.model)
        if isinstance(errors, hp.HMM):
            received = sent ^ errors.sample(symbols).reshape(sent.shape)
        else:
            received = errors.transmit(sent)
        erased = random.random(sent.shape, np.float32) < erased_share if erased_share else None
        decode = partial(code.decode, received, erased=erased, threads=1)
        if decode().ok.mean() < 0.75:
            raise AssertionError(f"{code} fails too often to be timed")
        speed_row(f"`decode`: {name}", decode)
        if name == "`bursty`, 2^20":
            speed_row(f"`encode`: {name}", partial(code.encode, messages_for(code), threads=1))
            speed_row("memory bandwidth: copying those codewords, a byte a bit", sent.copy, False)
    return complaints


def ldpc_speed() -> float:
    channel = load_channel("bursty", 2**14, None)
    length = channel.noise.shape[1]
    matrix = parity_checks(ldpc_codes.MEMORYLESS_DEGREES["bursty"], length, round(0.45 * length))
    decoder = ldpc_codes.package_decoder(matrix, channel)
    syndromes = [matrix @ noise & 1 for noise in channel.noise[:8]]
    return 8 * length / best_seconds(lambda: [decoder.decode(each) for each in syndromes], 1)


def reed_solomon_speed() -> float:
    errors = np.zeros((4096, 1, 255), np.uint8)
    errors[..., ::32] = 1
    return 8 * errors.size / reed_solomon.libfec_decode(8, 32, errors)[1]


def hashing(threads: int) -> Callable[[], float]:
    """Work that shares nothing and needs no GIL: the most that this machine's threads can gain."""
    pieces = [bytes(2**23)] * 16
    return speed_of(lambda: list(map_in_order(sha512, pieces, threads)), 1)


def with_states(count: int) -> hp.HMM:
    errors = np.geomspace(0.002, 0.3, count)
    return hp.HMM(0.99 * np.eye(count) + 0.01 / count, np.column_stack([1 - errors, errors]))


def bytes_in_flight(code: hp.Code) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = f"{folder}/code", f"{folder}/received.npy"
        code.save(paths[0])
        np.save(paths[1], BURSTY.sample(code.length))
        return float(subprocess.check_output([sys.executable, "-c", MEMORY_PROBE, *paths]))


def starts(*arguments: str) -> Callable[[], float]:
    command = [sys.executable, *arguments]
    return speed_of(partial(subprocess.check_output, command), 1)


def operation_tables() -> None:
    print()
    row("One thread", "Mbit/s", "Yardsticks")
    row("---", "---", "---")
    code = hp.design(BURSTY, LENGTH, 0.01)
    plain = operations(code, BLOCKS)
    for name, measure in plain.items():
        rate_row(f"`{name}`", measure)
    listed = operations(hp.design(BURSTY, LENGTH, 0.01, list_size=32), 2 * BLOCKS)
    for name in "decode", "decompress", "reconcile":
        rate_row(f"`{name}`, `list_size=32`", listed[name])
    longest_list = hp.design(BURSTY, LENGTH, 0.01, list_size=1024)
    rate_row("`decode`, `list_size=1024`", operations(longest_list, 8 * BLOCKS)["decode"], 3)
    rate_row("`decode`, one block a call", operations(code, 1)["decode"])
    rate_row("hmmlearn's forward pass, the yardstick", speed_of(yardstick_pass(), LENGTH))
    rate_row("libfec, Reed-Solomon (255, 223), 8 errors a word", reed_solomon_speed, 3)
    rate_row("`ldpc`, memoryless, 2^14 bits", ldpc_speed, 3)

    print()
    row("Ratio", "Measured")
    row("---", "---")
    for states in 2, 8:
        row(
            f"Baum-Welch, {states} states: speed over hmmlearn's",
            f"{baum_welch.speedup(states):.0f}",
        )
    for size, turns in (1, 3), (32, 1), (1024, 1):
        designing = speed_of(partial(hp.design, BURSTY, LENGTH, 0.01, list_size=size, threads=1), 1)
        passes = 1 / by_turns(designing, speed_of(yardstick_pass(), 1), turns)[1]
        row(f"`design`, `list_size={size}`: time in yardstick passes", f"{passes:.0f}")
    row(
        "`decode`: speed of two threads over one",
        ratio(operations(code, BLOCKS, 2)["decode"], plain["decode"]),
    )
    row("the same for SHA-512, as a control", ratio(hashing(2), hashing(1)))
    longest = hp.design(BURSTY, 2**24, 0.01)
    row(
        "`decode`: time a symbol at 2^24 over 2^20",
        ratio(plain["decode"], operations(longest, 2)["decode"]),
    )
    for states, blocks in (8, 8), (64, 1):
        larger = operations(hp.design(with_states(states), LENGTH), blocks)["decode"]
        row(f"`decode`: time with {states} states over 2", ratio(plain["decode"], larger))
    row("`decode` at 2^24: bytes a symbol in flight", f"{bytes_in_flight(longest):.1f}")
    numpy = starts("-c", "import numpy")
    row("`import hmpolar`: time over `import numpy`", ratio(numpy, starts("-c", "import hmpolar")))
    row(
        "the same with `design` and all that it loads",
        ratio(numpy, starts("-c", "from hmpolar import design")),
    )
    row(
        "`hmpolar --help`: time over `import numpy`",
        ratio(numpy, starts("-m", "hmpolar", "--help")),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bluetooth", type=Path, default=BLUETOOTH)
    parser.add_argument("--channels", action="store_true")
    arguments = parser.parse_args()
    complaints = channel_table(arguments.bluetooth)
    if not arguments.channels:
        operation_tables()
    if complaints:
        sys.exit("\n".join(f"SLOWER: {each}" for each in complaints))


if __name__ == "__main__":
    main()
