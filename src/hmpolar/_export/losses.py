"""What a list size costs: the shares of the model's packets that decoders of one map lose."""

from collections.abc import Sequence

import numpy as np

from .._channels import Replay, measure
from .._codes import Code
from .._design.large_deviations import q_inverse
from .._design.trellis.blocks import ImportanceSampler

_BLOCKS_AT_ONCE = 32
# A block whose surprisal exceeds the frozen bits by so many is lost without trying.
_HOPELESS = 10


def lost_shares(codes: Sequence[Code], threads: int | None = None) -> list[float]:
    """Measured on the same blocks, of which the noisiest are plentiful and weigh less."""
    first = codes[0]
    work = first.length / 2048 * max(first.model.states / 2, 1) ** 2
    work *= max(*(code.list_size for code in codes), 32) / 32
    z = float(np.clip(q_inverse(first.block_error or 0.01), 0.5, 8))
    count = int(np.clip(3000 / work**0.7, 400, 6000))
    blocks = ImportanceSampler(first.model, first.length, 0).sample(z, count, [0, 8])
    hopeless = blocks.surprisals > np.count_nonzero(first.frozen) + _HOPELESS
    lost = float(blocks.weights[hopeless].sum())
    channel = Replay(blocks.rows(np.flatnonzero(~hopeless)))
    runs = (measure(code, channel, batch=_BLOCKS_AT_ONCE, threads=threads) for code in codes)
    return [min(lost + sum(tally.weight for tally in each), 1.0) for each in runs]
