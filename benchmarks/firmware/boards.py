"""The emulated processors: how to build a program for each, and how to run it."""

import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
SECTIONS = "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"


class Board(NamedTuple):
    name: str
    compiler: str
    emulator: str
    support: tuple = ()
    """What a program needs in order to start there, and to reach the host's files."""

    def compile(self, folder, *arguments):
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run([*self.compiler.split(), *SECTIONS, *arguments], cwd=folder, check=True)

    def program(self, folder, name, *arguments):
        """Build, and return the command that runs the result in that folder."""
        self.compile(folder, *self.support, *arguments, "-o", name)
        return [*self.emulator.split(), name]

    def flash(self, folder, symbols, *files):
        """The bytes of a program with only these symbols and what they need of the C library."""
        kept = [f"-Wl,--require-defined={symbol}" for symbol in symbols]
        bare = "-nostartfiles", "--specs=nano.specs", "-Wl,-e,0"
        self.compile(folder, *bare, *kept, *files, "-o", "size.elf")
        report = subprocess.check_output(["arm-none-eabi-size", folder / "size.elf"], text=True)
        return sum(map(int, report.splitlines()[1].split()[:2]))


def _cortex(name, flags):
    qemu = "qemu-system-arm -M mps2-an386 -display none -serial none -monitor none -semihosting"
    # Of newlib's two builds, nano has the slower memcpy and memset.
    support = (
        HERE / "board.c",
        "-T",
        HERE / "board.ld",
        "--specs=rdimon.specs",
        "--specs=nano.specs",
    )
    compiler = f"arm-none-eabi-gcc -mthumb -O2 {flags}"
    return Board(name, compiler, f"{qemu} -icount shift=0 -kernel", (*support, "-DMETERED"))


M0 = _cortex("Cortex-M0+", "-mcpu=cortex-m0plus")
M4 = _cortex("Cortex-M4", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16")
POWERPC = Board("PowerPC", "powerpc-linux-gnu-gcc -O2 -static", "qemu-ppc")
AVR = Board(
    "ATmega1284",
    "avr-gcc -mmcu=atmega1284p -Os",
    "./simulator",
    (HERE / "avr.c", "-Wl,--wrap=fopen"),
)


def build_avr_simulator(folder):
    folder.mkdir(parents=True, exist_ok=True)
    command = ["cc", "-O1", HERE / "avr_simulator.c", "-lsimavr", "-o", folder / "simulator"]
    subprocess.run(command, check=True)


def print_heading():
    print(f"  {'Instructions':36}", *(f"{w:>11}" for w in ("median", "most", "stack")), "  lost")


def print_row(label, outcomes):
    counts = [outcome.instructions for outcome in outcomes]
    lost = sum(outcome.answer.result < 0 for outcome in outcomes)
    figures = np.median(counts), max(counts), max(outcome.stack for outcome in outcomes)
    columns = (f"{figure:11,.0f}" for figure in figures)
    print(f"  {label:36}", *columns, f"{lost:6} of {len(counts)}", flush=True)
