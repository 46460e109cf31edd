"""The C library and exported codes under AddressSanitizer and UBSan: `make fuzz`.

Builds by GCC and by Clang must agree with Python, and then libFuzzer looks for packets that break
them. Last come plain builds, at each level of optimization.
"""

import argparse
import subprocess
import sys

from codes import BUILD, exported
from export import c_calls
from library import library_calls

SANITIZED = "-O1 -g -fno-sanitize-recover=all -fsanitize=address,undefined,float-cast-overflow"
SANITIZED += " -DSANITIZED"
SMALL_CORE = "-DHMPC_SMALL_CORE=1"
# Where it can, a compiler would fuse multiplications and additions under -march=native.
PLAIN = "-O0 -std=c99", "-Os -DHMPOLAR_SCALAR", "-O2 -march=native", "-O3 -std=c99 -march=native"
# Short packets let the fuzzer try more, and these have a partial byte.
CODES = [("hard", 8, 203), ("soft", 4, 203)]


def build(kit, folder, compiler, flags, program, output):
    """``kit`` is the module of the calls, beside which the programs are."""
    library = kit is library_calls
    sources = [*kit.FLAGS, *kit.SOURCES] if library else [*kit.STRICT, "-I.", *folder.glob("*.c")]
    command = [compiler, *flags.split(), *sources, kit.DRIVER.with_name(program), "-o", output]
    subprocess.run(command, cwd=folder, check=True)


def compare(kit, folder, calls, flags):
    for compiler in "gcc", "clang":
        build(kit, folder, compiler, flags, "driver.c", "driver")
        label, lost = f"{folder.name}, {compiler} {flags}", sum(c.answer.result < 0 for c in calls)
        if different := kit.differences(calls, kit.run(["./driver"], folder, calls)):
            sys.exit(f"{label}: calls {different[:5]} differ from Python's")
        print(f"{label}: {len(calls):,} calls agree, {lost:,} of them losses", flush=True)


def fuzz(kit, folder, longest, seconds):
    flags = f"{SANITIZED} {SMALL_CORE} -fsanitize=fuzzer -fno-sanitize-coverage=trace-cmp"
    build(kit, folder, "clang", flags, "fuzz.c", "fuzzer")
    (folder / "corpus").mkdir(exist_ok=True)
    limits = f"-max_total_time={seconds}", f"-max_len={longest}", "-len_control=0", "-timeout=60"
    report = subprocess.run(["./fuzzer", *limits, "corpus"], cwd=folder, stderr=subprocess.PIPE)
    lines = report.stderr.decode(errors="replace").splitlines()
    print(*(lines[-60:] if report.returncode else [x for x in lines if "DONE" in x]), sep="\n")
    report.check_returncode()


def check_library(packets, seconds):
    folder = BUILD / "library"
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    calls = library_calls.varied_calls(packets // 4)
    calls += library_calls.varied_calls(packets // 100, 4351, (1, 4))
    calls += library_calls.varied_calls(packets // 100, 40, (100, 256))
    compare(library_calls, folder, calls, SANITIZED)
    compare(library_calls, folder, calls, f"{SANITIZED} {SMALL_CORE}")
    for place, call in enumerate(library_calls.varied_calls(100, 40, (1, 2, 5))):
        blank = {part: bytes(len(getattr(call, part))) for part in ("packet", "increment", "side")}
        blank["packet"] = b"\x35\x81" + blank["packet"][2:]
        (folder / f"corpus/seed-{place}").write_bytes(bytes(call._replace(**blank)))
    fuzz(library_calls, folder, 4096, seconds)
    for flags in PLAIN:
        compare(library_calls, folder, calls[::4], flags)


def check_exports(packets, seconds):
    for kind, list_size, length in CODES:
        written, folder = exported(kind, list_size, length)
        calls = c_calls.hard_calls(written.code, packets)
        if kind == "soft":
            calls += c_calls.soft_calls(written.code, packets)
        compare(c_calls, folder, calls, SANITIZED)
        fuzz(c_calls, folder, 2 * length, seconds)
    for flags in PLAIN:
        compare(c_calls, folder, calls[::4], flags)


if __name__ == "__main__":
    checks = {"library": check_library, "export": check_exports}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=checks)
    parser.add_argument("--packets", type=int, default=2000)
    parser.add_argument("--seconds", type=int, default=60, help="of fuzzing, for each target")
    options = parser.parse_args()
    for name in [options.only] if options.only else checks:
        checks[name](options.packets, options.seconds)
