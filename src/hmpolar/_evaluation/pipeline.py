"""One way through every stream: split it, fit models, line up the rivals, and try each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._codes.trellis import MAX_LENGTH, MAX_STATES, SPARE_CHECK_BITS
from .._design.design import NoMessageError
from .._design.request import Progress
from .._models import HMM, erasure_channel, fit
from .._models.fitting import fit_symbols
from .._models.recording import Recording, losses_only
from .._models.soft_fitting import fit_recording, sign_entropy
from .enough import too_few_errors
from .halves import Halves, Settings
from .rivals import Limit, Mds, Outcome, Polar, ReedSolomon

_REDUNDANCIES = 1 / 16, 1 / 8, 1 / 4, 1 / 2
_SHORT_CHECK_BITS = 16


@dataclass(frozen=True)
class StreamEvaluation:
    """Rivals go by the names that they have in JSON. Ours is ``hmm``."""

    halves: Halves
    states: dict[str, int]
    """Those of each polar code's model."""
    at_target: dict[str, Outcome] = field(default_factory=dict)
    lost_at: dict[float, dict[str, int]] = field(default_factory=dict)
    """If the target is out of reach: the blocks lost at each redundancy."""
    bits_per_symbol: dict[str, float] = field(default_factory=dict)
    """For soft values: what a sign of the future takes under each model, given the magnitudes."""


def evaluate_stream(
    trace: Recording, settings: Settings, progress: Progress, *, losses: bool = False
) -> StreamEvaluation:
    """``trace`` holds errors, losses, or the soft values of sent zeros."""
    halves = Halves.of(trace, settings)
    past = halves.past.values
    if past.dtype.kind == "f":
        return _soft_values(halves)
    model = _fitted(halves)
    if losses:
        erased = replace(halves, past=losses_only(halves.past), future=losses_only(halves.future))
        found = _at_target(
            halves, hmm=Polar(erased, erasure_channel(model)), mds=Mds(halves, model)
        )
        if not found.at_target["mds"].blocks:
            raise _no_message(halves, f"{past.mean():.1%} of the symbols lost")
        return found
    found = _at_target(
        halves,
        hmm=Polar(halves, model),
        memoryless=Polar(halves, fit(past, 1, alphabet=model.alphabet), interleaved=True),
        reed_solomon=ReedSolomon(halves, model),
        limit=Limit(halves, model),
    )
    if not found.at_target["hmm"].blocks and _is_within_reach(halves, model):
        reachable = _at_redundancies(halves, model, progress)
        return replace(found, halves=reachable.halves, lost_at=reachable.lost_at)
    advice = ". If the file holds data, not errors, give the other copy as --received"
    return _carrying(found, f"{np.mean(past > 0):.1%} of the symbols wrong", advice)


def _soft_values(halves: Halves) -> StreamEvaluation:
    signs = replace(halves, past=halves.past.signs(), future=halves.future.signs())
    model, _ = fit_recording(halves.past, halves.settings.search)
    hard, _ = fit_symbols(signs.past.masked(), 2, halves.settings.search)
    found = _at_target(
        halves,
        hmm=Polar(halves, model),
        memoryless=Polar(halves, model.memoryless(), interleaved=True),
        hard=Polar(signs, hard),
    )
    for name, each in ("hmm", model), ("memoryless", model.memoryless()):
        found.bits_per_symbol[name] = sign_entropy(each, halves.future)
    return _carrying(found, f"{signs.past.values.mean():.1%} of the signs wrong")


def _fitted(halves: Halves) -> HMM:
    past, future, search = halves.past.values, halves.future.values, halves.settings.search
    if reason := too_few_errors(past, future):
        raise ValueError(reason)
    return fit_symbols(past, max(2, int(past.max()) + 1, int(future.max()) + 1), search)[0]


def _at_target(halves: Halves, **rivals: Polar | ReedSolomon | Limit | Mds) -> StreamEvaluation:
    states = {name: each.model.states for name, each in rivals.items() if isinstance(each, Polar)}
    return StreamEvaluation(
        halves, states, {name: each.at_target() for name, each in rivals.items()}
    )


def _at_redundancies(halves: Halves, model: HMM, progress: Progress) -> StreamEvaluation:
    short = model.alphabet == 2 and halves.length <= MAX_LENGTH and model.states <= MAX_STATES
    check_bits = halves.settings.check_bits or _SHORT_CHECK_BITS
    layout = "trellis" if short else "dyadic"
    halves = replace(
        halves, settings=replace(halves.settings, layout=layout, check_bits=check_bits)
    )
    rivals: Mapping[str, Polar | ReedSolomon | Limit] = {
        "hmm": Polar(halves, model),
        "reed_solomon": ReedSolomon(halves, model),
        "limit": Limit(halves, model),
    }
    lost = {0.0: dict.fromkeys(rivals, rivals["limit"].lost_at(0))}
    for done, redundancy in enumerate(_REDUNDANCIES):
        progress(done, len(_REDUNDANCIES))
        if redundancy * halves.length > check_bits + SPARE_CHECK_BITS:
            lost[redundancy] = {name: each.lost_at(redundancy) for name, each in rivals.items()}
    if len(lost) == 1:
        raise ValueError(
            f"{check_bits} check bits leave no room in {halves.length:,} symbols; "
            "give fewer --check-bits"
        )
    return StreamEvaluation(halves, {"hmm": model.states}, lost_at=lost)


def _is_within_reach(halves: Halves, model: HMM) -> bool:
    """Whether an ideal code would save a tenth of the blocks with the highest redundancy."""
    checks = (halves.settings.check_bits or _SHORT_CHECK_BITS) + SPARE_CHECK_BITS
    room = _REDUNDANCIES[-1] - checks / halves.length
    return room > 0 and Limit(halves, model).lost_at(room) <= 0.9 * halves.blocks


def _carrying(found: StreamEvaluation, damage: str, advice: str = "") -> StreamEvaluation:
    if not (found.at_target["hmm"].blocks or found.at_target["memoryless"].blocks):
        raise _no_message(found.halves, damage, advice)
    return found


def _no_message(halves: Halves, damage: str, advice: str = "") -> NoMessageError:
    longer = "a longer --length or " * (halves.blocks > 1)
    return NoMessageError(
        f"no code of length {halves.length:,} can carry a message at a block error of "
        f"{halves.settings.block_error:g}, with {damage}; "
        f"try {longer}a larger --block-error{advice}"
    )
