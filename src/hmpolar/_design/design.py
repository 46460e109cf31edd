"""The public `design`: checks its arguments, and puts the steps together."""

from math import log2

from numpy.typing import ArrayLike

from .._codes import Code, Square, trellis
from .._codes.alphabet import Alphabet
from .._codes.decoders import checked_decoder
from .._codes.evidence import noise_symbols
from .._codes.spec import MAX_CHECK_BITS, checked_length
from .._models import FiniteStateChannel, Model
from .._models.recording import Recording
from .._polar import arithmetic_for
from .._support.parallel import thread_count
from .._support.validation import number_between, whole_number
from .columns import design_columns
from .goals import HIGHEST_TARGET, LOWEST_TARGET
from .request import Progress, Request
from .trace import checked_trace
from .trellis import design_trellis

MIN_LENGTH = 64
DEFAULT_BLOCK_ERROR = 1e-3
DEFAULT_CHECK_BITS = 32
_USUAL_LENGTH, USUAL_PACKET = 2**20, 2048


class NoMessageError(ValueError):
    """At this length and target, the syndrome would be the whole block."""


def design(
    model: Model,
    length: int | None = None,
    block_error: float | None = None,
    layout: str | Square = "dyadic",
    kernel: ArrayLike | None = None,
    list_size: int | None = None,
    trace: ArrayLike | Recording | None = None,
    seed: int = 0,
    *,
    rate: float | None = None,
    hedge: bool = True,
    base: int | None = None,
    check_bits: int = DEFAULT_CHECK_BITS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Code:
    """Design the code with the shortest syndrome that loses few enough of the model's blocks.

    Parameters
    ----------
    model
        The source, or the noise that the channel adds. The trellis layout also takes a
        `FiniteStateChannel`.
    length
        Symbols in a block: any number from 64 to 2^24. Longer blocks come closer to the entropy.
        By default 2^20, or 2,048 in the trellis layout.
    block_error
        The share of blocks that may fail, 1e-3 by default. On the model's own noise the measured
        share is at most twice this.
    layout
        ``"dyadic"`` for long blocks; ``"trellis"`` for packets of up to 2^15 bits; the paper's
        ``"square"``, or a `Square` with options.
    kernel
        A mixing matrix over the digits' field; Arikan's by default.
    list_size
        The most paths that list decoding follows; a longer list buys a shorter syndrome. By
        default 1, or 32 in the trellis layout; at most 1,024.
    trace
        Measured noise like ``model.sample(n)``, which the code must withstand too: one sequence,
        or packets as the rows of a matrix or the items of a list.
    seed
        Of the samples that the design rests on.
    rate
        Message symbols per sent symbol, in place of ``block_error``, which is then estimated.
    hedge
        Whether a trellis code of a fixed rate guards against light damage that the model calls
        rare. With 8 parity bytes beside the check and up to 2,048 bits, it then corrects any one
        wrong byte, and any two flipped bits. It needs a check, and noise that is added.
    base
        The prime in whose digits symbols are written: a prime alphabet's own size, or else 2.
    check_bits
        A wrong block passes for a right one with probability 2^-check_bits, or up to four times
        that with soft values, which are read at several gains. With 0 the code has no check, as in
        published curves, and `Code.estimate` takes the place of `Code.decode`.
    threads
        By default all cores. They change nothing but the time.
    progress
        Called as ``progress(done, total)`` while the design runs.

    Examples
    --------
    >>> import hmpolar as hp
    >>> model = hp.gilbert_elliott(0.001, 0.02, 0.0005, 0.5)
    >>> code = hp.design(model, length=2**18, block_error=0.01)
    >>> model.entropy_rate() < code.syndrome_rate < model.memoryless().entropy_rate()
    True
    """
    square, alphabet = _square(layout), Alphabet.holding(noise_symbols(model), base)
    if length is None:
        length = USUAL_PACKET if layout == "trellis" else _USUAL_LENGTH
    length = checked_length(length, alphabet, MIN_LENGTH)
    target, message_length = _goal(block_error, rate, length)
    arithmetic = arithmetic_for(alphabet.base, kernel)
    if list_size is None:
        list_size = trellis.USUAL_LIST_SIZE if layout == "trellis" else 1
    name = "square" if square else str(layout)
    list_size = checked_decoder(name, length, alphabet, arithmetic, model, list_size).list_size
    if not isinstance(hedge, bool):
        raise TypeError(f"hedge must be True or False, got {hedge!r}")
    if not hedge and (layout != "trellis" or rate is None):
        raise ValueError("hedge=False applies only to the trellis layout with a rate")
    request = Request(
        model=model,
        length=length,
        target=target,
        message_length=message_length,
        hedge=hedge,
        alphabet=alphabet,
        arithmetic=arithmetic,
        list_size=list_size,
        check_bits=whole_number("check_bits", check_bits, 0, MAX_CHECK_BITS),
        trace=None if trace is None else checked_trace(trace, model),
        seed=whole_number("seed", seed, 0),
        threads=thread_count(threads),
        progress=progress or (lambda done, total: None),
    )
    code = design_trellis(request) if layout == "trellis" else design_columns(request, square)
    if code is not None:
        return code
    if rate is None:
        raise NoMessageError(_no_message(request, layout))
    tail = " and the raw tail" if square and square.raw_tail else ""
    raise ValueError(
        f"rate={rate:g} leaves no room for the check symbols{tail} in a block of {length:,}; "
        "try a lower rate or a longer length"
    )


def _goal(block_error: float | None, rate: float | None, length: int) -> tuple[float, int | None]:
    """The target, and the message length if that is fixed."""
    if rate is None:
        target = DEFAULT_BLOCK_ERROR if block_error is None else block_error
        return number_between("block_error", target, LOWEST_TARGET, HIGHEST_TARGET), None
    if block_error is not None:
        raise ValueError(f"give block_error or rate, not both: got {block_error!r} and {rate!r}")
    message_length = round(number_between("rate", rate, 0, 1) * length)
    if message_length == 0:
        raise ValueError(f"rate={rate!r} leaves no message in a block of {length:,} symbols")
    return DEFAULT_BLOCK_ERROR, message_length


def _square(layout: object) -> Square | None:
    if isinstance(layout, Square):
        return layout
    if not isinstance(layout, str) or layout not in ("dyadic", "trellis", "square"):
        raise ValueError(
            f'layout must be "dyadic", "trellis", "square" or a Square, got {layout!r}'
        )
    return Square() if layout == "square" else None


def _no_message(request: Request, layout: str | Square) -> str:
    capacity = 1 - request.model.entropy_rate() / log2(request.alphabet.size)
    start = (
        f"no code of length {request.length:,} can carry a message at "
        f"block_error={request.target:g}"
    )
    if capacity < 1e-3:
        return f"{start}: the model's noise is all but uniform, so no length helps; check the model"
    fault = trellis.misfit(request.model, request.alphabet, request.arithmetic, request.length)
    other = "dyadic" if fault else "trellis"
    serves = layout != other and not isinstance(request.model, FiniteStateChannel)
    options = "a longer length, a larger block_error" + f", the {other} layout" * serves
    worse = ", but the trace may be worse than the model" if request.trace else ""
    return f"{start} (the capacity is {capacity:.3f}{worse}); try {options} or fewer check_bits"
