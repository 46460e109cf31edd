"""Every instruction set's binary routines against plain ones, so also against each other."""

import numpy as np
import pytest
from codes import plain_codes

from hmpolar import _native
from hmpolar._codes.dyadic import DyadicLayout, fewest_extras
from hmpolar._models.magnitudes import bin_table
from hmpolar._polar.binary import BinaryArithmetic
from hmpolar._support.keystream import key_words

LENGTHS = [1, 2, 3, 17, 63, 64, 65, 127, 128, 129, 200, 511, 512, 513, 1000, 2048, 4133]
pack, unpack = BinaryArithmetic().pack, BinaryArithmetic().unpack


def bits(length, seed=0, blocks=3):
    return np.random.default_rng([seed, length]).integers(2, size=(blocks, length), dtype=np.uint8)


def polar_frozen(length, share, rng):
    """Mostly low indices, with some disorder, so that nodes of every kind occur."""
    score = sum((np.arange(length) >> k & 1) * 1.19**k for k in range(16)) + rng.random(length)
    return score <= np.quantile(score, share)


@pytest.mark.parametrize("length", LENGTHS)
def test_linear_maps(variant, length):
    digits, mask = bits(length), bits(length, 1)[0]
    words = pack(digits)
    weights = np.empty(len(digits), np.int64)
    variant.binary_weigh(words, weights)
    assert np.array_equal(weights, digits.sum(axis=1))
    variant.binary_transform(words, np.array([length]))
    assert np.array_equal(unpack(words, length), [plain_codes.transform(row) for row in digits])

    chosen = np.empty((3, mask.sum()), np.uint8)
    variant.binary_extract(pack(digits), pack(mask[None])[0], chosen)
    assert np.array_equal(chosen, digits[:, mask == 1])
    variant.binary_deposit(chosen, pack(mask[None])[0], words)
    assert np.array_equal(unpack(words, length), digits & mask)

    hashes, size = np.empty((3, 5), np.uint8), words.shape[1] + 5
    variant.binary_hash(pack(digits), pack(mask[None])[0], key_words("test", size), hashes)
    key = plain_codes.key_bits("test", size)
    assert np.array_equal(
        hashes.T, [(digits & mask) @ key[64 * j :][:length] % 2 for j in range(5)]
    )


@pytest.mark.parametrize("length", [64, 65, 127, 300, 4096, 4159, 33000, 40001])
@pytest.mark.parametrize("more", [0, 3])
def test_rows_hold_one_bit_of_each_row_in_a_word(variant, length, more):
    length += 64 * more
    extras = fewest_extras(length) + 2 * more * (np.arange(64) % 2)
    layout, blocks = DyadicLayout(length, 0, extras.tolist()), bits(length)
    rows, back = np.empty((3, length // 64 + 1), np.uint64), np.empty_like(blocks)
    variant.to_rows(blocks, layout.lane_starts, layout.extra_positions, rows)
    words = np.arange(layout.width)[:, None] + layout.lane_starts
    assert np.array_equal(unpack(rows, length), blocks[:, np.append(words, layout.extra_positions)])
    variant.from_rows(rows, layout.lane_starts, layout.extra_positions, back)
    assert np.array_equal(back, blocks)


@pytest.mark.parametrize("length", LENGTHS)
def test_sc_equals_the_plain_recursion(variant, length):
    rng = np.random.default_rng(length)
    for frozen in polar_frozen(length, 0.4, rng), rng.random(length) < 0.5:
        priors = np.clip(rng.normal(8, 25, (3, length)), -63, 63).astype(np.int8)
        cosets, found = bits(length), pack(bits(length))
        variant.binary_decode(priors, pack(frozen[None])[0], pack(cosets), found)
        shifted = np.where(cosets, -priors, priors).astype(int)
        assert np.array_equal(
            unpack(found, length) ^ cosets, [plain_codes.sc(row, frozen) for row in shifted]
        )


@pytest.mark.parametrize("length", [64, 512, 1000, 2048])
def test_so_it_does_where_most_hard_decisions_are_right(variant, length):
    rng = np.random.default_rng(length)
    frozen, noise = polar_frozen(length, 0.1, rng), bits(length, 2, blocks=8)
    odd = rng.random(noise.shape) < np.arange(8)[:, None] / length
    weak = rng.integers(-2, 1, noise.shape)  # a third of them are ties
    priors = (np.where(odd, weak, 12) * (1 - 2 * noise.astype(int))).astype(np.int8)
    cosets = noise ^ np.array([plain_codes.transform(row & ~frozen) for row in bits(length, 3, 8)])
    found = pack(cosets)
    variant.binary_decode(priors, pack(frozen[None])[0], pack(cosets), found)
    shifted = np.where(cosets, -priors, priors).astype(int)
    expected = [plain_codes.sc(row, frozen) for row in shifted]
    assert np.array_equal(unpack(found, length) ^ cosets, expected)


def list_decode(variant, priors, frozen, checks, list_size, segment, dynamic, lost=False):
    """The columns, and which of them are lost."""
    cosets, lost = pack(np.zeros(priors.shape, np.uint8)), np.full(len(priors), lost)
    found, key = np.empty_like(cosets), key_words("test", segment // 64 + 64)
    masks = pack(frozen[None])[0], pack(checks[None])[0]
    variant.binary_list_decode(priors, *masks, key, dynamic, list_size, cosets, found, lost)
    return unpack(found, priors.shape[1]), lost


def segment_codeword(message, frozen, checks, dynamic):
    """Of a column that is one segment."""
    digits, key = np.zeros(len(frozen), np.uint8), plain_codes.key_bits("test", 80)
    digits[~frozen & ~checks] = message
    digits[checks] = [digits @ key[64 * j :][: len(digits)] % 2 for j in range(checks.sum())]
    return plain_codes.transform(digits ^ dynamic * plain_codes.dynamic_values(digits, frozen))


def first_free(frozen, count, segment):
    checks = np.zeros_like(frozen)
    for start in range(0, len(frozen), segment):
        checks[start + np.flatnonzero(~frozen[start : start + segment])[:count]] = True
    return checks


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("length", [16, 23, 64, 100, 256])
def test_a_list_that_holds_every_word_finds_the_likeliest_codeword(variant, length, dynamic):
    rng = np.random.default_rng(length)
    frozen = ~np.isin(np.arange(length), rng.choice(length, 10, replace=False))
    checks = first_free(frozen, 7, 256)
    messages = np.arange(8)[:, None] >> np.arange(3) & 1
    codewords = np.array([segment_codeword(each, frozen, checks, dynamic) for each in messages])
    signs = 1 - 2 * codewords[rng.integers(8, size=100)].astype(int)
    priors = np.rint(rng.normal(6 * signs, 6)).astype(np.int8)
    assert list_decode(variant, priors, frozen, checks, 1, 256, dynamic)[1].mean() > 0.2
    found, lost = list_decode(variant, priors, frozen, checks, 1024, 256, dynamic)
    assert not lost.any()
    assert (found[:, None] == codewords).all(axis=2).any(axis=1).all()
    costs = priors.astype(int) @ codewords.T
    # A wrong codeword may pass before the list is long enough for the best.
    assert np.mean((found * priors).sum(axis=1) == costs.min(axis=1)) > 0.85


@pytest.mark.parametrize(
    "pattern", ["0" * 16, "1" + "0" * 15, "1110100010000000", "1" * 7 + "0" * 9]
)
def test_a_list_reaches_as_far_as_its_size(variant, pattern):
    """The one codeword that passes is found if it is among the likeliest so many words."""
    frozen, rng = np.array(list(pattern)) == "1", np.random.default_rng(0)
    digits = np.zeros((2 ** np.sum(~frozen), 16), np.uint8)
    digits[:, ~frozen] = np.arange(len(digits))[:, None] >> np.arange(np.sum(~frozen)) & 1
    words = digits @ np.array([plain_codes.transform(row) for row in np.eye(16)]) % 2
    priors = np.rint(rng.normal(5, 8, (60, 16))).astype(np.int8)
    costs = priors.astype(np.float32) @ words.T.astype(np.float32)
    better, as_good = (costs < 0).sum(axis=1), (costs <= 0).sum(axis=1)
    # A list is exact in a single node. Across several, it drops paths before it knows their end.
    slack = 1 if pattern.count("1") <= 1 else 4
    for size in 2, 5, 33, 100, 1024:
        found, lost = list_decode(variant, priors, frozen, ~frozen, size, 64, False)
        assert not found[~lost].any()
        assert not lost[slack * as_good <= size].any()
        assert lost[better >= slack**2 * size].all()


@pytest.mark.parametrize("length", [64, 65, 200, 1024, 1500])
def test_dynamic_sc_equals_the_plain_recursion(variant, length):
    rng = np.random.default_rng(length)
    for share in 0.2, 0.8:
        frozen = polar_frozen(length, share, rng)
        priors = np.clip(rng.normal(0, 25, (3, length)), -63, 63).astype(np.int8)
        # Where no path passes, SC's answer stands.
        found, lost = list_decode(
            variant, priors, frozen, first_free(frozen, 30, 2048), 2, 2048, True
        )
        assert lost.all()
        assert np.array_equal(
            found, [plain_codes.dynamic_sc(row.astype(int), frozen) for row in priors]
        )


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("length", [200, 1024, 1500])
def test_longer_lists_fail_less_and_alike_everywhere(variant, length, dynamic):
    rng = np.random.default_rng(length)
    frozen = polar_frozen(length, 0.5, rng)
    checks = first_free(frozen, 14, 512)
    digits = bits(length, blocks=30) & ~frozen & ~checks
    sent, masks = pack(digits), (pack(frozen[None])[0], pack(checks[None])[0])
    ends = np.append(np.arange(8, sent.shape[1], 8), sent.shape[1])
    variant.binary_precode(sent, ends, *masks, key_words("test", 72), dynamic, True)
    variant.binary_transform(sent, np.array([length]))
    sent = unpack(sent, length)
    priors = np.rint(3 * rng.normal(2.6, 5.2**0.5, sent.shape) * (1 - 2.0 * sent)).astype(np.int8)
    failures = []
    for size in 1, 6, 300:
        arguments = priors, frozen, checks, size, 512, dynamic
        found, lost = list_decode(variant, *arguments)
        assert np.array_equal(found, list_decode(_native.load("baseline"), *arguments)[0])
        wrong = (found != sent).any(axis=1)
        assert wrong[lost].all()
        failures.append(wrong.sum())
    assert failures[0] > failures[1] > failures[2]


def test_a_lost_block_gets_no_list(variant):
    rng = np.random.default_rng(0)
    frozen = polar_frozen(256, 0.5, rng)
    priors = np.rint(rng.normal(8, 7, (20, 256))).astype(np.int8)
    arguments = priors, frozen, first_free(frozen, 12, 256), 64, 256, False
    by_sc = [plain_codes.sc(row.astype(int), frozen) for row in priors]
    assert not np.array_equal(list_decode(variant, *arguments)[0], by_sc)
    found, lost = list_decode(variant, *arguments, lost=True)
    assert lost.all()
    assert np.array_equal(found, by_sc)


@pytest.mark.parametrize("length", [1, 7, 64, 200, 300])
def test_density_evolution_predicts_the_decoder(variant, length):
    values, chances = np.array([-12, -2, 0, 3, 12, 60]), [0.01, 0.1, 0.05, 0.2, 0.44, 0.2]
    histogram = np.bincount(values + 63, chances, 127)
    errors, baseline = np.empty((2, length), np.float32)
    for first in range(0, length, 50):
        variant.binary_errors(histogram, 1e-9, first, 50, errors)
    _native.load("baseline").binary_errors(histogram, 1e-9, 0, length, baseline)
    assert np.array_equal(errors, baseline)
    samples = np.random.default_rng(0).choice(values.astype(np.int16), (10000, length), p=chances)
    measured = np.array(plain_codes.genie_errors(samples))
    hopeless = errors == 0.5
    assert (measured[hopeless] > 0.09).all()
    assert (abs(errors - measured) < 4.5 * np.sqrt((errors + 1e-4) / 10000))[~hopeless].all()


def test_llrs_are_logarithms(variant):
    one = np.geomspace(1e-12, 0.5, 300)
    probabilities = np.array([[1 - one, one], [one, 1 - one]], np.float32)
    llrs = np.empty((2, 300), np.int8)
    variant.binary_llrs(probabilities, llrs)
    exact = np.minimum(variant.LLR_PER_NAT * np.log((1 - one) / one), variant.LLR_LIMIT)
    assert np.abs(llrs - [exact, -exact]).max() < 0.8


@pytest.mark.parametrize("count", [0, 15, 1024, 2077])
def test_soft_values_are_binned_by_their_cells(variant, count):
    rng = np.random.default_rng(count)
    values = rng.normal(size=count).astype(np.float32)
    values[::7] = -0.0
    edges = np.array([0.25, 0.5, 1.5], np.float32)
    bins, negative = np.empty(count, np.uint8), np.empty(count, bool)
    assert variant.bin_values(values, bin_table(edges), 2, bins, negative)
    assert np.array_equal(bins, 2 + np.searchsorted(edges, np.abs(values), "right"))
    assert np.array_equal(negative, values < 0)
    for place, value in zip((0, count // 2, -1), (np.nan, np.inf, -np.inf), strict=True):
        spoilt = np.insert(values, place if count else 0, value)
        room = np.empty(count + 1, np.uint8)
        assert not variant.bin_values(spoilt, bin_table(edges), 2, room, negative[:0])


def test_mismatched_arrays_are_refused(variant):
    words = np.zeros((1, 2), np.uint64)
    with pytest.raises(ValueError, match=r"number of words"):
        variant.binary_transform(words, np.array([64]))
    with pytest.raises(ValueError, match=r"mask's words"):
        variant.binary_decode(np.zeros((1, 200), np.int8), words[0], words, words)
    with pytest.raises(ValueError, match="no such word"):
        variant.gather_words(words, np.array([0, 128], np.uint32), words)
    starts, block = np.arange(64, dtype=np.uint32), np.zeros((1, 65), np.uint8)
    with pytest.raises(ValueError, match="no such position"):
        variant.from_rows(words, starts, np.array([65], np.uint32), block)
