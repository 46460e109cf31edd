"""Periodic noise: the promise holds in every phase, and no length is much worse than the next."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._codes.dyadic import DyadicLayout
from hmpolar._codes.layout import Combs
from hmpolar._design import cycles, stagger
from hmpolar._design.large_deviations import Chain
from hmpolar._models.sampling import sample_path

TARGET, BLOCKS = 0.02, 300


@pytest.fixture(autouse=True, scope="module")
def _small_samples():
    """Ample for this target, and far quicker."""
    with pytest.MonkeyPatch.context() as patch:
        for module in ("scenarios", "levels"):
            patch.setattr(f"hmpolar._design.{module}.sample_size", lambda form: 2**18)
        yield


def mains(period, jitter=0.0):
    """One phase of the cycle is pure noise. With jitter, a step may stall or skip a phase."""
    stall, step, skip = (np.roll(np.eye(period), k, axis=1) for k in range(3))
    moves = (1 - 2 * jitter) * step + jitter * (stall + skip)
    return hp.HMM(moves, [[0.5, 0.5]] + [[0.998, 0.002]] * (period - 1))


def worst_phase(code):
    model, failures = code.model, []
    for phase, start in enumerate(np.eye(model.states)):
        shape = BLOCKS, code.length
        _, noise = sample_path(model.transition, model.emission, start, shape, phase)
        failures.append(np.mean(~code.decompress(code.compress(noise)).ok))
    return max(failures)


@given(st.integers(2, 8), st.integers(16, 32), st.integers(0, 63), st.sampled_from([0, 1e-4, 1e-2]))
@example(period=8, width=16, leftover=0, jitter=0)
@example(period=5, width=20, leftover=0, jitter=1e-4)
@settings(max_examples=3)
def test_the_promise_holds_in_every_phase(period, width, leftover, jitter):
    code = hp.design(mains(period, jitter), 64 * (width - width % period) + leftover, TARGET)
    assert worst_phase(code) <= 2 * TARGET


def test_the_square_layout_keeps_the_promise_or_refuses():
    assert worst_phase(hp.design(mains(7), 1792, TARGET, "square")) <= 2 * TARGET
    with pytest.raises(ValueError, match="no code of length"):
        hp.design(mains(7), 1792, TARGET, hp.Square(columns=28))


def test_a_length_in_step_costs_no_more_than_its_neighbours():
    rates = [hp.design(mains(6), 1152 + more, TARGET).syndrome_rate for more in (-64, 0, 32)]
    assert np.ptp(rates) < 0.05


@given(st.integers(2, 128), st.integers(1, 12), st.integers(0, 63))
@example(period=10, turns=5, leftover=0)
@example(period=16, turns=4, leftover=0)
@example(period=100, turns=1, leftover=0)
@settings(max_examples=8)
def test_rows_start_in_many_phases(period, turns, leftover):
    length = 64 * period * turns + leftover
    samples = stagger.noise_samples(mains(period), None, length, 0)
    starts = stagger.staggered_rows(length, samples).row_starts
    assert np.bincount(starts % period).max() <= 2 * 64 / period + 6


def test_a_trace_may_have_a_period_that_its_model_lacks():
    trace = mains(8).sample(2**18, seed=0)
    code = hp.design(hp.fit(trace, states=1), 2048, TARGET, trace=trace)
    assert len(set(code._spec.layout.row_starts % 8)) == 8


def test_rows_are_left_alone_without_a_period():
    noise = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49).sample(2**20, seed=0)
    rows = stagger.staggered_rows(4096, [noise.reshape(-1, 4096)])
    assert rows.extras == DyadicLayout(4096, 0).extras


@pytest.mark.parametrize("teeth", [1, 2, 7])
def test_a_columns_variance_equals_the_sum_over_all_pairs(teeth):
    model, combs = mains(6, 0.01), Combs(np.array([0, 25, 49, 75]), 3, teeth)
    surprisals = np.eye(6)[0] - 1 / 6
    positions = (combs.starts[:, None] + 3 * np.arange(teeth)).ravel()
    lags = np.abs(positions[:, None] - positions).ravel()
    pairs = [
        surprisals @ np.linalg.matrix_power(model.transition, lag) @ surprisals / 6 for lag in lags
    ]
    assert cycles._variance(model, surprisals, combs) == pytest.approx(np.mean(pairs))


def test_the_tail_of_a_long_strict_cycle_is_its_mean():
    model, surprisals = mains(60), np.repeat([0.0, 1.0], 30)
    tail = Chain(model.transition, model.stationary, surprisals, 6000).tail()
    assert tail.at(5) == pytest.approx(model.stationary, abs=1e-3)
