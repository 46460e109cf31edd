"""Trellis designs: their promise, and the estimates that they rest on."""

from math import comb

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._codes.evidence import NO_SIDE_INFO
from hmpolar._codes.trellis import leaves_of
from hmpolar._design.trellis.blocks import ImportanceSampler, block_surprisals
from hmpolar._design.trellis.tuning import Tuner

SHORT = hp.gilbert_elliott(0.005, 0.125, 0.001, 0.5)


def lost(code, noise):
    result = code.decode(noise)
    return np.mean(~result.ok | result.symbols.any(axis=1))


def test_surprisals_are_the_models_own():
    blocks = SHORT.sample(4 * 300).reshape(4, -1)
    surprisals = block_surprisals(SHORT, blocks, np.full_like(blocks, NO_SIDE_INFO))
    assert surprisals == pytest.approx(
        [-SHORT.log_likelihood(b) / np.log(2) for b in blocks], rel=1e-4
    )


def test_weighted_blocks_give_a_binomial_tail_too_thin_to_meet():
    blocks = ImportanceSampler(hp.binary_symmetric(0.05), 200, 0).sample(5.5, 4000, 0)
    chance = sum(comb(200, k) * 0.05**k * 0.95 ** (200 - k) for k in range(31, 201))
    assert chance < 1e-7
    assert blocks.weights[blocks.values.sum(axis=1) > 30].sum() == pytest.approx(chance, rel=0.2)
    assert blocks.weights.sum() == pytest.approx(1, rel=0.1)


def test_the_backward_pass_foresees_each_change(variant, monkeypatch):
    monkeypatch.setattr("hmpolar._design.trellis.tuning.native", variant)
    tuner = Tuner(leaves_of(SHORT), ImportanceSampler(SHORT, 70, 0).sample(2, 50, 0), 2, 1)
    frozen = tuner.most_uncertain(25)
    risk, if_changed = tuner.risk(frozen)
    changed = [tuner.risk(frozen ^ (np.arange(70) == index))[0] for index in range(70)]
    assert if_changed == pytest.approx(changed, rel=1e-4)
    assert tuner.risk(tuner.tuned(frozen, 25, 50, lambda: None))[0] < risk


@pytest.mark.parametrize(
    ("model", "length", "target"),
    [
        (SHORT, 300, 1e-2),
        (hp.binary_symmetric(0.02), 128, 2e-3),
        (reference.model("fast"), 200, 0.1),
    ],
)
def test_the_promise_is_kept_and_not_by_far(model, length, target):
    steps = []
    code = hp.design(
        model,
        length,
        target,
        "trellis",
        list_size=8,
        check_bits=8,
        progress=lambda *s: steps.append(s),
    )
    noise = model.sample(round(40 / target) * length, seed=5).reshape(-1, length)
    assert target / 4 < lost(code, noise) < 1.6 * target
    assert steps == sorted(steps)
    assert steps[0][0] < steps[-1][0] == steps[-1][1]


def test_a_fixed_rate_gets_an_honest_estimate_on_any_number_of_threads():
    codes = [hp.design(SHORT, 256, layout="trellis", rate=0.5, threads=n) for n in (1, 2)]
    assert codes[0].fingerprint == codes[1].fingerprint
    assert (codes[0].message_length, codes[0].list_size) == (128, 32)
    noise = SHORT.sample(4000 * 256).reshape(-1, 256)
    assert 0.4 < lost(codes[0], noise) / codes[0].block_error < 1.5


def test_a_trace_of_packets_worse_than_the_model_lengthens_the_syndrome():
    packets = hp.gilbert_elliott(0.02, 0.125, 0.001, 0.5).sample(1200 * 200).reshape(-1, 200)
    options = {"layout": "trellis", "list_size": 4, "check_bits": 8}
    assert lost(hp.design(SHORT, 200, 0.05, **options), packets[600:]) > 0.2
    assert lost(hp.design(SHORT, 200, 0.05, trace=packets[:600], **options), packets[600:]) < 0.1


def test_the_promise_holds_in_each_phase_of_a_cycle():
    moves, emission = np.roll(np.eye(4), 1, axis=1), [[0.5, 0.5]] + [[0.998, 0.002]] * 3
    code = hp.design(hp.HMM(moves, emission), 128, 0.03, "trellis", list_size=4, check_bits=8)
    for start in np.eye(4):
        noise = hp.HMM(moves, emission, initial=start).sample(600 * 128).reshape(-1, 128)
        assert lost(code, noise) < 0.06


def test_a_model_with_exact_zeros_survives_a_stray_error():
    model = hp.burst_errors(0.01, 20, error_in_burst=1)
    code = hp.design(model, 512, 0.01, "trellis", list_size=8)
    assert lost(code, np.eye(512, dtype=np.uint8)) < 0.05


def test_soft_values_save_redundancy():
    soft = hp.MarkovGaussian([[0.98, 0.02], [0.1, 0.9]], [0.4, 2])
    codes = [
        hp.design(m, 200, 0.05, "trellis", list_size=4, check_bits=8) for m in (soft, soft.hard())
    ]
    assert codes[0].syndrome_rate < 0.85 * codes[1].syndrome_rate
    assert lost(codes[0], soft.transmit(np.zeros((800, 200)))) < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 2**15 + 1}, "at most 32,768 bits, got 32,769"),
        ({"model": hp.HMM([[1]], [[0.9, 0.05, 0.05]])}, "for bits, but .* 3 symbols"),
        ({"model": hp.HMM(np.full((17, 17), 1 / 17), [[0.9, 0.1]] * 17)}, "16 states, got 17"),
        ({"kernel": hp.kernels.three_by_three()}, "Arikan's kernel"),
        ({"list_size": 2000}, "from 1 to 1,024, got 2000"),
        ({"rate": 0.9}, "no room for the check"),
        ({"model": hp.binary_symmetric(0.4)}, "no code of length 64"),
        ({"check_bits": 64}, "no code of length 64"),
    ],
)
def test_what_cannot_be_designed_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        hp.design(**{"model": SHORT, "length": 64, "layout": "trellis", **options})
