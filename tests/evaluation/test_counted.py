"""The rivals that are counted, against decoders that others wrote."""

import ctypes
import ctypes.util
from math import comb

import numpy as np
import pytest

from hmpolar._evaluation.packets import counted


class Libfec:
    """A shortened Reed-Solomon code. It is linear, so the errors alone are a received word."""

    def __init__(self, size, parity):
        if not (path := ctypes.util.find_library("fec")):
            pytest.skip("libfec is not installed; Debian has it as libfec-dev")
        self.library, self.parity = ctypes.CDLL(path), parity
        self.library.init_rs_char.restype = ctypes.c_void_p
        self.code = ctypes.c_void_p(self.library.init_rs_char(8, 0x11D, 1, 1, parity, 0))
        # Builds of libfec differ on where erasures count from, unless we shorten the code here.
        self.padding = 255 - size

    def decode(self, word, radius, erased=()):
        """The codeword, if it lies within the radius beside the erased bytes."""
        found = ctypes.create_string_buffer(bytes(self.padding) + word, 255)
        places = (ctypes.c_int * self.parity)(*(self.padding + at for at in erased))
        if self.library.decode_rs_char(self.code, found, places, len(erased)) < 0:
            return None
        codeword = found.raw[self.padding :]
        changed = {at for at, byte in enumerate(codeword) if byte != word[at]} - set(erased)
        return codeword if len(changed) <= radius and not any(found.raw[: self.padding]) else None


def patterns(size, most, count):
    """A run of wrong bytes and some strays, around what the parity can take."""
    random = np.random.default_rng(size)
    for _ in range(count):
        errors, run = np.zeros(size, np.uint8), random.integers(most + 1)
        start = random.integers(size - run + 1)
        errors[start : start + run] = random.integers(1, 256, run)
        errors[random.integers(size, size=random.integers(most // 3 + 2))] = 0x5A
        yield errors.tobytes()


@pytest.mark.parametrize(("size", "parity"), [(16, 4), (34, 9), (39, 20), (254, 16), (255, 32)])
def test_reed_solomon_saves_what_libfec_does_in_both_forms(size, parity):
    peer, sound, outcomes = Libfec(size, parity), bytes(size), set()
    tries = size * parity // 2
    radii = {w: counted.reed_solomon_radius(size, parity, 16, w, tries) for w in range(1, parity)}
    # A run that fits in a wider one of the same radius need not be tried.
    widths = {radius: width for width, radius in radii.items() if radius >= 0}
    for errors in patterns(size, parity, 15 if size > 100 else 150):
        usual = peer.decode(errors, counted.reed_solomon_radius(size, parity, 16)) == sound
        bursts = usual or any(
            peer.decode(errors, radius, range(start, start + width)) == sound
            for radius, width in widths.items()
            for start in range(size - width + 1)
        )
        assert counted.reed_solomon_saves(errors, parity, 16, bursts=False) == usual
        assert counted.reed_solomon_saves(errors, parity, 16, bursts=True) == bursts
        outcomes.add((usual, bursts))
    assert len(outcomes) == (3 if parity > 4 else 2)


def test_an_increment_is_the_rest_of_a_longer_codeword():
    size, first, more, withheld = 34, 4, 8, 5
    peer = Libfec(size + more + withheld, first + more + withheld)
    radius, outcomes = counted.reed_solomon_radius(size, first + more, 16), set()
    for errors in patterns(size, 8, 100):
        word = errors + bytes(more) + withheld * b"?"
        saved = peer.decode(word, radius, range(size + more, len(word))) == bytes(len(word))
        assert counted.reed_solomon_saves(errors, first + more, 16, bursts=False) == saved
        outcomes.add(saved)
    assert len(outcomes) == 2


def test_long_packets_are_dealt_to_codewords_under_one_crc():
    peer, outcomes = Libfec(200, 8), set()
    for errors in patterns(600, 14, 100):
        saved = all(peer.decode(errors[at::3], 4) == bytes(200) for at in range(3))
        assert counted.reed_solomon_saves(errors, 3 * 8 + 2, 16, bursts=False) == saved
        outcomes.add(saved)
    assert len(outcomes) == 2
    burst = bytes(90) + 3 * 12 * b"!" + bytes(474)
    assert [counted.reed_solomon_saves(burst, 50, 16, bursts=b) for b in (False, True)] == [0, 1]


def test_the_radius_is_the_widest_at_which_noise_passes_seldom_enough():
    peer, random, trials = Libfec(60, 4), np.random.default_rng(1), 8000
    words = [random.bytes(60) for _ in range(trials)]
    radius = counted.reed_solomon_radius(60, 4, 8)
    passed = [sum(peer.decode(w, r) is not None for w in words) for r in (radius, radius + 1)]
    assert passed[0] <= trials / 2**8 < passed[1]


@pytest.mark.parametrize(("size", "parity"), [(15, 6), (16, 8)])
def test_bch_has_the_most_radius_that_the_parity_and_the_check_allow(galois, size, parity):
    length, radius = 8 * size, counted.bch_radius(size, parity, 16)
    full = 2 ** counted.bch_field_bits(size) - 1

    def fits(wrong):
        code = galois.BCH(full, d=2 * wrong + 1, extension_field=field(galois, full + 1))
        ball = sum(comb(length, each) for each in range(wrong + 1))
        return code.n - code.k + (length > full) <= 8 * parity and ball << 16 <= 256**parity

    assert (fits(radius), fits(radius + 1)) == (True, False)


def test_bch_saves_what_galois_does(galois):
    size, parity, random = 15, 6, np.random.default_rng(1)
    radius = counted.bch_radius(size, parity, 16)
    code = galois.BCH(127, d=2 * radius + 1, extension_field=field(galois, 128))
    weights = np.arange(1, radius + 4)[:, None]
    errors = random.permuted(np.arange(8 * size) < weights, axis=1).view(np.uint8)
    decoded, corrected = code.decode(galois.GF2(errors), output="codeword", errors=True)
    saved = (corrected >= 0) & ~np.asarray(decoded).any(axis=1)
    assert [counted.bch_saves(np.packbits(e).tobytes(), parity, 16) for e in errors] == list(saved)
    assert 0 < saved.sum() < len(saved)


def field(galois, order):
    return galois.GF(order, compile="python-calculate")


@pytest.fixture(scope="module")
def galois():
    """Interpreted, since compiling takes far longer than these few words do."""
    galois = pytest.importorskip("galois")
    galois.GF2.compile("python-calculate")
    return galois
