"""A counterexample for each slip that docs/reference/paper.md lists, and the known answers."""

import math

import numpy as np
import pytest
import reference
from paper_truth import burst_model, row_probabilities, vectors

import hmpolar as hp
from hmpolar import kernels, paper
from hmpolar.paper import ConditionalDistribution, conditional_distance


def test_the_forward_algorithm_needs_the_transpose():
    model = hp.HMM([[0.9, 0.1], [0.3, 0.7]], [[1, 0], [0.5, 0.5]])
    truth = row_probabilities(model, 1)
    assert paper.forward_infer(model, []) == pytest.approx(truth)
    as_printed = model.transition @ model.stationary @ model.emission
    assert as_printed / as_printed.sum() != pytest.approx(truth, abs=0.01)


def test_the_codeword_is_received_minus_noise():
    scheme, noise = paper.Scheme([[0, 1], [0]], q=3), np.array([0, 0, 2, 0])
    codeword = paper.encode(scheme, [1])
    received = (codeword + noise) % 3
    assert paper.decode(scheme, burst_model(3), received).tolist() == [1]
    assert np.array_equal((received - noise) % 3, codeword)
    assert not np.array_equal((noise - received) % 3, codeword)


def test_the_usual_generator_does_not_polarize_as_a_kernel():
    usual = np.array([[1, 0], [1, 1]])
    assert kernels.partial_distances(usual).tolist() == [1, 1]
    with pytest.raises(ValueError, match="try its transpose"):
        paper.Scheme([[0], [0]], kernel=usual)


@pytest.mark.parametrize("epsilon", [0.5, 0.1, 1e-3])
def test_a_distance_moves_entropy_by_more_than_its_square(epsilon):
    sure = ConditionalDistribution([[1, 0]])
    near = ConditionalDistribution([[1 - epsilon / 2, epsilon / 2]])
    assert conditional_distance(sure, near) == pytest.approx(epsilon)
    assert epsilon**2 < near.entropy() - sure.entropy() <= epsilon * math.log2(2 / epsilon)


def test_normalized_entropy_does_not_bound_the_error_from_five_symbols_on():
    for q, holds in [(2, True), (3, True), (5, False), (7, False)]:
        two_of_q = ConditionalDistribution([[0.5, 0.5, *[0] * (q - 2)]])
        assert (two_of_q.error_probability() <= two_of_q.entropy()) == holds
        bound = paper.error_bound(1, epsilon=0, zeta=two_of_q.entropy(), mixing_time=0, q=q)
        assert two_of_q.error_probability() <= bound + 1e-12


def test_a_kernel_step_can_multiply_the_distance_by_more_than_k():
    pair = [ConditionalDistribution([atom]) for atom in ([0.9, 0.1, 0], [0.9, 0.099, 0.001])]
    stepped = [paper.approx_dist(distribution, 0, [1]) for distribution in pair]
    assert 2.5 < conditional_distance(*stepped) / conditional_distance(*pair) <= 6


def test_the_proofs_constants_are_out_of_reach_at_the_smallest_size():
    n = 4
    gamma = n**-10
    samples = round(n * (len(paper.epsilon_net(2, gamma)) / gamma) ** 2)
    assert samples > 10**25
    with pytest.raises(ValueError, match="that many rows"):
        paper.polar_preprocess(burst_model(2), 1, threshold=n**-3, samples=samples)


def test_the_mixing_time_needs_half_the_l1_distance():
    transition = reference.model("bursty").transition
    stationary, tau = reference.model("bursty").stationary, -1 / math.log(1 - 0.002 - 0.02)
    assert np.abs(transition - stationary).sum(axis=1).max() > 1  # above exp(-1/τ) for every τ
    for steps in (1, 10, 500):
        distance = np.abs(np.linalg.matrix_power(transition, steps) - stationary).sum(axis=1)
        assert distance.max() / 2 <= math.exp(-steps / tau)


@pytest.mark.parametrize("secret", [[1], [0, 1], [1, 0, 1], [1, 1, 0, 0, 1]])
def test_the_parity_source_weighs_each_bit_by_the_secret(secret):
    length, model = len(secret), paper.parity_with_noise(secret, 0.1)
    for x in vectors(2, length):
        parity = x @ secret % 2
        assert paper.forward_infer(model, x)[parity] == pytest.approx(0.9)
        assert paper.forward_infer(model, [*x, parity, *x[:-1]]) == pytest.approx([0.5, 0.5])
    record = length - 0.1 * math.log2(0.1) - 0.9 * math.log2(0.9)
    assert paper.block_entropy(model, 2 * (length + 1)) == pytest.approx(2 * record)
    returns = [np.trace(np.linalg.matrix_power(model.transition, n)) > 0 for n in range(1, 13)]
    assert returns == [n % (length + 1) == 0 for n in range(1, 13)]


def test_known_answers():
    """The entropy rate is the limit of H(Z_n | Z_<n), which enumeration approaches from above."""
    three_states = hp.HMM([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0.5, 0]], [[1, 0], [1, 0], [0, 1]])
    for model, rate, digits in [
        (reference.model("fast"), 1 - 0.280, 3),
        (three_states, 0.677867, 6),
    ]:
        enumerated = paper.block_entropy(model, 17) - paper.block_entropy(model, 16)
        assert enumerated == pytest.approx(rate, abs=0.5 * 10**-digits)
        assert model.entropy_rate() == pytest.approx(rate, abs=0.5 * 10**-digits)
