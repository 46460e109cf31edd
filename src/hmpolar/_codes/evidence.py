"""A model as the tables from which priors are computed.

The *evidence* on a noise symbol is a number for what the decoder knows of it. It starts as the side
information: `ERASED`, `NO_SIDE_INFO`, or `FIRST_LEVEL` plus the quantized magnitude of a soft
value. Each decoded digit then leads to a child, numbered as in a heap.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._models import FiniteStateChannel, Model
from .._models.kinds import checked_model, hard_errors, is_soft, soft_part, without_losses
from .._models.outcomes import ERASED, FIRST_LEVEL, NO_SIDE_INFO
from .._support.validation import Symbols
from .alphabet import Alphabet

__all__ = [
    "ERASED",
    "FIRST_LEVEL",
    "NO_SIDE_INFO",
    "STRAY",
    "Evidence",
    "EvidenceTables",
    "noise_symbols",
]

Evidence = NDArray[np.uint8 | np.uint16]  # side information alone fits in a byte

# Nothing is impossible to the decoder, and products of beliefs stay within single precision.
_LEAST_EMISSION = 1e-7
_LEAST_TRANSITION = 1e-9
# Real noise strays from a model's exact zeros, so any state may emit any symbol with this chance in
# all, and move anywhere with a tenth of it. Up to this, decoding the model's own noise is no worse.
STRAY = 2e-4
# A rare symbol's floor is at most this share of its mean, which keeps quiet states apart.
_STRAY_SHARE = 0.02


def noise_symbols(model: Model) -> int:
    """The number of values that the noise in a hard decision takes."""
    if isinstance(model, FiniteStateChannel):
        return 2
    return hard_errors(without_losses(checked_model(model))).alphabet


class EvidenceTables:
    """``likelihood[evidence, state]``, up to a factor, and ``chances[evidence, digit, state]``."""

    def __init__(self, model: Model, alphabet: Alphabet, stray: float = STRAY) -> None:
        self.alphabet = alphabet
        self.soft = is_soft(model)
        moves = np.maximum(stray / 10 * model.stationary, _LEAST_TRANSITION)
        self.transition = _floored(model.transition, moves)
        self.stationary = _floored(model.stationary, _LEAST_TRANSITION).astype(np.float32)

        joint = _side_likelihoods(model, alphabet.size, stray)
        self.side_values, states = len(joint), model.states
        self.emission = np.ascontiguousarray(joint[NO_SIDE_INFO].T, np.float32)
        depths = [
            joint.reshape(self.side_values * alphabet.base**depth, -1, states).sum(axis=1)
            for depth in range(alphabet.planes + 1)
        ]
        likelihood = np.concatenate(depths)
        children = likelihood[self.side_values :].reshape(-1, alphabet.base, states)
        self.chances = np.zeros((len(likelihood), alphabet.base, states), np.float32)
        self.chances[: len(children)] = children / children.sum(axis=1, keepdims=True)
        relative = likelihood / likelihood.max(axis=1, keepdims=True)
        self.likelihood = np.maximum(relative, _LEAST_EMISSION).astype(np.float32)

    def child(self, evidence: Evidence, digits: Symbols) -> Evidence:
        """The evidence once one more digit is known."""
        return np.asarray(evidence * np.uint16(self.alphabet.base) + self.side_values + digits)

    def weigh(self, beliefs: NDArray[np.float32], evidence: Evidence) -> NDArray[np.float32]:
        """``[state, blocks, length]`` beliefs times the likelihoods of their evidence."""
        return beliefs * self._by_state[0].take(evidence, axis=1)

    def predict(self, beliefs: NDArray[np.float32], evidence: Evidence) -> NDArray[np.float32]:
        """``[blocks, digit, length]`` priors, from beliefs that do not yet hold the evidence."""
        chances = self._by_state[1].take(evidence, axis=2)
        priors = np.einsum("sbl,sdbl->dbl", self.weigh(beliefs, evidence), chances)
        return np.ascontiguousarray((priors / priors.sum(axis=0)).transpose(1, 0, 2))

    @cached_property
    def _by_state(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Both tables with their axes reversed: NumPy is slow along a short last axis."""
        return np.ascontiguousarray(self.likelihood.T), np.ascontiguousarray(self.chances.T)

    @cached_property
    def padded(self) -> list[NDArray[np.float32]]:
        """For bits: `likelihood`, and its parts for a zero and a one, in rows padded to fours."""
        joint = self.likelihood[:, None] * self.chances
        joint[self.side_values :, 0] = self.likelihood[self.side_values :]  # no bit is left open
        tables = self.likelihood, joint.reshape(len(joint), -1)
        return [np.pad(table, ((0, 0), (0, -table.shape[1] % 4))) for table in tables]

    def power(self, steps: int) -> NDArray[np.float64]:
        """The transition matrix across that many steps."""
        return np.linalg.matrix_power(self.transition, steps)

    def warm_up(self, spacing: int) -> int:
        """After this many symbols, ``spacing`` apart, a pass no longer depends on its start."""
        return int(np.clip(min(3 * self.relaxation / spacing, self._symbols_to_tell), 8, 2048))

    @cached_property
    def relaxation(self) -> float:
        """The steps in which the slowest memory of the state fades by a factor e."""
        moduli = np.sort(np.abs(np.linalg.eigvals(self.transition)))
        return 1 / max(1 - float(moduli[:-1].max(initial=0)), 1e-12)

    @cached_property
    def _symbols_to_tell(self) -> float:
        """How many symbols tell the two most similar states apart, by their Bhattacharyya bound."""
        amplitudes = np.sqrt(self.emission.astype(float))
        overlap = np.triu(amplitudes @ amplitudes.T, 1).max()
        return 8 / max(-float(np.log(max(overlap, 1e-9))), 1e-12)


def _side_likelihoods(model: Model, size: int, stray: float) -> NDArray[np.float64]:
    """``[side, symbol, state]``: the probability of the side information and the symbol.

    Losses say nothing of the errors, so their own chances are left out.
    """
    arriving = without_losses(model)
    copies = model.states // arriving.states, 1
    emission = np.tile(hard_errors(arriving).emission, copies)
    padded = np.pad(emission, ((0, 0), (0, size - emission.shape[1])))
    floors = np.minimum(_STRAY_SHARE * model.stationary @ padded, stray / (size - 1))
    padded = _floored(padded, np.maximum(floors, _LEAST_EMISSION))
    side = [np.full((size, model.states), 1 / size), padded.T]
    if (soft := soft_part(model)) is not None:
        levels = _floored(np.tile(soft._quantized().emission, copies), _LEAST_EMISSION**2)
        side.extend(levels.T.reshape(-1, 2, model.states))
    return np.stack(side)


def _floored(rows: NDArray[np.float64], least: float | NDArray[np.float64]) -> NDArray[np.float64]:
    raised = np.maximum(rows, least)
    floored: NDArray[np.float64] = raised / raised.sum(axis=-1, keepdims=True)
    return floored
