import numpy as np
import pytest
from feedback.exchanges import (
    BURSTY,
    allows_whole_keys,
    converse,
    efficiency,
    random_bits,
    reconcile,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._feedback import difference, planner, receiver, search, sender

BSC = hp.binary_symmetric


@pytest.mark.parametrize(
    ("model", "length", "max_rounds", "bound"),
    [
        (BSC(0.036), 105_976, 200, 1.12),
        (BSC(0.02), 2**20, 2, 1.22),
        (BSC(0.02), 2**20, 4, 1.17),
        (BSC(0.02), 2**20, 8, 1.13),
        (BURSTY, 2**20, 2, 1.32),
        (BURSTY, 2**20, 4, 1.25),
        (BURSTY, 2**20, 8, 1.20),
    ],
)
def test_disclosure_is_near_the_entropy(model, length, max_rounds, bound):
    assert 1 < efficiency(model, model, length, max_rounds=max_rounds) < bound


@pytest.mark.filterwarnings("ignore:with max_rounds=2 and no model")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("truth", "bounds"), [(BSC(0.02), {2: 1.32, 4: 1.22}), (BURSTY, {2: 2.0, 4: 1.5, 8: 1.3})]
)
def test_few_rounds_need_no_model(truth, bounds):
    for max_rounds, bound in bounds.items():
        # A sketch's own error makes one block's figure vary by some percent.
        seeds = range(8 if max_rounds == 2 else 1)
        fs = [efficiency(None, truth, 2**20, seed, max_rounds=max_rounds) for seed in seeds]
        assert 1 < np.mean(fs) < bound


@allows_whole_keys
@pytest.mark.parametrize("model", [BSC(0.03), None])
def test_more_rounds_disclose_less(model):
    leaks = [
        sum(efficiency(model, BSC(0.03), 2**16, seed, max_rounds=rounds) for seed in range(4))
        for rounds in (2, 5, 200)
    ]
    assert leaks[0] > leaks[1] > leaks[2]


@pytest.mark.parametrize(("max_rounds", "bound"), [(2, 2.1), (8, 1.35), (64, 1.22)])
def test_a_sender_of_version_1_still_gives_useful_figures(monkeypatch, max_rounds, bound):
    monkeypatch.setattr(sender, "_LEAST_BITS_TO_OFFER", 2**30)
    assert efficiency(BURSTY, BURSTY, 2**19, max_rounds=max_rounds) < bound


@pytest.mark.parametrize(
    ("model", "truth", "max_rounds", "words"),
    [
        (BSC(0.02), BSC(0.02), 1, "the whole key: 20,096 bits"),
        (BSC(0.002), BSC(0.05), 2, "the whole key"),
        (None, BSC(0.5), 2, "key"),
        (None, BSC(0.5), 50, "key"),
    ],
)
def test_disclosing_the_whole_key_comes_with_a_warning(model, truth, max_rounds, words):
    with pytest.warns(UserWarning, match=f"max_rounds={max_rounds}.* {words}"):
        reconcile(model, truth.sample(20_000), max_rounds=max_rounds)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", [None, BSC(0.002), BSC(0.5)])
@pytest.mark.parametrize("limits", [(1, None), (2, None), (None, 2), (3, 3), (8, 8), (None, None)])
def test_a_warning_that_is_an_error_saves_the_key(model, limits):
    sender = hp.Sender(None, random_bits(20_000, 1), max_rounds=limits[0])
    receiver = hp.Receiver(model, random_bits(20_000, 2), max_rounds=limits[1])
    with pytest.raises(UserWarning, match="key"):
        converse(sender, receiver)
    assert sender.leaked_bits <= (64 if model is None and 2 in limits else 19_000)


def test_the_seeded_hash_verifies_a_copy_and_counts_its_bits():
    alice = random_bits(5000)
    bob = alice ^ (np.arange(5000) == 4321)
    senders = [hp.Sender(None, alice, check_bits=2) for _ in range(400)]
    openings = [each.start() for each in senders]
    assert {each.leaked_bits for each in senders} == {2}
    assert all(map(hp.Receiver(None, alice).verify, openings))
    assert 50 < sum(map(hp.Receiver(None, bob).verify, openings)) < 150
    with pytest.raises(ValueError, match="differ in length"):
        hp.Receiver(None, bob[1:]).verify(openings[0])


@pytest.mark.parametrize(
    ("guess", "truth"),
    [
        (BSC(0.01), BSC(0.02)),
        (BSC(0.04), BSC(0.02)),
        (None, BSC(0.02)),
        (hp.gilbert_elliott(0.001, 0.02, 0.005, 0.49), BURSTY),
        (hp.gilbert_elliott(0.004, 0.02, 0.02, 0.49), BURSTY),
        (hp.gilbert_elliott(0.002, 0.02, 0.005, 0.245), BURSTY),
        (None, BURSTY),
    ],
)
def test_a_wrong_model_costs_little(guess, truth):
    assert efficiency(guess, truth, 2**18) < 1.1 * efficiency(truth, truth, 2**18)


@allows_whole_keys
@pytest.mark.parametrize("model", [None, BSC(0.02), BURSTY, BSC(0), BSC(1), BSC(0.5)])
@pytest.mark.parametrize("max_rounds", [1, 2, 5, 200])
def test_unrelated_and_inverted_copies_cost_at_most_all_their_bits(model, max_rounds):
    for noise in random_bits(5000, seed=1), np.ones(5000, np.uint8):
        assert reconcile(model, noise, max_rounds=max_rounds)[0] <= 5000 + 500


@allows_whole_keys
@settings(max_examples=60)
@given(
    st.sampled_from([None, BSC(0.001), BSC(0.05), BSC(0.9), BURSTY, hp.burst_errors(0.01, 8, 1)]),
    st.sampled_from([BSC(0.0005), BSC(0.05), BSC(0.3), BURSTY, hp.burst_errors(0.1, 300)]),
    st.integers(0, 200) | st.integers(0, 40_000),
    st.integers(1, 40),
)
def test_any_length_model_and_limit_end_with_the_right_data(model, truth, length, max_rounds):
    reconcile(model, truth.sample(length, seed=length), max_rounds=max_rounds)


@pytest.mark.parametrize("length", [0, 1, 10_000])
def test_equal_copies_need_no_request(length):
    assert reconcile(BURSTY, np.zeros(length, np.uint8)) == (64, 0)


def test_one_wrong_bit_costs_little_whatever_the_model_expects():
    noise = np.zeros(2**20, np.uint8)
    noise[77_777] = 1
    assert all(reconcile(model, noise)[0] < 1000 for model in (None, BSC(0.02), BURSTY))


@pytest.mark.parametrize("resident", [16, 1])
def test_blocks_share_rounds_and_equal_ones_drop_out(monkeypatch, resident):
    monkeypatch.setattr(receiver, "_RESIDENT_BLOCKS", resident)
    noise = BURSTY.sample(2**21 + 30_001)
    noise[: 2**20] = 0
    leaked, _ = reconcile(BURSTY, noise, max_rounds=24)
    assert leaked < 1.3 * BURSTY.entropy_rate() * (2**20 + 30_001)


def test_later_checks_expose_a_segment_that_passed_its_own_by_chance(monkeypatch):
    monkeypatch.setattr(planner, "_SPARE_CHECK_BITS", -20)
    rewinds, rewind = [], search.BlockSearch._rewind

    def watched(block, position):
        rewinds.append(position)
        rewind(block, position)

    monkeypatch.setattr(search.BlockSearch, "_rewind", watched)
    assert efficiency(BSC(0.03), BSC(0.03), 2**17, max_rounds=200) < 1.3
    assert len(rewinds) > 1


def test_the_final_hash_catches_what_the_checks_let_through(monkeypatch):
    monkeypatch.setattr(difference.Parities, "agrees", lambda parities, bits: True)
    noise = np.arange(6400) == 5
    monkeypatch.setattr(search, "decode_segment", lambda *arguments, is_last: None)
    with pytest.warns(UserWarning, match="whole key"):
        assert reconcile(BSC(0.03), noise.astype(np.uint8))[0] > 6400


@pytest.mark.parametrize(("model", "max_rounds"), [(BURSTY, 100), (None, 100), (None, 3)])
def test_requests_depend_only_on_the_difference(model, max_rounds):
    noise, requests = BURSTY.sample(30_000), []
    for seed in 1, 2:
        alice = random_bits(len(noise), seed)
        bob = hp.Receiver(model, alice ^ noise, max_rounds=max_rounds)
        transcript = converse(hp.Sender(None, alice), bob)
        requests.append([request[:-4] for request in transcript[1::2]])
    assert len(requests[0]) > 1
    assert requests[0] == requests[1]


@pytest.mark.parametrize(("theirs", "ours"), [(4, None), (4, 50), (50, 4)])
def test_the_lower_limit_on_rounds_holds(theirs, ours):
    alice = random_bits(30_000)
    bob = hp.Receiver(BURSTY, alice ^ BURSTY.sample(30_000), max_rounds=ours)
    converse(hp.Sender(BURSTY, alice, max_rounds=theirs), bob)
    assert bob.result.ok
    assert bob.rounds <= 4


def test_callers_may_change_their_arrays_afterwards():
    alice = random_bits(3000)
    bob, original = alice ^ BURSTY.sample(3000), alice.copy()
    sides = hp.Sender(BURSTY, alice), hp.Receiver(BURSTY, bob)
    alice[:] = bob[:] = 0
    converse(*sides)
    assert np.array_equal(sides[1].result.symbols, original)


@pytest.mark.parametrize("side", [hp.Sender, hp.Receiver])
@pytest.mark.parametrize(
    ("model", "symbols", "options", "error", "words"),
    [
        (hp.HMM([[1]], [[0.8, 0.1, 0.1]]), [0], {}, ValueError, "has 3 symbols"),
        ("bursty", [0], {}, TypeError, "got str"),
        (None, [0, 2], {}, ValueError, "got 2 at index"),
        (None, [[0, 1]], {}, ValueError, "one sequence"),
        (None, b"\0\1", {}, TypeError, "unpackbits"),
        (None, [0], {"max_rounds": 0}, ValueError, "max_rounds"),
    ],
)
def test_bad_arguments_are_named(side, model, symbols, options, error, words):
    with pytest.raises(error, match=words):
        side(model, symbols, **options)
