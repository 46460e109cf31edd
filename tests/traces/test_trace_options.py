"""Differences of two files, the command's options, and the real data."""

import dataclasses
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import typer
from reference import real_data

from hmpolar import _traces, read_symbols
from hmpolar._cli.trace_options import TraceReader, with_trace_options
from hmpolar._traces.formats import FORMS
from hmpolar._traces.options import CHOICES, Options, flag


@pytest.mark.parametrize(
    ("sent", "received", "modulus", "expected"),
    [
        ("0 0 1 1", "0\n1\n0\n1\n", None, [0, 1, 1, 0]),
        ("NA 0 1 1", "0 1 NA 1", None, [None, 1, None, 0]),
        ("0 2 1", "2 0 1", 3, [2, 1, 0]),
        ("255 0 7", "0 255 7", 256, [1, 255, 0]),
        (">a\nACN", ">b\nCAA", None, [1, 3, None]),
    ],
)
def test_difference(read, write, sent, received, modulus, expected):
    assert read(sent, received=write(received, "received"), modulus=modulus) == expected


@pytest.mark.parametrize(("received", "message"), [("0 1", "length"), ("0 1 2", "--modulus")])
def test_difference_refused(read, write, received, message):
    with pytest.raises(ValueError, match=message):
        read("0 1 1", received=write(received, "received"))


def test_no_zero_lies_under_the_mask(write):
    assert np.asarray(read_symbols(write("0 NA 1"))).tolist() == [0, 255, 1]


def run(*arguments):
    app = typer.Typer()

    @app.command()
    @with_trace_options
    def show(traces: list[Path], *, reader: TraceReader) -> None:
        print([trace.symbols.tolist() for trace in reader.traces(traces)])

    app(list(map(str, arguments)), standalone_mode=False)


def test_a_command_says_in_one_line_how_it_read(write, capsys):
    path = write("t,e\n1,1\n\n2,NA\n")
    run(path, "--column", "e", "--header", "--format", "csv")
    assert capsys.readouterr() == (
        "[[1, None]]\n",
        f"Read {path} as column 2 ('e') of a table, 1 empty row skipped: "
        "2 symbols up to 1, 1 of them missing; 1 wrong (100%).\n",
    )


def test_help_keeps_the_trace_options_apart(cli):
    own, shared = cli("fit", "-h")[1].split("Reading the trace:")
    assert ("--states" in own, "--help" in own, "--packets" in own) == (True, True, False)
    assert all(flag(field.name) in shared for field in dataclasses.fields(Options))


def test_the_manual_lists_every_format_and_option():
    manual = (Path(__file__).parents[2] / "docs/formats/traces.md").read_text()
    formats, options = (
        manual.split(f"\n## {t}\n")[1].split("\n## ")[0] for t in ("Formats", "Options")
    )
    rows = [row.split("|") for row in formats.splitlines() if re.match(r"\| `\w", row)]
    listed = {name: row for row in rows for name in re.findall(r"`(\w+)`", row[1])}
    assert set(listed) == set(FORMS) == set(CHOICES["format"])
    for name, form in FORMS.items():
        assert bool(listed[name][3].strip()) == ("packets" in form.options), name
    for name in list(inspect.signature(read_symbols).parameters)[1:]:
        assert re.search(rf"^\| `{flag(name)}\b", options, re.MULTILINE), name
        assert f"{name}:" in read_symbols.__doc__


def test_each_sent_file_has_its_received_file(write, capsys):
    a, b = write("0 1", "a"), write("1 1", "b")
    run(a, b, "--received", b, "--received", b)
    assert capsys.readouterr().out == "[[1, 0], [0, 0]]\n"
    with pytest.raises(ValueError, match="once for each"):
        run(a, b, "--received", b)


@pytest.mark.parametrize(
    ("name", "options", "known", "missing", "mean"),
    [
        ("ble-bit-errors.txt", {}, 849_376, 0, 0.0346),
        ("chr22.fa", {}, 848_101, 151_900, None),
        ("fax-page.bin", {}, 1728 * 2376, 0, None),
        ("seattle-weather.csv", {"column": "rain"}, 25_548, 3, 0.427),
    ],
)
def test_real_data(name, options, known, missing, mean):
    symbols = read_symbols(real_data(name), **options)
    assert (np.ma.count(symbols), np.ma.count_masked(symbols)) == (known, missing)
    assert mean is None or symbols.mean() == pytest.approx(mean, rel=2e-3)


def test_real_keys():
    errors = read_symbols(real_data("qkd-alice.bin"), received=real_data("qkd-bob.bin"))
    assert (errors.size, round(errors.mean(), 4)) == (105_976, 0.0360)


def test_every_option_that_a_message_names_exists(cli):
    source = "".join(path.read_text() for path in Path(_traces.__file__).parent.glob("*.py"))
    known = set(re.findall(r"--[a-z][a-z-]+", cli("fit", "-h")[1]))
    assert set(re.findall(r"--[a-z][a-z-]+", source)) <= known


def test_a_file_named_hex_needs_no_letter(read):
    assert read("0001\n", "errors.hex") == [0] * 15 + [1]


def test_a_column_of_packets_in_hexadecimal_is_named(measure):
    table = "t,data\n" + "".join(f"{t},00000{1 << t % 4}00\n" for t in range(20))
    assert "--format hex" in measure(table, column="data", packets=True).warnings[0]
    with pytest.raises(ValueError, match="--format hex"):
        measure(table + "20,0000c000\n", column="data", packets=True)
