import numpy as np
import pytest
from feedback.exchanges import BURSTY, converse, random_bits
from feedback.plain_sender import polar

import hmpolar as hp
from hmpolar._codes.dyadic import DyadicLayout
from hmpolar._codes.evidence import NO_SIDE_INFO, EvidenceTables
from hmpolar._feedback import blocks, column, difference, pacing, priors, segments, sketch
from hmpolar._feedback.refit import is_refuted, refit


def words(bits):
    return np.packbits(np.asarray(bits, np.uint8), bitorder="little").view(np.uint64)


def bits_of(words):
    return np.unpackbits(words.view(np.uint8), bitorder="little")


def genie_llrs(llrs, bits):
    """Each index's log-likelihood ratio given the true earlier ones, in double precision."""
    if len(bits) == 1:
        return llrs
    half = 1 << (len(bits) - 1).bit_length() - 1
    pairs = len(bits) - half
    a, b, first, sums = llrs[:pairs], llrs[half:], llrs[:half].copy(), bits[:half].copy()
    first[:pairs] = np.logaddexp(0, a + b) - np.logaddexp(a, b)
    sums[:pairs] ^= bits[half:]
    second = b + np.where(sums[:pairs], -a, a)
    return np.concatenate([genie_llrs(first, sums), genie_llrs(second, bits[half:])])


def random_column(count):
    """Classes, their odds, and noise that follows them."""
    rng = np.random.default_rng(count)
    odds = np.exp(rng.uniform(-5, 0.5, 1024)).astype(np.float32)
    classes = rng.integers(0, 1024, 64 * count, np.uint16)
    return classes, odds, (rng.random(64 * count) < (odds / (1 + odds))[classes]).astype(np.uint8)


def list_decode(variant, odds, frozen, truth, size, beam=30.0):
    padded = np.full(1 << (len(odds) - 1).bit_length(), 1e-18, np.float32)
    padded[: len(odds)] = odds
    paths, metrics = np.empty((size, len(odds) // 64), np.uint64), np.empty(size, np.float32)
    unreliability = np.empty(len(odds), np.float32)
    masks = words(frozen), words(np.where(frozen, truth, 1 - truth))
    count = variant.feedback_list(padded, *masks, beam, paths, metrics, unreliability)
    return [bits_of(path) for path in paths[:count]], metrics[:count], unreliability


@pytest.mark.parametrize("count", [1, 8, 11])
def test_the_tree_gives_the_odds_of_plain_sc_after_any_rewinding(monkeypatch, variant, count):
    monkeypatch.setattr(column, "native", variant)
    classes, odds, noise = random_column(count)
    given = priors.Priors(classes, np.bincount(classes, minlength=1024) * 1.0, odds.astype(float))
    decoder, truth = column.ColumnDecoder(lambda: given, column.ScalePrior(1, 1, 1)), polar(noise)
    expected = genie_llrs(-np.log(odds[classes].astype(float)), noise).reshape(count, 64)
    decoder.odds(~words(truth), count - 1, 1)
    for start in 0, count - 1, count // 2:
        decoder.rewind(start)
        llrs = -np.log(decoder.odds(words(truth), start, 1).astype(float))
        found = genie_llrs(llrs, np.array(polar(truth[64 * start :][:64])))
        sure = np.abs(expected[start]) > 20
        np.testing.assert_allclose(found[~sure], expected[start][~sure], atol=1e-3)


@pytest.mark.parametrize("count", [1, 3, 4])
def test_a_list_with_room_for_all_paths_gives_their_exact_metrics(variant, count):
    classes, odds, noise = random_column(count)
    truth, llrs = np.array(polar(noise), np.uint8), -np.log2(odds[classes].astype(float))
    information = np.random.default_rng(0).choice(48, 6, replace=False)
    frozen, metrics = ~np.isin(np.arange(len(truth)), information), {}
    for values in np.ndindex(*[2] * 6):
        path = truth.copy()
        path[information] = values
        metrics[path.tobytes()] = llrs @ polar(path)
    paths, found, _ = list_decode(variant, odds[classes], frozen, truth, 64, beam=40.0)
    listed = {path.tobytes(): cost for path, cost in zip(paths, found, strict=True)}
    least = min(metrics.values())
    assert {path for path, cost in metrics.items() if cost < least + 15} <= set(listed)
    assert len(listed) > 8
    np.testing.assert_allclose(found, [metrics[path] - least for path in listed], atol=0.05)


def test_a_list_recovers_where_sc_errs_and_flags_the_wrong_decisions(variant):
    classes, odds, noise = random_column(16)
    truth, llrs = np.array(polar(noise)), genie_llrs(-np.log(odds[classes].astype(float)), noise)
    wrong = np.flatnonzero(((llrs < 0) != truth) & (np.abs(llrs) > 0.5))
    frozen = np.abs(llrs) <= 3
    frozen[wrong] = True
    [path], _, _ = list_decode(variant, odds[classes], frozen, truth, 1)
    assert np.array_equal(path, truth)

    frozen[wrong[-1]] = False
    paths, _, unreliability = list_decode(variant, odds[classes], frozen, truth, 1)
    assert not any(np.array_equal(path, truth) for path in paths)
    assert (unreliability[frozen] == -np.inf).all()
    paths, _, unreliability = list_decode(variant, odds[classes], frozen, truth, 1024, beam=20.0)
    assert any(np.array_equal(path, truth) for path in paths)
    assert unreliability[wrong[-1]] > -np.inf


def test_a_list_gives_up_on_priors_that_contradict_the_frozen_bits(variant):
    truth = random_bits(1024)
    frozen = np.arange(1024) < 512
    assert list_decode(variant, np.full(1024, 0.01), frozen, truth, 8)[0] == []


@pytest.mark.parametrize("rate", [0.0005, 0.02, 0.2])
def test_a_sketch_measures_the_noise_and_finds_its_memory(rate):
    probes = sketch.rate_probes(1, 2**20)
    probes += [probe._replace(parities=128, adjacent=True) for probe in probes]
    for model in hp.binary_symmetric(rate), hp.burst_errors(rate, 200):
        noise = model.sample(2**20)
        differences = sketch.sketch(blocks.Copy.of(noise), 0, probes)
        found, spread = sketch.estimate(probes, differences)
        assert abs(np.log(found / noise.mean())) < 3 * spread < 0.4
        assert (sketch.memory_sigmas(probes, differences) > 2.3) == (model.states > 1)


@pytest.mark.parametrize("states", [2, 3, 4])
@pytest.mark.parametrize("width", [64, 77])
def test_priors_agree_with_the_layouts_filter(monkeypatch, variant, states, width):
    monkeypatch.setattr(priors, "native", variant)
    monkeypatch.setattr(EvidenceTables, "warm_up", lambda tables, spacing: 300)
    rates = np.linspace(0.01, 0.6, states)
    model = hp.HMM(
        0.9 * np.eye(states) + 0.1 * np.roll(np.eye(states), 1, 1), np.c_[1 - rates, rates]
    )
    noise, layout = model.sample(64 * width), DyadicLayout(64 * width, 3)
    transform, tables = blocks.Copy.of(noise).transform(0, 3), EvidenceTables(model, blocks.BITS)
    plain = layout.filter(tables, np.full((1, len(noise)), NO_SIDE_INFO, np.uint16))
    for index in range(1, 4):
        earlier = noise[None, layout.positions(index - 1)]
        plain.update(index - 1, tables.child(plain.evidence(index - 1), earlier))
        known = priors.known_bits(layout, index, transform[: sum(layout.lengths[:index]) // 64])
        classes, counts, odds = priors.later_priors(model, layout, index, known)
        zero, one = plain.priors(index)[0]
        np.testing.assert_allclose(odds[classes], one / zero, rtol=0.04)
        assert np.array_equal(counts, np.bincount(classes, minlength=len(odds)))


@pytest.mark.parametrize("count", [8, 13])
def test_evolution_is_exact_for_erasures(variant, count):
    def erasures(chances):
        if len(chances) == 1:
            return chances
        half = 1 << (len(chances) - 1).bit_length() - 1
        a, b = chances[: len(chances) - half], chances[half:]
        return [
            *erasures([*(a + b - a * b), *chances[len(b) : half]] * np.ones(1)),
            *erasures(a * b),
        ]

    found = np.empty(count, np.float32)
    variant.feedback_evolve(64 * count * np.array([0.4, 0.6]), np.float32([1, 0]), found)
    np.testing.assert_allclose(found, erasures(np.full(count, 0.4)), atol=1e-3)


@pytest.mark.parametrize("rate", [0.005, 0.02, 0.06, 0.97])
def test_leading_parities_measure_the_noise(rate):
    guess = hp.binary_symmetric(0.02 if rate < 0.5 else 0.99)
    transform = blocks.Copy.of(hp.binary_symmetric(rate).sample(2**19)).transform(0, 0)
    measured = column.ColumnDecoder(
        lambda: priors.blind_priors(guess, 2**19), column.ScalePrior(0, 1, 4)
    )
    measured.measure(transform[:1024])
    odds = measured.histogram(0).odds[0]
    assert min(odds, 1) / (1 + odds) == pytest.approx(min(rate, 1 - rate), rel=0.08)


def test_refitting_finds_the_chain_between_the_known_bits():
    rows = BURSTY.sample(2**20).reshape(64, -1)
    known = words(rows[:, ::8].T.ravel())
    wrong = hp.gilbert_elliott(0.001, 0.04, 0.005, 0.3)
    assert is_refuted(wrong, known, 8)
    assert not is_refuted(BURSTY, known, 8)
    found = refit(wrong, known, 8, explore=False)
    np.testing.assert_allclose(found.transition, BURSTY.transition, rtol=0.2)
    np.testing.assert_allclose(found.emission, BURSTY.emission, rtol=0.1)


def test_every_instruction_set_holds_the_same_exchange(monkeypatch, variant):
    def payloads():
        alice = random_bits(50_001)
        sides = hp.Sender(None, alice), hp.Receiver(BURSTY, alice ^ BURSTY.sample(len(alice)))
        return [message[:-4] for message in converse(*sides)[1:]]

    expected = payloads()
    for module in blocks, column, difference, pacing, priors, segments:
        monkeypatch.setattr(module, "native", variant)
    assert payloads() == expected
