"""The compiled core, in the widest variant that this processor runs.

``HMPOLAR_ISA`` forces a variant. All variants give identical results.
"""

import os
import warnings
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_RUNNABLE = import_module(".baseline", __name__).runnable_variants()
# A build from source leaves out what its own machine cannot run.
VARIANTS: tuple[str, ...] = tuple(
    name for name in ("baseline", "avx2", "avx512")[:_RUNNABLE] if find_spec(f".{name}", __name__)
)


def load(variant: str) -> ModuleType:
    """Import one variant of the core."""
    if variant not in VARIANTS:
        raise ImportError(
            f"HMPOLAR_ISA is {variant!r}, but the variants that run here are {', '.join(VARIANTS)}"
        )
    return import_module(f".{variant}", __name__)


VARIANT = os.environ.get("HMPOLAR_ISA") or VARIANTS[-1]
native = load(VARIANT)
if not native.is_optimized():
    warnings.warn(
        f"hmpolar runs its {VARIANT} variant, which this build did not optimize, so it is several "
        "times slower than it could be. A build from source is for its own processor: install "
        "from source again on this one, or use a wheel from 'make wheel'",
        stacklevel=1,
    )
