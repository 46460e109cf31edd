"""Models as JSON; docs/formats/model.md specifies it."""

import json
import os
import reprlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._support.atomic import PathLike
from .base import ChainModel
from .document import FORMAT, SINCE, VERSION, document, document_text
from .erasure import ErasureChannel
from .finite_state import FiniteStateChannel
from .gaussian import MarkovGaussian
from .hmm import HMM
from .kinds import Model
from .soft import SoftHMM

MAX_FILE_BYTES = 8 << 20

# Each kind's class, the fields that it needs, and those that it may have.
_KINDS: dict[str, tuple[Callable[..., Model], tuple[str, ...], tuple[str, ...]]] = {
    HMM._kind: (HMM, ("transition", "emission"), ("initial",)),
    MarkovGaussian._kind: (MarkovGaussian, ("transition", "sigma"), ("initial",)),
    SoftHMM._kind: (SoftHMM, ("transition", "emission", "edges"), ("initial",)),
    ErasureChannel._kind: (ErasureChannel, ("losses", "errors"), ()),
    FiniteStateChannel._kind: (
        FiniteStateChannel,
        ("next_state",),
        ("emission", "means", "sigma", "initial"),
    ),
}
_PARTS = [HMM._kind, MarkovGaussian._kind, SoftHMM._kind]


def model_to_dict(model: ChainModel) -> dict[str, Any]:
    """The model as plain lists and numbers."""
    return document(model._fields())


def model_from_dict(fields: object) -> Model:
    """The inverse of `model_to_dict`. Whatever is wrong with ``fields`` is a ValueError."""
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not a model: expected a JSON object with "format": "{FORMAT}"')
    version = fields.get("version")
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version % 1
        or version < 1
    ):
        raise ValueError(
            f"a model's version must be a whole number from 1, got {reprlib.repr(version)}"
        )
    if version > VERSION:
        raise ValueError(
            f"the model has format version {version}, but this hmpolar reads up to version "
            f"{VERSION}; upgrade hmpolar"
        )
    inner = {name: value for name, value in fields.items() if name not in ("format", "version")}
    try:
        return _model(inner, [kind for kind in _KINDS if SINCE.get(kind, 1) <= version])
    except TypeError as error:
        raise ValueError(str(error)) from None


def _model(fields: object, kinds: list[str]) -> Model:
    if not isinstance(fields, dict):
        raise ValueError(f"a model must be a JSON object, got {reprlib.repr(fields)}")
    if (kind := fields.get("kind")) not in kinds:
        newer = kinds is not _PARTS and isinstance(kind, str) and kind in SINCE
        raise ValueError(
            f"a model's kind must be {' or '.join(kinds)}, got {reprlib.repr(kind)}"
            + (f", which needs version {SINCE[str(kind)]}" if newer else "")
        )
    make, needed, optional = _KINDS[kind]
    for name in needed:
        if name not in fields:
            raise ValueError(f'the model has no "{name}"')
    for name in fields:
        if name not in ("kind", *needed, *optional):
            raise ValueError(f"the model has the unknown field {reprlib.repr(name)}")
    if kind == ErasureChannel._kind:
        return make(*(_model(fields[name], _PARTS) for name in needed))
    return make(*(fields[name] for name in needed), **{name: fields.get(name) for name in optional})


def model_text(model: ChainModel) -> str:
    """The model as JSON, one matrix row a line."""
    return document_text(model._fields())


def load_model(path: PathLike) -> Model:
    """Read a model that ``model.save(path)`` wrote, or one typed in the same form.

    Parameters
    ----------
    path
        A model file of any kind and any release. A damaged one raises ValueError.

    Examples
    --------
    >>> import tempfile, hmpolar as hp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hp.binary_symmetric(0.02).save(f"{folder}/model.json")
    ...     load_model(f"{folder}/model.json")
    HMM(transition=[[1]], emission=[[0.98, 0.02]])
    """
    with Path(path).open("rb") as stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    try:
        if len(content) > MAX_FILE_BYTES:
            raise ValueError(f"not a model: it is larger than {MAX_FILE_BYTES >> 20} MiB")
        try:
            fields = json.loads(content, object_pairs_hook=_without_repeats)
        except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
            raise ValueError(f"not a model: it is not valid JSON ({error})") from None
        return model_from_dict(fields)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON parsers keep the last of two equal names, which would hide a slip in editing."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"the model has the field {reprlib.repr(name)} twice")
        fields[name] = value
    return fields
