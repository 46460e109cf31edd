"""The trellis engine against brute force and its specification, and what real links do to it."""

from functools import cache

import numpy as np
import pytest
import reference
from codes import plain_codes, plain_trellis
from hypothesis import given
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._codes import trellis
from hmpolar._codes.code import code_from_bytes, code_to_bytes
from hmpolar._codes.evidence import ERASED, NO_SIDE_INFO
from hmpolar._codes.format import parts_to_bytes

GOLDEN = reference.GOLDEN / "code-v2-trellis.json"


def random_model(states, seed):
    random = np.random.default_rng(seed)
    flips = random.uniform(0.02, 0.6, (states, 1))
    moves = random.dirichlet(np.ones(states), states) + 0.02 + 2 * np.eye(states)
    return hp.HMM(moves / moves.sum(axis=1, keepdims=True), np.hstack([1 - flips, flips]))


@cache
def golden():
    return hp.load_code(GOLDEN)


def altered(length=None, **changes):
    """The golden code with another length, frozen set, list or model."""
    if length:
        changes["layout"] = trellis.TrellisLayout(length)
    return reference.altered(golden(), **changes)


def noise(code, blocks):
    return code.model.sample(blocks * code.length, seed=1).reshape(blocks, -1)


@pytest.mark.parametrize("states", [1, 2, 3, 4, 6, 9])
@pytest.mark.parametrize("length", [8, 11])
def test_each_index_has_its_exact_probability(variant, states, length):
    model, blocks = random_model(states, length), plain_trellis.all_blocks(length)
    erased = np.arange(length) == 5
    weights = plain_trellis.probabilities(model, blocks, erased)
    places = plain_trellis.places(length)
    indices = np.array([np.pad(plain_codes.transform(b), (0, 32 - length))[places] for b in blocks])
    rows = np.random.default_rng(0).choice(len(blocks), 6)
    side = np.tile(np.where(erased, ERASED, NO_SIDE_INFO).astype(np.uint8), (6, 1))
    chances = np.empty((6, 32), np.float32)
    variant.trellis_genie(*trellis.leaves_of(model), blocks[rows], side, chances)
    for row, found in zip(rows, chances, strict=True):
        joint = weights @ np.cumprod(indices == indices[row], axis=1)
        assert found == pytest.approx(joint / np.append(weights.sum(), joint[:-1]), rel=1e-5)


@pytest.mark.parametrize("states", [1, 2, 4, 5])
@pytest.mark.parametrize(("length", "erasures"), [(64, 0), (64, 9), (75, 0), (130, 4)])
def test_a_full_list_finds_the_most_likely_block(variant, monkeypatch, states, length, erasures):
    monkeypatch.setattr(trellis, "native", variant)
    random, model = np.random.default_rng(length), random_model(states, states)
    # Ten information indices, so 1,024 paths are all. With so long a check, none of them passes.
    frozen = random.permutation(length) >= 10
    code = altered(length, model=model, frozen=frozen, check_bits=7, list_size=1024)
    loose = hp.matrices.parity_check(code).toarray()[: length - 10]
    codewords = plain_trellis.all_blocks(10) @ null_space(loose) % 2
    received = random.integers(2, size=(8, length), dtype=np.uint8)
    erased = random.permutation(length) < erasures
    result = code.reconcile(received, np.zeros((8, length)), erased=erased)
    for word, ok, found in zip(received, result.ok, result.symbols, strict=True):
        weights = plain_trellis.probabilities(model, codewords ^ word, erased)
        (index,) = np.flatnonzero((codewords == found).all(axis=1))
        assert ok or weights[index] == pytest.approx(weights.max(), rel=1e-4, abs=0)
    assert result.ok.sum() < 2


def null_space(matrix):
    """A basis of the vectors that the binary matrix sends to zero."""
    checks, length = matrix.shape
    rows = np.hstack([matrix.T, np.eye(length)]).astype(np.uint8)
    for column in range(checks):
        pivot = column + np.argmax(rows[column:, column])
        rows[[column, pivot]] = rows[[pivot, column]]
        rows[column + 1 :] ^= rows[column + 1 :, column, None] * rows[column]
    return rows[checks:, checks:]


@given(length=st.integers(64, 700), check_bits=st.integers(1, 24), seed=st.integers(0, 99))
def test_the_map_is_the_specified_one(length, check_bits, seed):
    random = np.random.default_rng(seed)
    frozen = random.permutation(length) < random.integers(length - check_bits - 2)
    code = altered(length, frozen=frozen, check_bits=check_bits)
    block = random.integers(2, size=length, dtype=np.uint8)
    assert np.array_equal(code.compress(block), plain_trellis.syndrome(code_to_bytes(code), block))
    codeword = code.encode(block[: code.message_length])
    assert not code.compress(codeword).any()
    assert np.array_equal(code.decode(codeword).symbols, block[: code.message_length])


def test_all_operations_agree_on_every_instruction_set(variant, monkeypatch):
    code, random = golden(), np.random.default_rng(0)
    errors, messages = noise(code, 150), random.integers(2, size=(150, code.message_length))
    usual = code.decode(code.encode(messages) ^ errors)
    assert 0.8 < usual.ok.mean() < 1
    monkeypatch.setattr(trellis, "native", variant)
    theirs = random.integers(2, size=errors.shape)
    for result, truth in (
        (code.decode(code.encode(messages) ^ errors), messages),
        (code.decompress(code.compress(errors)), errors),
        (code.reconcile(theirs ^ errors, code.compress(theirs)), theirs),
    ):
        assert np.array_equal(result.ok, usual.ok)
        assert np.array_equal(result.symbols[usual.ok], truth[usual.ok])
        assert np.array_equal(result.corrected, errors.sum(axis=1) * usual.ok)
    for error, ok in zip(errors, usual.ok, strict=True):
        payload = random.bytes(code.payload_bytes)
        packet = np.frombuffer(code.encode_bytes(payload), np.uint8) ^ np.packbits(error)
        expected = hp.BytesResult(payload if ok else None, ok, error.sum() * ok)
        assert code.decode_bytes(packet.tobytes()) == code.decode_bytes(packet) == expected


def test_longer_lists_lose_fewer_blocks():
    errors = noise(golden(), 300)
    lost = [(~altered(list_size=paths).decode(errors).ok).sum() for paths in (1, 3, 32, 300)]
    assert lost == sorted(set(lost), reverse=True)


@pytest.mark.parametrize("list_size", [1, 32])
def test_check_bits_bound_a_wrong_ok_whatever_the_list(list_size):
    code = altered(64, frozen=np.arange(64) < 20, check_bits=3, list_size=list_size)
    junk = np.random.default_rng(0).integers(2, size=(4000, 64))
    assert 0 < code.decode(junk).ok.mean() < 2**-3


def test_erasures_are_filled_but_nothing_comes_of_nothing():
    code = golden()
    messages = np.random.default_rng(0).integers(2, size=(20, code.message_length))
    sent, erased = code.encode(messages), np.arange(code.length) % 110 < 12
    assert code.decode(sent * ~erased).ok.mean() < 0.7
    assert np.array_equal(code.decode(sent * ~erased, erased=erased).symbols, messages)
    assert not code.decode(sent * 0, erased=np.ones(code.length, bool)).ok.any()


def test_a_model_with_exact_zeros_meets_what_it_calls_impossible():
    code = altered(model=hp.HMM([[0, 1], [1, 0]], [[1, 0], [0.97, 0.03]]))
    blocks = np.vstack([np.ones(code.length), np.arange(code.length) < 2, noise(code, 1)])
    assert code.decode(blocks).ok.tolist() == [False, True, True]


def test_a_decoder_too_large_is_refused_before_it_is_made():
    with pytest.raises(ValueError, match=r"1,024 paths .* need [\d,]+ MiB"):
        altered(2**15, frozen=np.zeros(2**15, bool), model=random_model(16, 0), list_size=1024)
    code = golden()
    too_long = code._decoder._replace(list_size=1025)
    with pytest.raises(ValueError, match="list_size must be from 1 to 1,024, got 1025"):
        code_from_bytes(parts_to_bytes(code._spec, too_long, code._provenance))


def test_files_and_simulations_take_a_trellis_code(tmp_path):
    code = golden()
    (tmp_path / "data").write_bytes(content := bytes(range(256)) * 8)
    hp.encode_file(tmp_path / "data", tmp_path / "sent", code)
    hp.corrupt_file(tmp_path / "sent", tmp_path / "got", hp.binary_symmetric(0.005))
    hp.decode_file(tmp_path / "got", tmp_path / "copy", code)
    assert (tmp_path / "copy").read_bytes() == content
    assert 0 < hp.simulate(code, blocks=300).block_error < 2 * code.block_error
