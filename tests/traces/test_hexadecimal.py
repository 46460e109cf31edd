"""Hexadecimal in all its spellings, and dumps as the tools themselves print them."""

import shutil
import subprocess
import textwrap

import numpy as np
import pytest

import hmpolar as hp

RANDOM = np.random.default_rng(0)
DENSE = RANDOM.bytes(203)
SPARSE = bytes(64) + b"\x80\x0c" + bytes(99) + b"\x04 #" + bytes(88)
SPELLINGS = {
    "run": bytes.hex,
    "wrapped": lambda data: textwrap.fill(data.hex().upper(), 75),
    "spaced": lambda data: textwrap.fill(data.hex(" ").upper(), 48),
    "pairs": lambda data: data.hex(" ", -2),
    "colons": lambda data: data.hex(":"),
    "hyphens": lambda data: data.hex("-"),
    "a byte a line": lambda data: data.hex("\n"),
    "0x": lambda data: "0x" + data.hex(),
    "C": lambda data: "{" + ", ".join(f"0x{byte:02X}" for byte in data) + "};",
    "unpadded": lambda data: str([hex(byte) for byte in data]),
    "escapes": lambda data: "".join(f"\\x{byte:02x}" for byte in data),
    "titled": lambda data: "Run of Monday\n# 1, 0\n" + data.hex(" "),
}


def bits(data, order="big"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order).tolist()


def dumped(command, data):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"needs {command}")
    return subprocess.run(command.split(), input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("data", [DENSE, SPARSE], ids=["dense", "sparse"])
def test_spellings(read, spell, data):
    assert read(spell(data)) == bits(data)
    assert read(spell(data).encode("utf-16"), bit_order="lsb") == bits(data, "little")


@pytest.mark.parametrize("name", ["run", "0x", "colons", "wrapped"])
def test_longer_than_a_piece(write, name):
    data = DENSE * 1500
    found = hp.read_symbols(write(SPELLINGS[name](data)), bit_order="lsb")
    assert np.packbits(found, bitorder="little").tobytes() == data


@pytest.mark.parametrize("name", ["run", "spaced", "a byte a line"])
def test_without_a_letter(read, name):
    data = bytes(64) + b"\x80\x01" + bytes(99) + b"\x04\x20" + bytes(88)
    with pytest.raises(ValueError, match="--format hex"):
        read(SPELLINGS[name](data))
    assert read(SPELLINGS[name](data), format="hex") == bits(data)


@pytest.mark.parametrize("data", [DENSE, SPARSE, b"ab cd"], ids=["dense", "sparse", "short"])
@pytest.mark.parametrize(
    "command",
    ["xxd", "xxd -a", "xxd -g1 -u", "xxd -c 32", "hexdump -C", "hexdump -Cv", "od -Ax -tx1z"],
)
def test_dumps(read, command, data):
    dump = dumped(command, data)
    assert read(dump) == read(b"$ dump it\n" + dump, format="hex") == bits(data)


@pytest.mark.parametrize("command", ["xxd -p", "xxd -i", "od -tx1", "od -An -v -tx1"])
def test_other_outputs(read, command):
    assert read(dumped(command, DENSE)) == bits(DENSE)


@pytest.mark.parametrize("data", [DENSE, SPARSE], ids=["dense", "sparse"])
@pytest.mark.parametrize("command", ["hexdump", "od -x", "xxd -e", "xxd -b", "od -An -tx1"])
def test_swapped_or_squeezed_dumps_are_refused(read, command, data):
    with pytest.raises(ValueError, match=r"plain xxd|'\*'|--column"):
        read(dumped(command, SPARSE if "An" in command else data))


def test_a_dump_with_a_line_gone(read):
    lines = dumped("hexdump -C", SPARSE).splitlines(keepends=True)
    with pytest.raises(ValueError, match=r"ends at a '\*'"):
        read(b"".join(lines[:-1]))
    coloured = b"\x1b[32m" + lines[2].replace(b"\n", b"\x1b[0m\n")
    assert read(b"".join([*lines[:2], coloured, *lines[3:]])) == bits(SPARSE)
    with pytest.raises(ValueError, match="line 3 has bytes, but no offset"):
        read(b"".join([*lines[:2], b"?" + lines[2], *lines[3:]]))
    lines = dumped("xxd", DENSE).splitlines(keepends=True)
    with pytest.raises(ValueError, match="line 4 has the offset 0x40, where 0x30 is due"):
        read(b"".join(lines[:3] + lines[4:]))


@pytest.mark.parametrize(
    ("line", "before", "options"),
    [
        (lambda p: p.hex() + "\n", "", {}),
        (lambda p: p.hex(" ") + "\r\n", "", {}),
        (lambda p: f"0x{p.hex()}\n", "", {}),
        (lambda p: "packet\n" + dumped("xxd", p).decode(), "", {}),
        (lambda p: f"-70,{p.hex()}\n", "rssi,data\n", {"format": "hex", "column": "data"}),
        (lambda p: f'{{"data": "{p.hex()}"}}\n', "", {"format": "hex", "column": "data"}),
    ],
)
def test_sent_and_received_packets(write, line, before, options):
    sent, errors = RANDOM.integers(256, size=(2, 5, 20), dtype=np.uint8)
    errors[:, 3:] = 0
    first, second = (
        write(before + "".join(line(packet.tobytes()) for packet in packets), name)
        for name, packets in [("sent", sent), ("received", sent ^ errors)]
    )
    found = hp.read_symbols(first, received=second, packets=True, **options)
    assert np.array_equal(found, np.unpackbits(errors, axis=1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0g 1f 2e 3d\n" + "00 1f 2e 3d\n" * 9, "line 1: '0g' is not hexadecimal"),
        ("0x1f3 0x0 0x2a00", "leading zeros"),
        ("10,00ff10ab\n11,00ff10ac\n", "unlike lengths"),
        ("-70" + " 00 ff 2e" * 9, "'-70' is not hexadecimal"),
        ("t,data\n0,00ff10ab\n1,00ff10ac\n2,00ff10ac\n", "--format hex reads it"),
        ("0101" * 9 + "a1\n", "not a digit; --format hex"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
