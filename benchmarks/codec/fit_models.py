"""Fits the packet codec's built-in models, and writes them to c/src/packet_tables.c.

No model is fitted to one link. `losses.py left_out` shows that none needs the link that it is
tried on.
"""

import argparse
import functools
import itertools
from pathlib import Path

import links
import numpy as np
from hmmlearn.hmm import CategoricalHMM

import hmpolar as hp
from hmpolar._packet.tables import LEVEL_EDGES, c_array, chain_table

TABLES = Path(__file__).parents[2] / "c" / "src" / "packet_tables.c"
BITS_OF_EACH = 120_000


def chain(changes):
    """The transition matrix with these chances of changing state."""
    return np.array(changes) + np.diag(1 - np.sum(changes, axis=1))


def error_model(changes, error_rates, initial):
    rates = np.array(error_rates)
    return hp.HMM(chain(changes), np.stack([1 - rates, rates], axis=1), initial=initial)


# Where the fit starts: a link of rare bursts, and one of scattered errors, with its bad spells.
FIRST_GUESS = error_model(
    [
        [0, 1e-4, 4e-4, 4e-3],
        [1e-4, 0, 1.5e-3, 2e-5],
        [1.5e-3, 4e-3, 0, 1.5e-3],
        [0.035, 4e-5, 2e-3, 0],
    ],
    [1e-4, 0.01, 0.09, 0.42],
    [0.5, 0.45, 0.03, 0.02],
)
# Tried after the fitted one, for what the traces have little of. Its states are clean, scattered
# bits, a wrong byte, and a burst of hundreds of bits.
SCATTER = error_model(
    [[0, 5e-4, 4e-3, 3e-4], [2e-3, 0, 1e-3, 2e-4], [0.15, 0.01, 0, 0], [2e-3, 1e-3, 0, 0]],
    [2e-4, 0.012, 0.5, 0.5],
    [0.52, 0.41, 0.02, 0.05],
)


def baum_welch(rows, initial, transition, emission, rounds=25):
    estimator = CategoricalHMM(
        len(initial),
        n_features=emission.shape[1],
        n_iter=rounds,
        init_params="",
        implementation="scaling",
    )
    estimator.startprob_, estimator.transmat_, estimator.emissionprob_ = (
        initial,
        transition,
        emission,
    )
    estimator.fit(np.concatenate(rows)[:, None].astype(int), [len(row) for row in rows])
    return estimator.startprob_, estimator.transmat_, estimator.emissionprob_


def marginal_packets(name):
    """As many bits of each trace, from packets that are neither trivial to save nor hopeless."""
    errors = links.damaged(name)
    bits = errors.shape[1]
    costs = np.array([-FIRST_GUESS.log_likelihood(row) for row in errors]) / np.log(2) / bits
    marginal = np.random.default_rng(0).permutation(errors[(costs > 0.03) & (costs < 0.4)])
    return list(np.resize(marginal, (BITS_OF_EACH // bits, bits)))


def burst_model(names=tuple(links.TRACES)):
    rng = np.random.default_rng(1)
    rows = [row for name in names for row in marginal_packets(name)]
    rows += [*links.wrong_bits(rng, 20, 254, 20), *links.wrong_bytes(rng, 20, 254, 10)]
    rows += [*links.burst(rng, 20, 254, 200)]
    guess = FIRST_GUESS
    initial, transition, emission = baum_welch(
        rows, guess.initial, guess.transition, guess.emission
    )
    return hp.HMM(transition, emission, initial=initial)


def copies_table(model, copies, lump):
    """Copies with a chain each. The level is whether any differ, and the error that of their vote.

    ``lump`` gives the copies' states one name, of up to 8.
    """
    states = list(itertools.product(range(model.states), repeat=copies))
    names = sorted({lump(*each) for each in states})
    lumps = np.array([[lump(*each) == name for name in names] for each in states], float)
    initial, transition, stationary, emission = (
        functools.reduce(np.kron, [part] * copies)
        for part in (model.initial, model.transition, model.stationary, model.emission)
    )
    outcomes = np.zeros((2**copies, 2, 2))
    for at, errors in enumerate(itertools.product((0, 1), repeat=copies)):
        votes = 2 * sum(errors) + errors[0] - 0.5  # the first breaks a tie
        outcomes[at, len(set(errors)) - 1, int(votes > copies)] = 1
    shares = (lumps * stationary[:, None] / (stationary @ lumps)).T
    pairs = np.tensordot(shares @ emission, outcomes, 1)
    return chain_table(initial @ lumps, shares @ transition @ lumps, pairs)


def pair_of_states(first, second):
    """Which copy is the worse, and how bad it is; or that both are as bad."""
    return max(first, second, 1), 0 if max(first, second) < 2 else np.sign(first - second)


def worst_two(*states):
    """A vote of three is wrong only where two copies are."""
    second, worst = sorted(states)[-2:]
    return max(worst, 1), second if worst == 3 else second == 2


def soft_symbols(values):
    magnitudes = np.abs(values) / np.median(np.abs(values), axis=-1, keepdims=True)
    return 2 * np.searchsorted(LEVEL_EDGES, magnitudes, "right") + (values < 0)


def soft_table():
    """Gaussian noise of several strengths, impulses, fades, and the first half of two links."""
    rng, bits = np.random.default_rng(2), 1024
    shape = 24, bits

    def gaussian(sigma):
        return 1 + sigma * rng.standard_normal(shape)

    def spells(start, end):
        return links.rows(hp.HMM(chain([[0, start], [end, 0]]), np.eye(2)).sample(24 * bits), bits)

    rows = [gaussian(sigma) for sigma in (0.4, 0.45, 0.5, 0.6, 0.7, 0.8)]
    rows += [gaussian(np.where(spells(0.003, 0.03), sigma, 0.3)) for sigma in (2, 6)]
    rows += [gaussian(0.3) - spells(0.002, 0.02) * depth for depth in (0.7, 1)]
    rows += [gaussian(0.3) * np.where(spells(0.002, 0.03), rng.choice([-1, 1], shape), 1)]
    for values in (links.shrimp(0.15), links.shrimp(0.25), links.shortwave()):
        rows += [links.rows(values[: len(values) // 2], bits)[:48]]
    # The states start as: quiet, noisy, very noisy, an impulse, a fade, and loud but wrong.
    samples = 1 + rng.standard_normal((6, 1 << 16)) * np.c_[[0.3, 0.48, 0.75, 4, 0.3, 0.4]]
    samples[4] -= 0.9
    samples[5, ::2] *= -1
    symbols = 2 * np.searchsorted(LEVEL_EDGES, np.abs(samples), "right") + (samples < 0)
    counts = np.array([np.bincount(row, minlength=32) + 1.0 for row in symbols])
    changes = (1 - np.eye(6)) * np.c_[[5e-4, 2e-4, 2e-4, 0.01, 4e-3, 6e-3]]
    initial, transition, emission = baum_welch(
        list(soft_symbols(np.concatenate(rows))),
        np.full(6, 1 / 6),
        chain(changes),
        counts / counts.sum(axis=1, keepdims=True),
    )
    return chain_table(initial, transition, emission.reshape(6, -1, 2))


def tables():
    bursts = burst_model()
    hard = {"burst": bursts, "scatter": SCATTER}
    return {
        **{
            name: chain_table(m.initial, m.transition, m.emission[:, None])
            for name, m in hard.items()
        },
        "soft": soft_table(),
        "copies": copies_table(bursts, 2, pair_of_states),
        "vote": copies_table(bursts, 3, worst_two),
    }


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    arrays = [c_array(f"hmpc_{name}_model", table) for name, table in tables().items()]
    head = "// The built-in models, with the values that benchmarks/codec/fit_models.py finds.\n"
    head += '#include "packet_decoder.h"\n\n// clang-format off\n'
    TABLES.write_text(head + "\n".join(arrays) + "// clang-format on\n")
