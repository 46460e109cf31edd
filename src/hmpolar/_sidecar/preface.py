"""A code designed for the user's model, stored whole inside one very robust codeword."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._codes import Code
from .._codes.code import code_from_bytes, code_to_bytes
from .._models import HMM
from .header import MOST_PREFACE_BYTES, Header
from .mending import Mender
from .recipe import code_from, recipe_for
from .weave import Weave

# A size passes if it survives this many samples of the noise. The next size up is the margin.
_TRIALS = 32


def with_preface(header: Header, code: Code, model: HMM) -> tuple[Header, bytes]:
    """The header, with the preface's sizes and recipe filled in, and the preface."""
    content = code_to_bytes(code)
    size, passed = len(content) * 5 // 4, False
    while size <= MOST_PREFACE_BYTES:
        recipe = recipe_for(8 * size, 8 * (size - len(content)), bursts=False)
        carrier = code_from(recipe, 8 * size)
        if passed:
            codeword = carrier.encode(np.unpackbits(np.frombuffer(content, np.uint8)))
            told = replace(header, preface_bytes=size, code_bytes=len(content), recipe=recipe)
            return told, np.packbits(codeword).tobytes()
        noises = (model.sample(8 * size, seed) for seed in range(_TRIALS))
        passed = all(carrier.decode(noise, threads=1).ok for noise in noises)
        size = size * 3 // 2
    raise ValueError("the model's noise is too heavy, or its bursts too long, for a sidecar")


def read_preface(header: Header, copies: Iterable[bytes]) -> tuple[Code | None, bytes]:
    """The stored code and the undamaged preface, from the first copy that can be read."""
    carrier = code_from(header.recipe, 8 * header.preface_bytes, header.version)
    if carrier.message_length != 8 * header.code_bytes:
        raise ValueError(f"its preface cannot hold a code of {header.code_bytes:,} bytes")
    mender = Mender(carrier, 1, trust_model=True)
    zeros = [np.zeros(header.preface_bytes, np.uint8)]
    for stored in copies:
        weave = Weave(1, header.preface_bytes, 1, stored)
        missing = weave.covering([(len(stored), len(weave.data))])
        if not mender.mend(weave, zeros, [missing])[0].all():
            continue
        content = np.packbits(carrier.decode(weave.bits(0)).symbols).tobytes()
        # A hole is a codeword too, but its message is empty.
        if any(content):
            return _checked(header, code_from_bytes(content)), weave.data.tobytes()
    return None, b""


def _checked(header: Header, code: Code) -> Code:
    shape = isinstance(code.model, HMM), code.alphabet, code.length, code.syndrome_length
    if shape != (True, 2, 8 * header.block_bytes, header.syndrome_bits):
        raise ValueError(f"its header does not describe the code that it holds, {code!r}")
    return code
