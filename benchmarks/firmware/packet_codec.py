"""The packet codec's C library on emulated processors: what it costs, and whether it is right."""

import numpy as np
from boards import AVR, M0, M4, POWERPC, build_avr_simulator, print_heading, print_row
from codes import BUILD
from libfec import measure_libfec
from library import library_calls
from library.library_calls import DECODE, DRIVER, ENCODE, FLAGS, OUT_OF_BUDGET, SOURCES, Call

import hmpolar as hp

LENGTH, PARITY = 255, 32
LEVELS = "-O0", "-Og", "-O1", "-Os", "-O2", "-O3", "-Os -x c++ -std=c++11 -fno-exceptions"
BUDGETS = 2_000_000, 5_000_000, 10_000_000, 25_000_000
MAX_STACK = 1000
# Checking the arguments comes before any budget.
LEAST_BUDGET = 10_000
ENTRIES = {
    "encode": ["encode"],
    "decode too": ["encode", "decode"],
    "all": ["encode", "increment", "decode", "decode_erased", "decode_soft", "decode_with"],
}

faults = []


def driver(board, level=""):
    """A function that makes calls on this board, and holds their answers to Python's."""
    folder = BUILD / board.name / (level.replace(" ", "") or "usual")
    board.compile(folder, *FLAGS, *level.split(), "-c", *SOURCES)
    objects = [source.with_suffix(".o").name for source in SOURCES]
    command = board.program(folder, "driver.elf", "-std=gnu99", FLAGS[-1], DRIVER, *objects)
    if board is AVR:
        build_avr_simulator(folder)

    def run(calls):
        outcomes = library_calls.run(command, folder, calls)
        if different := library_calls.differences(calls, outcomes):
            faults.append(f"{board.name} {level}: calls {different[:5]} differ from Python's")
        return outcomes

    return run


def decodings(noise, paths=8, budget=0):
    codec, random = hp.PacketCodec(PARITY, list_size=paths), np.random.default_rng(1)
    packets = codec.encode(random.integers(256, size=(len(noise), LENGTH - PARITY), dtype=np.uint8))
    return [Call(DECODE, codec, row.tobytes(), budget=budget) for row in packets ^ noise]


def workspace_bytes(folder, macro):
    (folder / "size.c").write_text(
        f"#include <hmpolar/packet.h>\nchar space[HMPOLAR_CODEC_{macro}] = {{1}};"
    )
    return M0.flash(folder, ["space"], FLAGS[-1], "size.c")


def measure(board, noise, libfec):
    print(f"{board.name}: {LENGTH} bytes, {PARITY} of them parity")
    print_heading()
    run, folder = driver(board), BUILD / board.name
    garbage = np.random.default_rng(2).integers(256, size=(30, LENGTH), dtype=np.uint8)
    sound = decodings(0 * garbage)
    print_row("encode", run([call._replace(kind=ENCODE) for call in sound]))
    print_row("decode, sound", run(sound))
    for paths in 4, 8:
        outcomes = run(decodings(noise, paths))
        print_row(f"decode, {paths} paths", outcomes)
        print_row("  those saved", [each for each in outcomes if each.answer.result >= 0])
        print_row("  pure noise", run(decodings(garbage, paths)))
    for budget in BUDGETS if board is M0 else ():
        print_row(f"decode, 8 paths, budget {budget:,}", run(decodings(noise, 8, budget)))
    measure_libfec(board, folder, libfec, PARITY, noise)
    for macro in f"ENCODER_WORKSPACE({LENGTH})", *(f"WORKSPACE({LENGTH}, {n})" for n in (4, 8)):
        print(f"  {macro}: {workspace_bytes(folder, macro):,} bytes")
    for level in "-O2", "-Os":
        objects = [level, FLAGS[-1], *SOURCES]
        for use, entries in ENTRIES.items():
            size = board.flash(folder, [f"hmpolar_codec_{each}" for each in entries], *objects)
            print(f"  {level}: flash {size:,} to {use}")


def check_levels(board, calls):
    """Every level of optimization, and C++, gives the same results within the stated stack."""
    for level in LEVELS:
        stack = max(outcome.stack for outcome in driver(board, level)(calls))
        print(f"{board.name} {level}: {len(calls)} calls, stack {stack:,}", flush=True)
        if stack > MAX_STACK:
            faults.append(f"{board.name} {level}: the stack is {stack:,} bytes")


def check_budgets(level, calls):
    """Stopped anywhere on its way, a call has taken no more instructions than its budget."""
    run, random = driver(M0, level), np.random.default_rng(3)
    calls = [call for call in calls if call.kind >= DECODE]
    needs = [outcome.instructions for outcome in run(calls)]
    calls = [
        call._replace(budget=int(need * 2 ** random.uniform(*span)))
        for call, need in zip(calls, needs, strict=True)
        for span in [(-6, -1), (-1, 0), (0, 0.2), (0.2, 1)]
    ]
    pairs = list(zip(calls, run(calls), strict=True))
    shares = [outcome.instructions / max(call.budget, LEAST_BUDGET) for call, outcome in pairs]
    stopped = [
        s for s, (_, o) in zip(shares, pairs, strict=True) if o.answer.result == OUT_OF_BUDGET
    ]
    print(
        f"{M0.name} {level}: {len(calls):,} calls took at most {max(shares):.0%} of their budgets; "
        f"the median of the {len(stopped):,} that ran out took {np.median(stopped):.0%}"
    )
    if max(shares) > 1:
        faults.append(f"{level}: a call took {max(shares):.0%} of its budget")


def check_all(count):
    calls = library_calls.varied_calls(count, paths=(1, 2, 4, 8, 8, 17))
    calls += library_calls.varied_calls(count // 20, 4351, (2,))
    for board in M0, M4:
        check_levels(board, calls[: count // 4])
    for level in "-O2", "-Os":
        check_budgets(level, calls)
    short = library_calls.varied_calls(count // 4, 64, (1, 2, 4))
    for board, own, why in (POWERPC, calls, "big-endian"), (AVR, short, "16-bit int"):
        driver(board)(own)
        print(f"{board.name}, {why}: {len(own)} calls", flush=True)
