"""The commands evaluate, design and info."""

import json
import sys

import numpy as np
import pytest
import reference

import hmpolar as hp


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("trace.txt", reference.model("quiet").sample(100_000), fmt="%d")


def test_memory_pays_on_the_bluetooth_trace(cli):
    trace = reference.real_data("ble-bit-errors.txt")
    status, out, _ = cli("evaluate", trace, "--length", 65536, "--json")
    ours, memoryless = json.loads(out)["hmm"], json.loads(out)["memoryless"]
    assert (status, ours["blocks"], ours["failed"], memoryless["blocks"]) == (0, 6, 0, 6)
    assert ours["syndrome_rate"] <= 0.85 * memoryless["syndrome_rate"]


def test_evaluate_fits_the_length_to_the_trace_and_prints_a_table(cli):
    status, out, err = cli("evaluate", "trace.txt", "--states", 2)
    assert status == 0
    assert "100,000 symbols" in err
    assert "blocks of 16,384" in out
    assert "less redundancy" in out
    assert [line.split()[-2:] for line in out.splitlines()[1:5]] == [["3", "0"]] * 4


def test_evaluate_counts_failures_in_a_second_half_that_it_has_not_seen(cli):
    halves = [hp.binary_symmetric(rate).sample(20_000) for rate in (0.01, 0.2)]
    np.save("worse.npy", np.concatenate(halves))
    report = json.loads(cli("evaluate", "worse.npy", "--length", "2^11", "--json")[1])
    assert report["hmm"]["failed"] == report["memoryless"]["failed"] == report["hmm"]["blocks"] == 9


def test_missing_symbols_are_left_out_aloud(cli, tmp_path):
    (tmp_path / "gaps.txt").write_text("0\n0\nNA\n" + (tmp_path / "trace.txt").read_text())
    status, _, err = cli("design", "quiet", "--length", 4096, "--trace", "gaps.txt")
    assert status == 0
    assert "1 missing symbols cannot be replayed" in err


def test_info_reads_what_design_wrote(cli):
    options = "--length", "4,096", "--block-error", 0.01, "--layout", "square", "--columns", 8
    status, out, _ = cli("design", "bursty", *options, "-o", "code", "--json")
    code = hp.design(reference.model("bursty"), 4096, 0.01, hp.Square(8))
    assert status == 0
    described = json.loads(cli("info", "code", "--json")[1])
    assert described["rate"] < described.pop("bounds")["converse"]
    assert json.loads(out) == described
    assert json.loads(out)["syndrome_length"] == code.syndrome_length
    assert f"redundancy {code.syndrome_rate:.4f}" in cli("info", "code")[1]


def test_info_of_a_model(cli):
    assert json.loads(cli("info", "fast", "--json")[1])["capacity"] == pytest.approx(
        0.280, abs=5e-4
    )


def test_both_commands_draw_the_polarization(cli, tmp_path):
    assert cli("design", "bursty", "--length", 1024, "-o", "code", "--plot", "a.png")[0] == 0
    assert cli("info", "code", "--plot", "b.png")[0] == 0
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate trace.txt --length 65536", "less than one block of 65,536"),
        ("evaluate trace.txt --length 0", "at least 64, got 0"),
        ("evaluate trace.txt --plot a.png", "needs --packets"),
        ("evaluate trace.txt --packet-length 32", "64 to 32,768 bits, got 32"),
        ("evaluate absent.txt", "absent.txt"),
        ("design bursty --length many", "such as 65536"),
        ("design bursty --length 64 -o code", "try a longer length"),
        ("design bursty --length 2^30", "16,777,216"),
        ("design bursty -o trace.txt", "--force"),
        ("design bursty --trace trace.txt -o trace.txt --force", "being read"),
        ("design bursty --length 1024 --output=", "directory"),
        ("design bursty --columns 4", "--layout square"),
        ("design bursty --kernel [[1,0],[1,1]]", "transpose"),
        ("design bursty --kernel big", "got 'big'"),
        ("info trace.txt", "not a model"),
        ("info bursty --plot a.png", "not a code"),
    ],
)
def test_bad_usage_leaves_nothing_behind(cli, tmp_path, arguments, message):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["trace.txt"]


@pytest.mark.parametrize(("layout", "length"), [("dyadic", 2**20), ("trellis", 2048)])
def test_python_and_the_command_have_the_same_defaults(cli, monkeypatch, layout, length):
    requests = []

    def record(request, *_):
        requests.append(vars(request) | {"arithmetic": type(request.arithmetic), "progress": None})

    module = sys.modules[hp.design.__module__]
    monkeypatch.setattr(
        module, "design_trellis" if layout == "trellis" else "design_columns", record
    )
    cli("design", "bsc:0.01", "--layout", layout)
    with pytest.raises(ValueError, match=f"no code of length {length:,}"):
        hp.design(hp.binary_symmetric(0.01), layout=layout)
    assert requests[0] == requests[1]
