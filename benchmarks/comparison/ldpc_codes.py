"""LDPC codes: decoded as memoryless, or with priors that the HMM estimates again and again."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from channels import Channel
from hmmlearn.hmm import CategoricalHMM
from ldpc import BpDecoder
from ldpc_graph import Degrees, parity_checks
from scipy.sparse import csr_matrix
from scipy.special import expit, logit
from search import Attempt, Finding, least_redundancy, memoryless_entropy, timed

# For each channel at 16,384 bits, the best of ten distributions on three noisy training blocks.
MEMORYLESS_DEGREES = {
    "bursty": Degrees(0.9, 14, 0.45),
    "quiet": Degrees(0.8, 12, 0.75),
    "bluetooth": Degrees(0.9, 12, 0.42),
}
JOINT_DEGREES = {
    "bursty": Degrees(0.9, 10, 0.4, 0.2, 8),
    "quiet": Degrees(0.9, 10, 0.5, 0.3, 8),
    "bluetooth": Degrees(0.9, 10, 0.5, 0.3, 8),
}
# At other lengths, the joint decoder's degrees are chosen among these by `_tuned_degrees`.
CANDIDATES = [
    Degrees(twos, *highs, *lights)
    for twos in (0.6, 0.9)
    for highs in ((10, 0.4), (8, 0.3), (6, 0.3))
    for lights in ((0.0, 0), (0.25, 6))
] + list(dict.fromkeys(JOINT_DEGREES.values()))
ITERATIONS = 100
FIRST_ROUND, LONGEST_ROUND = 3, 48
LAYERS = 8

# From a syndrome to the noise.
Decoder = Callable[[np.ndarray], np.ndarray]


def memoryless(channel: Channel) -> Finding:
    """The ldpc package's sum-product decoder, with one error rate for all bits."""
    degrees, entropy = MEMORYLESS_DEGREES[channel.name], memoryless_entropy(channel.noise)
    return _search(
        channel, degrees, entropy, lambda matrix: package_decoder(matrix, channel).decode
    )


def in_rounds(channel: Channel) -> Finding:
    """Rounds of the package's decoder, between which the HMM estimates the priors again."""

    def decoder(matrix: csr_matrix) -> Decoder:
        return partial(_rounds, package_decoder(matrix, channel), _SoftEstimator(channel))

    return _search(channel, JOINT_DEGREES[channel.name], channel.surprisal, decoder)


def joint(channel: Channel) -> Finding:
    """Sum-product in NumPy, which unlike the package keeps its messages when the priors change."""

    def decoder(matrix: csr_matrix) -> Decoder:
        layers = [matrix[rows] for rows in np.array_split(np.arange(matrix.shape[0]), LAYERS)]
        return partial(_joint, matrix, layers, _SoftEstimator(channel))

    long = channel.length == 2**14
    degrees = JOINT_DEGREES[channel.name] if long else _tuned_degrees(channel, decoder)
    return _search(channel, degrees, channel.surprisal, decoder)


def _tuned_degrees(channel: Channel, decoder: Callable[..., Decoder]) -> Degrees:
    """The candidate that loses fewest of the 20 costliest training blocks, near their limit."""
    costs = replace(channel, noise=channel.training).surprisal
    order = np.argsort(-costs)[:20]

    def losses(degrees: Degrees) -> int:
        lost = 0
        for block in order:
            checks = round(min(1.12 * costs[block] + 0.02, 0.95) * channel.length)
            matrix, noise = parity_checks(degrees, channel.length, checks), channel.training[block]
            lost += not np.array_equal(decoder(matrix)(matrix @ noise & 1), noise)
        print(f"  {degrees}: {lost} of {len(order)} lost", flush=True)
        return lost

    return min(CANDIDATES, key=losses)


def _search(
    channel: Channel, degrees: Degrees, entropy: np.ndarray, decoder: Callable[..., Decoder]
) -> Finding:
    def build(redundancy: float) -> Attempt:
        matrix = parity_checks(degrees, channel.length, round(redundancy * channel.length))
        decode = decoder(matrix)

        def attempt(noise: np.ndarray) -> tuple[bool, float]:
            found, seconds = timed(decode, matrix @ noise & 1)
            return np.array_equal(found, noise), seconds

        return attempt

    return least_redundancy(build, channel.noise, entropy, str(degrees))


def package_decoder(matrix: csr_matrix, channel: Channel) -> BpDecoder:
    options = {"bp_method": "product_sum", "input_vector_type": "syndrome"}
    return BpDecoder(matrix, error_rate=channel.design_error_rate, max_iter=ITERATIONS, **options)


def _rounds(decoder: BpDecoder, estimator: "_SoftEstimator", syndrome: np.ndarray) -> np.ndarray:
    """The package starts afresh in each round, so rounds are short until they stop helping."""
    priors = np.full(estimator.length, estimator.error_rate)
    iterations, error = FIRST_ROUND, 1.0
    while iterations <= LONGEST_ROUND:
        decoder.max_iter, decoder.error_channel = iterations, priors.tolist()
        found = decoder.decode(syndrome)
        if decoder.converge:
            break
        ratios = np.clip(np.nan_to_num(decoder.log_prob_ratios), -30, 30)
        # Only what the checks added may go back to the HMM.
        priors = estimator.priors(expit(-ratios - logit(priors)))
        earlier, error = error, expit(-np.abs(ratios)).mean()
        if not error < 0.995 * earlier:
            iterations *= 2
    return found


def _joint(
    matrix: csr_matrix, layers: list[csr_matrix], estimator: "_SoftEstimator", syndrome: np.ndarray
) -> np.ndarray:
    """Messages are half log-ratios. Checks take turns in layers; all at once, they oscillate."""
    signs = np.array_split(np.where(syndrome, -0.99999, 0.99999).astype(np.float32), LAYERS)
    messages = [np.zeros(layer.nnz, np.float32) for layer in layers]
    priors = np.full(estimator.length, -logit(estimator.error_rate) / 2, np.float32)
    beliefs = priors.copy()
    for _ in range(ITERATIONS):
        for layer, sign, old in zip(layers, signs, messages, strict=True):
            soft = np.tanh(beliefs.take(layer.indices) - old)
            soft[soft == 0] = 1e-9
            products = np.multiply.reduceat(soft, layer.indptr[:-1]) * sign
            new = np.arctanh(np.repeat(products, np.diff(layer.indptr)) / soft)
            np.add.at(beliefs, layer.indices, new - old)
            old[:] = new
        found = (beliefs < 0).view(np.uint8)
        if np.array_equal(matrix @ found & 1, syndrome):
            break
        evidence = beliefs - priors
        priors = -logit(estimator.priors(expit(-2 * evidence.astype(float))).astype(np.float32)) / 2
        beliefs = priors + evidence
    return found


class _SoftEstimator(CategoricalHMM):
    """hmmlearn's forward-backward pass, on likelihoods in place of symbols."""

    def __init__(self, channel: Channel) -> None:
        model = channel.model
        super().__init__(model.states, implementation="scaling")
        self.startprob_, self.transmat_ = model.stationary.copy(), model.transition.copy()
        self.emissionprob_ = model.emission
        self.error_rate, self.length = channel.design_error_rate, channel.length

    def priors(self, evidence: np.ndarray) -> np.ndarray:
        """Each bit's chance of an error, given the checks' evidence about all other bits."""
        clean, wrong = self.emissionprob_.T
        likelihood = clean + np.outer(np.clip(evidence, 1e-9, 1 - 1e-9), wrong - clean)
        states = self._score_scaling(likelihood, compute_posteriors=True)[1] / likelihood
        return np.clip(states @ wrong / (states @ (clean + wrong)), 1e-6, 1 - 1e-6)

    def _compute_likelihood(self, likelihood: np.ndarray) -> np.ndarray:
        return likelihood
