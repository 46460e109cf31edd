"""`evaluate` on packets, against a plain link and plain counts."""

from itertools import pairwise

import numpy as np
import pytest
import reference

import hmpolar as hp
from hmpolar._evaluation.packets import contest
from hmpolar._evaluation.packets.link import Traffic
from hmpolar._evaluation.packets.scores import score
from hmpolar._evaluation.packets.verdict import usage

BURSTY = hp.gilbert_elliott(0.004, 0.125, 0.001, 0.5)
QUICK = {"states": 2, "list_size": 2}


def packets(count, size, seed=0, model=BURSTY):
    return model.sample(count * 8 * size, seed).reshape(count, -1)


def choice(found, code, parity):
    return next(c for c in found.choices if (c.code, c.parity_bytes) == (code, parity))


def arrives(errors, parity, more=0, model=None):
    """With a payload of its own."""
    codec, errors = hp.PacketCodec(parity, list_size=2, model=model), np.packbits(errors)
    payload = np.random.default_rng(errors).bytes(len(errors) - parity)
    packet = codec.encode(payload)
    received = np.frombuffer(packet, np.uint8) ^ errors
    return codec.decode(received, increment=codec.increment(packet, more)).payload == payload


@pytest.fixture(scope="module")
def log():
    return packets(240, 64)


@pytest.fixture(scope="module")
def found(log):
    return hp.evaluate(log, overhead_bytes=5, parity_bytes=[4, 12], **QUICK)


def test_every_code_carries_the_same_payload_through_the_second_half(log, found):
    past, future = log[:120], log[120:]
    wrong_bytes = np.count_nonzero(np.packbits(future, axis=1), axis=1)
    model = hp.fit(past, 2)
    lost = {
        "reed_solomon": sum(wrong_bytes > 6),
        "bch": sum(future.sum(axis=1) > 10),
        "codec": sum(not arrives(each, 12) for each in future),
        "hmm": sum(not arrives(each, 12, model=model) for each in future),
    }
    for code, count in lost.items():
        assert 0 < count == choice(found, code, 12).lost
        assert choice(found, code, 12).delivered == pytest.approx(52 / 69 * (1 - count / 120))
    # No code and Reed-Solomon pay for the check too: four bytes correct one, not two.
    assert choice(found, "uncoded", 2).delivered == pytest.approx(
        62 / 69 * np.mean(wrong_bytes == 0)
    )
    assert choice(found, "reed_solomon", 4).lost == sum(wrong_bytes > 1)


def test_increments_deliver_what_a_plain_link_does(log, found):
    ours, future = choice(found, "increments", 4), log[120:]
    assert ours.increments == (12, 28)
    at = air = delivered = 0
    while at < len(future):
        errors, have = future[at], 0
        at, air, saved = at + 1, air + 64 + 5, arrives(errors, 4)
        for length in ours.increments:
            if not saved:
                guard = max(4, (length - have) // 2)
                carrier = future[at % len(future), : 8 * (length - have + guard)]
                at, air = at + 1, air + len(carrier) // 8 + 5
                if arrives(carrier, guard):
                    have, saved = length, arrives(errors, 4, length)
        delivered += 60 * saved
    assert ours.delivered == delivered / air > choice(found, "codec", 4).delivered


def test_reed_solomon_sends_increments_up_to_255_bytes_in_all(found):
    assert choice(found, "reed_solomon_increments", 4).increments == (12, 28)
    long = hp.evaluate(packets(60, 240), parity_bytes=60, **QUICK)
    assert choice(long, "reed_solomon_increments", 60).increments == (15,)
    assert choice(long, "increments", 60).increments == (60,)


@pytest.mark.parametrize("code", ["uncoded", "codec", "hmm", "increments"])
def test_the_printed_python_and_c_make_the_codec_that_was_tried(found, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BURSTY.save("link.model")
    chosen = found.best_of(code)
    python, c = usage(found, chosen)
    packet = hp.PacketCodec(chosen.parity_bytes).encode(bytes(64 - chosen.parity_bytes))
    names = {"packet": packet, "damaged": packet, "arrived": b""}
    exec(python, names)
    codec = names["codec"]
    assert (codec.parity_bytes, codec.list_size) == (chosen.parity_bytes, 2)
    assert (codec.model is not None) == ("codec.model = link_model;" in c) == (code == "hmm")
    assert f"HMPOLAR_CODEC({chosen.parity_bytes});\ncodec.paths = 2;" in c


def test_threads_change_nothing(log, found):
    steps = []
    options = {"threads": 1, "progress": lambda *step: steps.append(step)}
    alone = hp.evaluate(log, overhead_bytes=5, parity_bytes=[4, 12], **options, **QUICK)
    assert alone.choices == found.choices
    assert steps == [(done + 1, len(found.choices)) for done in range(len(found.choices))]


@pytest.mark.parametrize("count", [2, 6])
def test_no_log_is_tried_on_a_model_that_has_seen_it(monkeypatch, count):
    logs, seen = [packets(20, 16 + number, number) for number in range(count)], {}
    fit, replay = contest.fit_symbols, contest.fitted_rivals
    tried = []

    def fit_and_note(past, *arguments):
        model, scores = fit(past, *arguments)
        seen[id(model)] = {len(each) // 8 for each in past}
        return model, scores

    def rivals_that_note(decoders, model):
        def saves(errors, *_):
            tried.append((len(errors), seen[id(model)]))
            return False

        return {
            code: rival._replace(saves=saves) for code, rival in replay(decoders, model).items()
        }

    monkeypatch.setattr(contest, "fit_symbols", fit_and_note)
    monkeypatch.setattr(contest, "fitted_rivals", rivals_that_note)
    assert hp.evaluate(logs, parity_bytes=4, states=1, list_size=1).packets == 20 * count
    assert {size for size, _ in tried} == set(range(16, 16 + count))
    assert all(learnt and size not in learnt for size, learnt in tried)


def test_a_bad_site_is_not_averaged_away():
    calm = packets(1500, 24, 1, hp.binary_symmetric(1e-4))
    found = hp.evaluate(
        {"roof": calm, "cellar": packets(120, 24, 0, hp.binary_symmetric(0.01))},
        overhead_bytes=8,
        **QUICK,
    )
    assert [(name, log.packets) for name, log in found.logs.items()] == [
        ("roof", 1500),
        ("cellar", 120),
    ]
    assert found.best_of("uncoded").lost == sum(log.damaged for log in found.logs.values())
    assert found.logs["cellar"].best.parity_bytes > found.best.parity_bytes
    assert "does worst on cellar" in str(found)
    assert "On cellar alone, take" in str(found)


def test_short_packets_keep_every_row_or_hear_why_not():
    found = hp.evaluate(packets(300, 16), **QUICK)
    rows = {each.redundancy: each.parity_bytes for each in found.choices}
    assert rows == {0: 2, 1 / 8: 2, 1 / 4: 4, 3 / 8: 6, 1 / 2: 8}
    assert found.skipped == ("A redundancy of 0.0625 is 1 byte, and the check alone takes 2.",)


def test_what_the_codec_cannot_take_is_named():
    found = hp.evaluate(packets(20, 600), parity_bytes=300, check_bits=40, **QUICK)
    assert found.best_of("codec", "hmm", "increments") is None
    assert "up to 255 parity bytes" in found.skipped[0]
    assert "up to 32 check bits" in found.skipped[1]
    assert "Add a CRC of 40 bits, and deal the bytes to 3 codewords" in found.c


def test_packets_of_any_length_all_count():
    log = [row[: 8 * size] for row, size in zip(packets(300, 40), 100 * [3, 20, 40], strict=True)]
    found = hp.evaluate(log, parity_bytes=8, trellis=True, **QUICK)
    future, ours = log[150:], choice(found, "bch", 8)
    assert (found.packets, ours.sent, found.packet_bytes) == (150, 150, 40)
    # Three bytes have no room for the parity, so they grow to nine.
    sent = [
        np.append(a, b)[: max(len(a), 72)]
        for a, b in zip(future, future[1:] + future, strict=False)
    ]
    saved = [len(row) // 8 - 8 for row in sent if row.sum() <= {72: 10, 160: 8, 320: 7}[len(row)]]
    assert ours.delivered == sum(saved) / (50 * (9 + 20 + 40))
    assert "A trellis code has one length" in found.skipped[0]


def test_a_payload_of_its_own_takes_the_start_of_each_logged_packet(log):
    found = hp.evaluate(log, payload_bytes=24, **QUICK)
    assert {c.parity_bytes for c in found.choices if c.redundancy in (1 / 4, 1 / 2)} == {8, 24}
    wrong_bytes = np.count_nonzero(np.packbits(log[120:, : 8 * 32], axis=1), axis=1)
    assert choice(found, "reed_solomon", 8).delivered == pytest.approx(
        0.75 * np.mean(wrong_bytes <= 4)
    )
    assert "outgrew" not in str(found)
    assert "120 packets outgrew" in str(
        hp.evaluate(log, payload_bytes=64, parity_bytes=12, **QUICK)
    )


def test_a_tiny_payload_gets_more_parity_than_itself(log):
    found = hp.evaluate(log, payload_bytes=1, **QUICK)
    assert {each.parity_bytes for each in found.choices} == {2, 4, 8}


def test_the_verdict_says_when_it_cannot_be_trusted(found):
    assert found.warnings == ()
    damaged = packets(60, 24, model=hp.binary_symmetric(0.05))
    text = str(hp.evaluate(damaged, parity_bytes=12, **QUICK))
    assert "too short" in text
    assert "only damaged packets" in text
    clean = hp.evaluate(np.zeros((400, 128), np.uint8), **QUICK)
    assert (clean.best.code, clean.best.interval[1]) == ("uncoded", 14 / 16)
    assert clean.best.interval[0] < 14 / 16 * (1 - 3 / 200)
    assert "The difference is noise" in str(clean)
    assert "No choice delivers" in str(hp.evaluate(packets(20, 8, model=hp.binary_symmetric(0.5))))


def test_the_interval_holds_when_losses_come_in_spells():
    spells = hp.gilbert_elliott(0.02, 0.08, 0, 1)
    names = {"code": "codec", "redundancy": 0, "parity_bytes": 2, "increments": ()}
    fates = 1 - spells.sample(400 * 4000).reshape(400, -1).astype(int)
    scored = [score([Traffic(np.ones(4000, int), each)], 1, **names) for each in fates]
    covered = np.mean([each.interval[0] < 0.8 < each.interval[1] for each in scored])
    false_leads = np.mean([a._beats(b) for a, b in pairwise(scored)])
    assert 0.9 < covered < 0.99
    assert false_leads < 0.05
    # Far inside either interval, but on the same packets.
    worse = score([Traffic(np.ones(4000, int), fates[0] * (np.arange(4000) % 100 > 0))], 1, **names)
    assert scored[0]._beats(worse)
    assert worse.delivered > scored[0].interval[0]


def test_that_sites_differ_is_no_noise():
    names = {"code": "codec", "redundancy": 0, "parity_bytes": 2, "increments": ()}
    good, dead = (Traffic(np.ones(1000, int), np.full(1000, each)) for each in (1, 0))
    assert score([good, dead], 1, **names).interval == pytest.approx((0.5, 0.5), abs=0.003)


def test_a_log_of_other_lengths_is_pointed_out():
    found = hp.evaluate({"data": packets(50, 64), "acks": packets(50, 9)}, parity_bytes=8, **QUICK)
    assert "suit packets of 64 bytes, and those in acks" in str(found)


def test_a_log_with_much_damage_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(contest, "_MOST_WORK", 10_000)
    log = packets(1600, 16)
    log[1200:] = 0
    found = hp.evaluate(log, parity_bytes=8, **QUICK)
    assert f"only {found.packets} of 800 packets" in found.warnings[0]
    whole = hp.evaluate(log, parity_bytes=8, all_packets=True, **QUICK)
    assert whole.packets == 800
    assert found.damaged / found.packets == pytest.approx(whole.damaged / 800, abs=0.08)


@pytest.mark.parametrize(
    ("logs", "options", "message"),
    [
        ([], {}, "got none"),
        (np.zeros(1000), {}, "cut a stream into packets"),
        ([0, 1, 0], {}, "cut a stream into packets"),
        (np.zeros((0, 64)), {}, "has no packet"),
        (np.ones((1, 64)), {}, "too short"),
        (np.full((9, 64), 3), {}, "has the symbol 3"),
        (np.full((9, 64), 0.5), {}, "got 0.5"),
        (np.ones((9, 40_000)), {}, "got 40,000"),
        ([np.ones((9, 64))] * 2, {}, "log 1 and log 2 hold the same packets"),
        (packets(300, 16), {"payload_bytes": 17}, "17 bytes cannot be judged"),
        (packets(300, 16), {"parity_bytes": 16}, "from 2 to 15, got 16"),
        (packets(300, 16), {"overhead_bytes": -1}, "got -1"),
        (packets(300, 16), {"check_bits": 100}, "leave no room"),
    ],
)
def test_bad_input_is_refused(logs, options, message):
    with pytest.raises(ValueError, match=message):
        hp.evaluate(logs, **options)


def test_reed_solomon_on_the_testbed():
    """Counted apart, on all 900 packets, by erasing every run."""
    log = hp.read_symbols(reference.real_data("testbed-254-byte-errors.txt.xz"), packets=True)
    found = hp.evaluate([log[:450], log[450:]], parity_bytes=[64, 127], states=1, list_size=1)
    lost = {
        c: [choice(found, c, p).lost for p in (64, 127)]
        for c in ("reed_solomon", "reed_solomon_bursts")
    }
    assert lost == {"reed_solomon": [259, 46], "reed_solomon_bursts": [163, 27]}
