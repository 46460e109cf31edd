"""The channel layer, against direct calls of `encode` and `decode`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._channels import Batch, FunctionChannel, ModelChannel, Replay, measure
from hmpolar._channels.traces import windows
from hmpolar._models.recording import Recording

MODEL = hp.gilbert_elliott(0.01, 0.1, 0.01, 0.4)


@pytest.fixture(scope="module", params=["dyadic", "trellis"])
def code(request):
    return hp.design(MODEL, 256, layout=request.param, rate=0.55, list_size=2, check_bits=8)


def failures(*arguments, **options):
    return [each for tally in measure(*arguments, **options) for each in tally.failures]


def test_weighted_blocks_give_the_probability_of_a_failure(code):
    noise, weights = MODEL.sample(300 * 256).reshape(300, 256), np.linspace(0, 1, 300)
    result = code.decode(noise)
    lost = ~result.ok | result.symbols.any(axis=1)
    tallies = list(measure(code, Replay(Batch(noise, weights=weights)), batch=64, threads=2))
    assert [len(tally.blocks) for tally in tallies] == [64, 64, 64, 64, 44]
    assert [each.block for tally in tallies for each in tally.failures] == [*np.flatnonzero(lost)]
    assert 0 < sum(tally.weight for tally in tallies) == pytest.approx(weights @ lost)


def test_a_blocks_fate_depends_on_its_number_alone(code):
    channel = ModelChannel(MODEL, 3)
    whole = failures(code, channel, range(1500), seed=3)
    some = [each for each in whole if 900 <= each.block < 1100]
    assert some
    assert failures(code, channel, range(900, 1100), seed=3, threads=3) == some


def test_noise_may_depend_on_what_is_sent(code):
    def ones_fade(sent, random):
        return sent & (random.random(sent.shape) > 0.5)

    assert len(failures(code, FunctionChannel(ones_fade, 0), range(50))) == 50


def test_a_function_may_give_soft_values_and_erasures(code):
    def bpsk(sent, random):
        values = 1.0 - 2 * sent
        values[:, ::16] *= -1
        return np.ma.MaskedArray(values, values != 1.0 - 2 * sent)

    assert failures(code, FunctionChannel(bpsk, 0), range(50)) == []
    with pytest.raises(ValueError, match="shape"):
        failures(code, FunctionChannel(lambda sent, _: sent[:, 1:], 0), range(1))
    with pytest.raises(ValueError, match="from 0 to 1, got 2"):
        failures(code, FunctionChannel(lambda sent, _: 2 * sent, 0), range(1))


def test_an_erased_symbol_does_not_give_itself_away(code):
    lost = Batch(np.zeros((20, 256), np.uint8), np.zeros((20, 256), np.uint8))
    assert len(failures(code, Replay(lost), seed=0)) == 20


@given(st.integers(1, 30), st.integers(1, 70), st.lists(st.integers(-40, 40), max_size=5))
def test_a_trace_is_read_as_a_circle(size, length, starts):
    values, starts = np.arange(size, dtype=np.uint8), np.array(starts, np.intp)
    expected = (starts[:, None] + np.arange(length)) % size
    blocks = windows(Recording(values, values % 3 == 0), starts, length)
    assert np.array_equal(blocks.values, expected)
    assert np.array_equal(blocks.side, expected % 3 != 0)
