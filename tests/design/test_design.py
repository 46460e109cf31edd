"""Rates, arguments, and the estimate of the tail of a block's surprisal."""

import threading

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._design import meter
from hmpolar._design.large_deviations import Chain, q_inverse

BURSTY = reference.model("bursty")


@pytest.mark.parametrize(
    ("name", "length", "list_size", "most"),
    [
        ("bursty", 2**20, 1, 0.260),
        ("quiet", 2**20, 1, 0.110),
        ("slow", 2**20, 1, 0.255),
        ("fast", 2**20, 1, 0.795),
        ("bursty", 2**16, 1, 0.325),
        ("bursty", 2**16, 32, 0.270),
    ],
)
def test_the_reference_rates(name, length, list_size, most):
    model = reference.model(name)
    code = hp.design(model, length, 0.01, list_size=list_size)
    assert model.entropy_rate() < code.syndrome_rate <= most


@pytest.mark.parametrize("layout", ["dyadic", "square"])
def test_no_jump_in_rate_past_a_power_of_two(layout):
    at, *past = (hp.design(BURSTY, 2**14 + extra, 0.01, layout) for extra in (0, 1, 100, 1000))
    assert all(abs(code.syndrome_rate - at.syndrome_rate) < 0.012 for code in past)


def test_lower_targets_cost_more():
    codes = [hp.design(BURSTY, 8192, target) for target in (0.5, 1e-2, 1e-6, 1e-15)]
    assert (np.diff([code.syndrome_length for code in codes]) > 0).all()


def test_the_shortest_block():
    code = hp.design(hp.binary_symmetric(0.001), 64, 0.01)
    assert code.length == code.message_length + code.syndrome_length == 64
    assert code.decode(np.arange(64) == 9).ok


def test_the_raw_tail_is_frozen_whole():
    code = hp.design(BURSTY, 4096, layout=hp.Square(columns=16, raw_tail=0.25))
    blocks = np.zeros((1, 256, 16), np.uint8)
    blocks[..., 12:] = np.random.default_rng(0).integers(2, size=(256, 4))
    result = code.decompress(code.compress(blocks.ravel()))
    assert result.ok
    assert np.array_equal(result.symbols, blocks.ravel())


@pytest.mark.parametrize("list_size", [1, 2])
def test_threads_change_nothing(list_size):
    codes = [hp.design(BURSTY, 5000, 0.05, list_size=list_size, threads=n) for n in (1, 3)]
    assert codes[0].fingerprint == codes[1].fingerprint


@pytest.mark.parametrize("options", [{}, {"rate": 0.8, "list_size": 2}, {"layout": "square"}])
def test_progress_rises_to_its_total(options):
    reports = []
    hp.design(BURSTY, 1024, progress=lambda done, total: reports.append(done / total), **options)
    assert reports == sorted(reports)
    assert (reports[0], reports[-1]) == (0, 1)
    assert len(set(reports)) > 20


def test_progress_is_reported_while_one_long_step_runs(monkeypatch):
    monkeypatch.setattr(meter, "_SECONDS_BETWEEN_REPORTS", 0.001)
    reported, heard = threading.Event(), []
    running = meter.Meter(lambda done, total: reported.set())
    running.run(lambda item: heard.append(reported.wait(10)), [0], threads=2)
    assert heard == [True]


def test_64_states_work():
    errors = np.geomspace(0.001, 0.2, 64)
    model = hp.HMM(0.99 * np.eye(64) + 0.01 / 64, np.column_stack([1 - errors, errors]))
    code = hp.design(model, 4096)
    noise = model.sample(4096)
    assert np.array_equal(code.decompress(code.compress(noise)).symbols, noise)


def test_a_code_prints_its_figures():
    code = hp.design(BURSTY, 4096)
    for text in repr(code), code._repr_html_():
        assert "4,096" in text
        assert f"{code.syndrome_rate:.4f}" in text


@pytest.mark.parametrize(
    ("to_bad", "to_good"), [(0.002, 0.02), (1e-4, 1e-3), (1e-6, 2e-5), (0.9, 0.9), (1e-5, 0.1)]
)
def test_the_tail_against_the_exact_distribution_of_a_state_count(to_bad, to_good):
    model, length = hp.gilbert_elliott(to_bad, to_good, 0, 1), 2000
    counts = np.zeros((2, length + 2))
    counts[:, 0] = model.stationary
    for _ in range(length):
        counts = model.transition.T @ [counts[0], np.roll(counts[1], 1)]
    at_least = counts.sum(axis=0)[::-1].cumsum()[::-1]
    tail = Chain(model.transition, model.stationary, np.array([0.0, 1.0]), length).tail()
    for chance in 1e-2, 1e-4, 1e-9:
        count = tail.at(q_inverse(chance))[1] * length
        assert at_least[int(count + 1.5)] < 1.5 * chance
        assert at_least[max(int(0.7 * count) - 10, 0)] > chance


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"model": "bursty"}, TypeError, "model must be an HMM"),
        ({"length": 63}, ValueError, "from 64 to 16,777,216, got 63"),
        ({"length": 2**40}, ValueError, "got 1099511627776"),
        ({"length": 1e4}, TypeError, "whole number, got 10000.0"),
        ({"model": hp.HMM([[1]], [[1 / 256] * 256]), "length": 2**21}, ValueError, "1,048,576"),
        ({"block_error": 0}, ValueError, "block_error must be from"),
        ({"block_error": float("nan")}, ValueError, "got nan"),
        ({"block_error": 0.1, "rate": 0.5}, ValueError, "not both"),
        ({"rate": 1}, ValueError, "no room for the check"),
        ({"rate": 0}, ValueError, "no message"),
        ({"layout": "round"}, ValueError, "got 'round'"),
        ({"layout": hp.Square(raw_tail=1)}, ValueError, "none of the 64 columns"),
        ({"kernel": [[1, 0], [1, 1]]}, ValueError, "transpose"),
        ({"list_size": 1025}, ValueError, "from 1 to 1,024, got 1025"),
        ({"list_size": 2, "base": 3}, ValueError, "needs binary digits"),
        ({"base": 4}, ValueError, "prime"),
        ({"trace": [0, 1]}, ValueError, "at least 256 symbols, got 2"),
        ({"trace": [2] * 300}, ValueError, "trace must hold"),
        ({"length": 64}, ValueError, "no code of length 64.*try a longer length"),
        ({"model": hp.binary_symmetric(0.5)}, ValueError, "no length helps"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        hp.design(**{"model": BURSTY, "length": 4096, **options})


def test_a_step_back_from_the_trace_is_not_longer_than_it_must_be(monkeypatch):
    tried = []

    def only_the_first_fails(builder, blueprint):
        tried.append(int(blueprint.frozen.sum()))
        return 0.5 if len(tried) == 1 else 0.0

    monkeypatch.setattr("hmpolar._design.goals.failure_on_trace", only_the_first_fails)
    code = hp.design(hp.binary_symmetric(0.05), 4096, 0.01)
    assert tried[0] < code.frozen.sum() <= tried[0] + 4096 // 128 < tried[1]
