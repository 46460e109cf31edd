"""Channels whose noise depends on what is sent."""

import json
import pickle

import numpy as np
import pytest
from codes import plain_trellis

import hmpolar as hp
from hmpolar._bounds.splitting import split_sample

pytestmark = pytest.mark.native

DICODE = hp.intersymbol([1, -1], 0.7)
# Blackwell's: one of the kept ball and the sent one falls out, and the other is kept.
TRAPDOOR = hp.FiniteStateChannel(
    [[[1, 0], [0.5, 0.5]], [[0.5, 0.5], [0, 1]]],
    [[[[1, 0], [1, 0]], [[0, 1], [1, 0]]], [[[0, 1], [1, 0]], [[0, 1], [0, 1]]]],
)
_RANDOM = np.random.default_rng(1)
RANDOM = hp.FiniteStateChannel(
    _RANDOM.dirichlet([0.5] * 3, (3, 2)), _RANDOM.dirichlet([0.4] * 5, (3, 2))
)
CHANNELS = {
    "dicode": DICODE,
    "taps": hp.intersymbol([0.3, 1, 0.6, -0.2], 0.9),
    "z": hp.binary_asymmetric(0, 0.4),
    "trapdoor": TRAPDOOR,
    "random": RANDOM,
}
each_channel = pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)


def likelihoods(channel, blocks, outputs, erased=()):
    """P(outputs | each block), from the definition."""
    beliefs = np.tile(channel.stationary, (len(blocks), 1))
    for time, (bits, output) in enumerate(zip(blocks.T, outputs, strict=True)):
        if time in erased:
            chances = 1
        elif channel.emission is None:
            chances = np.exp(-(((output - channel.means) / channel.sigma) ** 2) / 2)[..., None]
        else:
            chances = np.atleast_3d(channel.emission[..., output])
        beliefs = np.einsum("bs,sbt->bt", beliefs, (channel.next_state * chances)[:, bits])
    return beliefs.sum(axis=1)


def test_intersymbol_is_a_convolution():
    bits = np.random.default_rng(0).integers(2, size=(3, 100_000))
    received = hp.intersymbol([0.5, 1, -0.25], 0.3).transmit(bits, seed=2)
    noise = received.ravel()[2:] - np.convolve(1 - 2 * bits.ravel(), [0.5, 1, -0.25], "valid")
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.3), abs=3e-3)
    assert np.abs(noise).max() < 6 * 0.3
    assert (received.shape, received.dtype) == (bits.shape, np.float32)


@pytest.mark.parametrize("channel", [CHANNELS["z"], TRAPDOOR, RANDOM])
def test_outputs_follow_the_tables(channel):
    sent = np.array([[1, 0, 1]], np.uint8)
    received = channel._send(sent.repeat(50_000, axis=0), channel.stationary, 0)
    words, counts = np.unique(received, axis=0, return_counts=True)
    expected = np.array([likelihoods(channel, sent, word)[0] for word in words])
    assert expected.min() > 0
    assert counts / 50_000 == pytest.approx(expected, abs=0.007)


def test_information_rates():
    assert DICODE.information_rate() == pytest.approx(0.88, abs=0.002)
    assert DICODE.memoryless().information_rate() < 0.5
    assert hp.rate_bounds(DICODE, 1024, 0.01, samples=1024).normal == pytest.approx(0.84, abs=0.005)
    symmetric = hp.binary_asymmetric(0.11, 0.11)
    assert symmetric.entropy_rate() == pytest.approx(hp.binary_symmetric(0.11).entropy_rate())
    # The Gilbert-Elliott channel of capacity 0.280, as one that merely ignores its input.
    moves, outputs = [[[0.9, 0.1]] * 2, [[0.1, 0.9]] * 2], [np.eye(2), np.full((2, 2), 0.5)]
    assert hp.FiniteStateChannel(moves, outputs).information_rate() == pytest.approx(0.28, abs=2e-3)


@pytest.mark.parametrize("channel", [TRAPDOOR, RANDOM])
def test_surprisals_are_those_of_the_definition(channel):
    random, blocks = np.random.default_rng(0), plain_trellis.all_blocks(9)
    sample = split_sample(channel._process(), 9, 20, 1e-3, random, with_outcomes=True)
    for outcomes, surprisal in zip(sample.outcomes, sample.surprisals, strict=True):
        chances = likelihoods(channel, blocks, outcomes // 2)
        truth = chances[(outcomes % 2) @ (1 << np.arange(9))]
        assert surprisal == pytest.approx(np.log2(chances.sum() / truth), abs=1e-9)


@each_channel
@pytest.mark.parametrize("erased", [(), (3, 4, 9)])
def test_a_full_list_finds_the_likeliest_codeword(channel, erased):
    code = hp.Code.from_frozen(channel, np.arange(16) * 7 % 16 < 9, list_size=128)
    codewords, mask = code.encode(plain_trellis.all_blocks(7)), np.isin(range(16), erased)
    for seed in range(25):
        outputs = channel.transmit(codewords[5 * seed], seed)
        chances = likelihoods(channel, codewords, outputs, erased)
        found = code.estimate(outputs, erased=mask) @ (1 << np.arange(7))
        assert chances[found] > chances.max() * (0.7 if channel.emission is None else 0.99)


def test_the_dicode_channel_carries_three_quarters():
    code = hp.design(DICODE, 1024, 0.01, "trellis", check_bits=16)
    assert code.rate > 0.78
    result = hp.simulate(code, blocks=2000, errors=100)
    assert (result.block_errors < 35, result.undetected_errors) == (True, 0)


@pytest.mark.parametrize("name", ["z", "trapdoor"])
def test_designs_serve_every_operation(name):
    channel = CHANNELS[name]
    code = pickle.loads(pickle.dumps(hp.design(channel, 200, 0.01, "trellis", list_size=4)))
    assert code.model == channel
    assert hp.simulate(code, blocks=2000, errors=100).block_errors < 40

    payload = bytes(range(code.payload_bytes))
    outputs = channel.transmit(np.unpackbits(np.frombuffer(code.encode_bytes(payload), np.uint8)))
    assert code.decode_bytes(outputs).payload == payload
    assert code.decode_bytes(np.packbits(outputs).tobytes()).payload == payload
    theirs = np.random.default_rng(0).integers(2, size=200)
    assert np.array_equal(
        code.reconcile(channel.transmit(theirs), code.compress(theirs)).symbols, theirs
    )


def test_outputs_that_say_nothing_give_no_message():
    frozen = [index.bit_count() < 4 for index in range(128)]
    code = hp.Code.from_frozen(DICODE, frozen, check_bits=32)
    assert not code.decode(np.zeros(128), erased=np.ones(128, bool))
    assert not code.decode(np.random.default_rng(0).normal(size=(50, 128))).ok.any()
    assert not code.with_decoder(model=hp.binary_asymmetric(0.5, 0.5)).decode(np.zeros(128, int))
    for values, message in (np.full(128, np.nan), "NaN at index"), (np.ones(128, "u1"), "are real"):
        with pytest.raises((TypeError, ValueError), match=message):
            code.decode(values)
    with pytest.raises(ValueError, match="from 0 to 4, got 5"):
        code.with_decoder(model=RANDOM).decode(np.full(128, 5))


@each_channel
def test_files_and_commands(channel, cli, tmp_path):
    channel.save(tmp_path / "model")
    assert hp.load_model(tmp_path / "model") == channel
    assert "FiniteStateChannel" in repr(channel)
    if channel.states == 1:
        report = json.loads(cli("info", tmp_path / "model", "--json")[1])
        assert report["information_rate"] == pytest.approx(report["bounds"]["capacity"])


def test_the_commands_design_and_simulate(cli, tmp_path):
    options = "--layout", "trellis", "--length", 64, "--list-size", 2, "--check-bits", 0
    assert cli("design", "bac:0.01,0.05", *options, "-o", tmp_path / "code")[0] == 0
    assert "This code" in cli("info", tmp_path / "code")[1]
    out = cli("simulate", tmp_path / "code", "--noise", "isi:0.1,1,0.1", "--blocks", 50, "--json")
    assert json.loads(out[1])["points"][0]["block_errors"] == 0


@pytest.mark.parametrize(
    "use",
    [
        lambda: hp.design(DICODE, 1024),
        lambda: hp.design(DICODE, 1024, layout="square"),
        lambda: hp.design(DICODE, 64, layout="trellis", trace=np.zeros(9999)),
        lambda: hp.Code.from_sets(DICODE, [[0]], rows=4),
        lambda: hp.Code.from_frozen(DICODE, [1, 0, 0, 0], check_bits=1).decompress([0, 0]),
        lambda: hp.PacketCodec(16, model=DICODE),
        lambda: DICODE.sample(10),
    ],
)
def test_what_cannot_serve_it_names_what_can(use):
    with pytest.raises(ValueError, match='layout="trellis"'):
        use()


ONE = [[[1], [1]]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hp.intersymbol([], 1), "taps must be a list"),
        (lambda: hp.intersymbol([0, 0], 1), "not all zero"),
        (lambda: hp.intersymbol([[1, 2]], 1), "taps must be a list"),
        (lambda: hp.intersymbol([1, np.nan], 1), r"taps holds nan at index \[1\]"),
        (lambda: hp.intersymbol([1, 1j], 1), "real numbers"),
        (lambda: hp.intersymbol([1e300], 1), "taps must be under"),
        (lambda: hp.intersymbol(range(10**12), 1), "more than 64 states"),
        (lambda: hp.intersymbol([1], 0), "sigma must be from"),
        (lambda: hp.binary_asymmetric(0.1, 1.5), "one_to_zero must be from 0 to 1"),
        (lambda: hp.FiniteStateChannel(np.broadcast_to(0, (10**5, 2, 10**5))), "at most 64 states"),
        (lambda: hp.FiniteStateChannel([[1]], [[[1, 0]] * 2]), r"shape \[state, bit, next\]"),
        (lambda: hp.FiniteStateChannel(ONE), "either emission, or both"),
        (lambda: hp.FiniteStateChannel(ONE, [[[1, 0]] * 2], sigma=1), "either emission"),
        (lambda: hp.FiniteStateChannel(ONE, [[[1, 0], [0.5, 0.3]]]), r"emission\[0, 1\] must sum"),
        (lambda: hp.FiniteStateChannel(ONE, [[[1, 0], [1.5, -0.5]]]), "not negative"),
        (lambda: hp.FiniteStateChannel(ONE, [[[1, 0], [1]]]), "different lengths"),
        (lambda: hp.FiniteStateChannel(ONE, np.full((1, 2, 200), 0.005)), "2 to 126 outputs"),
        (lambda: hp.FiniteStateChannel(ONE, means=[1, -1], sigma=1), "means must have shape"),
        (lambda: hp.FiniteStateChannel([[[1, 0]] * 2, [[0, 1]] * 2]), "reducible"),
        (lambda: DICODE.transmit([1, -1]), "sent must hold whole numbers from 0 to 1"),
    ],
)
def test_bad_taps_and_tables(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
