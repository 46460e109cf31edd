"""A model as the table of 16-bit words that the C engine reads; see `packet_decoder.h`."""

import textwrap

import numpy as np
from numpy.typing import NDArray

from .._models.distributions import Floats
from .._models.kinds import checked_model, hard_errors, soft_part, without_losses
from .._models.soft import SoftModel

Table = NDArray[np.uint16]

MAX_STATES = 8
# The magnitudes that part the levels of soft values, over their median; `packet_model.c` agrees.
LEVEL_EDGES = np.array([2, 5, 8, 11, 15, 19, 24, 29, 35, 42, 50, 60, 74, 96, 136]) / 32

_VERSION = 1
_CERTAIN = 0xFFFF
_COST_OF_A_BIT = 1024
# No outcome counts as rarer, so that a model's zeros do not rule out the truth.
_RAREST = 2.0**-20


def model_table(model: object) -> Table:
    """The table of a user's model, which must be of bits and have at most 8 states."""
    checked = checked_model(model)
    errors, soft = hard_errors(without_losses(checked)), soft_part(checked)
    if errors.alphabet != 2:
        raise ValueError(
            f"the packet codec needs a model of bit errors, got one of {errors.alphabet} symbols"
        )
    if errors.states > MAX_STATES:
        raise ValueError(
            f"the packet codec takes models of up to {MAX_STATES} states, got {errors.states}"
        )
    levels = errors.emission[:, None] if soft is None else _levels(soft)
    return chain_table(errors.initial, errors.transition, levels)


def chain_table(initial: Floats, transition: Floats, emission: Floats) -> Table:
    """The table of a chain that emits ``[state, level, 1 if the bit is wrong]``."""
    states, levels, _ = emission.shape
    hard = emission.sum(axis=1, keepdims=True)
    pairs = np.concatenate([hard, emission], axis=1) if levels > 1 else hard
    right, wrong = np.maximum(pairs, _RAREST).transpose(2, 1, 0)
    costs = -_COST_OF_A_BIT * np.log2(np.minimum([right, wrong, right + wrong], 1))
    error_rate = np.clip(_CERTAIN * wrong / (right + wrong), 1, _CERTAIN - 1)
    rows = np.stack([*costs, error_rate], axis=1).round()
    header = [_VERSION, states, levels if levels > 1 else 0]
    chain = _fixed_point(np.vstack([initial, transition]))
    return np.concatenate([header, chain.ravel(), rows.ravel()]).astype(np.uint16)


def c_array(name: str, table: Table) -> str:
    """The definition of a table in C."""
    words = textwrap.fill(", ".join(map(str, table)), 96)
    return f"const uint16_t {name}[] = {{\n{textwrap.indent(words, '    ')}}};\n"


def _fixed_point(distributions: Floats) -> Floats:
    """Rounded so that each row still has an exact sum."""
    sums = (_CERTAIN * distributions.cumsum(axis=1)).round()
    return np.asarray(np.diff(sums, axis=1, prepend=0))


def _levels(model: SoftModel) -> Floats:
    """The model's own bins, dealt to the engine's levels by their shares of all magnitudes."""
    magnitudes = np.geomspace(1e-38, 1e38, 1 << 14)
    median = magnitudes[np.searchsorted(model._share_below(magnitudes), 0.5)]
    level_shares = model._share_below(median * LEVEL_EDGES)
    bins = model._quantizer.emission.reshape(model.states, -1, 2)
    below = np.pad(bins.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    bin_shares = model.stationary @ below.sum(axis=2)
    edges = np.concatenate([[-1], level_shares, [2]])
    return np.diff(
        np.apply_along_axis(lambda own: np.interp(edges, bin_shares, own), 1, below), axis=1
    )
