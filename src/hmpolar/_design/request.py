"""What a design is asked for, once the user's arguments are checked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._codes import Code
from .._codes.alphabet import Alphabet
from .._codes.layout import Layout
from .._codes.spec import EXACT_CHECK_VERSION, VERSION, CodeSpec, DecoderSpec, Provenance
from .._models import Model
from .._polar.arithmetic import Arithmetic
from .trace import Trace

Progress = Callable[[int, int], object]


@dataclass(frozen=True, kw_only=True)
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

    def spec(self, layout: Layout, frozen: NDArray[np.bool_]) -> CodeSpec:
        return CodeSpec(
            layout=layout,
            alphabet=self.alphabet,
            kernel=self.arithmetic.kernel,
            frozen=frozen,
            check_bits=self.check_bits,
            version=VERSION if self.check_bits else EXACT_CHECK_VERSION,
        )

    def code(self, spec: CodeSpec, block_error: float | None = None) -> Code:
        """That map, with the decoder that is asked for."""
        return Code(spec, DecoderSpec(self.model, self.list_size), Provenance(block_error))
