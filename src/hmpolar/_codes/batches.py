"""Users' ``[..., n]`` arrays, checked and worked through in pieces."""

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import FiniteStateChannel
from .._models.gain import Scale
from .._models.soft import SoftModel
from .._support.parallel import for_each, thread_count
from .._support.validation import Symbols, symbol_array
from .engine import Verdict
from .evidence import FIRST_LEVEL, Evidence
from .outputs import read_outputs
from .results import Result

Shape = tuple[int, ...]

# Enough to hide Python's overhead, and few enough for the cache and a prompt Ctrl-C.
_PIECE_SYMBOLS = 1 << 22
_LARGEST = np.finfo(np.float32).max

HARD_ONLY = (
    "this code decodes hard decisions, so give it `values < 0` for soft values, "
    "or design one for them on hp.fit_soft(values, sent)"
)


def in_pieces(task: Callable[[slice], None], blocks: int, work: int, threads: int | None) -> None:
    """Call ``task`` on slices that cover the blocks, each of which is worth ``work`` bits."""
    workers = thread_count(threads)
    share = max(-(-blocks // workers), _PIECE_SYMBOLS // 16 // work)
    step = max(1, min(share, _PIECE_SYMBOLS // work))
    for_each(task, [slice(start, start + step) for start in range(0, blocks, step)], workers)


class SymbolRows:
    """``[blocks, length]`` symbols. Each piece is checked when taken, while it is in the cache."""

    def __init__(
        self,
        name: str,
        values: ArrayLike,
        length: int,
        alphabet: int,
        advice: str = "",
        erased: NDArray[np.bool_] | None = None,
    ) -> None:
        self._advice, self._erased = advice and f"; {advice}", erased
        self._name, self._alphabet, self._array = name, alphabet, _shaped(name, values, length)
        self._rows, self.batch = _rows(self._array), self._array.shape[:-1]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> Symbols:
        return self.take(rows, None)

    def take(self, rows: slice | NDArray[np.intp], arrived: Symbols | None) -> Symbols:
        """With zeros where ``arrived``, which is these rows' opposite of ``erased``, has them."""
        try:
            return symbol_array(self._name, _kept(self._rows[rows], arrived), self._alphabet)
        except ValueError as error:
            failure = error
        try:  # to name the place in the whole array
            arrived = None if self._erased is None else _arrived(self._erased)
            symbol_array(self._name, _kept(self._array, arrived), self._alphabet)
        except ValueError as error:
            failure = error
        raise ValueError(f"{failure}{self._advice}")


def mapped(
    linear_map: Callable[[Symbols, Symbols], None],
    inputs: SymbolRows,
    length: int,
    work: int,
    threads: int | None,
) -> Symbols:
    """The ``[..., length]`` symbols that the map writes for the inputs."""
    outputs = np.empty((len(inputs), length), np.uint8)

    def piece(rows: slice) -> None:
        linear_map(inputs[rows], outputs[rows])

    in_pieces(piece, len(inputs), work, threads)
    return outputs.reshape(*inputs.batch, length)


def decoded(
    task: Callable[[slice, Symbols], Verdict],
    batch: Shape,
    length: int,
    work: int,
    threads: int | None,
) -> Result:
    """The ``[*batch, length]`` symbols that ``task`` writes for each slice, with its verdicts."""
    ok, corrected = np.empty(batch, bool), np.empty(batch, np.int64)
    symbols = np.empty((ok.size, length), np.uint8)

    def piece(rows: slice) -> None:
        verdict = task(rows, symbols[rows])
        ok.reshape(-1)[rows] = verdict.ok
        corrected.reshape(-1)[rows] = verdict.corrected * verdict.ok

    in_pieces(piece, ok.size, work, threads)
    return Result(symbols.reshape(*batch, length), ok[()], corrected[()])


class Observed(NamedTuple):
    """What a receiver has: symbols or soft samples, some perhaps erased."""

    name: str
    values: NDArray[Any] | SymbolRows
    erased: NDArray[np.bool_] | None
    soft: SoftModel | None
    batch: Shape
    # The bits to be added to the hard decisions on soft values: a packet's mask.
    scrambling: Symbols | None = None
    # Whose outputs these are, if they say more than what was added to the sent bits.
    channel: FiniteStateChannel | None = None

    def piece(
        self, rows: slice | NDArray[np.intp], scale: Scale | None = None
    ) -> tuple[Symbols, Evidence | None]:
        """The hard decisions on these blocks, and any side information."""
        if not isinstance(rows, slice) and len(rows) and (np.diff(rows) == 1).all():
            rows = slice(rows[0], rows[-1] + 1)  # which copies nothing
        lost = None if self.erased is None else self.erased[rows]
        arrived = _arrived(lost) if lost is not None and lost.any() else None
        side: Evidence
        if self.channel is not None:
            symbols, side = read_outputs(self.channel, self._outputs(rows, arrived), lost)
        elif isinstance(self.values, SymbolRows):
            return self.values.take(rows, arrived), arrived
        else:
            assert self.soft is not None
            try:
                symbols, side = _quantized(self.soft, self.values[rows], scale)
            except ValueError:
                self.require_finite(rows)
                raise
            if arrived is not None:
                side *= arrived
        if self.scrambling is not None:
            symbols ^= self.scrambling
        return symbols, side

    def _outputs(self, rows: slice | NDArray[np.intp], arrived: Symbols | None) -> NDArray[Any]:
        if isinstance(self.values, SymbolRows):
            return self.values.take(rows, arrived)
        self.require_finite(rows)
        return self.values[rows]

    def require_finite(self, rows: slice | NDArray[np.intp]) -> None:
        """`piece` does this at no cost, but only for values at their own scale."""
        assert isinstance(self.values, np.ndarray)
        if not np.isfinite(self.values[rows]).all():
            samples = self.values.reshape(*self.batch, -1)
            index = [int(axis) for axis in np.argwhere(~np.isfinite(samples))[0]]
            value = "NaN" if np.isnan(samples[tuple(index)]) else samples[tuple(index)]
            raise ValueError(
                f"{self.name} holds {value} at index {index}; mark a lost sample with erased="
            ) from None


def observed(
    name: str,
    values: ArrayLike,
    erased: ArrayLike | None,
    soft: SoftModel | FiniteStateChannel | None,
    length: int,
    alphabet: int,
    lossy: bool = False,
) -> Observed:
    """Check the arguments of a decoder. ``soft`` is the model of soft values or of outputs.

    The code of a ``lossy`` channel takes masked values as erased.
    """
    channel = soft if isinstance(soft, FiniteStateChannel) else None
    if channel is not None and channel.outputs is not None:
        soft, alphabet = None, channel.outputs
    array = _shaped(name, values, length)
    mask = None if erased is None else _erasures(erased, array.shape)
    if lossy and isinstance(array, np.ma.MaskedArray):
        array, mask = array.filled(0), np.ma.getmaskarray(array) | (False if mask is None else mask)
    # Whatever marks an erasure becomes a zero. `SymbolRows` does that for plain integers.
    plain = not soft and array.dtype.kind != "f" and not isinstance(array, np.ma.MaskedArray)
    if mask is not None and array.dtype.kind in "iuf" and not plain:
        array = array.copy()
        array[mask] = 0
    seems_soft = alphabet == 2 and (array.dtype.kind == "f" or array.dtype in (np.int8, np.int16))
    advice = HARD_ONLY if seems_soft and not channel and not np.ma.is_masked(array) else ""
    rows: NDArray[Any] | SymbolRows
    if soft:
        rows = _rows(_samples(name, array, channel is not None))
    else:
        rows = SymbolRows(name, array, length, alphabet, advice, mask)
    lost, model = (
        None if mask is None else _rows(mask),
        soft if isinstance(soft, SoftModel) else None,
    )
    return Observed(name, rows, lost, model, array.shape[:-1], channel=channel)


def _arrived(erased: NDArray[np.bool_]) -> Symbols:
    """As side information: `ERASED` is 0, and a symbol that arrived has 1."""
    return np.equal(erased.view(np.uint8), 0, order="C").view(np.uint8)


def _kept(array: NDArray[Any], arrived: Symbols | None) -> NDArray[Any]:
    return array if arrived is None or array.dtype.kind not in "iu" else array * arrived


def _quantized(
    soft: SoftModel, values: NDArray[Any], scale: Scale | None
) -> tuple[Symbols, Evidence]:
    values = values if scale is None else _unscaled(values, scale)
    signs = np.empty(values.shape, bool)
    side = soft._quantizer.bins(values, signs, FIRST_LEVEL)
    return signs.view(np.uint8), side


def _unscaled(values: NDArray[Any], scale: Scale) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        unscaled = ((values - scale.offset[:, None]) / scale.gain[:, None]).astype(np.float32)
    return np.asarray(np.clip(unscaled, -_LARGEST, _LARGEST, out=unscaled))


def _shaped(name: str, values: ArrayLike, length: int) -> NDArray[Any]:
    if isinstance(values, str | bytes | bytearray):
        raise TypeError(
            f"{name} must be an array with one symbol an element, got {type(values).__name__}; "
            "numpy.frombuffer and numpy.unpackbits convert bytes"
        )
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} must have shape [..., {length}], got ragged rows") from None
    if array.ndim == 0 and array.dtype == object:
        raise TypeError(f"{name} must be an array, got {type(values).__name__}")
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} must have shape [..., {length}], got {list(array.shape)}")
    return array


def _rows(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(prod(array.shape[:-1]), array.shape[-1])


def _erasures(erased: ArrayLike, shape: Shape) -> NDArray[np.bool_]:
    mask = _shaped("erased", erased, shape[-1])
    if type(mask) is not np.ndarray or mask.dtype != bool:
        mask = symbol_array("erased", mask, 2).view(bool)
    try:
        return np.broadcast_to(mask, shape)
    except ValueError:
        raise ValueError(f"erased must have shape {list(shape)}, got {list(mask.shape)}") from None


def _samples(name: str, array: NDArray[Any], are_outputs: bool) -> NDArray[Any]:
    if are_outputs and array.dtype.kind not in "if":
        raise TypeError(f"this channel's outputs are real, but {name} has dtype {array.dtype}")
    if array.dtype.kind not in "if":
        raise TypeError(
            "this code decodes real samples, positive for bit 0 and negative for bit 1, but "
            f"{name} has dtype {array.dtype}; convert soft bits to a signed type, or for hard bits "
            "design on model.hard()"
        )
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked samples; pass the mask as erased=")
    return np.asarray(array, np.float64 if array.dtype.kind == "i" else None)
