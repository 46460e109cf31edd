"""The side whose copy is right. It needs no model, and mostly just looks bits up."""

import os

import numpy as np
from numpy.typing import ArrayLike

from .._models import HMM
from .._support.validation import whole_number
from . import messages
from .blocks import Bytes, Copy, Words, check_sums, checked_model, disclose, unpack_parts
from .messages import MOST_DIGEST_BITS, OFFER, BitsRequest, Opening, Section, SketchRequest
from .search import proxy_request
from .sketch import sketches

# Shorter data gains nothing from version 2.
_LEAST_BITS_TO_OFFER = 512


class Sender:
    """Discloses as much about a sequence of bits as a `Receiver` asks for.

    It does no I/O: send the bytes of `start`, and then those of `answer` for each request.

    Parameters
    ----------
    model
        An `HMM` of bits, or None. Only the receiver's model decides what is asked.
    symbols
        The ``[length]`` bits that the receiver wants. They are copied.
    max_rounds
        The most requests to answer; by default, any number.
    check_bits
        The size of the final hash, from 1 to 128. Its seed is fresh from the operating system.

    Examples
    --------
    >>> import hmpolar as hp
    >>> model = hp.binary_symmetric(0.02)
    >>> alice = hp.binary_symmetric(0.5).sample(50_000, seed=1)
    >>> sender, receiver = Sender(model, alice), hp.Receiver(model, alice ^ model.sample(50_000))
    >>> message = sender.start()
    >>> while (request := receiver.receive(message)) is not None:
    ...     message = sender.answer(request)
    >>> bool((receiver.result.symbols == alice).all()), sender.leaked_bits < 9000
    (True, True)
    """

    leaked_bits: int
    """The number of bits sent so far that depend on ``symbols``, checks and final hash included."""

    def __init__(
        self,
        model: HMM | None,
        symbols: ArrayLike,
        *,
        max_rounds: int | None = None,
        check_bits: int = 64,
    ) -> None:
        checked_model(model)
        self._limit = messages.round_limit(max_rounds)
        self._digest_bits = whole_number("check_bits", check_bits, 1, MOST_DIGEST_BITS)
        self._copy = Copy.of(symbols)
        self._block_words = self._copy.block_words
        self._serials = [0] * self._copy.blocks
        self._transforms: dict[tuple[int, int], Words] = {}
        self._levels: int | None = None
        self._previous = b""
        self._rounds = self.leaked_bits = 0

    def start(self) -> bytes:
        """The first message, for `Receiver.receive`."""
        if self._previous:
            raise ValueError("this sender has already started; each exchange needs a new one")
        seed, bits = os.urandom(messages.SEED_BYTES), self._digest_bits
        if self._copy.length >= _LEAST_BITS_TO_OFFER:
            seed = OFFER + seed[len(OFFER) :]
        opening = Opening(self._copy.length, self._limit, bits, seed, self._copy.digest(seed, bits))
        self._previous, self.leaked_bits = messages.write_opening(opening), bits
        return self._previous

    def answer(self, request: bytes) -> bytes:
        """The answer to a request. A faulty request raises ValueError, and changes nothing."""
        if not self._previous:
            raise ValueError("a request came before start() was called")
        number = self._rounds + 1
        payload = messages.unwrap(request, messages.REQUEST, number, self._previous)
        if self._limit and number > self._limit:
            raise ValueError(f"the request is of round {number}, but max_rounds is {self._limit}")
        asked = messages.read_request(bytes(request[:1]), payload, self._block_words)
        body = self._sketch(asked) if isinstance(asked, SketchRequest) else self._look_up(asked)
        self._rounds = number
        self._previous = messages.wrap(messages.ANSWER, number, body, bytes(request))
        return self._previous

    def _sketch(self, request: SketchRequest) -> bytes:
        own = list(sketches(self._copy, request).values())
        body = _packed(own)
        if request.parities:
            theirs = unpack_parts(request.parities, [request.bits] * len(own))
            differences = [ours ^ other for ours, other in zip(own, theirs, strict=True)]
            proxy = proxy_request(request.probes, differences, self._block_words)
            body += messages.write_proxy_request(proxy) + self._look_up(proxy)
        self.leaked_bits += request.bits * len(own)
        return body

    def _look_up(self, request: BitsRequest) -> bytes:
        levels, sections = request
        if self._levels not in (None, levels):
            raise ValueError(f"the request changes the levels from {self._levels} to {levels}")
        parts, leaked = [], 0  # packed at once: a large file's bits would not fit in memory
        for section in sections:
            bits = self._disclose(section, levels)
            parts.append(_packed([bits]))
            leaked += len(bits)
        for block, checks, _ in sections:
            self._serials[block] += sum(check.bits for check in checks)
        self._levels = levels
        self.leaked_bits += leaked
        return b"".join(parts)

    def _disclose(self, section: Section, levels: int) -> Bytes:
        block, parts = section.block, []
        if (block, levels) not in self._transforms:
            self._transforms[block, levels] = self._copy.transform(block, levels)
        transform, serial = self._transforms[block, levels], self._serials[block]
        for start, stop, bits in section.checks:
            parts.append(check_sums(transform[None, start:stop], start, serial, bits)[0])
            serial += bits
        return np.concatenate([*parts, disclose(transform, section.runs, "request")])


def _packed(parts: list[Bytes]) -> bytes:
    return b"".join(np.packbits(part).tobytes() for part in parts)
