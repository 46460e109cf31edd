"""Reed-Solomon and BCH codes, whose losses follow from a packet's errors without decoding.

Their decoders correct all errors up to some number, and no others. That number is held down until
random bytes would pass at most once in ``2 ** check_bits``, which costs less than a separate CRC.
"""

from functools import cache
from math import comb

import numpy as np

_CODEWORD = 255


def reed_solomon_saves(errors: bytes, parity: int, check_bits: int, *, bursts: bool) -> bool:
    """With ``bursts``, the decoder goes on to try each run of bytes as erased.

    A packet of over 255 bytes is dealt to as few codewords as hold it, and has one CRC.

    >>> errors = bytes(100) + 12 * b"!" + bytes(100)
    >>> [reed_solomon_saves(errors, 16, 16, bursts=each) for each in (False, True)]
    [False, True]
    """
    count = -(-len(errors) // _CODEWORD)
    if count == 1:
        return _codeword_saves(errors, parity, check_bits, bursts)
    # The CRC can vouch for one candidate, so all codewords together may offer one wrong one.
    shared, own_check = parity - -(-check_bits // 8), (count - 1).bit_length() * bursts
    pairs, odd = divmod(shared, 2)
    shares = [2 * len(range(at, pairs, count)) + odd * (at == count - 1) for at in range(count)]
    return all(
        _codeword_saves(errors[at::count], share, 0, False)
        or (bursts and _codeword_saves(errors[at::count], share, own_check, True))
        for at, share in enumerate(shares)
    )


def reed_solomon_room(size: int) -> int:
    """The further parity that a packet's codewords could hold."""
    return -size % _CODEWORD


def _codeword_saves(errors: bytes, parity: int, check_bits: int, bursts: bool) -> bool:
    size = len(errors)
    wrong = size - errors.count(0)
    if wrong <= max(reed_solomon_radius(size, parity, check_bits), 0):
        return True
    if not bursts or wrong >= parity:
        return False
    places = np.flatnonzero(np.frombuffer(errors, np.uint8))
    for outside, width in enumerate(_widest_runs(size, parity, check_bits)[:wrong]):
        inside = wrong - outside
        if inside <= width and (places[inside - 1 :] - places[: outside + 1]).min() < width:
            return True
    return False


@cache
def reed_solomon_radius(
    size: int, parity: int, check_bits: int, erased: int = 0, tries: int = 1
) -> int:
    """The wrong bytes that may be corrected beside the erased ones; -1 if even none is unsafe.

    >>> [reed_solomon_radius(254, parity, 16) for parity in (2, 4, 16, 32)]
    [0, 1, 7, 16]
    """
    ball, spare = 0, parity - erased
    for wrong in range(spare // 2 + 1):
        ball += comb(size - erased, wrong) * 255**wrong
        if ball * tries << check_bits > 256**spare:
            return wrong - 1
    return spare // 2


@cache
def _widest_runs(size: int, parity: int, check_bits: int) -> list[int]:
    """For each number of wrong bytes outside it, the longest run that may be erased."""
    widest: list[int] = []
    for width in range(min(parity - 1, size), 0, -1):
        radius = reed_solomon_radius(size, parity, check_bits, width, size * parity // 2)
        widest += [width] * (radius + 1 - len(widest))
    return widest


def bch_saves(errors: bytes, parity: int, check_bits: int) -> bool:
    return int.from_bytes(errors).bit_count() <= bch_radius(len(errors), parity, check_bits)


def bch_field_bits(size: int) -> int:
    """A length that is a power of two takes the extended code, in the smaller field."""
    return (8 * size - 1).bit_length()


@cache
def bch_radius(size: int, parity: int, check_bits: int) -> int:
    """The wrong bits that a shortened binary BCH code may correct. Parity left over is a CRC.

    >>> bch_radius(31, 8, 16), bch_radius(254, 32, 16)
    (7, 23)
    """
    length, field_bits = 8 * size, bch_field_bits(size)
    order = 2**field_bits - 1
    roots: set[int] = set()
    wrong, patterns, ball = 0, 1, 1
    while True:
        roots |= {(2 * wrong + 1 << shift) % order for shift in range(field_bits)}
        patterns = patterns * (length - wrong) // (wrong + 1)
        ball += patterns
        if len(roots) + (length > order) > 8 * parity or ball << check_bits > 256**parity:
            return wrong
        wrong += 1
