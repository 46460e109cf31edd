"""Finite-length bounds, against exact sums, brute force and published values."""

import json
from fractions import Fraction
from itertools import accumulate
from math import comb, log2, sqrt
from statistics import NormalDist

import numpy as np
import pytest
import reference
from codes import plain_trellis
from scipy.optimize import brentq

import hmpolar as hp
from hmpolar._bounds.rates import Limits
from hmpolar._bounds.splitting import split_sample

# It has two states, so it is sampled, and yet it is the binary symmetric channel.
DISGUISED = hp.HMM([[0.9, 0.1], [0.2, 0.8]], [[0.89, 0.11], [0.89 + 1e-12, 0.11 - 1e-12]])


def exact_bits(classes, length, block_error):
    """log2 M by Polyanskiy, Poor and Verdú's RCU and converse, from (patterns, chance of each)."""
    ranks = list(accumulate(count for count, _ in classes))
    masses = [float(count * chance) for count, chance in classes]

    def union(bits):
        rivals = [min(1, (2**bits - 1) * float(Fraction(rank, 2**length))) for rank in ranks]
        return np.dot(masses, rivals) - block_error

    owned, left = 0, 1 - Fraction(block_error)
    for count, chance in classes:
        taken = min(count, left / chance)
        owned, left = owned + taken, left - taken * chance
    return brentq(union, 0, length), length - log2(owned)


def symmetric_classes(length, rate=Fraction(11, 100)):
    return [(comb(length, k), rate**k * (1 - rate) ** (length - k)) for k in range(length + 1)]


@pytest.mark.parametrize(("length", "block_error"), [(20, 0.1), (500, 1e-3), (300, 1e-9)])
def test_the_binary_symmetric_channel_is_exact(length, block_error):
    bounds = hp.rate_bounds(hp.binary_symmetric(0.11), length, block_error)
    exact = exact_bits(symmetric_classes(length), length, block_error)
    assert [length * bounds.achievable, length * bounds.converse] == pytest.approx(exact, abs=1e-5)
    capacity = 1 + 0.11 * log2(0.11) + 0.89 * log2(0.89)
    backoff = sqrt(0.11 * 0.89 / length) * log2(0.89 / 0.11) * NormalDist().inv_cdf(block_error)
    assert bounds.normal == pytest.approx(capacity + backoff + log2(length) / 2 / length)
    assert bounds.achievable_stderr == bounds.normal_stderr == bounds.converse_stderr == 0


@pytest.mark.parametrize(("length", "block_error"), [(200, 1e-2), (300, 1e-9), (2**18, 1e-6)])
def test_sampled_values_are_within_their_errors(length, block_error):
    exact = hp.rate_bounds(hp.binary_symmetric(0.11), length, block_error)
    sampled = hp.rate_bounds(DISGUISED, length, block_error, samples=4096 if length < 999 else 512)
    for name in "achievable", "normal", "converse":
        error = getattr(sampled, f"{name}_stderr")
        assert 0 < error < 0.005
        assert abs(getattr(sampled, name) - getattr(exact, name)) < 4 * error


def test_a_channel_with_memory_against_all_its_patterns():
    model = hp.gilbert_elliott(0.02, 0.3, 0.001, 0.4)
    chances = plain_trellis.probabilities(model, plain_trellis.all_blocks(14), [False] * 14)
    values, counts = np.unique(-chances.round(14), return_counts=True)
    classes = [(int(count), Fraction(-value)) for value, count in zip(values, counts, strict=True)]
    bounds = hp.rate_bounds(model, 14, 0.02)
    exact = exact_bits(classes, 14, 0.02)
    assert 14 * bounds.achievable == pytest.approx(exact[0], abs=3 * 14 * bounds.achievable_stderr)
    assert 14 * bounds.converse == pytest.approx(exact[1], abs=3 * 14 * bounds.converse_stderr)
    assert 14 * bounds.converse_stderr < 0.1


def test_the_example_of_the_dispersion_of_the_gilbert_elliott_channel():
    bounds = hp.rate_bounds(reference.model("fast"), 1000, 0.01, samples=4096)
    assert bounds.capacity == pytest.approx(0.280, abs=5e-4)
    assert bounds.dispersion == pytest.approx(2.173, rel=0.02)
    assert bounds.normal < bounds.achievable < bounds.converse < bounds.normal + 0.015


def test_the_erasure_channel_has_its_own_sums():
    bounds = hp.rate_bounds(hp.erasure_channel(hp.binary_symmetric(0.5)), 200, 1e-3)
    rivals = (2 ** (200 * bounds.achievable) - 1) / 2
    lost = sum(comb(200, k) / 2**200 * min(1, rivals / 2 ** (200 - k)) for k in range(201))
    assert lost == pytest.approx(1e-3)
    assert bounds.normal == pytest.approx(0.5 - 3.0902 * sqrt(0.25 / 200), abs=1e-5)


def test_gaussian_noise_against_its_integrals():
    noise, weights = np.polynomial.hermite_e.hermegauss(120)
    surprisals = np.logaddexp(0, -2 * (1 + 0.8 * noise) / 0.8**2) / np.log(2)
    mean = np.average(surprisals, weights=weights)
    variance = np.average((surprisals - mean) ** 2, weights=weights)
    # A channel of one tap is the same one, by way of other code.
    for model in hp.MarkovGaussian([[1]], [0.8]), hp.intersymbol([1], 0.8):
        bounds = hp.rate_bounds(model, 128, 1e-4)
        assert (bounds.capacity, bounds.dispersion) == pytest.approx((1 - mean, variance), abs=2e-3)
        assert bounds.converse - 0.07 < bounds.achievable < bounds.normal < bounds.converse


@pytest.mark.parametrize(
    "model",
    [
        hp.HMM([[0.9, 0.1], [0.3, 0.7]], [[0.98, 0.01, 0.01], [0.4, 0.3, 0.3]]),
        hp.HMM([[0, 1], [1, 0]], [[1, 0], [0.8, 0.2]]),
        hp.erasure_channel(hp.burst_errors(0.05, 4), hp.MarkovGaussian([[1]], [0.5])),
        hp.SoftHMM([[1]], [[0.1, 0.1, 0.8, 0]], edges=[0, 20, 127]),
        hp.binary_asymmetric(0, 0.2),
    ],
    ids=["ternary", "periodic", "lossy", "soft", "z"],
)
def test_every_kind_of_model_closes_in_on_its_capacity(model):
    short, long = (hp.rate_bounds(model, length, 1e-3, samples=512) for length in (200, 10**6))
    assert short.achievable < short.converse < long.achievable <= long.converse < long.capacity
    assert long.capacity - long.achievable < 0.01
    assert long.normal == pytest.approx(long.converse, abs=1e-3)


@pytest.mark.parametrize(("rate", "bits"), [(0, 1), (0.5, 0)])
def test_perfect_and_useless_channels(rate, bits):
    bounds = hp.rate_bounds(hp.binary_symmetric(rate), 1000, 1e-3)
    assert (bounds.normal, bounds.converse) == pytest.approx((bits, bits), abs=1e-5)
    assert bounds.achievable == pytest.approx(bits, abs=0.01)


def test_rare_long_bursts_are_found():
    # One block in 2,000 has a burst, and its surprisal is about its length.
    model = hp.gilbert_elliott(1e-6, 0.1, 0, 0.5)
    sample = split_sample(model._process(), 500, 20_000, 1e-9, np.random.default_rng(0))
    first, second = (sample.weights[sample.surprisals > bits].sum() for bits in (10, 100))
    assert first == pytest.approx(500e-6 * 0.91, rel=0.3)
    assert 1e-8 < second < 1e-6


def test_bounds_on_the_error_invert_those_on_the_rate():
    limits, exact = Limits(hp.binary_symmetric(0.11), 500, 1e-9), hp.binary_symmetric(0.11)
    for name, error in zip(("achievable", "normal", "converse"), limits.errors(200), strict=True):
        assert getattr(hp.rate_bounds(exact, 500, error), name) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bursty", 100, 0.1), "model must be"),
        ((DISGUISED, 0, 0.1), "length must be from 1"),
        ((DISGUISED, 2**40, 0.1), "length must be from 1"),
        ((DISGUISED, 100, 0), "block_error must be from"),
        ((DISGUISED, 100, float("nan")), "block_error must be from"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hp.rate_bounds(*arguments)


def test_info_prints_them(cli):
    arguments = "info", "bsc:0.11", "--length", 500, "--block-error", 1e-3
    assert "Achievable            0.3819\n" in cli(*arguments)[1]
    assert json.loads(cli(*arguments, "--json")[1])["bounds"]["converse_stderr"] == 0
    status, _, error = cli("info", reference.GOLDEN / "code-v2-dyadic.json", "--length", 500)
    assert (status, "are for models" in error) == (2, True)


def test_plots_draw_them():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots(3)
    noise = {rate: hp.binary_symmetric(rate) for rate in (0.05, 0.03)}
    codes = [hp.design(noise[0.03], length, 0.01) for length in (1024, 512)]
    hp.plot.rate_curve(codes, axes[0], bounds=True)
    (line,) = (each for each in axes[0].lines if each.get_label() == "converse")
    assert line.get_ydata()[0] == 1 - hp.rate_bounds(noise[0.03], 512, 0.01).converse

    result = hp.simulate(codes[1], noise, blocks=50)
    hp.plot.error_curve(result, axes[1], bounds=noise)
    (line,) = (each for each in axes[1].lines if each.get_label() == "converse")
    assert hp.rate_bounds(noise[0.05], 512, line.get_ydata()[1]).converse == pytest.approx(
        codes[1].rate
    )
    with pytest.raises(ValueError, match=r"has none for \[0.05\]"):
        hp.plot.error_curve(result, axes[2], bounds={0.03: noise[0.03]})
