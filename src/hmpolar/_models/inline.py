"""Models as the command line takes them: a file, a name or a short inline form."""

import math
import os
import reprlib
from collections.abc import Callable, Container
from typing import NamedTuple

from .._support.validation import number_between
from .constructors import (
    binary_asymmetric,
    binary_symmetric,
    burst_errors,
    gilbert_elliott,
    intersymbol,
)
from .gaussian import MarkovGaussian
from .kinds import Model
from .netem import from_netem
from .storage import load_model

MODEL_HELP = (
    "A model file; bursty, quiet, slow or fast; or burst:RATE,LENGTH, bsc:RATE, "
    "ge:TO_BAD,TO_GOOD,ERROR_GOOD,ERROR_BAD, gauss:TO_BAD,TO_GOOD,SIGMA_GOOD,SIGMA_BAD, "
    "awgn:SIGMA, awgn:3dB (Eb/N0), isi:SIGMA,TAP,TAP..., bac:ZERO_TO_ONE,ONE_TO_ZERO or "
    "'netem:loss gemodel ...'."
)

_NAMED = {
    "bursty": (0.002, 0.02, 0.01, 0.49),
    "quiet": (0.001, 0.02, 0.0005, 0.5),
    "slow": (0.0001, 0.001, 0.01, 0.49),
    "fast": (0.1, 0.1, 0, 0.5),
}


class _Form(NamedTuple):
    make: Callable[..., Model]
    usage: str
    counts: Container[int]


def _impulsive(good_to_bad: float, bad_to_good: float, *sigma: float) -> MarkovGaussian:
    return MarkovGaussian(gilbert_elliott(good_to_bad, bad_to_good, 0, 0).transition, sigma)


_FORMS = {
    "bsc": _Form(binary_symmetric, "RATE", (1,)),
    "burst": _Form(burst_errors, "RATE,LENGTH[,ERROR_IN_BURST]", (2, 3)),
    "ge": _Form(gilbert_elliott, "TO_BAD,TO_GOOD,ERROR_GOOD,ERROR_BAD", (4,)),
    "gauss": _Form(_impulsive, "TO_BAD,TO_GOOD,SIGMA_GOOD,SIGMA_BAD", (4,)),
    "awgn": _Form(lambda sigma: MarkovGaussian([[1]], [sigma]), "SIGMA", (1,)),
    "isi": _Form(lambda sigma, *taps: intersymbol(taps, sigma), "SIGMA,TAP,TAP...", range(2, 999)),
    "bac": _Form(binary_asymmetric, "ZERO_TO_ONE,ONE_TO_ZERO", (2,)),
}


def resolve_model(text: str, rate: float | None = None) -> Model:
    """The model that ``text`` stands for. A name means the same everywhere: ./fast is the file.

    Eb/N0 is the energy of a message bit, and so needs the code's ``rate``.
    """
    if text in _NAMED:
        return gilbert_elliott(*_NAMED[text])
    # Unlike Path.exists, this also answers for text too long to be a file name.
    if os.path.exists(text):  # noqa: PTH110
        return load_model(text)
    prefix, colon, rest = text.strip().lower().partition(":")
    if prefix == "awgn" and "db" in rest:
        return _awgn(rest, rate)
    if colon and prefix in _FORMS:
        form = _FORMS[prefix]
        values = [_number(word.strip(), prefix) for word in rest.split(",")]
        if len(values) not in form.counts:
            raise ValueError(f"expected {prefix}:{form.usage}, got {reprlib.repr(text)}")
        return form.make(*values)
    if is_netem(text):
        return from_netem(rest if prefix == "netem" else text)
    raise ValueError(
        f"{text[:200]!r} is neither a file nor a model; give a{MODEL_HELP[1:].rstrip('.')}"
    )


def is_netem(text: str) -> bool:
    """Whether `resolve_model` takes the text for netem's."""
    netem = text.strip().lower().startswith("netem:") or bool({"loss", "drop"} & set(text.split()))
    return netem and not os.path.exists(text)  # noqa: PTH110


def _awgn(text: str, rate: float | None) -> MarkovGaussian:
    """From ``3db`` or ``3db,0.5``: Eb/N0, and perhaps the rate."""
    level, comma, stated = (word.strip() for word in text.partition(","))
    decibels = number_between("Eb/N0", _number(level.removesuffix("db").strip(), "awgn"), -60, 60)
    if comma:
        rate = _number(stated, "awgn")
    if rate is None:
        raise ValueError(
            f"Eb/N0 depends on the code's rate; give --rate, or write awgn:{decibels:g}dB,RATE"
        )
    energy = number_between("the rate", rate, 1e-6, 1) * 10 ** (decibels / 10)
    return MarkovGaussian([[1]], [1 / math.sqrt(2 * energy)])


def _number(word: str, prefix: str) -> float:
    try:
        return float(word[:-1]) / 100 if word.endswith("%") else float(word)
    except ValueError:
        raise ValueError(
            f"expected {prefix}:{_FORMS[prefix].usage}, but {reprlib.repr(word)} is not a number"
        ) from None
