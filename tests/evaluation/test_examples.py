"""The scripts in examples/."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hmpolar as hp


def example(name):
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "examples" / name)))


def test_the_demo_says_where_reed_solomon_is_better(capsys):
    example("compare.py").main()
    out = capsys.readouterr().out
    assert "decoded   Twenty bytes of this packet are wiped out" in out
    assert "Reed-Solomon is clearly better on: scattered bytes." in out


@pytest.fixture
def retransmit():
    return example("retransmit.py")


def test_the_link_delivers_through_a_recorded_trace(retransmit, tmp_path, capsys):
    errors = hp.gilbert_elliott(0.002, 0.05, 0, 0.5).sample(100 * 512).reshape(100, 512)
    np.savetxt(tmp_path / "log.txt", errors, fmt="%d", delimiter="")
    retransmit.main(tmp_path / "log.txt")
    frames, delivered, repaired = (int(w) for w in capsys.readouterr().out.split() if w.isdigit())
    assert frames == 100 > delivered > repaired > 10


def test_the_link_outlasts_lost_increments_and_resends(retransmit):
    link, sound, wrecked = retransmit.Link(64), bytes(64), np.random.default_rng(1).bytes(64)
    burst = bytes(20) + wrecked[:7] + bytes(37)
    payloads = [bytes([number]) * link.payload_bytes for number in range(3)]
    log = [sound, burst, wrecked, sound, *4 * [wrecked], sound, sound]
    arrived, air = retransmit.transfer(link, payloads, log)
    assert arrived == list(zip(payloads, [False, True, False], strict=True))
    assert air == 4 * (64 + 8) + 5 * (4 + 16 + 8 + 8)


def test_the_receiver_ignores_another_packets_increment(retransmit):
    link, place = retransmit.Link(64), retransmit.PLACE
    packet = link.codec.encode(bytes(2) + b"x" * link.payload_bytes)
    other = link.codec.encode(b"\0\7" + b"y" * link.payload_bytes)
    near, far = retransmit.socket.socketpair()
    with near, far:
        retransmit.write_frame(near, packet[:20] + bytes(7) + packet[27:])
        for number, each in (7, other), (0, packet):
            piece = place.pack(number, 0) + link.codec.increment(each, link.piece_bytes)
            retransmit.write_frame(near, link.piece_codec.encode(piece))
        retransmit.write_frame(near, b"")
        assert list(retransmit.receive(far, link)) == [(b"x" * link.payload_bytes, True)]
