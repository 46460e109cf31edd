"""What a design is asked for, once the user's arguments are checked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._codes.alphabet import Alphabet
from .._codes.blueprint import Blueprint
from .._codes.layout import Layout
from .._codes.trellis import TrellisLayout
from .._models import Model
from .._polar.arithmetic import Arithmetic
from .trace import Trace

Progress = Callable[[int, int], object]


@dataclass(frozen=True)
class Request:
    """With a ``message_length`` the rate is fixed, and ``target`` is only a first guess."""

    model: Model
    length: int
    target: float
    message_length: int | None
    alphabet: Alphabet
    arithmetic: Arithmetic
    list_size: int
    check_bits: int
    trace: Trace | None
    seed: int
    threads: int
    progress: Progress
    hedge: bool = True

    def template(self, layout: Layout | TrellisLayout) -> Blueprint:
        """The code but for its frozen set."""
        return Blueprint(
            self.model,
            layout,
            self.alphabet,
            self.arithmetic.kernel,
            np.zeros(0, bool),
            self.check_bits,
            list_size=self.list_size,
        )
