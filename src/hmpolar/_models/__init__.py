"""Hidden Markov models: making, fitting, measuring and storing them."""

from .constructors import (
    binary_asymmetric,
    binary_symmetric,
    burst_errors,
    fritchman,
    gilbert_elliott,
    intersymbol,
)
from .erasure import ErasureChannel, erasure_channel
from .finite_state import FiniteStateChannel
from .fitting import fit
from .gaussian import MarkovGaussian
from .hmm import HMM
from .interchange import from_hmmlearn, from_matlab
from .kinds import Model, hard_errors, is_soft
from .netem import from_netem
from .soft import SoftHMM
from .soft_fitting import fit_soft
from .storage import load_model

__all__ = [
    "HMM",
    "ErasureChannel",
    "FiniteStateChannel",
    "MarkovGaussian",
    "Model",
    "SoftHMM",
    "binary_asymmetric",
    "binary_symmetric",
    "burst_errors",
    "erasure_channel",
    "fit",
    "fit_soft",
    "fritchman",
    "from_hmmlearn",
    "from_matlab",
    "from_netem",
    "gilbert_elliott",
    "hard_errors",
    "intersymbol",
    "is_soft",
    "load_model",
]
