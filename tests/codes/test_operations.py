"""The five operations of binary codes. test_fields.py has the other alphabets."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import hmpolar as hp

BURSTY = reference.model("bursty")
KINDS = {
    "dyadic": {"length": 4096},
    "odd length": {"length": 5003},
    "square": {"length": 2000, "layout": "square"},
    "list": {"length": 3001, "list_size": 8, "block_error": 0.02},
    "square list": {"length": 4096, "layout": hp.Square(8), "list_size": 2, "block_error": 0.02},
}


@cache
def designed(kind):
    return hp.design(BURSTY, **KINDS[kind])


@pytest.fixture(params=KINDS)
def code(request):
    return designed(request.param)


def random_bits(*shape, seed=0):
    return np.random.default_rng(seed).integers(2, size=shape, dtype=np.uint8)


def noise(code, *batch):
    return BURSTY.sample(int(np.prod(batch)) * code.length, seed=3).reshape(*batch, code.length)


def assert_recovered(result, expected, share=0.9):
    assert result.symbols.shape == expected.shape
    assert np.array_equal(result.ok, (result.symbols == expected).all(axis=-1) & result.ok)
    assert result.ok.mean() >= share


def test_typical_blocks_come_back(code):
    errors, messages = noise(code, 5, 10), random_bits(5, 10, code.message_length)
    theirs = random_bits(5, 10, code.length)
    assert_recovered(code.decompress(code.compress(errors)), errors)
    assert_recovered(code.decode(code.encode(messages) ^ errors), messages)
    assert_recovered(code.reconcile(theirs ^ errors, code.compress(theirs)), theirs)


@given(kind=st.sampled_from(list(KINDS)), seed=st.integers(0, 1000))
def test_the_map_is_linear_and_codewords_are_its_null_space(kind, seed):
    code = designed(kind)
    a, b = random_bits(2, code.length, seed=seed)
    assert np.array_equal(code.compress(a ^ b), code.compress(a) ^ code.compress(b))
    assert not code.compress(code.encode(a[: code.message_length])).any()


def test_one_block_and_no_blocks(code):
    result = code.decompress(code.compress([0] * code.length))
    assert result.ok.shape == ()
    assert result.ok
    assert result.symbols.shape == (code.length,)
    empty = code.decode(code.encode(np.zeros((0, code.message_length), int)))
    assert (empty.symbols.shape, empty.ok.shape) == ((0, code.message_length), (0,))


def test_any_array_of_bits_will_do_and_is_left_alone():
    code = designed("dyadic")
    blocks = noise(code, 4)
    expected = code.compress(blocks)
    blocks.flags.writeable = False
    forms = blocks.astype(bool), blocks.astype(">i8"), blocks.astype(float), blocks.tolist()
    for form in (blocks, *forms, np.asfortranarray(blocks), np.repeat(blocks, 2, axis=1)[:, ::2]):
        assert np.array_equal(code.compress(form), expected)
        assert not code.decode(form).symbols.any()


@pytest.mark.parametrize("kind", ["dyadic", "list"])
def test_no_wrong_block_is_accepted_in_heavy_noise(kind):
    code = designed(kind)
    heavy = hp.gilbert_elliott(0.02, 0.02, 0.05, 0.5).sample(10_000 * code.length)
    heavy = heavy.reshape(10_000, -1)
    result = code.decompress(code.compress(heavy))
    assert result.ok.mean() < 0.01
    assert np.array_equal(result.symbols[result.ok], heavy[result.ok])


def test_a_decoder_that_knows_nothing_accepts_nothing(code):
    blocks, everything = random_bits(20, code.length), np.ones(code.length, bool)
    assert not code.decode(blocks, erased=everything).ok.any()
    assert not code.decode(np.zeros_like(blocks), erased=everything).ok.any()
    assert not code.reconcile(blocks, code.compress(blocks), erased=everything).ok.any()


def test_an_impossible_block_at_worst_fails():
    code = hp.design(hp.HMM([[0, 1], [1, 0]], [[1, 0], [0.8, 0.2]]), 2048)
    blocks = np.vstack([np.ones(2048, np.uint8), random_bits(2048), code.model.sample(2048)])
    result = code.decompress(code.compress(blocks))
    assert result.ok.tolist() == [False, False, True]


def test_results_do_not_depend_on_threads_and_a_code_can_be_shared():
    code = designed("list")
    received = noise(code, 1000)
    alone = code.decode(received, threads=1)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda threads: code.decode(received, threads=threads), [1, 2, 5]):
            assert np.array_equal(result.symbols, alone.symbols)
            assert np.array_equal(result.ok, alone.ok)
    assert not alone.ok.all()


@pytest.mark.parametrize("kind", ["dyadic", "odd length", "square", "list"])
def test_erasures_cost_less_than_the_errors_that_they_mark(kind):
    code = designed(kind)
    messages = random_bits(30, code.message_length)
    sent, erased = (
        code.encode(messages),
        np.random.default_rng(1).random(code.length) < 0.45 * code.syndrome_rate,
    )
    received = np.where(erased, random_bits(30, code.length, seed=2), sent)
    assert code.decode(received).ok.mean() < 0.5
    assert_recovered(code.decode(received, erased=erased), messages)
    marked = np.where(erased, -1, sent.astype(int))
    assert_recovered(code.reconcile(marked, code.compress(sent), erased=erased), sent)


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.int64, float])
def test_a_bad_symbol_is_named_among_the_marks_of_erasures(dtype):
    code = designed("dyadic")
    received, erased = np.zeros((2, 3, code.length), dtype), np.arange(code.length) % 100 == 0
    received[..., erased] = 9
    assert code.decode(received, erased=erased).ok.all()
    assert (received[..., erased] == 9).all()
    received[1, 2, 105] = 3
    with pytest.raises(ValueError, match=r"got 3(\.0)? at index \[1, 2, 105\]"):
        code.decode(received, erased=erased)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda c, b: c.compress(b[:-1]),
            ValueError,
            r"block must have shape \[..., 4096\], got \[4095\]",
        ),
        (lambda c, b: c.compress(1), ValueError, r"got \[\]"),
        (lambda c, b: c.compress([b, b[:-1]]), ValueError, "ragged"),
        (lambda c, b: c.compress(b + 2), ValueError, r"from 0 to 1, got 2 at index \[0\]"),
        (lambda c, b: c.decode(b - 1.0), ValueError, "got -1.0"),
        (lambda c, b: c.decode(b + 0.5), ValueError, "got 0.5"),
        (lambda c, b: c.decode(b * np.nan), ValueError, "got nan"),
        (lambda c, b: c.compress(b.astype(int) + 256), ValueError, "got 256"),
        (lambda c, b: c.compress(b.tobytes()), TypeError, "got bytes"),
        (lambda c, b: c.compress(None), TypeError, "got NoneType"),
        (lambda c, b: c.compress(b.astype(str)), TypeError, "dtype <U"),
        (lambda c, b: c.compress(np.ma.masked_equal(b, 0)), ValueError, "4,096 missing"),
        (lambda c, b: c.encode(b), ValueError, "message must have shape"),
        (lambda c, b: c.decompress(b), ValueError, "syndrome must have shape"),
        (lambda c, b: c.reconcile([b, b], c.compress(b)), ValueError, "each block needs one"),
        (lambda c, b: c.decode(b, erased=[3, 4]), ValueError, "erased must have shape"),
        (lambda c, b: c.decode(b, erased=[b, b]), ValueError, r"\[4096\], got \[2, 4096\]"),
        (lambda c, b: c.compress(b, threads=0), ValueError, "threads"),
        (lambda c, b: hp.Code(BURSTY), TypeError, "design"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(designed("dyadic"), np.zeros(4096, np.uint8))
