"""Channels that lose symbols, and tell the receiver which."""

from functools import cached_property
from typing import Any

import numpy as np

from .._support.validation import whole_number
from .base import ChainModel
from .distributions import MAX_ALPHABET, MAX_STATES, Floats
from .entropy import conditional_entropy_rate
from .hmm import HMM
from .outcomes import ERASED, Outcomes
from .soft import SoftModel

_NO_ERRORS = HMM([[1]], [[1, 0]])


class ErasureChannel(ChainModel):
    """See `erasure_channel`. Its state is ``loss state * errors.states + error state``."""

    _kind = "erasure"

    losses: HMM
    """The model of the losses, in which 1 is a lost symbol."""
    errors: HMM | SoftModel
    """The model of the errors in the symbols that arrive."""

    def __init__(self, losses: HMM, errors: HMM | SoftModel) -> None:
        if not isinstance(losses, HMM):
            raise TypeError(f"losses must be an HMM, got {type(losses).__name__}")
        if losses.alphabet != 2:
            raise ValueError(f"losses must have 2 symbols, with 1 for lost, got {losses.alphabet}")
        if not isinstance(errors, HMM | SoftModel):
            raise TypeError(f"errors must be an HMM or a soft model, got {type(errors).__name__}")
        if isinstance(errors, HMM) and errors.alphabet > MAX_ALPHABET // 2:
            raise ValueError(
                f"errors must have at most {MAX_ALPHABET // 2} symbols, got {errors.alphabet}"
            )
        if losses.states * errors.states > MAX_STATES:
            raise ValueError(
                f"{losses.states} states of losses times {errors.states} of errors "
                f"are more than {MAX_STATES}"
            )
        super().__init__(
            np.kron(losses.transition, errors.transition), np.kron(losses.initial, errors.initial)
        )
        vars(self).update(losses=losses, errors=errors)

    @property
    def loss_rate(self) -> float:
        """The long-run share of lost symbols."""
        return float(self.losses.stationary @ self.losses.emission[:, 1])

    def sample(self, n: int, seed: int = 0) -> "np.ma.MaskedArray[Any, Any]":
        """What ``errors.sample`` draws, as a masked array of shape ``[n]``; masked means lost."""
        seed = whole_number("seed", seed, 0)
        lost = self.losses.sample(n, 2 * seed + 1).view(bool)
        return np.ma.MaskedArray(self.errors.sample(n, 2 * seed), lost)

    def entropy_rate(self) -> float:
        """H(sent | received) in bits per symbol: with no errors, the share of lost bits."""
        return self._entropy_rate

    def memoryless(self) -> "ErasureChannel":
        """This channel behind an interleaver."""
        return ErasureChannel(self.losses.memoryless(), self.errors.memoryless())

    def hard(self) -> "ErasureChannel":
        """This channel for a receiver that keeps only the signs of soft values."""
        errors = self.errors
        return ErasureChannel(self.losses, errors if isinstance(errors, HMM) else errors.hard())

    @property
    def _only_losses(self) -> bool:
        return isinstance(self.errors, HMM) and not self.errors.emission[:, 1:].any()

    def _outcomes(self) -> Outcomes:
        """Those of the errors, and then each symbol, as likely as the others, in a lost place."""
        emission, symbols, side = self.errors._outcomes()
        size = int(symbols.max()) + 1
        arrives, lost = self.losses.emission.T[:, :, None]
        guesses = np.full((self.errors.states, size), 1 / size)
        return Outcomes(
            np.hstack([np.kron(arrives, emission), np.kron(lost, guesses)]),
            np.append(symbols, np.arange(size, dtype=np.uint8)),
            np.append(side, np.full(size, ERASED, np.uint16)),
        )

    @cached_property
    def _entropy_rate(self) -> float:
        if isinstance(self.errors, HMM) and self.errors.states == 1:
            lost = self.loss_rate
            return float(
                lost * np.log2(self.errors.alphabet) + (1 - lost) * self.errors.entropy_rate()
            )
        return conditional_entropy_rate(self.transition, self._outcomes(), self.stationary)

    def _output_parameters(self) -> dict[str, Floats]:
        return {"loss": np.repeat(self.losses.emission[:, 1], self.errors.states)}

    def _fields(self) -> dict[str, Any]:
        return {
            "kind": self._kind,
            "losses": self.losses._fields(),
            "errors": self.errors._fields(),
        }

    def _identity(self) -> tuple[object, ...]:
        return type(self), self.losses, self.errors

    def _repr_html_(self) -> str:
        return f"<p>Losses</p>{self.losses._repr_html_()}<p>Errors</p>{self.errors._repr_html_()}"

    def __repr__(self) -> str:
        errors = "" if self.errors == _NO_ERRORS else f", errors={self.errors!r}"
        return f"erasure_channel({self.losses!r}{errors})"

    def __reduce__(self) -> tuple[Any, ...]:
        return ErasureChannel, (self.losses, self.errors)


def erasure_channel(losses: HMM, errors: HMM | SoftModel | None = None) -> ErasureChannel:
    """A channel that loses symbols, and perhaps damages the others.

    A code designed for it keeps its promise when `Code.decode` is told the losses by ``erased=``.
    Memory does not raise the capacity of a channel that only loses, so for that a Reed-Solomon or
    a fountain code is the better tool.

    Parameters
    ----------
    losses
        A model of two symbols, in which 1 is a lost symbol: from `from_netem`, `fit` or any other.
    errors
        A model of the errors in what arrives, hard or soft, and independent of the losses. By
        default the symbols are bits, and none is wrong.

    Returns
    -------
    ErasureChannel
        Its ``sample`` is a masked array, in which masked means lost.

    Examples
    --------
    >>> import hmpolar as hp
    >>> channel = erasure_channel(hp.from_netem("loss gemodel 0.1% 1%"))
    >>> round(channel.entropy_rate(), 4)
    0.0909
    """
    return ErasureChannel(losses, _NO_ERRORS if errors is None else errors)
