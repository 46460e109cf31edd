"""Exported trellis codes on an emulated Cortex-M4, beside libfec.

It fails if a result differs from Python's, if the memory that `hmpolar export` reports is too low
or far too high, if any level of optimization needs more stack than that, or if a limit below is
passed.
"""

import subprocess

import numpy as np
from boards import M4, print_heading, print_row
from codes import exported
from export import c_calls
from export.c_calls import DECODE, DRIVER, ENCODE, RECONCILE, SOFT, SOFT_ERASED, STRICT, Call
from libfec import measure_libfec

from hmpolar._export.vectors import Answer, decoded

LEVELS = "-O0", "-Og", "-O1", "-Os", "-O3"
LIMITS = {"encode flash": 8 << 10, "encode RAM": 1 << 10, "decode RAM": 128 << 10}
ENTRIES = {
    "encode": ["encode"],
    "decode": ["encode", "decode", "syndrome", "reconcile"],
    "decode_soft": ["encode", "decode", "syndrome", "reconcile", "decode_erased", "decode_soft"],
}

faults = []


def program(folder, name, *sources):
    return M4.program(folder, name, *STRICT, "-I.", *sources, *objects(folder))


def objects(folder):
    return [path.with_suffix(".o") for path in folder.glob("*.c")]


def checked(command, folder, calls):
    outcomes = c_calls.run(command, folder, calls)
    if different := c_calls.differences(calls, outcomes):
        faults.append(f"{folder.name}: calls {different[:5]} differ from Python's")
    return outcomes


def deepest_stacks(calls, outcomes):
    pairs = list(zip(calls, outcomes, strict=True))
    return {
        use: max(o.stack for c, o in pairs if c.kind <= last or c.kind == c_calls.IN_PLACE)
        for use, last in zip(ENTRIES, (ENCODE, RECONCILE, SOFT_ERASED), strict=True)
    }


def check_memory(written, folder, calls, outcomes):
    for use, stack in deepest_stacks(calls, outcomes).items():
        stated = written.memory[use]
        symbols = ["radio", *(f"hmpolar_{entry}" for entry in ENTRIES[use])]
        sender = ["-DHMPOLAR_ENCODER_ONLY", "radio.c", "hmpolar_encode.o"]
        total = M4.flash(folder, symbols, *(sender if use == "encode" else objects(folder)))
        ram = stated.workspace + stack
        print(f"  {use}: flash {total:,} (tables {stated.tables:,}), RAM {ram:,} (stack {stack:,})")
        for what, measured in ("program", total - stated.tables), ("stack", stack):
            if not 0.6 * getattr(stated, what) <= measured <= getattr(stated, what):
                faults.append(f"{use}: _export/footprint.py misstates a {what} of {measured:,}")
        for what, size in (f"{use} flash", total), (f"{use} RAM", ram):
            if written.code.list_size == 4 and size > LIMITS.get(what, size):
                faults.append(f"{what} is {size:,} bytes, over {LIMITS[what]:,}")


def check_levels(written, folder, calls):
    """Other levels of optimization, and C++, give the same results within the stated stack."""
    for flags in *LEVELS, "-Og -x c++ -std=c++11 -fno-exceptions":
        M4.compile(folder, *STRICT, *flags.split(), "-c", *folder.glob("*.c"))
        outcomes = checked(program(folder, "level.elf", DRIVER), folder, calls)
        stacks = deepest_stacks(calls, outcomes)
        print(f"  {flags}: stack", ", ".join(f"{use} {size:,}" for use, size in stacks.items()))
        for use, stack in stacks.items():
            if stack > written.memory[use].stack:
                faults.append(f"{use}: the stack is {stack:,} at {flags}, more than is stated")


def measure(kind, list_size, count, libfec=None):
    written, folder = exported(kind, list_size)
    code, random = written.code, np.random.default_rng(1)
    print(
        f"{kind} values, list size {list_size}: {code.payload_bytes} bytes in {code.packet_bytes}"
    )
    M4.compile(folder, *STRICT, "-c", *folder.glob("*.c"))
    selftest = program(folder, "selftest.elf", "examples/radio_selftest.c")
    subprocess.run(selftest, cwd=folder, check=True, timeout=600, stdout=subprocess.DEVNULL)
    command = program(folder, "driver.elf", DRIVER)

    payloads = [random.bytes(code.payload_bytes) for _ in range(count)]
    packets = np.array([list(code.encode_bytes(payload)) for payload in payloads], np.uint8)
    if kind == "soft":
        call, noise = SOFT, None
        values = 32 * code.model.transmit(np.unpackbits(packets, axis=1))
        received = list(np.rint(np.clip(values, -128, 127)).astype(np.int8))
        garbage = list(random.integers(-128, 128, (count // 20, code.length), np.int8))
    else:
        call, noise = DECODE, np.packbits(code.model.sample(8 * packets.size)).reshape(count, -1)
        received = [row.tobytes() for row in packets ^ noise]
        garbage = [random.bytes(code.packet_bytes) for _ in range(count // 20)]
    pairs = zip(payloads, packets, strict=True)
    groups = {
        "encode": [Call(ENCODE, payload, Answer(0, packet.tobytes())) for payload, packet in pairs],
        "decode": [Call(call, bytes(each), decoded(code, each)) for each in received],
        "decode pure noise": [Call(call, bytes(each), decoded(code, each)) for each in garbage],
    }
    groups["encode in place"] = [
        each._replace(kind=c_calls.IN_PLACE) for each in groups["encode"][:10]
    ]
    print_heading()
    for label, calls in groups.items():
        print_row(label, checked(command, folder, calls))
    if libfec:
        measure_libfec(M4, folder, libfec, code.packet_bytes - code.payload_bytes, noise)
    calls = c_calls.hard_calls(code, 50) + (c_calls.soft_calls(code, 32) if kind == "soft" else [])
    check_memory(written, folder, calls, checked(command, folder, calls))
    if list_size == 4:
        check_levels(written, folder, calls[:20] + calls[-8:])
