import json

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._cli.model_report import model_report, print_model_report
from hmpolar._models.inline import resolve_model

SYMBOLS = hp.gilbert_elliott(0.01, 0.1, 0.001, 0.5).sample(30_000)


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "trace.txt"
    path.write_text("".join(map(str, SYMBOLS)))
    return path


def test_max_states_does_not_go_with_states(cli):
    status, _, err = cli("fit", "unread.txt", "--states", 2, "--max-states", 4)
    assert (status, "leaves nothing for --max-states" in err) == (2, True)


def test_the_report_describes_the_saved_model(cli, trace, tmp_path):
    status, out, _ = cli("fit", trace, "-o", tmp_path / "model.json", "--json")
    report, model = json.loads(out), hp.load_model(tmp_path / "model.json")
    assert (status, model) == (0, hp.fit(SYMBOLS))
    assert report["model"]["emission"] == model.emission.tolist()
    bits = -model.log_likelihood(SYMBOLS) / np.log(2)
    assert report["bits_per_symbol"] == pytest.approx(bits / 30_000)
    assert report["held_out"][1]["states"] == report["states"] == 2
    assert report["held_out"][1]["bits_per_symbol"] < 0.8 * report["held_out"][0]["bits_per_symbol"]
    measured, modelled = report["bursts"]["trace"], report["bursts"]["model"]
    assert measured["error_rate"] == SYMBOLS.mean()
    for name in ("error_run", "burst", "gap"):
        assert modelled[name]["mean"] == pytest.approx(measured[name]["mean"], rel=0.1)


def test_several_traces_with_missing_symbols(cli, trace, tmp_path):
    table = tmp_path / "more.txt"
    table.write_text("0\n1\nNA\nNA\n0\n")
    status, out, _ = cli("fit", trace, table, "--states", 3)
    assert status == 0
    assert "30,003 symbols; 2 more are missing" in out
    assert "3 states" in out
    assert "Burst, mean" in out


def test_nothing_is_replaced_unasked(cli, trace, tmp_path):
    output = tmp_path / "model.json"
    output.write_text("precious")
    assert cli("fit", trace, "-o", output)[0] == 2
    assert output.read_text() == "precious"
    assert cli("fit", trace, "-o", trace, "--force")[0] == 2
    assert trace.stat().st_size == 30_000
    assert cli("fit", trace, "-o", output, "--force", "--states", 1)[0] == 0
    assert cli("fit", trace, "-o", "-", "--states", 1)[1] == output.read_text()


@pytest.mark.parametrize(("digits", "hint"), [("0" * 99, False), ("1211" * 25, True)])
def test_traces_without_bursts(cli, trace, digits, hint):
    trace.write_text(digits + "\n")
    status, out, err = cli("fit", trace, "--json", "--states", 1, "--format", "digits")
    assert status == 0
    assert json.loads(out)["bursts"]["trace"]["burst"] is None
    assert ("counts from 1" in err) == hint


def test_the_weather_has_memory(cli):
    path = reference.real_data("seattle-weather.csv")
    report = json.loads(cli("fit", path, "--column", "rain", "--states", 2, "--json")[1])
    assert (report["symbols"], report["missing"]) == (25_548, 3)
    assert report["bursts"]["trace"]["error_rate"] == pytest.approx(0.427, abs=5e-4)
    assert report["bits_per_symbol"] < report["memoryless_bits_per_symbol"] - 0.1


def test_model_report_of_a_known_model():
    report = model_report(reference.model("fast"))
    assert report["capacity"] == pytest.approx(0.280, abs=5e-4)
    assert report["gain_over_interleaving"] == pytest.approx(0.811 - 0.720, abs=1e-3)
    assert report["error_rate"] == pytest.approx(0.25)
    assert report["mean_error_run"] == pytest.approx(1 / (1 - 0.9 * 0.5))
    assert [state["mean_stay"] for state in report["by_state"]] == pytest.approx([10, 10])


@pytest.mark.parametrize("text", ["bsc:0", "bsc:1", "ge:1,1,0,1", "ge:0,1,0,1", "awgn:1e-6"])
def test_certain_models_have_a_finite_report(text, capsys):
    report = json.loads(json.dumps(model_report(resolve_model(text)), allow_nan=False))
    assert report["capacity"] == pytest.approx(1)
    print_model_report(resolve_model(text))
    assert "0.0000 bits a symbol" in capsys.readouterr().out
