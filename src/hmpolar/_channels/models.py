"""Models as channels. Their blocks are independent, and start from the stationary distribution."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._codes.alphabet import Alphabet
from .._codes.evidence import NO_SIDE_INFO
from .._models import ErasureChannel, FiniteStateChannel, MarkovGaussian, Model
from .._models.kinds import without_losses
from .._models.sampling import Seed, sample_path
from .._support.validation import Symbols
from .channel import LOSSES, PATHS, SAMPLES, Batch, Channel, NoiseChannel, erasures


class ModelChannel(NoiseChannel):
    """Delivers what a receiver would get: symbols or real values, and erasures."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._seed = model, seed
        self.additive = isinstance(without_losses(model), MarkovGaussian)

    def noise(self, first: int, count: int, length: int) -> Batch:
        paths, samples, losses = ([self._seed, each, first] for each in (PATHS, SAMPLES, LOSSES))
        errors, shape, lost = without_losses(self._model), (count, length), None
        if isinstance(self._model, ErasureChannel):
            chain = self._model.losses
            lost = chain._draw(chain.stationary, shape, losses, samples).view(bool)
        return Batch(errors._draw(errors.stationary, shape, paths, samples), erasures(lost))


@dataclass(frozen=True)
class StateChannel(Channel):
    """Delivers the outputs of a finite-state channel."""

    model: FiniteStateChannel
    seed: int

    def transmit(self, sent: Symbols, first: int, alphabet: Alphabet) -> Batch:
        return Batch(self.model._send(sent, self.model.stationary, [self.seed, PATHS, first]))


@dataclass(frozen=True)
class QuantizedChannel(NoiseChannel):
    """Delivers `quantized_noise`, which is quicker. Each ``stream`` has other blocks."""

    model: Model
    seed: int
    stream: int = 0

    def noise(self, first: int, count: int, length: int) -> Batch:
        seed = [self.seed, 3, first // count, self.stream]
        return quantized_noise(self.model, count, length, seed)


def quantized_noise(
    model: Model, count: int, length: int, seed: Seed, start: ArrayLike | None = None
) -> Batch:
    """Noise as a decoder sees it: errors in hard decisions, and their side information."""
    transition, stationary, (emission, symbols, side) = model._process()
    start = stationary if start is None else start
    states, outcomes = sample_path(transition, emission, start, (count, length), seed)
    if (side == NO_SIDE_INFO).all():
        return Batch(outcomes, strata=states)
    return Batch(symbols.take(outcomes), side.take(outcomes), strata=states)
