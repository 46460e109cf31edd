"""What the rest of the package asks of a model, whatever its kind."""

from .erasure import ErasureChannel
from .finite_state import DEPENDS_ON_INPUT, FiniteStateChannel
from .gaussian import MarkovGaussian
from .hmm import HMM
from .soft import SoftHMM, SoftModel

NoiseModel = HMM | MarkovGaussian | SoftHMM | ErasureChannel
Model = NoiseModel | FiniteStateChannel


def any_model(model: object) -> Model:
    """Refuse what is no model."""
    if not isinstance(model, Model):
        raise TypeError(
            "model must be an HMM, a MarkovGaussian, a SoftHMM, an erasure channel or a "
            f"FiniteStateChannel, got {type(model).__name__}"
        )
    return model


def checked_model(model: object) -> NoiseModel:
    """Refuse what is no model of noise that is added to whatever is sent."""
    if isinstance(checked := any_model(model), FiniteStateChannel):
        raise ValueError(DEPENDS_ON_INPUT)
    return checked


def without_losses(model: Model) -> HMM | SoftModel:
    """The model of the symbols that arrive."""
    if isinstance(model, FiniteStateChannel):
        raise ValueError(DEPENDS_ON_INPUT)
    return model.errors if isinstance(model, ErasureChannel) else model


def soft_part(model: Model) -> SoftModel | None:
    """The model of the soft values, if that is what arrives."""
    arriving = without_losses(model)
    return arriving if isinstance(arriving, SoftModel) else None


def is_soft(model: Model) -> bool:
    """Whether a code for this model decodes soft values."""
    return soft_part(model) is not None


def hard_errors(model: Model | SoftModel) -> HMM:
    """The errors of a receiver that keeps only hard decisions, and guesses any lost symbol."""
    if isinstance(model, ErasureChannel | FiniteStateChannel):
        return HMM(model.transition, model._outcomes().errors(), initial=model.initial)
    return model if isinstance(model, HMM) else model.hard()
