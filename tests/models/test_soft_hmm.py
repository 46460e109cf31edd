"""Models of any receiver's soft values, and fitting them."""

import csv
import json
import wave

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._models.inline import resolve_model
from hmpolar._models.recording import soft_values
from hmpolar._models.soft_fitting import sign_entropy

IMPULSIVE = hp.MarkovGaussian([[0.99, 0.01], [0.05, 0.95]], [0.4, 3])
MODEL = hp.load_model(reference.GOLDEN / "model-soft-hmm-v1.json")
SENT = np.random.default_rng(0).integers(2, size=60_000, dtype=np.uint8)
RECEIVED = IMPULSIVE.transmit(SENT, seed=4)


def test_samples_follow_the_model():
    values = MODEL.memoryless().sample(200_000)
    pairs = 2 * (np.abs(values) >= 40) + (values < 0)
    assert np.bincount(pairs) / len(values) == pytest.approx(
        MODEL.stationary @ MODEL.emission, abs=0.002
    )
    assert np.array_equal(MODEL.transmit(SENT) < 0, (MODEL.sample(len(SENT)) < 0) ^ SENT)


def test_the_entropy_rate_is_what_signs_cost_under_hmmlearn():
    values = MODEL.sample(300_000)
    bins = (np.abs(values) >= 40).astype(int)[:, None]
    pairs = hp.HMM(MODEL.transition, MODEL.emission).to_hmmlearn()
    sizes = hp.HMM(MODEL.transition, MODEL.emission.reshape(2, 2, 2).sum(axis=2)).to_hmmlearn()
    nats = sizes.score(bins) - pairs.score(2 * bins + (values < 0)[:, None])
    cost = nats / len(values) / np.log(2)
    assert sign_entropy(MODEL, soft_values("values", values)) == pytest.approx(cost)
    assert MODEL.entropy_rate() == pytest.approx(cost, abs=0.004)
    assert MODEL.entropy_rate() < min(m.entropy_rate() for m in (MODEL.hard(), MODEL.memoryless()))


@pytest.mark.parametrize("scale", [1e-9, 40_000])
def test_a_known_channel_is_learnt_at_any_scale(scale):
    model = hp.fit_soft(scale * RECEIVED, SENT, max_states=3)
    assert model.transition == pytest.approx(IMPULSIVE.transition, abs=0.008)
    assert model.hard().emission == pytest.approx(IMPULSIVE.hard().emission, abs=0.015)
    assert model.entropy_rate() == pytest.approx(IMPULSIVE.entropy_rate(), abs=0.015)


def test_the_sent_bits_only_set_the_signs():
    aligned = RECEIVED * (1 - 2 * SENT.astype(int))
    packets = np.split(RECEIVED, [1000]), np.split(SENT, [1000])
    assert hp.fit_soft(*packets, states=1) == hp.fit_soft(aligned, states=1)


def test_zeros_are_erasures_and_missing_values_are_ignored():
    values = np.where(np.arange(10_000) % 5, 127, 0).astype(np.int8)
    model = hp.fit_soft(values, states=1)
    assert model.entropy_rate() == pytest.approx(0.2, abs=0.002)
    assert hp.fit_soft(np.append(values, [np.nan] * 5000), states=1) == model


def test_fading_gets_states_though_they_shorten_no_code():
    # Whatever the state, a fifth of all signs are wrong.
    fading = hp.SoftHMM(
        MODEL.transition, np.kron([[0.02, 0.98], [0.9, 0.1]], [0.8, 0.2]), [1, 2, 9]
    )
    assert hp.fit_soft(fading.sample(30_000), max_states=3).states == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((RECEIVED,), "50% .* wrong sign; the sent bits are taken to be all 0"),
        ((-RECEIVED, SENT), "negate"),
        ((RECEIVED[1:], SENT[:-1]), "line up"),
        ((RECEIVED, SENT[1:]), "each of 60,000 values, got 59,999"),
        ((SENT,), "signed"),
        (([1, np.inf],), "inf at index 1"),
        ((np.zeros(9),), "nothing to fit"),
        (([],), "nothing to fit"),
    ],
    ids=range(8),
)
def test_slips_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hp.fit_soft(*arguments)


@pytest.mark.parametrize("edges", [[1], [0, 1, 1], [0, 1, 1.0001], [0, 2, 1], [0, 1, 1e39]])
def test_bad_edges_are_refused(edges):
    with pytest.raises(ValueError, match="edges"):
        hp.SoftHMM([[1]], [[0.25] * 4], edges)


def test_a_trace_of_soft_values_is_withstood_at_any_scale():
    model = hp.fit_soft(hp.MarkovGaussian([[1]], [0.5]).sample(20_000) + 1, states=1)
    trace = hp.MarkovGaussian([[1]], [0.65]).sample(512 * 200) + 1
    assert hp.simulate(hp.design(model, 512, 0.03), trace).block_error > 0.2
    code = hp.design(model, 512, 0.03, trace=1000 * trace)
    assert hp.simulate(code, trace).block_error <= 0.06
    assert code.syndrome_rate < hp.design(model.hard(), 512, 0.03, trace=trace < 0).syndrome_rate


def test_a_gaussian_models_trace_is_noise_in_python_and_soft_values_in_a_file(cli, tmp_path):
    channel = hp.MarkovGaussian([[1]], [0.5])
    noise = 1.3 * channel.sample(256 * 100)
    code = hp.design(channel, 256, 0.05, trace=noise)
    assert hp.simulate(code, noise).block_error <= 0.1
    with pytest.raises(ValueError, match="subtract the signal"):
        hp.design(channel, 256, trace=1 + noise)
    code.save(tmp_path / "code")
    np.save(tmp_path / "values.npy", 80 * (1 + noise))
    _, out, _ = cli("simulate", tmp_path / "code", "--trace", tmp_path / "values.npy", "-o", "-")
    (row,) = csv.DictReader(out.splitlines())
    assert float(row["block_error"]) <= 0.1


def test_shrimp_noise_costs_no_more_than_a_plain_fit_finds():
    with wave.open(str(reference.real_data("shrimp-noise.wav"))) as sound:
        noise = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
    past, future = np.array_split(1 + 0.25 * noise / np.median(np.abs(noise)), 2)
    model, future = hp.fit_soft(past, states=4), soft_values("future", future)
    assert sign_entropy(model, future) < 0.11 < 0.15 < sign_entropy(model.memoryless(), future)


@pytest.mark.parametrize(("form", "dtype"), [("f32", "<f4"), ("i16", "<i2"), ("i8", "i1")])
def test_the_commands_take_soft_values(form, dtype, cli, tmp_path):
    values = np.clip(30 * RECEIVED, -127, 127).astype(dtype)
    values.tofile(tmp_path / "received")
    np.save(tmp_path / "sent.npy", SENT)
    files = tmp_path / "sent.npy", "--received", tmp_path / "received", "--format", form
    status, out, _ = cli("fit", *files, "--states", 1, "-o", tmp_path / "model", "--json")
    report = json.loads(out)
    assert (status, report["kind"]) == (0, "soft-hmm")
    assert hp.load_model(tmp_path / "model") == hp.fit_soft(values, SENT, 1)
    assert report["bits_per_symbol"] == pytest.approx(report["entropy_rate"], rel=0.02)
    options = "--length", 512, "--rate", 0.3, "--json"
    status, out, _ = cli("simulate", tmp_path / "model", *options, "--trace", *files)
    assert status == 0
    assert '"blocks": 117' in out


def test_evaluate_sets_soft_beside_memoryless_and_hard(cli, tmp_path):
    np.save(tmp_path / "values.npy", 1 + IMPULSIVE.sample(100_000))
    options = "--length", 4096, "--block-error", 0.05, "--states", 2, "--json"
    report = json.loads(cli("evaluate", tmp_path / "values.npy", *options)[1])
    rates = [report[code]["syndrome_rate"] for code in ("hmm", "memoryless", "hard")]
    assert rates[0] < 0.9 * min(rates[1:])
    assert report["memory_helps"]
    assert max(report[code]["failed"] for code in ("hmm", "memoryless", "hard")) <= 2


def test_the_hf_links_soft_values_gain_nothing_from_memory(cli):
    sent, received = map(reference.real_data, ["hf-sent.u8", "hf-received.f32"])
    options = "--format", "f32", "--length", 1024, "--block-error", 0.05
    status, out, _ = cli("evaluate", sent, "--received", received, *options)
    assert status == 0
    assert "gain nothing from memory" in out


def test_the_shannon_limit_of_bpsk_at_rate_one_half_is_0_187_decibels():
    assert resolve_model("awgn:0.187dB", rate=0.5).entropy_rate() == pytest.approx(0.5, abs=1e-3)
    assert resolve_model("awgn:0.187 dB,0.5", rate=0.9) == resolve_model("awgn:0.187dB", 0.5)
    with pytest.raises(ValueError, match="give --rate"):
        resolve_model("awgn:3dB")


def test_a_sweep_of_eb_n0_follows_the_codes_rate(cli, tmp_path):
    code = hp.design(hp.MarkovGaussian([[1]], [1]), 256, rate=0.25)
    code.save(tmp_path / "code")
    options = "--noise", "awgn:{ebn0}dB", "--sweep", "ebn0=0,3", "--blocks", 60, "-o", "-"
    channels = {db: hp.MarkovGaussian([[1]], [(0.5 * 10 ** (db / 10)) ** -0.5]) for db in (0, 3)}
    hp.simulate(code, channels, blocks=60, parameter="ebn0").save(tmp_path / "curve.csv")
    assert cli("simulate", tmp_path / "code", *options)[1] == (tmp_path / "curve.csv").read_text()


LONG_BURSTS = hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], [0.4, 3])
COUNT = 20_000
PATTERNS = {
    "random": np.random.default_rng(0).integers(2, size=COUNT),
    "alternating": np.arange(COUNT) % 2,
    "long runs": np.arange(COUNT) // 300 % 2,
    "halves": np.arange(COUNT) * 2 // COUNT,
}


@pytest.mark.parametrize("sent", PATTERNS.values(), ids=PATTERNS)
@pytest.mark.parametrize("fault", ["offset", "louder ones", "only ones flip"])
def test_noise_that_depends_on_the_sent_bit_gets_a_warning(sent, fault):
    signs, noise = 1 - 2 * sent, LONG_BURSTS.sample(COUNT)
    values = {
        "offset": signs + noise + 0.3,
        "louder ones": signs + noise * (1 + sent),
        "only ones flip": np.where(np.abs(noise) > 1, 1.0, signs),
    }
    with pytest.warns(UserWarning, match="depends on the sent bit") as caught:
        hp.fit_soft(values[fault], sent, states=1)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sent", PATTERNS.values(), ids=PATTERNS)
def test_bursts_and_clipping_are_not_taken_for_such_noise(sent):
    for seed in range(10):
        clipped = np.clip(np.round(100 * LONG_BURSTS.transmit(sent, seed)), -128, 127)
        assert hp.fit_soft(clipped, sent, states=1).states == 1
