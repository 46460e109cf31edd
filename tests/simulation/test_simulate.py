import csv
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._channels import Failure, Tally
from hmpolar._simulation import workers
from hmpolar._simulation.experiment import Experiment
from hmpolar._simulation.ledger import Ledger

GOLDEN = Path(__file__).parents[1] / "golden"


def tiny_code(model, check_bits=0):
    return hp.Code.from_sets(model, [[1, 2, 3], [2, 3]], rows=4, check_bits=check_bits)


@pytest.mark.parametrize(
    "model",
    [
        hp.gilbert_elliott(0.1, 0.3, 0.02, 0.4),
        hp.HMM([[0.9, 0.1], [0.3, 0.7]], [[0.96, 0.03, 0.01], [0.5, 0.2, 0.3]]),
    ],
)
def test_rates_match_a_sum_over_all_noise(model):
    code = tiny_code(model, check_bits=1)
    noise = np.array(list(product(range(model.alphabet), repeat=8)), np.uint8)
    chances = np.tile(model.stationary, (len(noise), 1))
    for symbols in noise.T:
        chances = (chances * model.emission.T[symbols]) @ model.transition
    chances = chances.sum(axis=1)
    # How the decoder breaks ties depends on the message, so all messages are summed too.
    messages = np.array(list(product(range(model.alphabet), repeat=code.message_length)))[:, None]
    decoded = code.decode((code.encode(messages) + noise) % model.alphabet)
    wrong = decoded.symbols != messages
    truth = {
        "block_error": np.mean((wrong.any(axis=2) | ~decoded.ok) @ chances),
        "symbol_error": np.mean(wrong.mean(axis=2) @ chances),
        "undetected_error": np.mean((wrong.any(axis=2) & decoded.ok) @ chances),
    }
    result = hp.simulate(code, blocks=30_000, confidence=0.9999)
    for name, rate in truth.items():
        low, high = getattr(result, f"{name}_interval")
        assert 0.7 * rate < low < rate < high < 1.3 * rate


def test_a_trace_is_cut_into_blocks_once(weak_code):
    trace = np.zeros(300 * 1024 + 77, np.uint8)
    for block in 7, 255, 256, 299, 300:
        trace[1024 * block : 1024 * (block + 1) : 3] = 1
    result = hp.simulate(weak_code, trace, blocks=10**6)
    assert (result.blocks, result.block_errors) == (300, 4)
    assert [hp.simulate(weak_code, trace, errors=k).blocks for k in (1, 2, 3)] == [8, 256, 257]


def test_overlapping_blocks_start_anywhere_on_a_circle(weak_code):
    trace = np.zeros(8192, np.uint8)
    trace[:1024] = np.random.default_rng(0).integers(2, size=1024)
    windows = np.stack([np.roll(trace, -start)[:1024] for start in range(0, 8192, 8)])
    messages = np.random.default_rng(1).integers(2, size=(len(windows), weak_code.message_length))
    decoded = weak_code.decode(weak_code.encode(messages) ^ windows)
    truth = np.mean((decoded.symbols != messages).any(axis=1) | ~decoded.ok)
    low, high = hp.simulate(
        weak_code, trace, blocks=3000, overlap=True, confidence=0.999
    ).block_error_interval
    assert 0.15 < low < truth < high < 0.3


def test_soft_decoding_beats_hard_on_the_same_samples():
    channel = hp.MarkovGaussian([[1]], [0.8])
    soft, hard = (hp.design(model, 512, rate=0.45) for model in (channel, channel.hard()))
    result = hp.simulate({0: soft, 1: hard}, channel, blocks=400)
    assert 4 * result.block_errors[0] < result.block_errors[1]
    low, high = hp.simulate(hard, blocks=400, confidence=0.9999).block_error_interval
    assert low < result.block_error[1] < high
    assert hp.simulate(soft, channel.sample(512 * 200)).block_error < result.block_error[1] / 4
    assert hp.simulate(soft, 2 * channel.sample(512 * 20)).block_error == 1
    for noise in channel.hard(), np.zeros(512, np.uint8):
        with pytest.raises(ValueError, match="decodes real samples"):
            hp.simulate(soft, noise)


def test_symbols_of_several_digits():
    code = hp.design(hp.HMM([[1]], [[0.97] + [0.006] * 5]), 256, block_error=1e-3)
    result = hp.simulate(code, {0: code.model, 1: hp.HMM([[1]], [[1 / 8] * 8])}, blocks=100)
    assert result.block_errors.tolist() == [0, 100]
    assert result.symbol_error[1] == pytest.approx(7 / 8, abs=0.02)


def test_it_stops_on_the_block_that_meets_a_limit(weak_code, counts):
    result = hp.simulate(weak_code, errors=40)
    assert result.block_errors == 40
    assert counts(hp.simulate(weak_code, blocks=result.blocks)) == counts(result)
    assert hp.simulate(weak_code, blocks=result.blocks - 1, errors=40).block_errors == 39
    assert counts(hp.simulate(weak_code, errors=40, seed=1)) != counts(result)


def test_counts_do_not_depend_on_the_executor(weak_code, counts):
    expected = counts(hp.simulate(weak_code, errors=200, threads=1))
    assert counts(hp.simulate(weak_code, errors=200, threads=5)) == expected
    spawn = multiprocessing.get_context("spawn")
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn):
        with pool:
            assert counts(hp.simulate(weak_code, errors=200, executor=pool)) == expected


def test_a_worker_that_lacks_the_code_asks_for_it(weak_code, counts, monkeypatch):
    monkeypatch.setattr(workers, "remembered", {})
    enclosed = []

    class Replaced:
        """One worker, replaced after its fourth piece."""

        def submit(self, function, *arguments):
            enclosed.append(arguments[-1] is not None)
            if len(enclosed) == 5:
                pool.submit(workers.remembered.clear)
            return pool.submit(function, *arguments)

    with ThreadPoolExecutor(1) as pool:
        result = hp.simulate(weak_code, blocks=3000, executor=Replaced(), threads=1)
    assert counts(result) == counts(hp.simulate(weak_code, blocks=3000))
    assert 2 <= sum(enclosed) <= 3 < len(enclosed) / 4


def test_pieces_may_be_cut_anywhere(weak_code):
    experiment = Experiment(weak_code, None, overlap=False, seed=0)
    parts = [experiment.run(range(*ends))[0].failures for ends in [(0, 3), (3, 259), (259, 600)]]
    assert [each for part in parts for each in part] == experiment.run(range(600))[0].failures


@given(
    st.sets(st.integers(0, 59)),
    st.lists(st.tuples(st.integers(0, 59), st.integers(1, 20)), max_size=8),
    st.integers(1, 60),
    st.integers(1, 30),
    st.integers(1, 9),
)
def test_the_ledger_counts_each_block_once(failed, earlier, most_blocks, most_errors, size):
    def piece(blocks):
        return Tally(blocks, [Failure(block, 2, True) for block in blocks if block in failed])

    ledger, done = Ledger(most_blocks, most_errors), set()
    for start, count in earlier:
        ledger.enter(piece(range(start, start + count)))
        done.update(range(start, start + count))
    while not ledger.closed:
        for blocks in reversed([ledger.claim(size) for _ in range(3)]):
            assert done.isdisjoint(blocks)
            done.update(blocks)
            ledger.enter(piece(blocks))
    counted = sorted(block for block in failed if block < most_blocks)[:most_errors]
    assert ledger.blocks == (counted[-1] + 1 if len(counted) == most_errors else most_blocks)
    assert (ledger.block_errors, ledger.symbol_errors) == (len(counted), 2 * len(counted))


def test_a_sweep_is_its_points_and_reports_progress(weak_code, counts):
    noises, seen = {rate: hp.binary_symmetric(rate) for rate in (0.05, 0.03)}, []
    result = hp.simulate(weak_code, noises, errors=20, progress=lambda *now: seen.append(now))
    alone = [counts(hp.simulate(weak_code, noise, errors=20)) for noise in noises.values()]
    assert np.transpose(counts(result)).tolist() == alone
    assert result.values.tolist() == [0.05, 0.03]
    assert [done for done, _ in seen] == sorted(done for done, _ in seen)
    assert seen[-1] == (result.blocks.sum(),) * 2


@pytest.fixture(scope="module")
def golden_result():
    noises = {rate: hp.binary_symmetric(rate) for rate in (0, 0.1)}
    return hp.simulate(tiny_code(noises[0.1], 1), noises, blocks=200, parameter="p")


def test_files_match_the_golden_ones(golden_result, tmp_path):
    def rows(path):
        with path.open() as stream:
            return [[cell[:10] for cell in row] for row in csv.reader(stream)]

    golden_result.save(tmp_path / "a.csv")
    golden_result.save(tmp_path / "a.json")
    assert rows(tmp_path / "a.csv") == rows(GOLDEN / "simulation-v1.csv")
    found, expected = (
        json.loads(path.read_text(), parse_float=lambda text: round(float(text), 9))
        for path in (tmp_path / "a.json", GOLDEN / "simulation-v1.json")
    )
    assert found == expected


def test_the_name_of_the_parameter_stays_text(golden_result, tmp_path):
    result = replace(golden_result, parameter="=1<b>,")
    result.save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith('"\'=1<b>,",0.0,8,')
    assert "<th>=1&lt;b&gt;,</th>" in result._repr_html_()
    assert repr(result).split()[:2] == ["=1<b>,", "Rate"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": 0}, "blocks must be from 1"),
        ({"errors": 2.5}, "errors must be a whole number, got 2.5"),
        ({"confidence": 95}, "confidence must be from 0.5"),
        ({"noise": "bursty"}, "must be a model, an array or a function, got str"),
        ({"noise": np.zeros(1000)}, "1,000 symbols, fewer than one block of 1,024"),
        ({"noise": np.full(1024, 2)}, "from 0 to 1, got 2"),
        ({"noise": hp.HMM([[1]], [[0.8, 0.1, 0.1]])}, "3 symbols, but the code has only 2"),
        ({"noise": {}}, "at least one point"),
        ({"noise": {"low": None}}, "swept key must be a number, got 'low'"),
        ({"code": {1: None}, "noise": {2: None}}, "the same keys"),
        ({"code": hp.binary_symmetric(0.1)}, "design makes one"),
        ({"overlap": True}, "overlap is for a trace"),
        ({"executor": 4}, "must be an Executor"),
    ],
)
def test_bad_arguments(weak_code, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hp.simulate(**{"code": weak_code} | options)
