"""The side that corrects its copy. It decides what is disclosed."""

import warnings
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._codes import Result
from .._codes.dyadic import DyadicLayout
from .._codes.evidence import EvidenceTables
from .._codes.packed import form_for
from .._models import HMM
from .._polar.binary import BinaryArithmetic
from . import messages
from .blocks import BITS, WORD, Bytes, Copy, checked_model, disclose, unpack_parts
from .learner import Learner
from .messages import BitsRequest, Opening, Section, SketchRequest
from .pacing import Terms
from .search import BlockSearch
from .sketch import Sketcher, blind_levels

DEFAULT_ROUNDS = 200

# A block's decoder takes up to 12 MB. With more blocks than this, each is rebuilt in every round,
# and rounds cost so much time that fewer are used.
_RESIDENT_BLOCKS = 16
_ROUNDS_WHEN_REBUILT = 32

# Shares of the data whose disclosure is worth a warning: in the last resort, and in all.
_MUCH, _NEARLY_ALL = 0.1, 0.95
_BLIND_WARNING = (
    "with max_rounds=2 and no model, the sender decides how much to disclose, and if the copies "
    "differ widely its first answer holds the whole key. Give a model, or a higher max_rounds"
)


class Receiver:
    """Turns a sequence of bits into the copy that a `Sender` holds, by asking it for parities.

    This is interactive Slepian-Wolf coding, or information reconciliation. It does no I/O: pass
    each of the sender's messages to `receive` until that returns None, and then read `result`.

    Parameters
    ----------
    model
        A first guess at how the two copies differ, with symbol 1 for a difference, or None. A poor
        guess costs disclosure, but never correctness.
    symbols
        This side's ``[length]`` bits, as many as the sender's. They are copied.
    max_rounds
        The most requests; fewer disclose more. The lower of both sides' limits holds. If neither
        sets one, speed comes first: about 30 rounds are used, and at most 200.

    Examples
    --------
    >>> import hmpolar as hp
    >>> alice = hp.binary_symmetric(0.5).sample(50_000, seed=1)
    >>> bob = alice ^ hp.binary_symmetric(0.02).sample(50_000)
    >>> sender, receiver = hp.Sender(None, alice), Receiver(None, bob, max_rounds=20)
    >>> message = sender.start()
    >>> while (request := receiver.receive(message)) is not None:
    ...     message = sender.answer(request)
    >>> bool((receiver.result.symbols == alice).all()), round(receiver.error_rate, 2)
    (True, 0.02)
    """

    rounds: int
    """The number of requests made so far."""

    def __init__(
        self, model: HMM | None, symbols: ArrayLike, *, max_rounds: int | None = None
    ) -> None:
        self._model = checked_model(model)
        self._own_limit = self._limit = messages.round_limit(max_rounds)
        self._copy = Copy.of(symbols)
        self._levels = _best_levels(self._model, self._copy.words(0))
        self._opening: Opening | None = None
        self._sketcher: Sketcher | None = None
        self._searches: dict[int, BlockSearch] = {}
        self._asked: SketchRequest | list[tuple[Section, int]] = []
        self._learnt: list[HMM] = []
        self._previous = b""
        self._outcome: tuple[Copy, bool] | None = None
        self.rounds = self._disclosed = 0

    def receive(self, message: bytes) -> bytes | None:
        """Take the sender's message, and return the next request, or None once `result` is ready.

        A faulty message raises ValueError, and changes nothing. A request that may make the sender
        disclose nearly all its bits, or gives up on decoding, comes with a UserWarning.
        """
        if self._outcome is not None:
            raise ValueError("a message came after the exchange had ended")
        if self._opening is None:
            self._open(messages.read_opening(message))
        else:
            payload = messages.unwrap(message, messages.ANSWER, self.rounds, self._previous)
            if isinstance(self._asked, SketchRequest):
                self._absorb_sketch(self._asked, payload)
            else:
                self._absorb(self._asked, unpack_parts(payload, [n for _, n in self._asked]))
        if (request := self._next_request()) is None:
            return None
        assert self._opening is not None
        self.rounds += 1
        kind, payload = messages.write_request(request, self._opening.version)
        self._previous = messages.wrap(kind, self.rounds, payload, bytes(message))
        return self._previous

    def verify(self, opening: bytes) -> bool:
        """Whether this copy has the hash in a message of `Sender.start`.

        This checks copies that were reconciled in another way, such as by `Code.reconcile`. Copies
        that differ pass with a probability of about 2^-``check_bits``, over the sender's seed.

        >>> import hmpolar as hp
        >>> opening = hp.Sender(None, [0, 1, 1, 0]).start()
        >>> Receiver(None, [0, 1, 1, 0]).verify(opening), Receiver(None, [0] * 4).verify(opening)
        (True, False)
        """
        return _has_hash(self._copy, self._matching(messages.read_opening(opening)))

    @cached_property
    def result(self) -> Result:
        """``symbols`` is the sender's ``[length]`` bits if ``ok``: if the final hash agrees."""
        copy, ok = self._ended()
        symbols = np.unpackbits(copy.packed, count=copy.length)
        return Result(symbols, np.array(ok)[()], np.array(self._differing() * ok, np.int64)[()])

    @property
    def error_rate(self) -> float:
        """The share of bits in which the copies differed, QKD's QBER; NaN unless ``result.ok``."""
        return self._differing() / max(self._copy.length, 1) if self._ended()[1] else float("nan")

    def _ended(self) -> tuple[Copy, bool]:
        if self._outcome is None:
            raise ValueError("there is no result until receive() has returned None")
        return self._outcome

    def _differing(self) -> int:
        return int(np.bitwise_count(self._ended()[0].packed ^ self._copy.packed).sum())

    def _matching(self, opening: Opening) -> Opening:
        if opening.length != self._copy.length:
            raise ValueError(
                f"the copies differ in length: the sender has {opening.length:,} bits, "
                f"and the receiver {self._copy.length:,}"
            )
        return opening

    def _open(self, opening: Opening) -> None:
        copy = self._copy
        self._opening, self._disclosed = self._matching(opening), opening.digest_bits
        self._limit = min(filter(None, [self._limit, opening.max_rounds]), default=DEFAULT_ROUNDS)
        if copy.blocks > _RESIDENT_BLOCKS:
            self._limit = min(self._limit, _ROUNDS_WHEN_REBUILT)
        if opening.version == 1 or self._limit == 1:
            # Every column takes a round, and nearly as many are needed for stalls.
            self._levels = min(self._levels, max(self._limit - 2, 0) // 2)
        if _has_hash(copy, opening):
            self._outcome = copy, True
        elif self._model is None and opening.version > 1:
            self._sketcher = Sketcher(copy, self._limit)
        else:
            self._start_searches(self._limit)

    def _start_searches(self, rounds: int) -> None:
        assert self._opening is not None
        is_brisk = not (self._own_limit or self._opening.max_rounds)
        terms = Terms(self._opening.version, rounds, is_brisk)
        fitted: dict[int, HMM] = {}
        for block in range(self._copy.blocks):
            own = self._copy.transform(block, self._levels)
            start = self._model if self._sketcher is None else self._sketcher.estimate(block)
            learner = Learner(len(own), self._levels, start, fitted)
            self._searches[block] = BlockSearch(block, own, learner, terms)
        self._sketcher = None

    def _absorb_sketch(self, request: SketchRequest, payload: bytes) -> None:
        assert self._sketcher is not None
        blocks = range(0, self._copy.blocks, request.stride)
        size = -(-request.bits // 8) * len(blocks) if request.parities else len(payload)
        theirs = unpack_parts(payload[:size], [request.bits] * len(blocks))
        if request.parities:
            words = self._copy.block_words
            proxy, rest = messages.read_proxy_request(payload[size:], words)
            asked = [(each, _bits_in(each, words[each.block])) for each in proxy.sections]
            values = unpack_parts(rest, [count for _, count in asked])
        self._sketcher.absorb(request, dict(zip(blocks, theirs, strict=True)))
        self._disclosed += request.bits * len(blocks)
        if request.parities:
            self._levels = proxy.levels
            self._start_searches(2)
            for search in self._searches.values():
                search.adopt()
            self._warn(asked, is_last=False)
            self._absorb(asked, values)

    def _absorb(self, asked: list[tuple[Section, int]], values: list[Bytes]) -> None:
        for (section, count), bits in zip(asked, values, strict=True):
            self._searches[section.block].absorb(section, bits)
            self._disclosed += count

    def _next_request(self) -> BitsRequest | SketchRequest | None:
        if self._outcome is not None:
            return None
        if self._sketcher is not None:
            if (request := self._sketcher.request()) is not None:
                if request.parities:
                    warnings.warn(_BLIND_WARNING, stacklevel=3)
                self._asked = request
                return request
            self._levels = self._sketcher.levels()
            self._start_searches(self._limit - self.rounds)
        self._asked = self._advance() or self._conclude()
        if not self._asked:
            return None
        self._warn(self._asked, is_last=self.rounds + 1 == self._limit)
        return BitsRequest(self._levels, [section for section, _ in self._asked])

    def _advance(self) -> list[tuple[Section, int]]:
        asked = []
        for search in self._searches.values():
            if section := search.advance(self._limit - self.rounds):
                asked.append(section)
            if len(self._searches) > _RESIDENT_BLOCKS:
                search.release()
        return asked

    def _conclude(self) -> list[tuple[Section, int]]:
        """End the exchange, unless a block's checks passed by chance and rounds are left."""
        assert self._opening is not None
        found = Copy(self._copy.packed.copy(), self._copy.length)
        for block, search in self._searches.items():
            found.flip(block, self._levels, search.difference.bits)
        ok = _has_hash(found, self._opening)
        if not ok and self.rounds < self._limit:
            asked = [search.ask_for_all() for search in self._searches.values()]
            if any(asked):
                return list(filter(None, asked))
        self._learnt = [search.learner.model for search in self._searches.values()]
        self._outcome, self._searches = (found, ok), {}
        return []

    def _warn(self, asked: list[tuple[Section, int]], *, is_last: bool) -> None:
        bits = sum(count for _, count in asked)
        total, length = self._disclosed + bits, self._copy.length
        if (is_last and bits > _MUCH * length) or total >= _NEARLY_ALL * length > self._disclosed:
            extent = "the whole key" if total >= length else "much of the key"
            warnings.warn(
                f"with max_rounds={self._limit}, the exchange discloses {extent}: "
                f"{total:,} bits in all, for data of {length:,}. Unless the copies are very short "
                "or unrelated, a higher max_rounds or a better model would disclose less",
                stacklevel=4,
            )


def _has_hash(copy: Copy, opening: Opening) -> bool:
    return copy.digest(opening.seed, opening.digest_bits) == opening.digest


def _bits_in(section: Section, words: int) -> int:
    named = disclose(np.zeros(words, np.uint64), section.runs, "answer")
    return len(named) + sum(check.bits for check in section.checks)


@lru_cache(16)
def _best_levels(model: HMM | None, words: int) -> int:
    if model is None or not words:
        return blind_levels(words)
    from .._design.levels import best_levels  # slow to import, and sync often needs none of it

    layout = DyadicLayout(WORD * words, 0)
    return best_levels(form_for(layout, BinaryArithmetic(), EvidenceTables(model, BITS)), model, 0)
