import csv
import json
import sys

import pytest

import hmpolar as hp


@pytest.fixture
def folder(tmp_path, monkeypatch, weak_code):
    monkeypatch.chdir(tmp_path)
    weak_code.save("code.json")
    (tmp_path / "trace.txt").write_text("".join(map(str, weak_code.model.sample(20 * 1024))))
    return tmp_path


def test_a_sweep_of_the_noise_equals_the_library(cli, folder, weak_code):
    arguments = "--noise", "bsc:{p}", "--sweep", "p=1%:0.04:3:log", "--errors", 9, "--blocks", 300
    status, table, _ = cli("simulate", "code.json", *arguments, "--seed", 4, "-o", "out.csv")
    noises = {rate: hp.binary_symmetric(rate) for rate in (0.01, 0.02, 0.04)}
    result = hp.simulate(weak_code, noises, errors=9, blocks=300, seed=4, parameter="p")
    result.save("library.csv")
    assert (status, table) == (0, f"{result}\n")
    assert (folder / "out.csv").read_text() == (folder / "library.csv").read_text()


def test_a_sweep_of_the_rate_designs_each_code(cli):
    _, text, _ = cli("simulate", "bsc:0.03", "--length", 500, "--sweep", "rate=0.3,0.9", "-o", "-")
    low, high = csv.DictReader(text.splitlines())
    assert (low["message_length"], low["blocks"], low["block_errors"]) == ("150", "1000", "0")
    assert (high["message_length"], high["blocks"], high["block_errors"]) == ("450", "100", "100")


def test_a_sweep_of_the_length_draws_two_pictures(cli, folder):
    status, report, _ = cli(
        "simulate", "bsc:2%", "--sweep=length=2^8,600", "--json", "--plot=a.svg"
    )
    assert (status, [point["length"] for point in json.loads(report)["points"]]) == (0, [256, 600])
    assert (folder / "a.svg").read_text().count('id="axes_') == 2


def test_a_trace(cli, folder):
    for options, blocks in ([], 20), (["--overlap"], 70):
        run = cli("simulate", "code.json", "--trace=trace.txt", "--blocks=70", "--json", *options)
        assert json.loads(run[1])["points"][0]["blocks"] == blocks


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rate 0.5", "is a code, so its rate is fixed"),
        ("--sweep length=64,128", "is a code, so its length is fixed"),
        ("--sweep p=1,2", "no model holds {p}"),
        ("--sweep 1,2", "must look like"),
        ("--sweep rate=0.1,nan", "must be a number, got 'nan'"),
        ("--sweep rate=0.1:0.5", "FIRST:LAST:COUNT"),
        ("--sweep rate=0:0.5:3:log", "positive ends"),
        ("--sweep rate=0.1 --rate 0.2", "both swept and fixed"),
        ("--noise bsc:{p} --sweep p=0.1,7", "got 7"),
        ("--noise quiet --trace trace.txt", "choose one"),
        ("--overlap", "needs --trace"),
        ("-o trace.txt", "exists; use --force"),
        ("-o code.json --force", "named twice"),
        ("-o a.log --resume a.log", "named twice"),
        ("-o missing/a.csv", "No such file"),
        ("--plot a.doc", "must end in .png"),
        ("--resume trace.txt", "not a resume file"),
    ],
)
def test_bad_usage_is_refused_before_any_work(cli, folder, arguments, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, output, error = cli("simulate", "code.json", "--blocks=10^12", *arguments.split())
    assert (status, output) == (2, "")
    assert message in error
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("module", "option"),
    [("matplotlib", "--plot=a.png"), ("distributed", "--scheduler=unused")],
)
def test_a_missing_extra_is_named(cli, folder, monkeypatch, module, option):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "hmpolar._simulation.cluster", raising=False)
    status, _, error = cli("simulate", "code.json", option)
    assert status == 2
    assert f"pip install {module}" in error


def test_a_model_takes_check_bits_and_a_code_refuses_them(cli, folder):
    hopeless = "simulate", "bsc:0.1", "--length", 256, "--rate", 0.7, "--blocks", 200, "--json"
    few, many = json.loads(cli(*hopeless, "--sweep", "check-bits=1,32")[1])["points"]
    assert few["undetected_errors"] > 50 > many["undetected_errors"] == 0
    assert json.loads(cli(*hopeless, "--check-bits", 1)[1])["points"] == [few | {"value": None}]
    assert "its check_bits is fixed" in cli("simulate", "code.json", "--check-bits", 8)[2]
