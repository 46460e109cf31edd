"""Codes from a mask, codes without a check, and other decoders for a code."""

import copy
import json
from functools import reduce

import numpy as np
import pytest
import reference
from codes import plain_trellis

import hmpolar as hp
from hmpolar._codes.code import code_to_bytes

pytestmark = pytest.mark.native

BURSTS = hp.gilbert_elliott(0.05, 0.2, 0.02, 0.4)
PAC = [1, 0, 1, 1, 0, 1, 1]
REED_MULLER = np.array([index.bit_count() < 4 for index in range(128)])


def awgn(decibels):
    """For Eb/N0 at rate 1/2."""
    return hp.MarkovGaussian([[1]], [10 ** (-decibels / 20)])


def textbook_codewords(frozen, messages, convolution):
    levels = len(frozen).bit_length() - 1
    reversal = [int(f"{index:0{levels}b}"[::-1], 2) for index in range(len(frozen))]
    generator = reduce(np.kron, [np.array([[1, 0], [1, 1]])] * levels)[reversal]
    inputs = np.zeros((len(messages), len(frozen)), int)
    inputs[:, ~frozen] = messages
    return np.array([np.convolve(v, convolution)[: len(frozen)] for v in inputs]) @ generator % 2


def random_mask(length, free, seed):
    return np.random.default_rng(seed).permutation(length) >= free


@pytest.mark.parametrize("convolution", [[1], [1, 1], PAC, [1] + [0, 1, 1] * 10 + [1]])
@pytest.mark.parametrize("length", [2, 8, 32, 256])
def test_codewords_are_the_textbook_ones(length, convolution):
    frozen = random_mask(length, length // 2, length)
    code = hp.Code.from_frozen(BURSTS, frozen, convolution=convolution)
    messages = np.random.default_rng(0).integers(2, size=(20, length // 2))
    codewords = code.encode(messages)
    assert np.array_equal(codewords, textbook_codewords(frozen, messages, convolution))
    assert not code.compress(codewords).any()
    assert np.array_equal(code.frozen, frozen)


@pytest.mark.parametrize("convolution", [[1], PAC])
@pytest.mark.parametrize("length", [8, 16, 64, 128])
def test_a_full_list_finds_the_likeliest_codeword(length, convolution):
    frozen = random_mask(length, 7, length)
    code = hp.Code.from_frozen(BURSTS, frozen, list_size=128, convolution=convolution)
    codewords = code.encode(plain_trellis.all_blocks(7))
    for seed in range(30):
        received = codewords[seed] ^ BURSTS.sample(length, seed)
        chances = plain_trellis.probabilities(BURSTS, codewords ^ received, [False] * length)
        found = code.estimate(received) @ (1 << np.arange(7))
        assert chances[found] == pytest.approx(chances.max(), rel=1e-2)


def test_the_published_curve_of_the_5g_code():
    # AFF3CT's reference results, "Polar (1024,512) SC 5G": block errors at Eb/N0 +- 0.1 dB.
    frozen = np.loadtxt(reference.EXAMPLES / "frozen-5g-1024-512.txt").ravel()
    for decibels, low, high in (1.5, 0.297, 0.470), (2, 0.0720, 0.132):
        code = hp.Code.from_frozen(awgn(decibels), frozen, list_size=1)
        assert code.message_length == 512
        assert low < hp.simulate(code, blocks=3000, errors=1000).block_error < high


def test_a_convolution_and_a_check_each_help():
    def errors(frozen=REED_MULLER, **options):
        code = hp.Code.from_frozen(awgn(2), frozen, **options)
        return hp.simulate(code, blocks=1500, errors=1500)

    assert errors(list_size=1).block_errors > 5 * errors().block_errors
    assert errors(convolution=PAC, list_size=128).block_errors < 0.8 * errors().block_errors
    checked = errors(check_bits=16)
    assert checked.message_length == 48
    assert checked.undetected_errors <= 1 < checked.block_errors


@pytest.mark.parametrize("layout", ["trellis", "dyadic", "square"])
def test_a_code_without_a_check_only_estimates(layout, tmp_path):
    code = hp.design(hp.burst_errors(0.01, 3), 256, 0.05, layout, list_size=2, check_bits=0)
    code.save(tmp_path / "code")
    code = hp.load_code(tmp_path / "code")
    if layout == "trellis":
        assert code.syndrome_length == code.frozen.sum()
    message = np.arange(code.message_length) % 2
    sent, syndrome = code.encode(message), np.zeros(code.syndrome_length)
    assert np.array_equal(code.estimate(sent), message)
    for call in (
        lambda: code.decode(sent),
        lambda: code.decode_bytes(bytes(code.packet_bytes)),
        lambda: code.encode_bytes(bytes(code.payload_bytes)),
        lambda: code.decompress(syndrome),
        lambda: code.reconcile(sent, syndrome),
    ):
        with pytest.raises(ValueError, match=r"check_bits=0.*code\.estimate"):
            call()
    result = hp.simulate(code, blocks=2000, errors=2000)
    assert 0 < result.block_errors == result.undetected_errors < 200


def test_estimate_agrees_with_decode():
    code = hp.load_code(reference.GOLDEN / "code-v2-trellis.json")
    received = code.model.sample(50 * code.length).reshape(50, -1)
    assert np.array_equal(code.estimate(received), code.decode(received).symbols)


def test_exported_c_refuses_what_it_lacks(tmp_path):
    for name in "pac", "unchecked":
        with pytest.raises(ValueError, match=r"exported C has no|depends on what is sent"):
            hp.export_c(hp.load_code(reference.GOLDEN / f"code-v3-{name}.json"), tmp_path, "a")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["v1-list", "v2-dynamic", "v2-trellis", "v3-pac", "v3-segments"])
@pytest.mark.parametrize("list_size", [1, 4])
def test_another_decoder_keeps_the_code(name, list_size):
    code = hp.load_code(reference.GOLDEN / f"code-{name}.json")
    other = copy.deepcopy(code.with_decoder(model=awgn(9), list_size=list_size))
    assert (other.model, other.list_size, other.block_error) == (awgn(9), list_size, None)
    assert other.fingerprint == code.fingerprint
    message = np.arange(code.message_length) % 2
    assert np.array_equal(other.decode(awgn(20).transmit(code.encode(message))).symbols, message)
    # An earlier reader would drop the segments, so it must be made to refuse.
    needs_3 = name == "v3-pac" or (list_size == 1 and code.layout == "dyadic")
    assert (json.loads(code_to_bytes(other))["version"] == 3) == needs_3


def test_a_wrong_model_costs():
    code = hp.design(hp.burst_errors(0.03, 20), 4096, 0.01)
    blind = code.with_decoder(model=code.model.memoryless())
    right, wrong = (hp.simulate(each, code.model, blocks=100) for each in (code, blind))
    assert right.block_errors < 5 < 20 < wrong.block_errors


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("dyadic", {"list_size": 4}, "design one with a list_size above 1"),
        ("dyadic", {"model": hp.intersymbol([1, 1], 1)}, 'layout="trellis"'),
        ("ternary", {"model": hp.HMM([[1]], [[0.25] * 4])}, "has 3 symbols, but the model has 4"),
        ("trellis", {"model": hp.HMM([[1]], [[0.8, 0.1, 0.1]])}, "the model has 3"),
        ("trellis", {"model": hp.intersymbol([1] * 6, 1)}, "at most 16 states, got 32"),
        ("trellis", {"model": "bursty"}, "model must be"),
        ("trellis", {"list_size": 0}, "list_size must be from 1"),
    ],
)
def test_bad_decoders(name, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hp.load_code(reference.GOLDEN / f"code-v2-{name}.json").with_decoder(**changes)


@pytest.mark.parametrize(
    ("frozen", "options", "message"),
    [
        ([0, 1, 2, 4], {}, "got 2 at index.*numpy.isin"),
        ([1, 0, 0], {}, r"power of two.*shape \[3\]"),
        ([[1, 0], [0, 0]], {}, "shape"),
        ([[1], [0, 0]], {}, "different lengths"),
        ({0, 1}, {}, "got set"),
        (np.zeros(2**16, bool), {}, "to 32,768"),
        ([1, np.nan], {}, "got nan"),
        ([1, 1], {}, "no message"),
        ([1, 0, 0, 0], {"check_bits": 3}, "no message beside 3 check bits"),
        ([1, 0], {"convolution": [0, 1]}, "begin with 1"),
        ([1, 0], {"convolution": 0o133}, "convolution must"),
        ([1, 0], {"convolution": [1] * 33}, "1 to 32 bits"),
    ],
)
def test_bad_masks_and_taps(frozen, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hp.Code.from_frozen(BURSTS, frozen, **options)
