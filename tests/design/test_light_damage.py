"""Light damage: the error floor on clean channels, short checks, the hedge, and its report."""

import json
import re
from math import comb

import numpy as np
import pytest

import hmpolar as hp
from hmpolar._channels import damage

BURSTY = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49)


def lost(code, noise):
    """Wrong blocks that pass the check count too."""
    message = np.random.default_rng(0).integers(2, size=code.message_length)
    bits = code.encode(message) ^ noise
    result = code.decode(1.0 - 2.0 * bits if isinstance(code.model, hp.MarkovGaussian) else bits)
    return np.count_nonzero(~result.ok | (result.symbols != message).any(axis=1))


def all_pairs(length):
    first, second = np.triu_indices(length, 1)
    return np.eye(length, dtype=np.uint8)[first] ^ np.eye(length, dtype=np.uint8)[second]


def all_bytes(length):
    values = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return np.kron(np.eye(-(-length // 8), dtype=np.uint8), values)[:, :length]


@pytest.mark.parametrize("layout", ["trellis", "dyadic"])
def test_the_promise_holds_by_count_on_a_nearly_clean_channel(layout):
    code = hp.design(hp.binary_symmetric(1e-5), 256, 1e-10, layout)
    failure = 1e-5 * lost(code, np.eye(256, dtype=np.uint8)) + 1e-10 * lost(code, all_pairs(256))
    for weight in 3, 4:
        noise = damage.scattered_bits(4000, 256, weight, np.random.default_rng(1))
        failure += comb(256, weight) * 1e-5**weight * lost(code, noise) / len(noise)
    assert failure < 2e-10


def test_a_cleaner_channel_gets_a_shorter_syndrome():
    models = map(hp.binary_symmetric, (1e-7, 1e-5, 1e-3))
    sizes = [hp.design(m, 256, 1e-7, "trellis", list_size=8).syndrome_length for m in models]
    assert sizes == sorted(sizes)


def test_a_target_that_cannot_be_vouched_for_is_refused_with_the_lowest_that_can():
    def design(target):
        return hp.design(hp.binary_symmetric(1e-2), 128, target, "trellis", check_bits=8)

    with pytest.raises(ValueError, match="block_error=1e-15 cannot be vouched for") as refusal:
        design(1e-15)
    lowest = float(re.search(r"is (\S+)$", str(refusal.value))[1])
    with pytest.raises(ValueError, match=f"is {lowest:.0e}"):
        design(lowest / 2)


@pytest.mark.parametrize("layout", ["trellis", "dyadic"])
@pytest.mark.parametrize("check_bits", [1, 2, 4, 8])
def test_the_promise_counts_wrong_blocks_that_pass_a_short_check(layout, check_bits):
    model = hp.binary_symmetric(0.01)
    code = hp.design(model, 128, 1e-3, layout, list_size=8, check_bits=check_bits)
    assert lost(code, model.sample(40_000 * 128, seed=3).reshape(-1, 128)) < 2e-3 * 40_000


@pytest.mark.parametrize(
    ("model", "length", "check_bits", "list_size"),
    [
        (BURSTY, 256, 16, 32),
        (hp.burst_errors(0.001, 20, error_in_burst=1), 203, 1, 1),
        (hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], [0.4, 3]), 128, 8, 4),
    ],
)
def test_a_fixed_rate_corrects_every_byte_and_every_pair(model, length, check_bits, list_size):
    options = {"check_bits": check_bits, "list_size": list_size}
    code = hp.design(model, length, None, "trellis", rate=1 - (64 + check_bits) / length, **options)
    assert lost(code, all_bytes(length)) == lost(code, all_pairs(length)) == 0


def test_the_hedge_holds_in_the_longest_packet_and_can_be_declined():
    options = {"layout": "trellis", "rate": 245 / 255, "check_bits": 16, "list_size": 2}
    random = np.random.default_rng(2)
    noise = np.vstack([all_bytes(2040)[::41], damage.scattered_bits(2000, 2040, 2, random)])
    assert lost(hp.design(BURSTY, 2040, **options), noise) == 0
    assert lost(hp.design(BURSTY, 2040, hedge=False, **options), noise) > 0
    with pytest.raises(ValueError, match="hedge=False applies only"):
        hp.design(BURSTY, 2040, hedge=False)


@pytest.mark.parametrize("layout", ["trellis", "dyadic"])
def test_the_one_bad_packet_of_a_long_trace_is_saved(layout):
    model = hp.binary_symmetric(1e-3)
    packets = model.sample(40_000 * 128).reshape(-1, 128)
    packets[31_234, 5::11] = 1
    options = {"layout": layout, "list_size": 4, "check_bits": 16}
    assert lost(hp.design(model, 128, 1e-5, **options), packets[[31_234]]) == 1
    assert lost(hp.design(model, 128, 1e-5, trace=packets, **options), packets) == 0


@pytest.mark.parametrize("model", ["bursty", "gauss:0.002,0.02,0.4,3"])
def test_design_and_info_report_what_a_code_survives(cli, tmp_path, model):
    options = "--layout", "trellis", "--length", "256", "--rate", "0.5", "--list-size", "4"
    path = str(tmp_path / "radio.code")
    assert "Survives, 99%" in cli("design", model, *options, "-o", path)[1]
    survives = json.loads(cli("info", path, "--json")[1])["survives"]
    code, random = hp.load_code(path), np.random.default_rng(7)
    kinds = damage.scattered_bits, damage.wrong_bytes, damage.one_burst
    for kind, size in zip(kinds, survives.values(), strict=True):
        assert lost(code, kind(1000, 256, size, random)) < 20
        assert lost(code, kind(1000, 256, size + 2 + size // 3, random)) > 10
