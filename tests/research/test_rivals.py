"""Simulating with a user's channel or codec, and the notebook that does it all."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest
import reference

import hmpolar as hp

CODE = hp.load_code(reference.GOLDEN / "code-v2-trellis.json")
NOISE = hp.burst_errors(0.08, 10)


def repetition(**changes):
    methods = {
        "message_length": 10,
        "encode": lambda messages: np.repeat(messages, 3, axis=1),
        "decode": lambda received: received.reshape(-1, 10, 3).sum(axis=2) > 1,
    }
    return SimpleNamespace(**methods | changes)


def flips(sent, random):
    sent ^= random.random(sent.shape) < 0.1
    return sent


def counts(result):
    return result.block_errors, result.symbol_errors, result.undetected_errors


@pytest.mark.parametrize(
    "noise", [NOISE, NOISE.sample(200_000), flips, hp.binary_asymmetric(0.1, 0)], ids=type
)
def test_a_rival_meets_the_same_noise(noise):
    rival = SimpleNamespace(k=CODE.message_length, encode=CODE.encode, decode=CODE.decode)
    ours, theirs = (hp.simulate(each, noise, blocks=100, seed=3) for each in (CODE, rival))
    assert counts(ours) == counts(theirs)
    assert ours.block_errors > 0


@pytest.mark.parametrize("noise", [flips, hp.binary_symmetric(0.1)])
def test_a_repetition_code_loses_what_it_should(noise):
    result = hp.simulate(repetition(), noise, blocks=20_000, errors=20_000)
    assert result.symbol_error == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3, rel=0.05)
    assert (result.length, result.undetected_errors) == (30, result.block_errors)


def test_functions_give_real_values_and_erasures():
    def fading(sent, random):
        return np.ma.masked_array(1.0 - 2 * sent, random.random(sent.shape) < 0.5)

    def vote(received):
        return received.filled(0).reshape(-1, 10, 3).sum(axis=2) < 0

    result = hp.simulate(repetition(decode=vote), fading, blocks=5000, errors=5000)
    assert result.symbol_error == pytest.approx(0.5**3 / 2, rel=0.1)
    soft = hp.Code.from_frozen(hp.MarkovGaussian([[1]], [0.5]), [1] * 15 + [0])
    assert hp.simulate(soft, fading, blocks=200).block_errors == 0


def test_counts_do_not_depend_on_where_a_function_runs():
    expected = counts(hp.simulate(CODE, flips, errors=30, threads=1))
    assert counts(hp.simulate(CODE, flips, errors=30, threads=3)) == expected
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        assert counts(hp.simulate(CODE, flips, errors=30, executor=pool)) == expected


@pytest.mark.parametrize(
    ("code", "noise", "message"),
    [
        (CODE, lambda sent, random: sent[:, 1:], "turned the shape"),
        (CODE, lambda sent, random: sent + 2, "the channel's output must hold"),
        (CODE, lambda sent, random: sent * np.nan, "holds NaN"),
        (repetition(), None, "give the noise"),
        (SimpleNamespace(encode=abs, decode=abs), flips, "needs a message_length"),
        (repetition(encode=np.ravel), flips, r"into \[1, length\], got \[10\]"),
        (repetition(decode=lambda received: received), flips, "decode must have shape"),
        (repetition(decode=lambda received: received[:, :10] - 0.5), flips, "whole numbers"),
    ],
)
def test_what_they_get_wrong_is_named(code, noise, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hp.simulate(code, noise, blocks=5)


def test_resume_is_refused_before_its_file_is_made(tmp_path):
    for code, noise in (CODE, flips), (repetition(), NOISE):
        with pytest.raises(ValueError, match="resume cannot tell"):
            hp.simulate(code, noise, resume=tmp_path / "resume")
    assert not any(tmp_path.iterdir())


def test_the_notebook_makes_its_figure(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(reference.EXAMPLES)
    notebook = json.loads((reference.EXAMPLES / "gilbert_elliott.ipynb").read_text())
    variables = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), variables)
    ours, rival = (variables["results"][name] for name in ("hmpolar", "5G, interleaved"))
    assert (ours.block_error < rival.block_error / 2).all()
    assert ours.message_length.tolist() == rival.message_length.tolist()
    (converse,) = (line for line in variables["ax"].lines if line.get_label() == "converse")
    assert (converse.get_ydata() < ours.block_error_interval[:, 1]).all()
