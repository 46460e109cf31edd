"""Correcting blocks without being told what damaged them."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._models import HMM, binary_symmetric, gilbert_elliott
from .._support.parallel import map_in_order
from .._support.validation import Symbols
from .weave import Weave

Flags = NDArray[np.bool_]

# A segment is given up once its failed blocks outnumber the mended ones by this many.
_PATIENCE = 8


def bearable_flips(syndrome_rate: float) -> float:
    """Roughly the share of flipped bits that a long code of this rate corrects.

    It only sets the scale of guesses. Codes of 2^18 bits bear 0.7 times this at rate 0.01, 0.9
    times at 0.09, and twice at 0.75 (``python benchmarks/repair.py --constants``).
    """
    return float(syndrome_rate**1.25 / 12)


def guesses(syndrome_rate: float) -> list[HMM]:
    """Kinds of noise, each about as heavy as such a code can bear.

    The numbers only spread the guesses: a decoder needs no more than the right kind of model.
    """
    flips = bearable_flips(syndrome_rate)
    garbled = min(syndrome_rate / 3, 0.5)

    def bursts(length: float, between: float, inside: float = 0.5) -> HMM:
        return gilbert_elliott(garbled / length, 1 / length, between, inside)

    return [
        bursts(128, flips / 2),  # bursts and flips together
        bursts(64, flips / 100),  # bursts alone
        binary_symmetric(flips),
        binary_symmetric(0),  # erasures alone
        bursts(8, flips / 20),  # garbled bytes
        bursts(4096, flips / 5),  # holes that nothing has flagged
        bursts(256, flips / 5, 0.05),  # weak patches
        bursts(256, flips / 5, 0.97),  # inverted runs
    ]


class Mender:
    """Decodes under each model and each guess at erasures, starting with what worked last."""

    def __init__(self, code: Code, workers: int, *, trust_model: bool) -> None:
        self.code, self.workers = code, workers
        self._models = [code.model] * trust_model + guesses(code.syndrome_rate)
        self._decoder = cache(lambda i: code.with_decoder(model=self._models[i]))
        self._favourite = 0, 0
        self._lock = Lock()

    def mend(
        self, weave: Weave, syndromes: Sequence[Symbols | None], erasures: Sequence[Flags]
    ) -> tuple[Flags, int]:
        """Correct each block, in place, to match its packed syndrome.

        Returns a flag for each block that matches now, and the number that had to be changed.
        The first of ``erasures`` flags the stripes that are missing; the others add suspects.
        """
        self._favourite = self._favourite[0], 0

        def work(block: int) -> tuple[bool, Symbols | None]:
            if (packed := syndromes[block]) is None:
                return False, None
            bits, syndrome = weave.bits(block), np.unpackbits(packed)[: self.code.syndrome_length]
            if np.array_equal(self.code.compress(bits, threads=1), syndrome):
                return True, None
            stripes = weave.stripes_of(block)
            found = self._search(bits, syndrome, [flags[stripes] for flags in erasures])
            return found is not None, found

        sound, mended, hopeless = np.zeros(weave.blocks, bool), 0, 0
        for block, (ok, bits) in enumerate(map_in_order(work, range(weave.blocks), self.workers)):
            sound[block] = ok
            if bits is not None:
                weave.put(block, bits)
                mended += 1
            hopeless += not ok and syndromes[block] is not None
            if hopeless >= _PATIENCE + mended:
                break
        return sound, mended

    def _search(self, bits: Symbols, syndrome: Symbols, erasures: list[Flags]) -> Symbols | None:
        if erasures[0].mean() >= self.code.syndrome_rate:
            return None
        # Decoding is several times as fast without erasures, and a model finds small holes itself.
        erasures = [np.zeros_like(erasures[0]), *erasures]
        usable = [
            guess
            for guess, flags in enumerate(erasures)
            if np.count_nonzero(flags) < self.code.syndrome_rate * len(flags)
            and not any(np.array_equal(flags, earlier) for earlier in erasures[:guess])
        ]
        tactics = product(range(len(self._models)), usable)
        favourite = self._favourite
        for model, guess in sorted(tactics, key=lambda tactic: tactic != favourite):
            flags = erasures[guess]
            erased = flags.repeat(len(bits) // len(flags)) if flags.any() else None
            with self._lock:
                decoder = self._decoder(model)
            result = decoder.reconcile(bits, syndrome, erased=erased, threads=1)
            if result.ok:
                self._favourite = model, guess
                return result.symbols
        return None
