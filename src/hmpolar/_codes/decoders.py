"""Which models and lists can decode a map."""

from .._models import Model
from .._polar import arithmetic_for
from .._polar.arithmetic import Arithmetic
from .._support.validation import whole_number
from .alphabet import Alphabet
from .evidence import noise_symbols
from .spec import CodeSpec, DecoderSpec, checked_list_size
from .trellis import MAX_LIST_SIZE, TrellisLayout, misfit, require_trellis


def checked_decoder(
    layout: str,
    length: int,
    alphabet: Alphabet,
    arithmetic: Arithmetic,
    model: Model,
    list_size: object,
) -> DecoderSpec:
    """Refuse what the layout's engine cannot run."""
    require_trellis(model, layout)
    if layout != TrellisLayout.name:
        return DecoderSpec(model, checked_list_size(list_size, arithmetic))
    if fault := misfit(model, alphabet, arithmetic, length):
        raise ValueError(fault)
    return DecoderSpec(model, whole_number("list_size", list_size, 1, MAX_LIST_SIZE))


def decoder_for(spec: CodeSpec, model: Model, list_size: object) -> DecoderSpec:
    """Another decoder for a map that exists."""
    layout, alphabet, symbols = spec.layout, spec.alphabet, noise_symbols(model)
    if not alphabet.size // alphabet.base < symbols <= alphabet.size:
        raise ValueError(f"the code has {alphabet.size} symbols, but the model has {symbols}")
    arithmetic = arithmetic_for(alphabet.base, spec.kernel)
    decoder = checked_decoder(layout.name, layout.length, alphabet, arithmetic, model, list_size)
    if decoder.list_size > 1 and not (spec.segment or isinstance(layout, TrellisLayout)):
        raise ValueError(
            f"list_size={decoder.list_size} needs checks that guide the list, and this "
            f"{layout.name} code has none; design one with a list_size above 1"
        )
    return decoder
