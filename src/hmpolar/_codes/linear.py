"""The linear map from a block to its syndrome, and the codewords that are its null space.

Each index of the transformed columns is *frozen*, or holds a check, or a digit of the *message*.
The syndrome lists the frozen digits and any segments' checks, and then each digit of the block's
check less a hash of all the other digits. The hash is keyed by the code's fingerprint, so another
code's blocks fail it. In version 1 it has one key for all codes, and covers only the message.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._polar.arithmetic import Digits, Words
from .._polar.segments import SegmentChecks, segment_lengths
from .form import ColumnForm
from .spec import CodeSpec, digits_worth


class LinearMap:
    """All arrays of words are whole blocks, as `ColumnForm.gather` gives them."""

    def __init__(self, form: ColumnForm, spec: CodeSpec, fingerprint: str) -> None:
        self._form, self._arithmetic = form, form.arithmetic
        listed = spec.frozen
        self.frozen = form.mask(listed)
        self.segments = None
        if spec.segment:
            segment, counts = spec.segment, spec.segment_checks
            checks = _segment_checks(~listed, segment_lengths(form.lengths, segment), counts)
            masks, listed = (self.frozen, form.mask(checks)), listed | checks
            self.segments = SegmentChecks(form.lengths, segment, *masks, spec.dynamic_frozen)

        self._listed_digits = int(np.count_nonzero(listed))
        self._check_digits = digits_worth(spec.check_bits, form.alphabet.base)
        self.syndrome_digits = self._listed_digits + self._check_digits
        checks = _first(~listed, self._check_digits)
        self._listed, self._checks = form.mask(listed), form.mask(checks)
        self._message = form.mask(~(listed | checks))
        if spec.version == 1:
            self._hashed, label = self._message, "block check"
        else:
            self._hashed, label = form.mask(~checks), f"block check {fingerprint}"
        self._key = self._arithmetic.key(label, len(self.frozen) + self._check_digits)

    def transform(self, words: Words) -> Words:
        transformed = self._arithmetic.transform(words, self._form.lengths)
        if self.segments:
            self.segments.precode(transformed)
        return transformed

    def syndrome(self, words: Words, into: Digits) -> None:
        transformed = self.transform(words)
        self._arithmetic.extract(transformed, self._listed, into)
        into[:, self._listed_digits :] = self._mismatch(transformed)

    def is_codeword(self, transformed: Words) -> NDArray[np.bool_]:
        """Whether each block's syndrome is zero."""
        select = np.multiply if self._arithmetic.digits_per_word == 1 else np.bitwise_and
        listed = select(transformed, self._listed).max(axis=1) > 0
        return np.asarray(~(listed | self._mismatch(transformed).any(axis=1)))

    @cached_property
    def dither(self) -> Words:
        """One pseudo-random block whose syndrome is zero but for the block's check.

        A decoder breaks ties towards the block that it starts from. Without this added, a decoder
        that knows nothing would find the zero codeword, which passes every linear check.
        """
        arithmetic = self._arithmetic
        key = arithmetic.key("dither", len(self.frozen))[None]
        digits = np.empty((1, sum(self._form.lengths) - self.syndrome_digits), np.uint8)
        checks = np.empty((1, self._check_digits), np.uint8)
        arithmetic.extract(key, self._message, digits)
        arithmetic.extract(key, self._checks, checks)
        return self._invert(arithmetic.deposit(digits, self._message), checks)

    def with_syndrome(self, syndrome: Digits) -> Words:
        """Some block that has this syndrome."""
        transformed = self._arithmetic.deposit(syndrome, self._listed)
        checks = syndrome[:, self._listed_digits :].astype(np.uint16) + self._hash(transformed)
        return self._invert(transformed, (checks % self._arithmetic.base).astype(np.uint8))

    def codeword(self, message: Digits) -> Words:
        transformed = self._arithmetic.deposit(message, self._message)
        return self._invert(transformed, self._hash(transformed))

    def message(self, transformed: Words, into: Digits) -> None:
        self._arithmetic.extract(transformed, self._message, into)

    def _invert(self, transformed: Words, checks: Digits) -> Words:
        arithmetic = self._arithmetic
        transformed = arithmetic.add(transformed, arithmetic.deposit(checks, self._checks))
        if self.segments:
            self.segments.precode(transformed, undo=True)
        return arithmetic.invert(transformed, self._form.lengths)

    def _mismatch(self, transformed: Words) -> Digits:
        checks = np.empty((len(transformed), self._check_digits), np.uint8)
        self._arithmetic.extract(transformed, self._checks, checks)
        difference = checks.astype(np.int16) - self._hash(transformed)
        return (difference % self._arithmetic.base).astype(np.uint8)

    def _hash(self, transformed: Words) -> Digits:
        return self._arithmetic.hash(transformed, self._hashed, self._key, self._check_digits)


def _segment_checks(
    information: NDArray[np.bool_], lengths: NDArray[np.int64], counts: tuple[int, ...]
) -> NDArray[np.bool_]:
    if len(counts) != len(lengths):
        raise ValueError(f"{len(lengths):,} segments cannot have {len(counts):,} check counts")
    segments = np.split(information, np.cumsum(lengths[:-1]))
    return np.concatenate([_first(*each) for each in zip(segments, counts, strict=True)])


def _first(information: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    """Where ``count`` check digits go: to the first indices of the information set."""
    stop = 16 * count
    while len(found := np.flatnonzero(information[:stop])) < count:
        if stop >= len(information):
            raise ValueError(f"{len(found)} indices that are not frozen cannot hold {count} checks")
        stop *= 4
    first = np.zeros_like(information)
    first[found[:count]] = True
    return first
