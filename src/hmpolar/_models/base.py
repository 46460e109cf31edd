"""What every kind of model shares: a hidden Markov chain, immutability and saving."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.atomic import PathLike, write_aside
from . import chain
from .display import model_html, model_repr
from .distributions import Floats, distributions, read_only
from .document import document_text
from .outcomes import Outcomes, Process


class ChainModel(ABC):
    """A Markov chain of hidden states; subclasses say what a state emits."""

    _kind: ClassVar[str]  # in a model file

    transition: Floats
    """``[from, to]``: the probability of each move."""
    initial: Floats
    """The distribution of the state that emits the first symbol."""
    stationary: Floats
    """The long-run share of each state."""

    def __init__(self, transition: ArrayLike, initial: ArrayLike | None) -> None:
        moves = distributions("transition", transition, 2)
        if moves.shape[0] != moves.shape[1]:
            raise ValueError(f"transition must be square, got shape {moves.shape}")
        stationary = read_only(chain.stationary_distribution(moves))
        start = stationary if initial is None else distributions("initial", initial, 1)
        vars(self).update(transition=moves, initial=start, stationary=stationary)
        self._require_one_per_state("initial", start)

    @property
    def states(self) -> int:
        """The number of hidden states."""
        return len(self.transition)

    @abstractmethod
    def sample(self, n: int, seed: int = 0) -> NDArray[Any]:
        """Draw one unbroken sequence of shape ``[n]``."""

    @abstractmethod
    def entropy_rate(self) -> float:
        """In bits per symbol: no syndrome can be shorter."""

    @abstractmethod
    def memoryless(self) -> "ChainModel":
        """This model behind an interleaver."""

    def mixing_time(self) -> int:
        """The steps that the chain needs to forget its state.

        This is the least t >= 1 at which the state's distribution, from any start, is within 1/4
        of the stationary one in total variation. A periodic chain never forgets its phase, so
        there the distance is to the cycle of distributions that it settles into.

        >>> import hmpolar as hp
        >>> hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49).mixing_time()
        59
        """
        return self._mixing_time

    def save(self, path: PathLike) -> None:
        """Write the model as readable JSON, from which `load_model` restores it exactly.

        ``path`` is replaced whole or not at all. `load_model` has an example.
        """
        with write_aside(path, force=True) as stream:
            stream.write(document_text(self._fields()).encode())

    @cached_property
    def _mixing_time(self) -> int:
        return chain.mixing_time(self.transition)

    @abstractmethod
    def _outcomes(self) -> Outcomes:
        """What the states emit, as a decoder meets it."""

    @abstractmethod
    def _output_parameters(self) -> dict[str, Floats]:
        """The constructor's arguments that describe what the states emit."""

    def _process(self) -> Process:
        return Process(self.transition, self.stationary, self._outcomes())

    def _parameters(self) -> dict[str, Floats]:
        """The constructor's arguments, without ``initial`` where it is the default."""
        parameters = {"transition": self.transition, **self._output_parameters()}
        if not np.array_equal(self.initial, self.stationary):
            parameters["initial"] = self.initial
        return parameters

    def _fields(self) -> dict[str, Any]:
        """The model as plain lists and numbers."""
        arrays = {name: array.tolist() for name, array in self._parameters().items()}
        return {"kind": self._kind, **arrays}

    def _require_one_per_state(self, name: str, array: Floats) -> None:
        if len(array) != self.states:
            entry = "row" if array.ndim == 2 else "entry"
            raise ValueError(
                f"{name} needs one {entry} for each of the {self.states} states, got {len(array)}"
            )

    def _identity(self) -> tuple[object, ...]:
        return type(self), *(array.tobytes() for array in self._parameters().values())

    def __repr__(self) -> str:
        return model_repr(type(self).__name__, self._parameters())

    def _repr_html_(self) -> str:
        return model_html(type(self).__name__, self._parameters(), self.stationary)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ChainModel):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._parameters()), ()

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a model is immutable; make a new {type(self).__name__} instead")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)
