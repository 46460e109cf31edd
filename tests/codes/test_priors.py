"""Layouts, and their priors against a plain forward-backward pass."""

import numpy as np
import pytest
from codes import plain_codes

import hmpolar as hp
from hmpolar._codes import dyadic, packed
from hmpolar._codes.alphabet import Alphabet
from hmpolar._codes.dyadic import DyadicLayout, most_levels
from hmpolar._codes.evidence import ERASED, FIRST_LEVEL, NO_SIDE_INFO, EvidenceTables
from hmpolar._codes.form import FilterPredictor
from hmpolar._codes.square import SquareLayout
from hmpolar._polar import arithmetic_for

CASES = [(64, 2), (128, 2), (192, 3), (1024, 4), (1630, 5), (2112, 8), (704, 20), (4130, 2)]
CASES += [(2240, 7), (2500, 9), (4096, 6)]


@pytest.fixture(autouse=True)
def _each_variant(variant, monkeypatch):
    for module in dyadic, packed:
        monkeypatch.setattr(module, "native", variant)


def sticky_model(states, alphabet=2):
    rng = np.random.default_rng(states)
    moves = 0.9 * np.eye(states) + 0.1 * rng.dirichlet(np.ones(states), states)
    return hp.HMM(moves, rng.dirichlet(np.full(alphabet, 0.5), states))


def layout_of(length, more_words, levels=None):
    """With that many more words of extras, dealt at random."""
    more = np.random.default_rng(length).multinomial(64 * more_words, np.full(64, 1 / 64))
    extras = (dyadic.fewest_extras(length) + more).tolist()
    levels = most_levels(length) if levels is None else levels
    return DyadicLayout(length + 64 * more_words, levels, extras)


def expected_priors(model, noise, known, positions):
    likelihood = np.where(known[:, None], model.emission.T[noise], 1.0)
    return (plain_codes.posteriors(model, likelihood)[positions] @ model.emission).T


@pytest.mark.parametrize("length", [64, 65, 127, 128, 191, 1000, 4097])
def test_columns_partition_the_block_as_specified(length):
    for levels in range(most_levels(length) + 1):
        layout = DyadicLayout(length, levels)
        columns = [layout.positions(column).tolist() for column in range(levels + 1)]
        assert columns == plain_codes.dyadic_columns(length, levels)
        assert np.array_equal(np.sort(np.concatenate(columns)), np.arange(length))


@pytest.mark.parametrize("length", [64, 127, 1000])
def test_so_they_do_with_more_extras(length):
    layout = layout_of(length, 3)
    columns = [layout.positions(column).tolist() for column in range(layout.levels + 1)]
    assert columns == plain_codes.dyadic_columns(layout.length, layout.levels, layout.extras)
    assert np.array_equal(np.sort(np.concatenate(columns)), np.arange(layout.length))


@pytest.mark.parametrize(
    ("extras", "message"),
    [([0] * 63, "list of 64"), ([-1] * 64, "from 0 to 255"), ([1] + [0] * 63, "equal rows")],
)
def test_extras_must_leave_equal_rows(extras, message):
    with pytest.raises(ValueError, match=message):
        DyadicLayout(640, 0, extras)


@pytest.mark.parametrize("more_words", [0, 2])
@pytest.mark.parametrize(("length", "states"), CASES)
def test_dyadic_priors_use_all_earlier_columns(length, states, more_words):
    model, layout = sticky_model(states), layout_of(length, more_words)
    length = layout.length
    tables, noise = EvidenceTables(model, Alphabet(2, 1)), model.sample(length)
    form = packed.form_for(layout, arithmetic_for(2, None), tables)
    words, fast = form.gather(noise[None]), form.predictor(1)
    plain = layout.filter(tables, np.full((1, length), NO_SIDE_INFO, np.uint16))
    known = np.zeros(length, bool)
    for column, positions in enumerate(form.positions):
        expected = expected_priors(model, noise, known, positions)
        assert np.abs(plain.priors(column)[0] - expected).max() < 0.03
        assert np.abs(fast.priors(column)[0] / 3 - np.log(expected[0] / expected[1])).max() < 0.4
        plain.update(column, tables.child(plain.evidence(column), noise[None, positions]))
        fast.learn(column, np.ascontiguousarray(words[:, form.spans[column]]))
        # Extras inform no other symbol, and no other symbol informs them.
        known[np.setdiff1d(positions, layout.extra_positions)] = True


@pytest.mark.parametrize("error", [1e-6, 0.999])
@pytest.mark.parametrize("stuck", [None, 0, 1])
@pytest.mark.parametrize("states", [2, 5])
def test_steps_by_bytes_hold_at_the_extremes(states, error, stuck, monkeypatch):
    errors = np.linspace(error, 0.5, states)
    moves = (1 - 1e-4) * np.eye(states) + 1e-4 / states
    tables = EvidenceTables(hp.HMM(moves, np.column_stack([1 - errors, errors])), Alphabet(2, 1))
    monkeypatch.setattr(tables, "warm_up", lambda spacing: 2048)  # 48 rows, so from the middle, all
    form = packed.form_for(DyadicLayout(64 * 11, 2), arithmetic_for(2, None), tables)
    noise = np.random.default_rng(0).random(64 * 11) < np.repeat(np.resize(errors, 4), 176)
    noise = (noise if stuck is None else np.full_like(noise, stuck)).view(np.uint8)
    floored = hp.HMM(tables.transition, tables.emission.astype(float))
    words, fast, known = form.gather(noise[None]), form.predictor(1), np.zeros(len(noise), bool)
    for column, positions in enumerate(form.positions):
        zero, one = expected_priors(floored, noise, known, positions)
        middle = np.abs(positions // 11 - 31.5) < 16
        assert np.abs(fast.priors(column)[0] / 3 - np.log(zero / one))[middle].max() < 0.4
        fast.learn(column, np.ascontiguousarray(words[:, form.spans[column]]))
        known[positions] = True


@pytest.mark.parametrize("states", range(2, 9))
def test_quiet_and_noisy_steps_by_bytes_agree_with_steps_by_words(states):
    model = sticky_model(states)
    tables = EvidenceTables(model, Alphabet(2, 1))
    form = packed.form_for(DyadicLayout(64 * 300, 1), arithmetic_for(2, None), tables)
    # From no lane of a step with a one in its byte, to all of them.
    shares = np.array([0, 0.003, 0.03, 0.08, 0.5])[:, None]
    noise = np.random.default_rng(states).random((5, 64 * 300)) < shares
    known = np.ascontiguousarray(form.gather(noise.view(np.uint8))[:, form.spans[0]])
    by_bytes, by_words = form.predictor(5), form.predictor(5, np.ones(noise.shape, np.uint8))
    by_bytes.learn(0, known)
    by_words.learn(0, known)
    assert np.abs(by_bytes.priors(1) - by_words.priors(1).astype(int)).max() <= 1


def test_a_short_warm_up_on_long_rows_costs_next_to_nothing():
    errors = np.geomspace(0.002, 0.4, 8)
    model = hp.HMM(0.999 * np.eye(8) + 0.001 / 8, np.column_stack([1 - errors, errors]))
    tables = EvidenceTables(model, Alphabet(2, 1))
    form = packed.form_for(DyadicLayout(2**16, 6), arithmetic_for(2, None), tables)
    noise = model.sample(2**17).reshape(2, -1)
    words = form.gather(noise)

    def bits_a_symbol(predictor):
        nats = 0
        for column, span in enumerate(form.spans):
            signs = 2.0 * noise[:, form.positions[column]] - 1
            nats += np.logaddexp(0, signs * predictor.priors(column) / 3).sum()
            predictor.learn(column, np.ascontiguousarray(words[:, span]))
        return nats / noise.size / np.log(2)

    assert bits_a_symbol(form.predictor(2)) < bits_a_symbol(FilterPredictor(form, 2, None)) + 0.001


def side_of(model, length, erased_share):
    """Noise and side information for two blocks. Erased bits hold anything."""
    rng = np.random.default_rng(length)
    noise, side = model.sample(2 * length), np.full(2 * length, NO_SIDE_INFO, np.uint16)
    if isinstance(model, hp.MarkovGaussian):
        side[:] = FIRST_LEVEL + model._magnitude_bins(1 + noise)
        noise = (1 + noise < 0).view(np.uint8)
    erased = rng.random(2 * length) < erased_share
    side[erased], noise[erased] = ERASED, rng.integers(2, size=erased.sum())
    return noise.reshape(2, -1), side.reshape(2, -1)


@pytest.mark.parametrize(("soft", "erased_share"), [(0, 0.01), (0, 0.5), (0, 1), (1, 0), (1, 0.2)])
@pytest.mark.parametrize(("length", "states"), [(64, 1), (1630, 2), (1990, 3), (2112, 6)])
def test_priors_with_erasures_and_soft_values(length, states, soft, erased_share, monkeypatch):
    model, layout = sticky_model(states), layout_of(length, 2)
    if soft:
        model = hp.MarkovGaussian(model.transition, np.geomspace(0.5, 3, states))
    tables = EvidenceTables(model, Alphabet(2, 1))
    form = packed.form_for(layout, arithmetic_for(2, None), tables)
    noise, side = side_of(model, layout.length, erased_share)
    words = form.gather(noise)

    def all_priors(predictor):
        assert np.array_equal(predictor.errors(words), (noise * (side != ERASED)).sum(axis=1))
        for column, span in enumerate(form.spans):
            yield predictor.priors(column)
            predictor.learn(column, np.ascontiguousarray(words[:, span]))

    fast = list(all_priors(form.predictor(2, side)))
    evidence, extras = side[1].copy(), layout.extra_positions
    for llrs, positions in zip(fast, form.positions, strict=True):
        evidence[extras] = ERASED
        states_now = plain_codes.posteriors(model, tables.likelihood[evidence].astype(float))
        inner = ~np.isin(positions, extras)
        at = positions[inner]
        zero, one = np.einsum("ps,pds->dp", states_now[at], tables.chances[side[1, at]])
        assert np.abs(llrs[1, inner] / 3 - np.clip(np.log(zero / one), -21, 21)).max() < 0.5
        assert not llrs[side[:, positions] == ERASED].any()
        evidence[positions] = tables.child(evidence[positions], noise[1, positions])

    plain = all_priors(FilterPredictor(form, 2, side))
    assert np.abs(np.hstack(fast) - np.hstack(list(plain)).astype(int)).max() <= 1
    for module in dyadic, packed:
        monkeypatch.setattr(module, "native", hp._native.load("baseline"))
    assert all(map(np.array_equal, fast, all_priors(form.predictor(2, side))))


@pytest.mark.parametrize("states", [2, 3, 4, 5, 8, 9])
def test_all_instruction_sets_give_the_same_priors(states, monkeypatch):
    model, layout = sticky_model(states), layout_of(70001 - 128, 2, levels=2)
    tables = EvidenceTables(model, Alphabet(2, 1))
    form = packed.form_for(layout, arithmetic_for(2, None), tables)
    noise = model.sample(70001)[None]

    def priors():
        words, fast = form.gather(noise), form.predictor(1)
        for column in 0, 1:
            fast.learn(column, np.ascontiguousarray(words[:, form.spans[column]]))
        evidence = tables.child(np.full(noise.shape, NO_SIDE_INFO, np.uint16), noise)
        evidence[:, form.positions[2]] = NO_SIDE_INFO
        return fast.priors(2), layout.filter(tables, evidence).priors(2)

    own = priors()
    assert np.abs(own[0] - form.arithmetic.priors(own[1]).astype(int)).max() <= 1
    for module in dyadic, packed:
        monkeypatch.setattr(module, "native", hp._native.load("baseline"))
    assert all(map(np.array_equal, own, priors()))


def test_a_digit_is_predicted_from_its_own_symbol_too_unless_erased():
    model, layout, alphabet = sticky_model(3, 4), DyadicLayout(640, 0), Alphabet(2, 2)
    tables, noise = EvidenceTables(model, alphabet), model.sample(640)
    erased = np.arange(640) % 7 == 0
    side = np.where(erased, ERASED, NO_SIDE_INFO).astype(np.uint16)
    priors = layout.filter(tables, tables.child(side, noise >> 1)[None]).priors(0)[0]
    pairs = model.emission.reshape(3, 2, 2)[:, noise >> 1].transpose(1, 0, 2)
    states = plain_codes.posteriors(model, np.where(erased[:, None], 1, pairs.sum(axis=2)))
    expected = np.where(erased, 0.5, (states * pairs[..., 1] / pairs.sum(axis=2)).sum(axis=1))
    assert np.abs(priors[1] - expected[layout.positions(0)]).max() < 0.02


def test_square_priors_use_the_row_so_far():
    model, layout = sticky_model(3, 5), SquareLayout(38, 8)
    tables, noise = EvidenceTables(model, Alphabet(5, 1)), model.sample(38)
    filter = layout.filter(tables, np.full((1, 38), NO_SIDE_INFO, np.uint16))
    for column in range(8):
        positions = layout.positions(column)
        for prior, at in zip(filter.priors(column)[0].T, positions, strict=True):
            row = noise[at - column : at + 1]
            assert prior == pytest.approx(
                expected_priors(model, row, np.arange(column + 1) < column, -1), abs=1e-5
            )
        filter.update(column, tables.child(filter.evidence(column), noise[None, positions]))
