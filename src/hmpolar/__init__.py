"""Polar codes for sources and channels with memory.

Make a model with `fit`, `fit_soft` or a constructor, then a `Code` for it with `design`. See also
the modules `kernels`, `matrices`, `paper` and `plot`.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.2.0"

__all__ = [
    "HMM",
    "BytesResult",
    "Code",
    "ErasureChannel",
    "Evaluation",
    "FiniteStateChannel",
    "MarkovGaussian",
    "Model",
    "PacketCodec",
    "PacketResults",
    "RateBounds",
    "Receiver",
    "RecoveryError",
    "Result",
    "Sender",
    "Simulation",
    "SoftHMM",
    "Square",
    "binary_asymmetric",
    "binary_symmetric",
    "burst_errors",
    "compress_file",
    "corrupt_file",
    "decode_file",
    "decompress_file",
    "design",
    "encode_file",
    "erasure_channel",
    "evaluate",
    "export_c",
    "fit",
    "fit_soft",
    "fritchman",
    "from_hmmlearn",
    "from_matlab",
    "from_netem",
    "gilbert_elliott",
    "intersymbol",
    "load_code",
    "load_model",
    "protect_file",
    "rate_bounds",
    "read_symbols",
    "repair_file",
    "simulate",
]

if _typing.TYPE_CHECKING:
    from . import kernels as kernels
    from . import matrices as matrices
    from . import paper as paper
    from . import plot as plot
    from ._archive import compress_file, decompress_file
    from ._bounds import RateBounds, rate_bounds
    from ._codes import BytesResult, Code, Result, Square, load_code
    from ._design import design
    from ._evaluation import Evaluation, evaluate
    from ._export import export_c
    from ._feedback import Receiver, Sender
    from ._link import corrupt_file, decode_file, encode_file
    from ._models import (
        HMM,
        ErasureChannel,
        FiniteStateChannel,
        MarkovGaussian,
        Model,
        SoftHMM,
        binary_asymmetric,
        binary_symmetric,
        burst_errors,
        erasure_channel,
        fit,
        fit_soft,
        fritchman,
        from_hmmlearn,
        from_matlab,
        from_netem,
        gilbert_elliott,
        intersymbol,
        load_model,
    )
    from ._packet import PacketCodec, PacketResults
    from ._sidecar import protect_file, repair_file
    from ._simulation import Simulation, simulate
    from ._support.errors import RecoveryError
    from ._traces import read_symbols
else:
    # Each part loads when it is first used, so that commands start quickly.
    _PARTS = (
        "_support.errors",
        "_models",
        "_traces",
        "_bounds",
        "_codes",
        "_packet",
        "_design",
        "_archive",
        "_link",
        "_sidecar",
        "_feedback",
        "_simulation",
        "_export",
        "_evaluation",
    )
    _MODULES = "kernels", "matrices", "paper", "plot"

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _importlib.import_module(f".{name}", __name__)
        for part in _PARTS if name in __all__ else ():
            module = _importlib.import_module(f".{part}", __name__)
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, *_MODULES, "__version__"])
