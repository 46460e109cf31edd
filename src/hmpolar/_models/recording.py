"""Users' traces of errors, soft values or losses, checked and joined end to end."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.validation import Symbols, symbol_array
from .erasure import ErasureChannel
from .gaussian import MarkovGaussian
from .kinds import Model, without_losses
from .observations import Sequences
from .soft import Samples, SoftModel

# With more wrong signs than this, a link carries under 2% of its bits: a slip is far likelier.
_MOST_WRONG = 0.42
# Noise depends on the sent bit if one bit has this many times the other's share of the values
# beyond some mark, and the stretches of the trace agree on that by this many standard errors.
_UNEVEN, _STRETCHES, _STANDARD_ERRORS = 1.5, 32, 5


class Recording(NamedTuple):
    """``[n]`` values, those of them that are ``missing``, and where packets start."""

    values: NDArray[Any]
    missing: NDArray[np.bool_] | None = None
    starts: NDArray[np.intp] | None = None

    def at(self, index: Any) -> "Recording":
        """Some of the values, with no regard to packets."""
        return Recording(self.values[index], None if self.missing is None else self.missing[index])

    def masked(self) -> NDArray[Any]:
        """The values, as a masked array if any may be missing."""
        return self.values if self.missing is None else np.ma.MaskedArray(self.values, self.missing)

    def signs(self) -> "Recording":
        """The errors in hard decisions on the soft values of sent zeros."""
        return self._replace(values=wrong_signs(self.values))


def wrong_signs(values: Samples) -> Symbols:
    """1 for each negative value, and for a random half of the zeros."""
    wrong, zeros = values < 0, np.flatnonzero(values == 0)
    wrong[zeros] = np.random.default_rng(0).integers(2, size=len(zeros), dtype=bool)
    return wrong.view(np.uint8)


def losses_only(trace: Recording) -> Recording:
    """A trace in which 1 is a loss, as one without errors that misses those symbols."""
    lost = symbol_array("a trace of losses", trace.values, 2).view(bool)
    return Recording(np.zeros(len(lost), np.uint8), lost, trace.starts)


def joined(trace: Sequences) -> Recording:
    """One sequence; or packets, as the rows of a matrix or the items of a list."""
    starts = None
    if isinstance(trace, list | tuple) and trace and all(np.ndim(each) == 1 for each in trace):
        packets = [np.asanyarray(each) for each in trace]
        masked = any(isinstance(each, np.ma.MaskedArray) for each in packets)
        array = (np.ma if masked else np).concatenate(packets)
        lengths = np.array([len(each) for each in packets])
        if lengths.max() > 1 and len(packets) > 1:
            starts = (np.cumsum(lengths) - lengths)[lengths > 0]
    else:
        array = np.asanyarray(trace)
        if array.ndim > 1 and 1 < array.shape[-1] < array.size:
            starts = np.arange(0, array.size, array.shape[-1])
    missing = np.ma.getmaskarray(array).ravel() if np.ma.is_masked(array) else None
    return Recording(np.ma.filled(array, 0).ravel(), missing, starts)


def soft_values(name: str, samples: Sequences, sent: Sequences | None = None) -> Recording:
    """Soft values as if all sent bits had been 0. Masked values and NaNs are missing."""
    values, missing, starts = _real(name, joined(samples))
    if sent is not None:
        bits = joined(sent)
        if len(bits.values) != len(values) or bits.missing is not None:
            known = np.ma.count(bits.masked())
            raise ValueError(f"sent needs a bit for each of {len(values):,} values, got {known:,}")
        sent = symbol_array("sent", bits.values, 2)
        values = values * (1 - 2 * sent.view(np.int8))
    wrong = np.count_nonzero(values < 0) / (np.count_nonzero(values) or 1)
    if wrong > _MOST_WRONG:
        if wrong > 1 - _MOST_WRONG:
            advice = "a positive value must stand for bit 0, so negate them"
        elif sent is None:
            advice = (
                "the sent bits are taken to be all 0; give them, or multiply by 1 - 2 * sent. "
                "To a recording of noise alone, add the signal's amplitude"
            )
        else:
            advice = "check that the sent bits line up with them"
        raise ValueError(f"{wrong:.0%} of the soft values have the wrong sign; {advice}")
    if isinstance(sent, np.ndarray):
        present = slice(None) if missing is None else ~missing
        _warn_of_asymmetry(values[present], sent[present] == 1)
    return Recording(values, missing, starts)


def _warn_of_asymmetry(values: Samples, ones: NDArray[np.bool_]) -> None:
    """``values`` are as if zeros had been sent, so both bits' should look alike."""
    if min(ones.sum(), (~ones).sum()) < _STRETCHES:
        return
    starts = np.arange(_STRETCHES) * len(values) // _STRETCHES
    # The marks keep clear of a clipping level, which may differ by one between the two signs.
    low, high = np.quantile(values, [0.1, 0.9]) * 0.95
    for beyond in values < 0, values < low, values > high:
        shares = beyond[~ones].mean(), beyond[ones].mean()
        covariances = np.add.reduceat((beyond - beyond.mean()) * (ones - ones.mean()), starts)
        error = covariances.std(ddof=1) / np.sqrt(_STRETCHES)
        uneven = max(shares) > _UNEVEN * min(shares)
        if uneven and abs(covariances.mean()) > _STANDARD_ERRORS * error:
            zeros_wrong, ones_wrong = (np.mean(values[each] < 0) for each in (~ones, ones))
            warnings.warn(
                f"the noise depends on the sent bit ({zeros_wrong:.2%} of the zeros have the wrong "
                f"sign, and {ones_wrong:.2%} of the ones), which the model cannot express: it "
                "takes the average. If the values have an offset, subtract it",
                stacklevel=4,
            )
            return


def recording_for(model: Model, trace: "Sequences | Recording", alphabet: int) -> Recording:
    """A trace that is like ``model.sample(n)``, where missing means lost.

    For a channel that only loses, a plain trace of bits is the losses. Whatever the model, a
    `Recording` holds errors or the soft values of sent zeros, and what it misses is lost.
    """
    arriving, stated = without_losses(model), isinstance(trace, Recording)
    found = trace if isinstance(trace, Recording) else joined(trace)
    if is_real_noise(model, trace):
        if found.values.dtype.kind != "f":
            raise ValueError(
                "a MarkovGaussian's code decodes real samples, so its trace must be real noise, "
                f"not {found.values.dtype}"
            )
        found = _real("the trace", found)
    elif isinstance(arriving, SoftModel):
        found = soft_values("the trace", found.masked())._replace(starts=found.starts)
    else:
        only_losses = isinstance(model, ErasureChannel) and model._only_losses
        plain = not (stated or isinstance(trace, np.ma.MaskedArray) or found.missing is not None)
        if only_losses and plain:
            return losses_only(found)
        try:
            found = found._replace(values=symbol_array("trace", found.values, alphabet))
        except ValueError as error:
            advice = "; soft values need a model from fit_soft" * (found.values.dtype.kind == "f")
            raise ValueError(f"{error}{advice}") from None
    if found.missing is not None and not (stated or isinstance(model, ErasureChannel)):
        raise ValueError(
            f"the trace has {np.count_nonzero(found.missing):,} missing symbols, and needs all of "
            "them; if they were lost, use erasure_channel"
        )
    return found


def is_real_noise(model: Model, trace: object) -> bool:
    """Whether the trace is noise to be added to +1 and -1, and not yet soft values."""
    return isinstance(without_losses(model), MarkovGaussian) and not isinstance(trace, Recording)


def noisy_zeros(noise: Samples) -> Samples:
    """The soft values of sent zeros in this noise."""
    if (positive := np.count_nonzero(noise > 0) / (np.count_nonzero(noise) or 1)) > 0.65:
        raise ValueError(
            f"a MarkovGaussian's trace is the noise alone, but {positive:.0%} of this is positive; "
            "subtract the signal, or design on fit_soft's model"
        )
    return noise + np.float32(1)


def _real(name: str, found: Recording) -> Recording:
    values, missing, starts = found
    if values.dtype.kind not in "if":
        advice = "; convert them to a signed type, with 0 in the middle"
        raise TypeError(
            f"{name} must be signed soft values, got dtype {values.dtype}"
            + advice * (values.dtype.kind == "u")
        )
    with np.errstate(over="ignore"):
        single = np.asarray(values, np.float32)
    for index in np.flatnonzero(np.isinf(single))[:1]:
        raise ValueError(
            f"{name} must not be infinite in single precision, got {values[index]} at index {index}"
        )
    if (gaps := np.isnan(single)).any():
        single, missing = np.where(gaps, 0, single), gaps if missing is None else gaps | missing
    return Recording(single, missing, starts)
