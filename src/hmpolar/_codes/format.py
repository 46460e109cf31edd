"""Codes as JSON; docs/formats/code.md specifies it."""

import base64
import json
import reprlib
import zlib
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models.storage import model_from_dict, model_to_dict
from .._polar import arithmetic_for
from .._polar.segments import MAX_CHECKS, MAX_SEGMENT
from .._support.validation import probability, whole_number
from .alphabet import Alphabet
from .decoders import checked_decoder
from .dyadic import DyadicLayout
from .evidence import noise_symbols
from .layout import Layout
from .spec import (
    EXACT_CHECK_VERSION,
    MAX_CHECK_BITS,
    CodeParts,
    CodeSpec,
    DecoderSpec,
    Provenance,
    checked_convolution,
    checked_length,
    checked_list_size,
)
from .square import SquareLayout
from .trellis import TrellisLayout

FORMAT = "hmpolar code"
MAX_FILE_BYTES = 24 << 20

_FROZEN_FIELD = {1: "kept", 2: "frozen", 3: "frozen"}
_LATEST = max(_FROZEN_FIELD)


def fingerprint(spec: CodeSpec) -> str:
    """A digest that differs between codes with different linear maps."""
    version = {} if spec.version == 1 else {"version": spec.version}
    text = _canonical(_map_fields(spec) | version)
    return sha256(text + np.packbits(spec.frozen).tobytes()).hexdigest()


def parts_to_bytes(spec: CodeSpec, decoder: DecoderSpec, provenance: Provenance) -> bytes:
    """The content of a code file: one field a line."""
    flags = zlib.compress(np.packbits(spec.frozen).tobytes())
    # Before version 3, only a list said that there are segments.
    version = _LATEST if spec.segment and decoder.list_size == 1 else spec.version
    fields = {
        "format": FORMAT,
        "version": version,
        **({} if version == spec.version else {"map_version": spec.version}),
        **_map_fields(spec),
        "list_size": decoder.list_size,
        "block_error": provenance.block_error,
        "model": model_to_dict(decoder.model),
        _FROZEN_FIELD[version]: base64.b64encode(flags).decode(),
    }
    fields["sha256"] = sha256(_canonical(fields)).hexdigest()
    lines = (f'  "{name}": {json.dumps(value)}' for name, value in fields.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def parts_from_bytes(content: bytes) -> CodeParts:
    """The inverse of `parts_to_bytes`. Whatever is wrong with the content is a ValueError."""
    fields = _verified_fields(content)
    try:
        return _parts(fields)
    except KeyError as error:
        raise ValueError(f"the code has no field {error}") from None
    except TypeError as error:
        raise ValueError(f"the code is malformed: {error}") from None


def _map_fields(spec: CodeSpec) -> dict[str, Any]:
    segments = {"segment": spec.segment, "segment_checks": spec.segment_checks}
    return {
        "length": spec.layout.length,
        "layout": spec.layout.name,
        **spec.layout.parameters(),
        "base": spec.alphabet.base,
        "kernel": spec.kernel.tolist(),
        "check_bits": spec.check_bits,
        **(segments if spec.segment else {}),
        **({"dynamic_frozen": True} if spec.dynamic_frozen else {}),
        **({"convolution": spec.convolution} if spec.convolution else {}),
    }


def _canonical(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()


def _verified_fields(content: bytes) -> dict[str, Any]:
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"not a code: it is larger than {MAX_FILE_BYTES >> 20} MiB")
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not a code, or a damaged one: it is not valid JSON ({error})") from None
    found = fields.get("format") if isinstance(fields, dict) else None
    if found == "hmpolar model":
        raise ValueError("this is a model, not a code; design makes a code from it")
    if found != FORMAT:
        raise ValueError(f'not a code: expected a JSON object with "format": "{FORMAT}"')
    if type(version := fields.get("version")) is not int or version not in _FROZEN_FIELD:
        advice = "; upgrade hmpolar" if isinstance(version, int) and version > _LATEST else ""
        raise ValueError(
            f"the code has format version {reprlib.repr(version)}, but this hmpolar "
            f"reads versions up to {_LATEST}{advice}"
        )
    if fields.pop("sha256", None) != sha256(_canonical(fields)).hexdigest():
        raise ValueError("the code is damaged or was edited: its SHA-256 digest does not match")
    return dict(fields)


def _parts(fields: dict[str, Any]) -> CodeParts:
    model, latest = model_from_dict(fields["model"]), fields["version"] == _LATEST
    flags = fields[_FROZEN_FIELD[fields["version"]]]
    if latest:
        version = whole_number("map_version", fields.get("map_version", _LATEST), 1, _LATEST)
        fields = fields | {"version": version}
    alphabet = Alphabet.holding(noise_symbols(model), fields["base"])
    length = checked_length(fields["length"], alphabet, 1)
    layout = _layout(fields, length)
    target = fields["block_error"]
    arithmetic = arithmetic_for(alphabet.base, fields["kernel"])
    decoder = checked_decoder(layout.name, length, alphabet, arithmetic, model, fields["list_size"])
    segmented = decoder.list_size > 1 or (latest and "segment" in fields)
    precoded = fields["version"] == EXACT_CHECK_VERSION and "convolution" in fields
    if isinstance(layout, TrellisLayout):
        segmented = False
    elif precoded:
        raise ValueError(f"the {layout.name} layout has no convolution")
    elif segmented:
        checked_list_size(2, arithmetic)
    spec = CodeSpec(
        layout=layout,
        alphabet=alphabet,
        kernel=arithmetic.kernel,
        frozen=_flags(flags, length * alphabet.planes),
        check_bits=whole_number("check_bits", fields["check_bits"], 0, MAX_CHECK_BITS),
        convolution=checked_convolution(fields["convolution"]) if precoded else (),
        version=fields["version"],
        **(_segments(fields) if segmented else {}),
    )
    block_error = None if target is None else probability("block_error", target)
    return spec, decoder, Provenance(block_error)


def _layout(fields: dict[str, Any], length: int) -> Layout:
    if fields["layout"] == "trellis" and fields["version"] > 1:
        return TrellisLayout(length)
    if fields["layout"] == "dyadic":
        extras = fields.get("extras") if fields["version"] > 1 else None
        return DyadicLayout(length, fields["levels"], extras)
    if fields["layout"] == "square":
        return SquareLayout(length, fields["columns"])
    raise ValueError(f"the code has the unknown layout {reprlib.repr(fields['layout'])}")


def _segments(fields: dict[str, Any]) -> dict[str, Any]:
    segment = whole_number("segment", fields["segment"], 64, MAX_SEGMENT)
    if segment.bit_count() != 1:
        raise ValueError(f"segment must be a power of two, got {segment}")
    counts = (
        whole_number("a segment's checks", n, 0, MAX_CHECKS) for n in fields["segment_checks"]
    )
    dynamic = fields["version"] > 1 and fields.get("dynamic_frozen", False)
    if not isinstance(dynamic, bool):
        raise ValueError(f"dynamic_frozen must be true or false, got {reprlib.repr(dynamic)}")
    return {"segment": segment, "segment_checks": tuple(counts), "dynamic_frozen": dynamic}


def _flags(text: str, count: int) -> NDArray[np.bool_]:
    size, inflater = -(-count // 8), zlib.decompressobj()
    try:
        packed = inflater.decompress(base64.b64decode(text, validate=True), size + 1)
    except (ValueError, zlib.error) as error:
        raise ValueError(f"the code's frozen indices cannot be read: {error}") from None
    if len(packed) != size or not inflater.eof:
        raise ValueError(f"the code's frozen indices must be {size:,} bytes, as its length says")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count).view(bool)
