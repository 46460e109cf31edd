"""The --sweep option, and the points that it makes of a command line."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import typer

from .._codes import Code, load_code
from .._codes.storage import is_code_file
from .._models import Model
from .channel_options import Meaning
from .code_options import parse_length

MAX_POINTS = 1000
SWEEP_HELP = (
    "NAME=A,B,... or NAME=FIRST:LAST:COUNT[:log]. NAME is length, rate, block_error, list_size, "
    "check_bits, or any name that stands in braces in a model, as in bsc:{p} or awgn:{ebn0}dB."
)

_WHOLE = "length", "list_size", "check_bits"
_OPTIONS = "rate", "block_error", *_WHOLE


class Sweep(NamedTuple):
    name: str
    values: list[float]

    def fill(self, model: str, value: float) -> str:
        """The text of a model, with the value in place of the name."""
        return model.replace(f"{{{self.name}}}", f"{value:.12g}")

    def appears_in(self, model: str | None) -> bool:
        return f"{{{self.name}}}" in (model or "")


def read_source(what: str, meaning: Meaning, rate: float | None) -> Code | Model:
    return load_code(what) if is_code_file(what) else meaning.model(what, rate)


class Point(NamedTuple):
    """What the command line says of one point. ``options`` are those of `design`."""

    what: str
    noise: str | None
    meaning: Meaning
    options: dict[str, Any]

    @property
    def texts(self) -> tuple[str | None, ...]:
        return self.what, self.noise, self.meaning.with_errors

    def along(self, sweep: Sweep) -> dict[float, "Point"]:
        name, points = sweep.name, {}
        if name in self.options:
            raise ValueError(f"{name} is both swept and fixed at {self.options[name]}")
        if name not in _OPTIONS and not any(map(sweep.appears_in, self.texts)):
            raise ValueError(
                f"nothing to sweep: {name} is none of {', '.join(_OPTIONS)}, "
                f"and no model holds {{{name}}}"
            )
        for value in sweep.values:
            what, noise, errors = (text and sweep.fill(text, value) for text in self.texts)
            options = self.options | ({name: value} if name in _OPTIONS else {})
            meaning = self.meaning._replace(with_errors=errors)
            points[value] = Point(what or "", noise, meaning, options)
        return points

    def source(self, read: Callable[..., Code | Model]) -> Code | Model:
        """The code, or the model to design it on."""
        source = read(self.what, self.meaning, self.options.get("rate"))
        if isinstance(source, Code) and self.options:
            raise ValueError(
                f"{self.what} is a code, so its {min(self.options)} is fixed; give a model instead"
            )
        return source

    def noise_model(self, source: Code | Model, trace: Path | None) -> Model | None:
        if self.noise is not None:
            rate = source.rate if isinstance(source, Code) else self.options.get("rate")
            return self.meaning.model(self.noise, rate)
        if isinstance(source, Code) and self.meaning != Meaning() and trace is None:
            raise ValueError(f"{self.what} is a code, so --losses needs --noise or --trace")
        return None


def parse_sweep(text: str) -> Sweep:
    """The name and the values, each once.

    >>> parse_sweep("length=2^10:2^14:3:log")
    Sweep(name='length', values=[1024, 4096, 16384])
    """
    found = re.fullmatch(r"\s*([^\W\d][\w-]*)\s*=(.+)", text)
    if not found:
        raise ValueError(f"--sweep must look like rate=0.5,0.6 or rate=0.5:0.7:5, got {text!r}")
    name = option if (option := found[1].replace("-", "_")) in _OPTIONS else found[1]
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
