"""Whatever the model, the layout and the decoder, wrong blocks pass only as the check allows."""

from functools import cache

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import GOLDEN

import hmpolar as hp

BURSTS = [[0.998, 0.002], [0.02, 0.98]]
LAYOUTS = "trellis", "dyadic", "list", "square"
READINGS = 4


@cache
def designed(layout):
    if layout == "trellis":
        return hp.load_code(GOLDEN / "code-v2-trellis.json").with_decoder(list_size=4)
    options = {"list": {"list_size": 4}, "square": {"layout": "square"}}.get(layout, {})
    return hp.design(hp.binary_symmetric(0.03), 256, 0.05, **options)


def code_for(layout, model, check_bits=32):
    """One map with any model's decoder. That saves a design, and many blocks then fail."""
    return reference.altered(designed(layout), model=model, check_bits=check_bits)


def messages_for(code, blocks):
    return np.random.default_rng(0).integers(2, size=(blocks, code.message_length), dtype=np.uint8)


def wrong(result, truth):
    return np.count_nonzero(result.ok & (result.symbols != truth).any(axis=1))


def explained(blocks, chances, check_bits):
    """The mean and five deviations: less than one block, with a long check."""
    mean = blocks * chances * 2.0**-check_bits
    return mean + 5 * mean**0.5


chains = st.sampled_from([BURSTS, [[0.99, 0.01], [0.002, 0.998]], [[0.01, 0.99], [0.99, 0.01]]])
sigmas = st.tuples(st.sampled_from([0.02, 0.1, 0.3, 1]), st.sampled_from([0.5, 10, 30, 1000]))
soft_models = st.builds(hp.MarkovGaussian, chains, sigmas) | st.builds(
    lambda chain, bad: hp.SoftHMM(chain, [[0, 0, 0.02, 0, 0.98, 0], bad], [0, 0.1, 0.5, 2]),
    chains,
    st.sampled_from([[0.5, 0.5, 0, 0, 0, 0], [0, 0, 0, 0, 0.5, 0.5], [0, 0, 0, 0, 0, 1]]),
)
hard_models = st.builds(
    lambda chain, good, bad: hp.HMM(chain, [[1 - good, good], [1 - bad, bad]]),
    chains,
    st.sampled_from([0, 1e-9, 0.05, 0.5]),
    st.sampled_from([0.5, 0.9, 1]),
)


def linked(model, bits, random):
    """What the model makes of these bits, and then what real links do. Each is one row."""
    soft = not isinstance(model, hp.HMM)
    seed, length = int(random.integers(1000)), bits.shape[1]
    if soft:
        received = model.transmit(bits, seed)
    else:
        received = bits ^ model.sample(bits.size, seed).reshape(bits.shape)
    erased = np.zeros(bits.shape, bool)
    for row, values in enumerate(received):
        fault, start = row % 12, random.integers(length // 4)
        if fault == 0:
            values[:] = np.roll(values, 1)
        elif fault == 1:
            values[:] = -values if soft else 1 - values
        elif fault == 2:
            erased[row, start:] = True
        elif fault == 3:
            erased[row] = random.random(length) < random.random()
        elif soft and fault == 4:
            values[start:] = 0
        elif soft and fault == 5:
            values[:] = np.trunc(values / (2 + start))
        elif soft and fault == 6:
            values *= 10 ** random.uniform(-3, 3)
    return received, erased


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("models", [soft_models, hard_models], ids=["soft", "hard"])
@settings(max_examples=8)
@given(data=st.data(), check_bits=st.sampled_from([32, 5]), lossy=st.booleans())
def test_wrong_blocks_pass_as_seldom_as_the_check_says(layout, models, data, check_bits, lossy):
    model, random = data.draw(models), np.random.default_rng(1)
    soft, losses = not isinstance(model, hp.HMM), hp.binary_symmetric(0.1)
    code = code_for(layout, hp.erasure_channel(losses, model) if lossy else model, check_bits)
    messages = messages_for(code, 120)
    chances = READINGS if soft else 1
    most, sent = explained(len(messages), chances, check_bits), code.encode(messages)

    received, erased = linked(model, sent, random)
    assert wrong(code.decode(received, erased=erased), messages) <= most
    for theirs in sent, random.integers(2, size=sent.shape, dtype=np.uint8):
        mine, erased = linked(model, theirs, random)
        assert wrong(code.reconcile(mine, code.compress(theirs), erased=erased), theirs) <= most
    assert wrong(code.decompress(code.compress(theirs)), theirs) <= explained(120, 1, check_bits)

    payloads = [random.bytes(code.payload_bytes) for _ in range(12)]
    packets = np.array([list(code.encode_bytes(payload)) for payload in payloads], np.uint8)
    received, erased = linked(model, np.unpackbits(packets, axis=1, count=code.length), random)
    # Packets are scrambled, so they also withstand a stuck receiver and any offset.
    received[-1], received[-2] = 0, 1
    received[-3] += 20 * soft
    results = [
        code.decode_bytes(values if soft else np.packbits(values), erased=flags).payload
        for values, flags in zip(received, erased, strict=True)
    ]
    passed = sum(found not in (None, sent) for found, sent in zip(results, payloads, strict=True))
    assert passed <= explained(12, chances, check_bits)


@pytest.mark.parametrize(
    ("layout", "length", "sigma"), [("trellis", 256, [0.1, 10]), ("dyadic", 512, [0.3, 30])]
)
def test_no_offset_is_invented_to_make_a_block_constant(layout, length, sigma):
    model = hp.MarkovGaussian(BURSTS, sigma)
    code = hp.design(model, length, 0.01, layout, list_size=4)
    messages = messages_for(code, 10_000)
    result = code.decode(model.transmit(code.encode(messages), seed=1))
    assert 0.97 < result.ok.mean() < 1
    assert wrong(result, messages) == 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_silence_is_no_message_but_zeros_with_gaps_are(layout):
    code = code_for(layout, hp.MarkovGaussian([[1]], [0.5]))
    values = np.zeros((3, code.length))
    values[1, :20] = values[2] = 1
    values[2, ::50] = 0
    assert code.decode(values).ok.tolist() == [False, False, True]


@pytest.mark.parametrize("gain", [0.5, -0.5])
def test_zeros_yield_to_a_message_under_an_offset(gain):
    model = hp.MarkovGaussian([[1]], [0.7])
    code = hp.design(model, 256, 0.001)
    messages = messages_for(code, 100)
    result = code.decode(gain * model.transmit(code.encode(messages), seed=1) + 1)
    assert wrong(result, messages) == 0
    assert result.ok.mean() > 0.9


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("noise", [0, 0.3, 1])
def test_the_zero_message_still_decodes(layout, noise):
    model = hp.MarkovGaussian([[1]], [0.4])
    code = code_for(layout, model)
    values = 1 + noise * model.sample(30 * code.length).reshape(30, -1)
    for gain in 1, 50:
        result = code.decode(gain * values)
        assert result.ok.all()
        assert not result.symbols.any()
        assert np.array_equal(result.corrected, (values < 0).sum(axis=1))


def test_a_strong_burst_does_not_hide_an_offset():
    model = hp.MarkovGaussian(BURSTS, [0.3, 30])
    code = hp.design(model, 512, 0.01)
    messages = messages_for(code, 500)
    result = code.decode(model.transmit(code.encode(messages), seed=1) + 1)
    assert wrong(result, messages) == 0
    assert result.ok.mean() > 0.97


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("list_size", [1, 8])
def test_another_decoder_keeps_the_codewords(layout, list_size):
    code = designed(layout)
    if list_size > 1 and layout in ("dyadic", "square"):
        with pytest.raises(ValueError, match="needs checks that guide the list"):
            code.with_decoder(list_size=list_size)
        return
    other = code.with_decoder(model=hp.burst_errors(0.01, 4), list_size=list_size)
    messages = messages_for(code, 4)
    received = code.encode(messages)
    assert (other.fingerprint, other.block_error) == (code.fingerprint, None)
    assert np.array_equal(other.encode(messages), received)
    received[:, 100] ^= 1
    assert np.array_equal(other.decode(received).symbols, messages)
