"""The noise that every contender meets, and what each may know of it beforehand."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import hmpolar as hp
from hmpolar._models.inline import resolve_model

LENGTHS = 2**14, 2**11
BLOCKS = 300
ALLOWED_FAILURES = BLOCKS // 100
NAMES = "bursty", "quiet", "bluetooth"


@dataclass(frozen=True)
class Channel:
    """Contenders are built on ``model``, ``training`` and ``trace``, and judged on ``noise``."""

    name: str
    model: hp.HMM
    training: np.ndarray
    trace: np.ndarray | None
    noise: np.ndarray

    @property
    def length(self) -> int:
        return self.noise.shape[1]

    @cached_property
    def design_error_rate(self) -> float:
        """The error rate to assume in a memoryless decoder: that of the blocks that it may lose."""
        return float(np.quantile(self.training.mean(axis=1), 0.99))

    @cached_property
    def surprisal(self) -> np.ndarray:
        """The bits a symbol that each block of noise costs under the model."""
        nats = np.array([-self.model.log_likelihood(block) for block in self.noise])
        return nats / (self.length * np.log(2))


def load_channel(name: str, length: int, bluetooth: Path | None) -> Channel:
    """A named model's independent blocks, or overlapping windows on the halves of the trace."""
    if name != "bluetooth":
        model = resolve_model(name)
        training, noise = (model.sample(BLOCKS * length, seed) for seed in (1, 2))
        return Channel(name, model, training.reshape(BLOCKS, -1), None, noise.reshape(BLOCKS, -1))
    first, second = np.array_split(hp.read_symbols(bluetooth), 2)
    return Channel(
        name, hp.fit(first, states=4), _windows(first, length), first, _windows(second, length)
    )


def _windows(trace: np.ndarray, length: int) -> np.ndarray:
    starts = np.arange(BLOCKS) * len(trace) // BLOCKS
    return np.stack([np.roll(trace, -start)[:length] for start in starts])
