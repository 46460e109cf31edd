"""The --sweep option."""

import math
import re
from typing import NamedTuple

import numpy as np
import typer

from .code_options import parse_length

MAX_POINTS = 1000
SWEEP_HELP = (
    "NAME=A,B,... or NAME=FIRST:LAST:COUNT[:log]. NAME is length, rate, block_error, list_size, "
    "check_bits, or any name that stands in braces in a model, as in bsc:{p} or awgn:{ebn0}dB."
)

_DASHED = "block-error", "list-size", "check-bits"
_WHOLE = "length", "list_size", "check_bits"


class Sweep(NamedTuple):
    name: str
    values: list[float]

    def fill(self, model: str, value: float) -> str:
        """The text of a model, with the value in place of the name."""
        return model.replace(f"{{{self.name}}}", f"{value:.12g}")

    def appears_in(self, model: str | None) -> bool:
        return f"{{{self.name}}}" in (model or "")


def parse_sweep(text: str) -> Sweep:
    """The name and the values, each once.

    >>> parse_sweep("length=2^10:2^14:3:log")
    Sweep(name='length', values=[1024, 4096, 16384])
    """
    found = re.fullmatch(r"\s*([^\W\d][\w-]*)\s*=(.+)", text)
    if not found:
        raise ValueError(f"--sweep must look like rate=0.5,0.6 or rate=0.5:0.7:5, got {text!r}")
    name = found[1].replace("-", "_") if found[1] in _DASHED else found[1]
    if ":" in found[2]:
        values = _spaced(name, found[2])
    else:
        values = [_number(name, word) for word in found[2].split(",")]
    if len(values) > MAX_POINTS:
        raise ValueError(f"--sweep takes at most {MAX_POINTS} values, got {len(values)}")
    rounded = (round(value) if name in _WHOLE else float(f"{value:.12g}") for value in values)
    return Sweep(name, list(dict.fromkeys(rounded)))


def _spaced(name: str, text: str) -> list[float]:
    found = re.fullmatch(r"([^:]+):([^:]+):\s*([0-9]{1,4})\s*(:log)?", text)
    if not found or not 2 <= int(found[3]) <= MAX_POINTS:
        raise ValueError(
            f"a range in --sweep is FIRST:LAST:COUNT[:log], with 2 to {MAX_POINTS} values, "
            f"got {text!r}"
        )
    first, last = _number(name, found[1]), _number(name, found[2])
    if found[4] and min(first, last) <= 0:
        raise ValueError(f"a logarithmic range needs positive ends, got {text!r}")
    spaced = np.geomspace if found[4] else np.linspace
    return [float(value) for value in spaced(first, last, int(found[3]))]


def _number(name: str, word: str) -> float:
    word = word.strip()
    try:
        if name in _WHOLE:
            return float(parse_length(word))
        number = float(word[:-1]) / 100 if word.endswith("%") else float(word)
        if math.isfinite(number):
            return number
    except (ValueError, typer.BadParameter):
        pass
    kind = "a whole number" if name in _WHOLE else "a number"
    raise ValueError(f"each {name} in --sweep must be {kind}, got {word!r}")
