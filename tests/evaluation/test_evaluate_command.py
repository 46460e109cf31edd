"""The command `evaluate`: its report on packets, and what it says when it cannot judge."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._evaluation.reed_solomon import ReedSolomonCode, reed_solomon_codes

NOISY = hp.gilbert_elliott(0.005, 0.125, 0.015, 0.5)
QUICK = "--states", 2, "--list-size", 2, "--check-bits", 8


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_packets(name, packets):
    Path(name).write_text("".join("".join(map(str, packet)) + "\n" for packet in packets))


def test_the_bluetooth_packets(cli):
    trace = reference.real_data("ble-bit-errors.txt")
    parities = [word for each in (32, 64, 127) for word in ("--parity-bytes", each)]
    report = json.loads(cli("evaluate", trace, "--packets", *parities, "--json")[1])
    assert [row["reed_solomon"] for row in report["rows"]] == [75, 33, 24]
    assert all(row["limit"] <= row["hmm"] <= row["reed_solomon"] for row in report["rows"])
    assert report["best"]["code"] == "increments"


def test_the_report_keeps_its_keys_and_its_commands_work(cli):
    packets = NOISY.sample(300 * 160).reshape(-1, 160)
    write_packets("my log.txt", [*packets, packets[0, :80]])
    options = "--layout", "trellis", "--length", 160, "--json", "--plot", "a.png"
    status, out, err = cli("evaluate", "my log.txt", "--packets", *QUICK, *options)
    report = json.loads(out)
    assert (status, report["packets"], report["length"], report["states"]) == (0, 150, 160, 2)
    assert (report["damaged"], report["check_bits"]) == (packets[150:].any(axis=1).sum(), 8)
    assert "Left out 1 packets" in err
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    rows = {row["redundancy"]: row for row in report["rows"]}
    assert {1 / 16, 1 / 8, 1 / 4, 1 / 2} <= set(rows)
    assert rows[1 / 2]["limit"] <= rows[1 / 2]["hmm"] < rows[1 / 2]["reed_solomon"]
    assert rows[1 / 2]["trellis"] < rows[1 / 2]["reed_solomon"]
    assert report["reed_solomon_is_as_good"] is False
    real = [each for each in report["choices"] if each["code"] != "limit"]
    assert report["best"]["delivered"] == max(each["delivered"] for each in real)
    for command in report["command"].split(" && "):
        assert cli(*shlex.split(command)[1:])[0] == 0
    code = hp.load_code("link.code")
    best = max((each for each in real if each["code"] == "trellis"), key=lambda c: c["delivered"])
    assert (code.layout, code.payload_bytes) == ("trellis", 20 - best["parity_bytes"])


def test_several_logs_each_get_a_line(cli):
    for seed, name in enumerate(["north.txt", "south.txt"]):
        write_packets(name, NOISY.sample((100 + seed) * 256, seed).reshape(-1, 256))
    link = "--payload-bytes", 16, "--overhead-bytes", 12, "--parity-bytes", 8
    out = cli("evaluate", "north.txt", "south.txt", "--packets", *link, *QUICK)[1]
    assert "Of 201 packets in 2 logs, with 16 bytes of payload" in out
    assert re.search(r"^north.txt +100 .*%\nsouth.txt +101 .*%$", out, re.MULTILINE)
    assert re.search(r"^In Python:\n    import .*^In C:\n    ", out, re.MULTILINE | re.DOTALL)


def test_it_says_when_no_code_or_reed_solomon_will_do(cli):
    packets = np.zeros((800, 128), np.uint8)
    packets[::20] = hp.binary_symmetric(0.5).sample(40 * 128).reshape(40, 128)
    write_packets("log.txt", packets)
    out = cli("evaluate", "log.txt", "--packets", *QUICK)[1]
    assert "Most payload arrives with no code: 83.1%" in out  # 95% of 14 bytes in 16
    assert "Reed-Solomon is as good" in out


@pytest.mark.parametrize("option", ["--overhead-bytes 0", "--payload-bytes 9", "trace.npy"])
def test_an_option_for_packets_is_refused_on_a_stream(cli, option):
    np.save("trace.npy", NOISY.sample(4000))
    status, _, err = cli("evaluate", "trace.npy", *option.split())
    assert (status, "needs --packets" in err) == (2, True)


def test_a_target_out_of_reach_shows_what_can_be_reached(cli):
    np.save("trace.npy", reference.model("quiet").sample(60_000))
    status, out, _ = cli("evaluate", "trace.npy", "--length", 128, *QUICK)
    assert status == 0
    assert "what can be reached" in out
    assert "--layout trellis --length 128" in out


def test_too_few_errors_get_no_verdict(cli):
    np.save("few.npy", np.arange(10_000) % 2500 == 7)
    for options in (), ("--packet-length", 100), ("--losses",):
        status, out, err = cli("evaluate", "few.npy", *options)
        assert (status, out) == (2, "")
        assert "too few errors to judge" in err


def test_data_in_place_of_errors_gets_no_length_that_would_be_refused(cli):
    np.save("data.npy", hp.binary_symmetric(0.5).sample(3000))
    assert "a longer --length" in cli("evaluate", "data.npy", "--length", 512, "--states", 1)[2]
    assert "--length" not in cli("evaluate", "data.npy", "--length", 1024, "--states", 1)[2]


def test_long_packets_get_several_codewords_or_larger_symbols():
    assert reed_solomon_codes(2040, 2) == [(8, 1, 1)]
    assert reed_solomon_codes(4096, 2) == [(8, 3, 1), (9, 1, 1)]
    code, noise = ReedSolomonCode(8, 3, 1), np.zeros((1, 4096), np.uint8)
    noise[0, 4:28] = 1  # four bytes, of which two fall to the first of three codewords
    assert code.needs(noise) == 2
    assert code.redundancy(2, 4096) == 3 * 4 / 512
    # Eight parity bytes are enough: four for the first codeword, and two for each other one.
    assert [code.lost(noise, 8 * (512 - parity)) for parity in (8, 7)] == [0, 1]


def test_reed_solomon_is_charged_only_for_parity_that_it_can_use(cli):
    np.save("trace.npy", NOISY.sample(40_000))
    report = json.loads(cli("evaluate", "trace.npy", "--length", 1024, *QUICK, "--json")[1])
    assert report["reed_solomon"]["syndrome_rate"] * 128 % 2 == 0


def test_design_says_when_the_trellis_would_save_much(cli):
    assert "--layout trellis would need" in cli("design", "bursty", "--length", 2048)[2]
    assert "trellis" not in cli("design", "bursty", "--length", 65536)[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--layout nonsense --block-error 7", "nonsense"),
        ("--block-error 0.01", "--block-error does not apply"),
        ("--layout square", "--layout square does not apply"),
    ],
)
def test_an_option_that_does_not_apply_to_packets_is_refused(cli, options, message):
    write_packets("log.txt", NOISY.sample(100 * 160).reshape(-1, 160))
    status, out, err = cli("evaluate", "log.txt", "--packets", *options.split())
    assert (status, out) == (2, "")
    assert message in err
